"""Rotation among sub-indices by the rank of their trailing returns (AWSUSF §2.1)."""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.settings import Day, Fraction, Ids
from indexsmith.errors import DataError
from indexsmith.market.market import Market
from indexsmith.parts.schedule import FixingDay, Review, Schedule
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import SIGNALS, Signals, across_ids
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition

ByRank = tuple[Annotated[float, Field(ge=0)], ...]

SIGNIFICANT = 12
"""Decimals to which returns are compared, so that binary noise neither breaks nor makes a tie."""


class FactorRotation(Definition):
    components: Annotated[Ids, Field(min_length=2)]
    """Ties rank in this order."""
    rebalance: Schedule
    shares_fixed_on: FixingDay = "rebalance_day"
    """Whose closes turn the weights into shares."""
    look_back_years: Annotated[int, Field(ge=1, le=30)] = 2
    lead: Fraction = 0.02
    """The gap in annualised return above which the best component counts as far ahead."""
    weights_if_far_ahead: ByRank = (0, 50, 50)
    """From best to worst, scaled to sum to 1."""
    weights_otherwise: ByRank = (20, 40, 40)

    @model_validator(mode="after")
    def _one_weight_per_rank(self) -> Self:
        for key in ("weights_if_far_ahead", "weights_otherwise"):
            if len(getattr(self, key)) != len(self.components) or not any(getattr(self, key)):
                raise ValueError(f"{key} needs one weight per component, and not all 0")
        return self

    def needs(self, market: Market) -> Needs:
        first_day = self._look_back_from(self._reviews(self.inception)[0].selection_day)
        members = dict.fromkeys(self.components, first_day)
        return Needs(first_day, members, required=members, compositions=self.components)

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        total_return = raw.returns_in_index_currency(returns.total_return[list(self.components)])
        days = [day for day, _ in self._reviews(raw.last_day)]
        new = (
            across_ids(day, self.allocation(self.annualised_return(total_return, day)))
            for day in set(days) - set(known.signals["date"])
        )
        return Signals(SIGNALS.join([known.on(days).signals, *new]))

    def annualised_return(self, total_return: pd.DataFrame, day: Day) -> pd.Series:
        """§2.1, from the same date in an earlier year."""
        earlier = self._look_back_from(day)
        growth = total_return.loc[day] / total_return.loc[earlier]
        for name in growth.index[np.isinf(growth)]:
            raise DataError(
                f"{name} is worth nothing on {earlier:%F}, so it has no return from then to "
                f"{day:%F}. Correct or withdraw that close."
            )
        return growth.fillna(0.0) ** (1 / self.look_back_years) - 1

    def allocation(self, annualised: pd.Series) -> pd.DataFrame:
        """The two scenarios of §2.1."""
        rank = annualised.round(SIGNIFICANT).rank(ascending=False, method="first").astype(int)
        best, second = annualised.nlargest(2)
        far_ahead = round(best - second, SIGNIFICANT) > self.lead
        by_rank = np.array(self.weights_if_far_ahead if far_ahead else self.weights_otherwise)
        return pd.DataFrame(
            {
                "annualised_return": annualised,
                "rank": rank,
                "lead": pd.Series({rank.idxmin(): best - second}),
                "weight": pd.Series(by_rank[rank - 1] / by_rank.sum(), rank.index),
            }
        )

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        reviews = self._reviews(raw.last_day)
        return self.rebalance.trades(
            self.business_days, reviews, signals.by_day("weight"), self.shares_fixed_on
        )

    def _reviews(self, last_day: Day) -> list[Review]:
        """The start day counts as an adjustment day."""
        return self.reviews(last_day, self.rebalance.review_on(self.business_days, self.inception))

    def _look_back_from(self, day: Day) -> Day:
        return self.business_days.on_or_before(day - pd.DateOffset(years=self.look_back_years))
