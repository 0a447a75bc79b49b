"""Stage 3's output: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, FLAG, INTEGER, NUMBER, TEXT, Table
from indexsmith.records.outputs import Output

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
CONSTRAINTS = Table(
    "constraints",
    {"date": DATE, "id": TEXT, "constraint": TEXT, "weight_before": NUMBER, "weight_after": NUMBER},
    key=("date", "id", "constraint"),
)


@dataclass(frozen=True, eq=False)
class Signals(Output):
    STAGE = "signals"
    TABLES = (SIGNALS, OPTIMISATIONS, OPTIMAL_WEIGHTS, EXCLUSIONS, CONSTRAINTS)

    signals: pd.DataFrame = field(default_factory=SIGNALS.empty)
    optimisations: pd.DataFrame = field(default_factory=OPTIMISATIONS.empty)
    optimal_weights: pd.DataFrame = field(default_factory=OPTIMAL_WEIGHTS.empty)
    exclusions: pd.DataFrame = field(default_factory=EXCLUSIONS.empty)
    constraints: pd.DataFrame = field(default_factory=CONSTRAINTS.empty)

    @classmethod
    def join(cls, parts: Iterable[Signals]) -> Signals:
        parts = list(parts)
        return cls(*(t.join(getattr(part, t.name) for part in parts) for t in cls.TABLES))

    def on(self, days: Iterable[Day]) -> Signals:
        frames = (getattr(self, table.name) for table in self.TABLES)
        wanted = pd.DatetimeIndex(list(days))
        return Signals(*(frame[frame["date"].isin(wanted)] for frame in frames))

    def between(self, first: Day, last: Day) -> Signals:
        frames = (getattr(self, table.name) for table in self.TABLES)
        return Signals(*(frame[frame["date"].between(first, last)] for frame in frames))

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
