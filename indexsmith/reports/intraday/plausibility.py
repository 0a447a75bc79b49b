"""Which quotes to believe. A real crash must get through, and a slipped digit must not."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

from indexsmith.quality.values import LARGE_FX_MOVE, LARGE_MOVE, UNIT_JUMP

SPIKE, FX_SPIKE = 4.0, 1.5
"""A move by this factor from one quote to the next is believed only when it is repeated."""
HIGHEST = 1e15
LEAP, OUTVOTED_BY = dt.timedelta(minutes=30), 3
"""A lone time that leaps so far ahead is given up when so many quotes in a row stay behind."""


@dataclass(slots=True)
class Clock:
    """The time of the latest quote. One that is mistyped must not silence the rest of the day."""

    warn: Callable[[str], None]
    moment: dt.datetime | None = None
    time: object = None
    """As it was written."""
    before_leap: dt.datetime | None = None
    dissent: int = 0

    def check(self, moment: dt.datetime, time: object) -> None:
        """Raises ValueError for a time that is out of order."""
        if self.moment is None or moment >= self.moment:
            return
        since = self.before_leap
        if since and since <= moment <= self.moment - LEAP:
            self.before_leap, self.dissent = moment, self.dissent + 1
        if self.dissent < OUTVOTED_BY:
            raise ValueError(f"its time, {time}, is before {self.time}")
        self.warn(f"The time {self.time} is taken for a mistake, and the day goes on from {time}.")
        self.moment, self.time, self.dissent = moment, time, 0

    def set(self, moment: dt.datetime, time: object) -> None:
        self.before_leap = self.moment or moment - dt.timedelta(days=1)
        self.moment, self.time, self.dissent = moment, time, 0


@dataclass(slots=True)
class Watch:
    """The quotes of one id so far. One that opens at 0 has nothing to be held against."""

    name: str
    opening: float
    warn: Callable[[str], None]
    is_rate: bool = False
    may_collapse: bool = False
    last: float | None = None
    doubted: float | None = None
    has_warned: bool = False

    def take(self, price: float) -> None:
        """Raises ValueError, with the reason, for a price that is not believed."""
        if not (0 < price < HIGHEST or (price == 0 and self.may_collapse and not self.opening)):
            raise ValueError(f"{self.name} cannot be worth {price:g}")
        spike, large = (FX_SPIKE, LARGE_FX_MOVE) if self.is_rate else (SPIKE, LARGE_MOVE)
        last = self.opening if self.last is None else self.last
        expected = self.may_collapse and price < last
        since_open = 1.0 if expected else _factor(price, self.opening)
        if since_open >= UNIT_JUMP:
            raise ValueError(
                f"{self.name} at {price:g} looks like another unit than its opening price of "
                f"{self.opening:g}"
            )
        is_repeated = self.doubted is not None and _factor(price, self.doubted) < large
        if _factor(price, last) >= spike and not (expected or is_repeated):
            self.doubted = price
            raise ValueError(
                f"{self.name} at {price:g} is too far from {last:g} to be believed, unless its "
                "next quote agrees"
            )
        self.last, self.doubted = price, None
        if since_open >= large and not self.has_warned:
            self.has_warned = True
            self.warn(
                f"{self.name} has gone from {self.opening:g} at the open to {price:g}, which is "
                "used. If that is no real move, "
                + (
                    "check the pair."
                    if self.is_rate
                    else "load the missing action and start again."
                )
            )


def _factor(one: float, other: float) -> float:
    return max(one / other, other / one) if one > 0 and other > 0 else 1.0
