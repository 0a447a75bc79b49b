"""Stage 4: the holdings that follow from the decisions and the corporate actions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from indexsmith.errors import DataError
from indexsmith.formulas.ledger import Ledger
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.records.outputs import Deferred
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import (
    DIVISORS,
    LOOK_THROUGH,
    TARGETS,
    WEIGHTS,
    Weights,
)
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import rebalances_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Followed(Weights):
    """With the ledger, which gives the levels without a panel of shares."""

    shares: Deferred = Deferred()
    ledger: Ledger


def weights(
    definition: Definition, raw: RawPrices, returns: TotalReturns, signals: Signals
) -> Weights:
    """As they are stored."""
    held = follow(definition, raw, returns, signals)
    return Weights(
        weight=lambda: held.weight,
        shares=held.shares,
        divisors=held.divisors,
        adjustments=lambda: held.adjustments,
        targets=lambda: held.targets,
        look_through=held.look_through,
    )


def follow(
    definition: Definition, raw: RawPrices, returns: TotalReturns, signals: Signals
) -> Followed:
    """What no level depends on, and cannot be refused, is left until it is read."""
    rebalances = rebalances_of(definition, raw, returns, signals)
    ledger = hold(valuation(definition.conventions, raw, returns), rebalances, definition.base)
    begun = ~np.isnan(ledger.divisor)
    divisors = pd.DataFrame({"date": raw.days[begun], "divisor": ledger.divisor[begun]})
    weight = cache(ledger.weights)
    return Followed(
        ledger=ledger,
        weight=weight,
        shares=ledger.index_shares,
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
    parents = [name for _, _, rules in definition.periods("parents") for name in rules.parents]
    if len(known):
        known = known[~known["index"].isin([definition.family_id, *parents])]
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
