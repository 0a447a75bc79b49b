"""Closes that a reply leaves out. Once a later close is stored, an index carries over them."""

import pandas as pd

from indexsmith.core.calendars import Calendar
from indexsmith.core.exchange_codes import HOME_EXCHANGES
from indexsmith.core.settings import Day
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.series import Request

LONGEST_GAP = 5
"""Trading days. Vendors' histories do lack the odd close."""
LONGEST_HOLIDAY = 10
"""Weekdays, where no calendar says on which of them the exchange was open."""
FRESH, FRESH_DAYS = pd.Timedelta(days=4), 3
"""For how long, or for how many trading days, a missing close may yet come."""


def home_calendar(country: str | None) -> Calendar | None:
    return Calendar(exchange=HOME_EXCHANGES[country]) if country in HOME_EXCHANGES else None


def first_awaited(
    vendor: str, close: pd.Series, country: str | None, request: Request
) -> Day | None:
    """The recent trading day, if any, that the reply skips. A long gap is refused.

    `close` is NaN on days that the vendor lists without one.
    """
    priced = close.dropna().index
    if priced.empty:
        raise FetchError(f"{vendor} sent no closes.")
    required, today = request.required, pd.Timestamp(request.now.date())
    sessions, uncharted = _trading_days(country, max(priced[0], required.first), today)

    def skipped(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return days[(days < priced[-1]) & (days <= required.last)].difference(covered)

    covered = priced.union(request.stored)
    for days, longest in ((sessions, LONGEST_GAP), (uncharted, LONGEST_HOLIDAY)):
        lengths = pd.Series(covered.searchsorted(skipped(days))).value_counts()
        for at in lengths.index[lengths > longest].sort_values()[:1]:
            raise FetchError(
                f"{vendor} sent no closes between {covered[at - 1]:%F} and {covered[at]:%F}."
            )

    due = sessions.union(uncharted.intersection(close.index))
    fresh = due[(due >= today - FRESH) | due.isin(due[-FRESH_DAYS:])]
    # It is too late to wait for a day from before the last stored one.
    return next((day for day in skipped(fresh) if not (request.stored > day).any()), None)


def _trading_days(
    country: str | None, first: Day, last: Day
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The exchange's sessions, and the weekdays of which its calendar knows nothing."""
    days = pd.date_range(first, last, unit="us")
    weekdays = days[days.day_of_week < 5]
    if (calendar := home_calendar(country)) is None:
        return days[:0], weekdays
    sessions = calendar.business_days()
    begins, ends = sessions.known
    return sessions.between(first, last), weekdays[(weekdays < begins) | (weekdays > ends)]
