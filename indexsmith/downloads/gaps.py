"""Closes that a reply leaves out. Once a later close is stored, an index carries over them."""

import pandas as pd

from indexsmith.core.calendars import home_market_holidays
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.series import Request

LONGEST_GAP = 5
"""Trading days. Vendors' histories do lack the odd close."""
FRESH = pd.Timedelta(days=4)
"""How long a blank close may yet be filled in."""


def check_gaps(vendor: str, close: pd.Series, country: str | None, request: Request) -> None:
    """`close` is NaN on days that the vendor lists without one."""
    required, today = request.required, pd.Timestamp(request.now.date())
    priced = close.dropna().index
    if priced.empty:
        raise FetchError(f"{vendor} sent no closes.")

    def trading(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
        days = days[(days.day_of_week < 5) & (days >= required.first) & (days <= required.last)]
        return days.difference(home_market_holidays(country or "", days)) if len(days) else days

    blank = close.index[close.isna() & (close.index < priced[-1])]
    for day in trading(blank[blank >= today - FRESH])[:1]:
        raise FetchError(f"{vendor} has left the close of {day:%Y-%m-%d} blank.")

    wide = priced[1:] - priced[:-1] > pd.Timedelta(days=LONGEST_GAP + 1)
    for before, after in zip(priced[:-1][wide], priced[1:][wide], strict=True):
        if len(trading(pd.date_range(before, after, inclusive="neither"))) > LONGEST_GAP:
            raise FetchError(
                f"{vendor} sent no closes between {before:%Y-%m-%d} and {after:%Y-%m-%d}."
            )
