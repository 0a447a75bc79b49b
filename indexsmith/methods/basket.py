"""A basket: weights that are given, either in the definition or in the compositions table."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from indexsmith.core.settings import Day, Id, added, lower
from indexsmith.errors import DataError
from indexsmith.market.market import Market
from indexsmith.parts.cash import CASH
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import SIGNALS, Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition


def _form(weights: Any) -> str:
    return "<word>" if isinstance(weights, str) else "<mapping>"


GivenWeights = Annotated[
    Annotated[dict[Id, float], Tag("<mapping>")]
    | Annotated[Literal["compositions"], BeforeValidator(lower), Tag("<word>")],
    Discriminator(_form),
]


NOTHING_LEFT = 1e-12
"""A smaller rest comes from writing decimals in binary."""


def _scaled(weights: dict[str, float]) -> pd.Series:
    """Those above 0, sorted by id and summing to 1."""
    held = {name: weights[name] for name in sorted(weights) if weights[name] > 0}
    return pd.Series(held, dtype=float) / math.fsum(held.values())


def _with_the_rest_in_cash(given: pd.DataFrame) -> pd.DataFrame:
    """Rows of `date`, `id` and `weight`, with CASH bringing each date's to a sum of 1."""
    others = given["weight"].where(given["id"] != CASH, 0.0)
    rest = 1 - others.groupby(given["date"]).agg(math.fsum)
    cash = rest[rest.abs() > NOTHING_LEFT].rename("weight").reset_index().assign(id=CASH)
    return pd.concat([given[others != 0], cash])


class Basket(Definition):
    weights: GivenWeights
    """By id; or `compositions`, for that table's rows with this index's id."""
    scale_weights: bool = added(True)
    """To a sum of 1. Otherwise they are taken as given, may be negative, and the rest is CASH."""
    rebalance: Schedule | None = None

    CHOOSES = False
    VERSIONS = "given"

    @model_validator(mode="after")
    def _weights_suit_schedule(self) -> Self:
        if self.weights == "compositions":
            if self.rebalance:
                raise ValueError("leave out rebalance: the compositions' dates are the schedule")
        elif self.scale_weights and min(self.weights.values(), default=0) < 0:
            raise ValueError("weights: a short position needs scale_weights: false")
        elif not any(self.weights.values()):
            raise ValueError("weights must give at least one component more than 0")
        elif self.rebalance is None and max(len(self.weights), len(self._fixed())) > 1:
            raise ValueError(
                "rebalance is missing; it may be never, daily, month_end or quarter_end"
            )
        return self

    @property
    def schedule(self) -> Schedule | None:
        return None if self.weights == "compositions" else self.rebalance or Schedule(months=())

    @property
    def holds_rest_in_cash(self) -> bool:
        return not self.scale_weights

    @property
    def is_all_cash(self) -> bool:
        if self.weights == "compositions" or self.cash is None:
            return False
        return list(self._fixed().index) == [CASH]

    def needs(self, market: Market) -> Needs:
        if self.weights == "compositions":
            return self._needs_of_compositions(market)
        held = [name for name, weight in self.weights.items() if weight]
        held += [CASH] * self.holds_rest_in_cash
        members = dict.fromkeys(held, self.inception)
        return Needs(self.inception, members, required=members, compositions=tuple(members))

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        if self.weights == "compositions":
            rows = self._supplied(raw.compositions[raw.compositions["index"] == self.family_id])
        else:
            fixed = self._fixed()
            days = pd.DatetimeIndex(list(dict(self._reviews(raw.last_day))))
            each = np.tile(np.arange(len(fixed)), len(days))
            columns = {"date": days.repeat(len(fixed)), "id": fixed.index.take(each)}
            columns |= {
                "signal": pd.Index(["weight"]).repeat(len(each)),
                "value": fixed.values[each],
            }
            rows = pd.DataFrame(columns, copy=False)
        return Signals(SIGNALS.conform(rows))

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        if self.weights == "compositions" or self.rebalance is None:
            return [Rebalance(day, day, each) for day, each in signals.by_day("weight").items()]
        reviews = self._reviews(raw.last_day)
        weights = dict.fromkeys(dict(reviews), self._fixed())
        return self.rebalance.trades(self.business_days, reviews, weights)

    def _fixed(self) -> pd.Series:
        assert self.weights != "compositions"
        if self.scale_weights:
            return _scaled(self.weights)
        given = pd.DataFrame({"date": 0, "id": list(self.weights), "weight": self.weights.values()})
        return _with_the_rest_in_cash(given).set_index("id")["weight"].sort_index()

    def _supplied(self, given: pd.DataFrame) -> pd.DataFrame:
        if self.scale_weights:
            given = given[given["weight"] > 0]
            share = given["weight"] / given.groupby("date")["weight"].transform("sum")
        else:
            given = _with_the_rest_in_cash(given[["date", "id", "weight"]])
            share = given["weight"].to_numpy()
        return SIGNALS.join([given.assign(signal="weight", value=share)])

    def _reviews(self, last_day: Day) -> list[Review]:
        if self.taking_over:
            return self.reviews(last_day)
        inception = self.inception
        reviews = self.timetable.reviews(inception, last_day)
        # Fixed weights need no time to select, so an early first rebalance is not skipped.
        later = [Review(max(s, inception), day) for s, day in reviews if day > inception]
        return [Review(inception, inception), *later]

    def _needs_of_compositions(self, market: Market) -> Needs:
        rows = market.data.compositions
        rows = rows[rows["index"] == self.family_id]
        if not (rows["date"] <= self.inception).any():
            raise DataError(
                f"{self.id} needs its weights on or before {self.inception:%Y-%m-%d}. Load rows "
                f"with the index {self.family_id} into the compositions table, "
                "or set a later start."
            )
        rows = rows[rows["date"] >= rows.loc[rows["date"] <= self.inception, "date"].max()]
        totals = rows.groupby("date")["weight"].sum()
        for row in rows[(rows["weight"] < 0) & self.scale_weights][:1].itertuples():
            raise DataError(
                f"The weight of {row.id} in {self.id} on {row.date:%F} is negative. Correct it or, "
                "for a short position, give the definition scale_weights: false."
            )
        for date in totals.index[(totals <= 0) & self.scale_weights][:1]:
            raise DataError(f"{self.id} has no weight on {date:%Y-%m-%d}. Load its composition.")

        applied = [self.business_days.on_or_after(max(d, self.inception)) for d in totals.index]
        # Of several compositions that come down to one business day, only the last is bought.
        applies = pd.Series(applied, totals.index).drop_duplicates(keep="last")
        rows = rows[rows["date"].isin(applies.index)]
        listed = rows[rows["weight"] != 0].groupby("id")["date"]
        joins = listed.min().map(applies).to_dict()
        leaving = listed.max().map(applies.shift(-1)).dropna().to_dict()
        if self.holds_rest_in_cash:
            joins[CASH] = self.inception
            leaving.pop(CASH, None)
        return Needs(self.inception, joins, joins, leaving, compositions=(self.family_id, *joins))
