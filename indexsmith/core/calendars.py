"""Business days. They come from a calendar, never from the data."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    WithJsonSchema,
    model_validator,
)

from indexsmith.core.exchange_codes import HOME_EXCHANGES, Exchanges
from indexsmith.core.settings import Date, Day, Settings, added, day
from indexsmith.errors import DefinitionError

# Fixed bounds, because the library's own depend on today's date. Its holiday rules begin in 1970.
FIRST, LAST = day("1970-01-01"), day("2060-12-31")

Span = tuple[dt.date, dt.date | None]


@dataclass(frozen=True, eq=False)
class BusinessDays:
    all: pd.DatetimeIndex
    short: pd.DatetimeIndex
    """Days with a scheduled early close."""
    known: tuple[Day, Day] = (FIRST, LAST)
    """The span for which the holidays are recorded."""

    def __contains__(self, date: Day) -> bool:
        return date in self.all

    def between(self, first: Day, last: Day) -> pd.DatetimeIndex:
        return self.all[self.all.searchsorted(first) : self.all.searchsorted(last, side="right")]

    def on_or_before(self, date: Day) -> Day:
        return self._at(self._dates.searchsorted(date.asm8, side="right") - 1, date)

    def on_or_after(self, date: Day) -> Day:
        return self._at(self._dates.searchsorted(date.asm8), date)

    def shift(self, business_day: Day, by: int) -> Day:
        return self._at(self._dates.searchsorted(business_day.asm8) + by, business_day)

    def check(self, last_day: Day) -> None:
        if last_day > self.known[1]:
            raise self._unknown(last_day)

    def _at(self, position: int, near: Day) -> Day:
        if not (0 <= position < len(self.all) and self.known[0] <= near <= self.known[1]):
            raise self._unknown(near)
        return pd.Timestamp(self._dates[position])

    @cached_property
    def _dates(self) -> NDArray[np.datetime64]:
        """A schedule looks up thousands of single days, for which numpy is much the quicker."""
        return self.all.to_numpy()

    def _unknown(self, near: Day) -> DefinitionError:
        first, last = self.known
        remedy = "Choose other dates or another calendar, or upgrade the package exchange-calendars"
        if last < LAST and last - near < near - first:
            until = min(max(near, last + pd.Timedelta(days=1)) + pd.offsets.YearEnd(0), LAST)
            remedy = (
                f"To go on, give the calendar the key continued_to: {until:%F} and list the "
                "holidays up to then under closures, or upgrade the package exchange-calendars"
            )
        return DefinitionError(
            f"The calendar is known from {first:%F} to {last:%F}, which does not reach the days "
            f"needed around {near:%F}. {remedy}."
        )


def _month_and_day(text: str) -> str:
    try:
        return dt.datetime.strptime(f"2000-{text}", "%Y-%m-%d").strftime("%m-%d")
    except ValueError:
        raise ValueError(f"write the yearly holiday {text} as MM-DD") from None


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name} is no time zone, such as Europe/Berlin") from None


def _local(time: dt.time) -> dt.time:
    if time.tzinfo:  # Which is also what a bare number becomes.
        raise ValueError('write the local time, such as "17:30", and its zone under timezone')
    return time


class Calendar(Settings):
    """The days on which an exchange is open, or several all are. Without any, every weekday."""

    exchange: Exchanges | None = None
    holidays: tuple[Annotated[str, AfterValidator(_month_and_day)], ...] = ()
    """Further holidays that fall on the same date every year, as MM-DD."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """By default that of the exchange that closes last, or UTC."""
    close: Annotated[dt.time, AfterValidator(_local), WithJsonSchema({"type": "string"})] | None = (
        None
    )
    """Local time by which the day's closes are set. By default the last close, or 23:00."""
    continued_to: Date | None = added(None)
    """Where the exchange's holidays are recorded no further, it trades on its usual days of the
    week up to this date, but for the definition's `closures`."""

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {} if word.strip().lower() == "weekdays" else {"exchange": word}

    @model_validator(mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return {"exchange": value} if isinstance(value, list | tuple) else value

    @property
    def exchanges(self) -> tuple[str, ...]:
        return (self.exchange,) if isinstance(self.exchange, str) else self.exchange or ()

    @property
    def zone(self) -> str:
        if self.timezone or not self.exchanges:
            return self.timezone or "UTC"
        any_day = day("2025-01-15")
        return _exchange(max(self.exchanges, key=lambda each: _close(each, any_day))).tz.key

    def business_days(
        self, closures: tuple[dt.date, ...] = (), weekdays_only: Span | None = None
    ) -> BusinessDays:
        """Sessions on a weekend are skipped from the first day of `weekdays_only` to its last."""
        sessions = _business_days(self.exchanges, self.holidays, closures, self.continued_to)
        return _skipping_weekends(sessions, *weekdays_only) if weekdays_only else sessions

    def closing_time(self, business_day: Day) -> dt.datetime:
        if self.close is not None or not self.exchanges:
            return dt.datetime.combine(business_day, self.close or dt.time(23), ZoneInfo(self.zone))
        return max(_close(each, business_day) for each in self.exchanges)


@cache
def spliced(before: BusinessDays, since: Day, after: BusinessDays) -> BusinessDays:
    """The days of one calendar up to a date, and those of another from it."""
    return BusinessDays(
        before.all[before.all < since].append(after.all[after.all >= since]),
        before.short[before.short < since].append(after.short[after.short >= since]),
        (before.known[0], after.known[1]),
    )


def home_market_holidays(country: str, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Those of `days` on which the country's main exchange is known to have been closed."""
    if country not in HOME_EXCHANGES:
        return days[:0]
    sessions = _business_days((HOME_EXCHANGES[country],), (), (), None).all
    return days[(days >= sessions[0]) & (days <= sessions[-1])].difference(sessions)


@cache
def _exchange(code: str) -> Any:
    import exchange_calendars

    from indexsmith.core.money_markets import MONEY_MARKETS

    if market := MONEY_MARKETS.get(code):
        return market(start=market.bound_min(), end=LAST)
    try:
        return exchange_calendars.get_calendar(code, start=FIRST, end=LAST)
    except ValueError:  # Its holidays are recorded for fewer years.
        first, last = _recorded(exchange_calendars.get_calendar(code))
        return exchange_calendars.get_calendar(code, start=first, end=last)


def _close(code: str, on: Day) -> dt.datetime:
    exchange = _exchange(code)
    if on in exchange.closes.index:
        return exchange.closes[on].to_pydatetime()
    return dt.datetime.combine(on, exchange.close_times[-1][1], exchange.tz)


def _recorded(exchange: Any) -> tuple[Day, Day]:
    first, last = exchange.bound_min() or FIRST, exchange.bound_max() or LAST
    return max(day(first), FIRST), min(day(last), LAST)


def _sessions(code: str, continued_to: dt.date | None) -> BusinessDays:
    exchange = _exchange(code)
    days, (first, last) = exchange.sessions, _recorded(exchange)
    if continued_to and continued_to > last.date():
        after, last = last + pd.Timedelta(days=1), day(min(continued_to, LAST.date()))
        days = days.append(pd.bdate_range(after, last, freq="C", weekmask=exchange.weekmask))
    return BusinessDays(days.as_unit("us"), exchange.early_closes.as_unit("us"), (first, last))


@cache
def _business_days(
    exchanges: tuple[str, ...],
    holidays: tuple[str, ...],
    closures: tuple[dt.date, ...],
    continued_to: dt.date | None,
) -> BusinessDays:
    days = pd.date_range(FIRST, LAST, unit="us")
    days = days if exchanges else days[days.day_of_week < 5]
    short, (first, last) = days[:0], (FIRST, LAST)
    for each in (_sessions(code, continued_to) for code in exchanges):
        days, short = days[days.isin(each.all)], short.union(each.short)
        first, last = max(first, each.known[0]), min(last, each.known[1])
    yearly = (days.month * 100 + days.day).isin([int(each.replace("-", "")) for each in holidays])
    days = days[~yearly & ~days.isin(pd.DatetimeIndex(closures))]
    return BusinessDays(pd.DatetimeIndex(days, freq=None, name="date"), short, (first, last))


@cache
def _skipping_weekends(
    sessions: BusinessDays, first: dt.date, last: dt.date | None
) -> BusinessDays:
    days = sessions.all
    skipped = (days.day_of_week >= 5) & (days >= day(first)) & (days <= day(last or LAST))
    return replace(sessions, all=days[~skipped]) if skipped.any() else sessions
