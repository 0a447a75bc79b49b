"""Stage 4: the holdings that follow from the decisions and the corporate actions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexsmith.errors import DataError
from indexsmith.formulas.ledger import ADJUSTMENTS
from indexsmith.formulas.rebalancing import Rebalance, hold
from indexsmith.formulas.valuation import valuation
from indexsmith.stages.outputs import Deferred, Output, Panel
from indexsmith.stages.raw_prices import RawPrices
from indexsmith.stages.signals import Signals
from indexsmith.stages.total_returns import TotalReturns
from indexsmith.tables import DATE, NUMBER, TEXT, Table

if TYPE_CHECKING:
    from indexsmith.definition import Definition

WEIGHTS = Panel("weights", {"date": DATE, "id": TEXT, "weight": NUMBER}, key=("date", "id"))
INDEX_SHARES = Panel("index_shares", {"date": DATE, "id": TEXT, "shares": NUMBER}, ("date", "id"))
DIVISORS = Table("divisors", {"date": DATE, "divisor": NUMBER}, key=("date",))
TARGETS = Table(
    "targets",
    {"date": DATE, "rebalance_date": DATE, "id": TEXT, "weight": NUMBER},
    key=("date", "rebalance_date", "id"),
)
LOOK_THROUGH = Table("look_through", {"date": DATE, "id": TEXT, "weight": NUMBER}, ("date", "id"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights(Output):
    STAGE = "weights"
    TABLES = (WEIGHTS, INDEX_SHARES, DIVISORS, ADJUSTMENTS, TARGETS, LOOK_THROUGH)

    weight: Deferred = Deferred()
    """After each day's close and any rebalance: what earns the next day's return."""
    shares: pd.DataFrame
    """In force during each day: what makes its level."""
    divisors: pd.DataFrame
    adjustments: Deferred = Deferred()
    targets: Deferred = Deferred()
    """Dated by their selection day."""
    look_through: pd.DataFrame


def weights(
    definition: Definition, raw: RawPrices, returns: TotalReturns, signals: Signals
) -> Weights:
    """What no level depends on, and cannot be refused, is left until it is read."""
    rebalances = definition.rebalances(raw, returns, signals)
    ledger = hold(valuation(definition, raw, returns), rebalances, definition.base)
    divisors = pd.DataFrame({"date": raw.days, "divisor": ledger.divisor}).dropna()
    weight = cache(ledger.weights)
    return Weights(
        weight=weight,
        shares=ledger.index_shares(),
        divisors=DIVISORS.conform(divisors),
        adjustments=ledger.adjustments,
        targets=partial(_targets, rebalances),
        look_through=_look_through(definition, weight, rebalances, raw.compositions),
    )


def _targets(rebalances: list[Rebalance]) -> pd.DataFrame:
    sizes = [len(rebalance.weights) for rebalance in rebalances]
    targets = pd.concat([rebalance.weights for rebalance in rebalances])
    rows = {
        "date": pd.DatetimeIndex([each.selection_day for each in rebalances]).repeat(sizes),
        "rebalance_date": pd.DatetimeIndex([each.day for each in rebalances]).repeat(sizes),
        "id": targets.index,
        "weight": targets.to_numpy(),
    }
    return TARGETS.conform(pd.DataFrame(rows))


def _look_through(
    definition: Definition,
    weight: Callable[[], pd.DataFrame],
    rebalances: list[Rebalance],
    known: pd.DataFrame,
) -> pd.DataFrame:
    """AWSUSF §2.1: each stock's weight in each sub-index, times that sub-index's weight.

    It is stated on each day on which either changes by decision. A sub-index whose composition
    is not known stays as one row, so the weights always sum to 1.
    """
    known = known[known["index"] != definition.id]
    if known.empty:
        return LOOK_THROUGH.empty()
    totals = known.groupby(["date", "index"])["weight"].transform("sum")
    for row in known[totals <= 0].head(1).to_dict("records"):
        raise DataError(
            f"The composition of {row['index']} on {row['dated']:%Y-%m-%d} has no weight. "
            "Load its weights."
        )
    known = known.assign(share=known["weight"] / totals, composed=known["date"])

    held = weight()
    decided = held.index.isin([each.day for each in rebalances]) | held.index.isin(known["date"])
    outer = WEIGHTS.to_rows([held[decided & (held.index >= known["date"].min())]])
    outer = pd.merge_asof(
        outer.rename(columns={"id": "index"}),
        known[["date", "index", "composed"]].drop_duplicates().sort_values("date"),
        on="date",
        by="index",
    )
    stocks = outer.merge(known[["index", "composed", "id", "share"]], how="left")
    stocks = stocks.assign(
        id=stocks["id"].fillna(stocks["index"]),
        weight=stocks["weight"] * np.nan_to_num(stocks["share"], nan=1.0),
    )
    return LOOK_THROUGH.conform(stocks.groupby(["date", "id"], as_index=False)["weight"].sum())
