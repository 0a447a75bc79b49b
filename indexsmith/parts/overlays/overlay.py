"""What every overlay reads, and what it answers."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from indexsmith.core.arithmetic import calendar_days
from indexsmith.core.calendars import BusinessDays
from indexsmith.core.settings import Day, Settings
from indexsmith.parts.schedule import Schedule


@dataclass(frozen=True)
class OverlayInputs:
    """What an overlay may read besides the returns that it wraps."""

    start: Day
    """The close at which it begins: the index's start, or the eve of an amendment."""
    since: Day
    """The close from which the level goes on under the present overlays."""
    level: float
    """At that close."""
    cash: pd.Series | None
    day_count: int
    """That of the cash account."""
    business_days: BusinessDays

    def cash_returns(self, days: pd.DatetimeIndex) -> pd.Series:
        assert self.cash is not None
        return self.cash.pct_change().loc[days]

    def scheduled(self, schedule: Schedule, days: pd.DatetimeIndex) -> pd.Series:
        """Whether each of `days` is one of the schedule's, or the start."""
        reviews = schedule.reviews(self.business_days, days[0], days[-1])
        return pd.Series(days.isin([self.start, *(each.rebalance_day for each in reviews)]), days)


class Terms(NamedTuple):
    """An overlay's terms for a day, none of which depends on that day's closes.

    Each is a number, or a series with one for each day.
    """

    exposure: Any = 1.0
    interest: Any = 0.0
    cost: Any = 0.0

    def step(self, underlying: Any) -> Any:
        """The return with the overlay on, from the return under it."""
        return self.exposure * underlying + self.interest - self.cost

    def on(self, day: Day | pd.DatetimeIndex) -> "Terms":
        return Terms._make(each[day] if isinstance(each, pd.Series) else each for each in self)


class Overlay(Settings):
    type: str

    @property
    def warm_up(self) -> int:
        """Business days of returns needed before the start. Without any, it has no signals."""
        return 0

    @property
    def reads_cash(self) -> bool:
        return False

    def measure(
        self, returns: pd.Series, known: pd.DataFrame, inputs: OverlayInputs
    ) -> pd.DataFrame:
        """The signals that `terms` acts on, one to a column. Those that are `known` stand."""
        return pd.DataFrame(index=returns.index)

    @abstractmethod
    def terms(self, returns: pd.Series, signals: pd.DataFrame, inputs: OverlayInputs) -> Terms:
        """For each day of the returns under it, of which the first is blank."""


def years(days: pd.DatetimeIndex, day_count: int) -> pd.Series:
    """Since the day before."""
    return calendar_days(days) / day_count
