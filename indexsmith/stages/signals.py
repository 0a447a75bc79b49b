"""Stage 3: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.parts.cash import CASH
from indexsmith.parts.overlays import Surroundings
from indexsmith.settings import Day
from indexsmith.stages.outputs import Output
from indexsmith.stages.raw_prices import RawPrices
from indexsmith.stages.total_returns import TotalReturns
from indexsmith.tables import DATE, FLAG, INTEGER, NUMBER, TEXT, Table

if TYPE_CHECKING:
    from indexsmith.definition import Definition

SIGNALS = Table(
    "signals", {"date": DATE, "id": TEXT, "signal": TEXT, "value": NUMBER}, ("date", "id", "signal")
)
OPTIMISATIONS = Table(
    "optimisations",
    {
        "date": DATE,
        "problem": TEXT,
        "step": INTEGER,  # Of the relaxation ladder; 0 is the unrelaxed problem.
        "limit": NUMBER,
        "volatility": NUMBER,
        "objective": NUMBER,
        "status": TEXT,
        "flagged": FLAG,  # No step was feasible, so these are the lowest-volatility weights.
    },
    key=("date", "problem"),
    optional=("limit",),
)
OPTIMAL_WEIGHTS = Table(
    "optimal_weights",
    {"date": DATE, "problem": TEXT, "id": TEXT, "weight": NUMBER, "cap": NUMBER, "gain": NUMBER},
    key=("date", "problem", "id"),
)
EXCLUSIONS = Table(
    "exclusions",
    {"date": DATE, "id": TEXT, "screen": TEXT, "reason": TEXT},
    key=("date", "id", "screen"),
)


@dataclass(frozen=True, eq=False)
class Signals(Output):
    STAGE = "signals"
    TABLES = (SIGNALS, OPTIMISATIONS, OPTIMAL_WEIGHTS, EXCLUSIONS)

    signals: pd.DataFrame = field(default_factory=SIGNALS.empty)
    optimisations: pd.DataFrame = field(default_factory=OPTIMISATIONS.empty)
    optimal_weights: pd.DataFrame = field(default_factory=OPTIMAL_WEIGHTS.empty)
    exclusions: pd.DataFrame = field(default_factory=EXCLUSIONS.empty)

    @classmethod
    def join(cls, parts: Iterable[Signals]) -> Signals:
        parts = list(parts)
        return cls(*(t.join(getattr(part, t.name) for part in parts) for t in cls.TABLES))

    def on(self, days: Iterable[Day]) -> Signals:
        frames = (getattr(self, table.name) for table in self.TABLES)
        wanted = pd.DatetimeIndex(list(days))
        return Signals(*(frame[frame["date"].isin(wanted)] for frame in frames))

    def of(self, subject: str) -> pd.DataFrame:
        """One id's signals, with days down and signals across."""
        rows = self.signals[self.signals["id"] == subject]
        return rows.pivot(index="date", columns="signal", values="value")

    def by_day(self, signal: str) -> dict[Day, pd.Series]:
        """One signal's values, by id, on each day that has any."""
        rows = self.signals[self.signals["signal"] == signal]
        return dict(iter(rows.set_index("id")["value"].groupby(rows["date"].to_numpy())))


def over_time(subject: str, values: pd.DataFrame) -> pd.DataFrame:
    """Rows of signals from a frame with days down and signals across."""
    return _melted(values.rename_axis("date"), id=subject)


def across_ids(day: Day, values: pd.DataFrame) -> pd.DataFrame:
    """Rows of signals from a frame with ids down and signals across."""
    return _melted(values.rename_axis("id"), date=day)


def _melted(values: pd.DataFrame, **shared: object) -> pd.DataFrame:
    rows = values.astype(float).melt(var_name="signal", ignore_index=False).reset_index()
    return rows[np.isfinite(rows["value"])].assign(**shared)


def surroundings(definition: Definition, returns: TotalReturns) -> Surroundings:
    cash = returns.total_return[CASH] if definition.cash else None
    return Surroundings(definition.start_day, definition.base, cash)


def signals(
    definition: Definition, raw: RawPrices, returns: TotalReturns, known: Signals | None = None
) -> Signals:
    """The method's signals and then the overlays'. Optimisations in `known` are kept."""
    decided = definition.signals(raw, returns, _without_overlays(definition, known or Signals()))
    if not any(overlay.warm_up for overlay in definition.overlays):
        return decided

    # An overlay's signals watch the portfolio, which so has to be followed once here already.
    rebalances = definition.rebalances(raw, returns, decided)
    portfolio = hold(valuation(definition, raw, returns), rebalances, definition.base).levels()
    daily, parts = portfolio.pct_change(), [decided]
    for overlay in definition.overlays:
        measured = overlay.measure(daily)
        parts.append(Signals(over_time(overlay.type, measured)))
        daily = overlay.wrap(daily, measured, surroundings(definition, returns))
    return Signals.join(parts)


def _without_overlays(definition: Definition, known: Signals) -> Signals:
    """A method is handed back only what it decided itself."""
    watching = [overlay.type for overlay in definition.overlays if overlay.warm_up]
    return replace(known, signals=known.signals[~known.signals["id"].isin(watching)])
