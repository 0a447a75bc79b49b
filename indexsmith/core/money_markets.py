"""The calendars of payments and of bonds, which no exchange keeps."""

import datetime as dt
from functools import partial
from typing import ClassVar
from zoneinfo import ZoneInfo

import pandas as pd
from exchange_calendars import ExchangeCalendar
from exchange_calendars.exchange_calendar import HolidayCalendar
from pandas.tseries import holiday
from pandas.tseries.holiday import Holiday, nearest_workday, sunday_to_monday

_since_2000 = partial(Holiday, start_date="2000-01-01")


class Target(ExchangeCalendar):  # type: ignore[misc]
    """The days on which payments in euros settle."""

    name = "TARGET"
    tz = ZoneInfo("Europe/Berlin")
    open_times = ((None, dt.time(7)),)
    close_times = ((None, dt.time(18)),)
    adhoc_holidays: ClassVar = list(pd.to_datetime(["1999-12-31", "2001-12-31"]))
    regular_holidays = HolidayCalendar(
        [
            Holiday("New Year's Day", month=1, day=1),
            _since_2000("Good Friday", month=1, day=1, offset=holiday.GoodFriday.offset),
            _since_2000("Easter Monday", month=1, day=1, offset=holiday.EasterMonday.offset),
            _since_2000("Labour Day", month=5, day=1),
            Holiday("Christmas Day", month=12, day=25),
            _since_2000("Boxing Day", month=12, day=26),
        ]
    )

    @classmethod
    def bound_min(cls) -> pd.Timestamp:
        return pd.Timestamp("1999-01-01")


_US_HOLIDAYS = [
    Holiday("New Year's Day", month=1, day=1, observance=sunday_to_monday),
    holiday.USMartinLutherKingJr,
    holiday.USPresidentsDay,
    holiday.USMemorialDay,
    Holiday("Juneteenth", month=6, day=19, observance=nearest_workday, start_date="2022-01-01"),
    Holiday("Independence Day", month=7, day=4, observance=nearest_workday),
    holiday.USLaborDay,
    holiday.USColumbusDay,
    Holiday("Veterans Day", month=11, day=11, observance=sunday_to_monday),
    holiday.USThanksgivingDay,
    Holiday("Christmas Day", month=12, day=25, observance=nearest_workday),
]


def _good_friday_without_payrolls(new_year: pd.Timestamp) -> pd.Timestamp | None:
    """Bonds trade for half a day when the jobs report, on a month's first Friday, falls on it."""
    friday = new_year + pd.offsets.Easter() - pd.Timedelta(days=2)
    return friday if friday.day > 7 else None


class Sifma(ExchangeCalendar):  # type: ignore[misc]
    """The days on which SIFMA does not recommend that the US bond market closes altogether."""

    name = "SIFMA"
    tz = ZoneInfo("America/New_York")
    open_times = ((None, dt.time(8)),)
    close_times = ((None, dt.time(17)),)
    adhoc_holidays: ClassVar = list(
        pd.to_datetime(["2001-09-11", "2001-09-12", "2004-06-11", "2012-10-30", "2018-12-05"])
    )
    regular_holidays = HolidayCalendar(
        [
            *_US_HOLIDAYS,
            Holiday("Good Friday", month=1, day=1, observance=_good_friday_without_payrolls),
        ]
    )

    @classmethod
    def bound_min(cls) -> pd.Timestamp:
        return pd.Timestamp("1996-01-01")


class Sofr(Sifma):
    """The days for which SOFR is published, which no Good Friday is."""

    name = "SOFR"
    regular_holidays = HolidayCalendar([*_US_HOLIDAYS, holiday.GoodFriday])


MONEY_MARKETS = {each.name: each for each in (Target, Sifma, Sofr)}
