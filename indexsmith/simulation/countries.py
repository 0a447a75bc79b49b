"""Where the simulated stocks are listed, and when those markets are closed."""

from typing import NamedTuple

import pandas as pd
from pandas.tseries.offsets import Easter

from indexsmith.core.arithmetic import Flags
from indexsmith.core.calendars import home_market_holidays

GOOD_FRIDAY, EASTER_MONDAY, ASCENSION, WHIT_MONDAY = -2, 1, 39, 50


class Country(NamedTuple):
    currency: str
    holidays: tuple[str, ...] = ()
    """As MM-DD, besides those that all of Europe keeps."""
    feasts: tuple[int, ...] = ()
    """In days after Easter Sunday, likewise."""


EUROPE = {
    "DE": Country("EUR", ("05-01", "12-24")),
    "GB": Country("GBX"),
    "FR": Country("EUR", ("05-01",)),
    "CH": Country("CHF", ("01-02", "05-01", "08-01", "12-24"), (ASCENSION, WHIT_MONDAY)),
    "SE": Country("SEK", ("01-06", "05-01", "06-06", "12-24"), (ASCENSION,)),
    "IT": Country("EUR", ("05-01", "08-15", "12-24")),
    "NO": Country("NOK", ("05-01", "05-17", "12-24"), (ASCENSION, WHIT_MONDAY)),
}
COUNTRIES = EUROPE | {"US": Country("USD")}


def open_days(country: str, days: pd.DatetimeIndex) -> Flags:
    """Europe keeps only its main holidays, because each exchange's calendar is slow to build."""
    if country not in EUROPE:
        return ~days.isin(home_market_holidays(country, days))
    _, holidays, feasts = EUROPE[country]
    easter = pd.DatetimeIndex([pd.Timestamp(year, 1, 1) + Easter() for year in days.year.unique()])
    closed = [
        *(f"{y}-{day}" for y in easter.year for day in ("01-01", "12-25", "12-26", *holidays)),
        *(e + pd.Timedelta(days=n) for e in easter for n in (GOOD_FRIDAY, EASTER_MONDAY, *feasts)),
    ]
    return ~days.isin(pd.DatetimeIndex(closed))
