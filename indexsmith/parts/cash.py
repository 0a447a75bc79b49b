"""A money-market account."""

from collections.abc import Callable
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from indexsmith.core.arithmetic import calendar_days
from indexsmith.core.settings import Date, Day, DayCount, Id, Settings, added, day

CASH = "CASH"
LONGEST_LAG = 10


class Successor(Settings):
    after: Date
    """The last day on which the earlier rate is read."""
    rate: Id
    spread: float = 0
    """Percentage points added to the successor."""


class Cash(Settings):
    rate: Id
    """The id of a series in the rates table."""
    day_count: DayCount = 365
    successor: Successor | None = None
    spread: float = added(0)
    """Percentage points added to the rate, and to its successor."""
    lag: Annotated[int, Field(ge=0, le=LONGEST_LAG)] = added(1)
    """A day earns the rate of this many business days before."""

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {"rate": word}

    def rates_read(self, days: pd.DatetimeIndex) -> dict[str, pd.DatetimeIndex]:
        """Which rate is read on which of `days`."""
        spans = {self.rate: days[days <= self._switch(days)]}
        if self.successor:
            later = days[days > self._switch(days)]
            spans[self.successor.rate] = days if self.successor.rate == self.rate else later
        return {rate: span for rate, span in spans.items() if len(span)}

    def index(self, days: pd.DatetimeIndex, percent_of: Callable[[str], pd.Series]) -> pd.Series:
        """A day accrues the rate read on its eve (SMIDAI2 §2.7) or, with no lag, its own."""
        percent = percent_of(self.rate)
        if self.successor:
            successor = percent_of(self.successor.rate) + self.successor.spread
            percent = percent.where(days <= self._switch(days), successor)
        growth = (
            1
            + (percent.shift(min(self.lag, 1)) + self.spread)
            / 100
            * calendar_days(days)
            / self.day_count
        )
        growth.iloc[0] = 100.0
        return growth.cumprod(skipna=False)

    def _switch(self, days: pd.DatetimeIndex) -> Day:
        return day(self.successor.after) if self.successor else days[-1]
