"""Measures of a stock's past returns, in its own currency."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.arithmetic import ordered_sum
from indexsmith.core.calendars import BusinessDays
from indexsmith.core.settings import AnyCase, Count, Day, added
from indexsmith.parts.measures import Measure, Months
from indexsmith.parts.snapshot import Snapshot

TRADING_YEAR = 252
Skipped = Annotated[int, Field(ge=0)]
Returns = Annotated[Literal["total", "price"], AnyCase]


class Momentum(Measure):
    """The return over some months, less the latest of them."""

    type: Literal["momentum"]
    months: Months = 12
    skip_months: Skipped = 1
    month_ends: bool = added(False)
    """Whether the period runs between the ends of those months."""
    returns: Returns = added("total")
    """Price returns leave out regular dividends."""

    @model_validator(mode="after")
    def _leaves_a_period(self) -> Self:
        if self.skip_months >= self.months:
            raise ValueError(f"skip_months must be below months, {self.months}")
        return self

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        return days.on_or_before(_back(day, self.months, self.month_ends))

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        first, last = (
            _levels(known, self.returns).iloc[_row(known, months, self.month_ends)]
            for months in (self.months, self.skip_months)
        )
        return (last / first[first > 0] - 1).reindex(ids)


class Volatility(Measure):
    """The annualised sample deviation of daily returns. There is none unless all of them exist."""

    type: Literal["volatility"]
    days: Annotated[Count, Field(ge=2)] = TRADING_YEAR
    months: Months | None = added(None)
    """In place of `days`: a period as that of `momentum`."""
    skip_months: Skipped = added(0)
    month_ends: bool = added(False)
    returns: Returns = added("total")
    """Price returns leave out regular dividends."""
    log: bool = added(True)
    """Otherwise, simple returns."""

    @model_validator(mode="after")
    def _has_one_period(self) -> Self:
        if self.months and self.days != TRADING_YEAR:
            raise ValueError("give days or months, not both")
        if (self.skip_months or self.month_ends) and self.skip_months >= (self.months or 0):
            raise ValueError("skip_months and month_ends need more months than are skipped")
        return self

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        if self.months:
            return days.on_or_before(_back(day, self.months, self.month_ends))
        return days.shift(day, -self.days)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        last = _row(known, self.skip_months, self.month_ends)
        first = _row(known, self.months, self.month_ends) if self.months else last - self.days
        panel = _levels(known, self.returns).iloc[max(first, 0) : last + 1]
        levels, count = panel.to_numpy(dtype=float), last - first
        with np.errstate(all="ignore"):
            if (levels <= 0).any():
                levels = np.where(levels > 0, levels, np.nan)
            daily = np.diff(np.log(levels), axis=0) if self.log else levels[1:] / levels[:-1] - 1
            daily -= ordered_sum(daily.T) / count
            variance = ordered_sum(np.square(daily, out=daily).T) / count * count / (count - 1)
        return pd.Series(np.sqrt(TRADING_YEAR * variance), panel.columns).reindex(ids)


def _levels(known: Snapshot, returns: str) -> pd.DataFrame:
    return known.returns.total_return if returns == "total" else known.returns.price_return


def _back(day: Day, months: int, month_ends: bool) -> Day:
    date = day - pd.DateOffset(months=months) if months else day
    return min(date.replace(day=date.days_in_month), day) if month_ends else date


def _row(known: Snapshot, months: int, month_ends: bool) -> int:
    return int(known.raw.days.searchsorted(_back(known.day, months, month_ends), side="right")) - 1
