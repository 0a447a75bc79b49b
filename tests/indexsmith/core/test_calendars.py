import datetime as dt

import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.core.calendars import Calendar, home_market_holidays
from indexsmith.core.settings import day
from indexsmith.definitions.catalogue import load_definition
from indexsmith.definitions.fingerprints import changed_keys
from tests.indexsmith.methods.markets import basket, market, weekdays


def days_of(last, **keys):
    return load_definition(basket(**keys)).partitions(day(last)).strftime("%m-%d").tolist()


def test_an_exchanges_holidays_and_closures_are_left_out():
    assert days_of("2001-09-17", start="2001-09-10", calendar="XNYS") == ["09-10", "09-17"]
    assert days_of("1994-04-28", start="1994-04-26", calendar="xnys") == ["04-26", "04-28"]


def test_a_definition_can_add_closures_and_an_end():
    keys = {"start": "2024-03-27", "calendar": "XNYS", "closures": ["2024-04-01"]}
    assert days_of("2024-12-31", end="2024-04-02", **keys) == ["03-27", "03-28", "04-02"]


def test_a_yearly_holiday_on_a_weekend_is_not_made_up_for():
    days = load_definition("solaq").business_days
    assert len(days.between(day("2021-01-01"), day("2021-12-31"))) == 261 - 1
    assert len(days.between(day("2024-01-01"), day("2024-12-31"))) == 262 - 2


def test_a_short_day_closes_early():
    calendar = Calendar(exchange="XNYS")
    assert day("2024-11-29") in calendar.business_days().short
    assert calendar.closing_time(day("2024-11-29")) == dt.datetime(2024, 11, 29, 18, tzinfo=dt.UTC)
    own = load_definition("solaq").calendar.closing_time(day("2024-07-01"))
    assert own == dt.datetime(2024, 7, 1, 20, 30, tzinfo=dt.UTC)


def test_weekend_sessions_are_skipped():
    assert days_of("2024-01-08", start="2024-01-04", calendar="XSAU") == ["01-04", "01-08"]


def test_several_exchanges_give_the_days_on_which_all_are_open():
    # London is shut on 26 August, and New York on 2 September.
    days = days_of("2024-09-03", start="2024-08-23", calendar=["xlon", "XNYS"])
    assert days == ["08-23", "08-27", "08-28", "08-29", "08-30", "09-03"]
    both = Calendar(exchange=["XLON", "XNYS"])
    assert both.zone == "America/New_York"
    assert both.closing_time(day("2024-08-23")) == dt.datetime(2024, 8, 23, 20, tzinfo=dt.UTC)


@pytest.mark.parametrize(
    ("calendar", "year", "closed"),
    [
        ("target2", 1999, "01-01 12-31"),
        ("TARGET", 2024, "01-01 03-29 04-01 05-01 12-25 12-26"),
        ("SIFMA", 2023, "01-02 01-16 02-20 05-29 06-19 07-04 09-04 10-09 11-23 12-25"),
        ("SIFMA", 2024, "01-01 01-15 02-19 03-29 05-27 06-19 07-04 09-02 10-14 11-11 11-28 12-25"),
    ],
)
def test_the_calendars_of_payments_and_bonds(calendar, year, closed):
    days = Calendar(exchange=calendar).business_days().all
    missing = weekdays(f"{year}-01-01", f"{year}-12-31").difference(days)
    assert missing.strftime("%m-%d").tolist() == closed.split()


def test_sofr_is_published_on_the_days_of_its_calendar(real_data):
    dates = pd.DatetimeIndex(pd.read_csv(real_data / "official/cash/data/rates.csv")["date"])
    assert list(Calendar(exchange="SOFR").business_days().between(*dates[[0, -1]])) == list(dates)


def test_weekend_sessions_can_be_closed():
    keys = {"start": "2024-01-04", "end": "2024-01-08", "closures": ["2024-01-07"]}
    assert days_of("2024-12-31", calendar="XSAU", **keys) == ["01-04", "01-08"]


def test_days_beyond_the_recorded_holidays_are_refused():
    days = Calendar(exchange="XSAU").business_days()
    for outside in (days.known[0] - pd.Timedelta(days=1), days.known[1] + pd.Timedelta(days=1)):
        for look_up in (days.on_or_after, days.on_or_before):
            with pytest.raises(IndexsmithError, match="The calendar is known from 2021-01-01"):
                look_up(outside)


def test_closes_that_outrun_the_calendar_are_refused_and_not_dropped():
    data = market(pd.DataFrame({"A": 1.0}, weekdays("2060-12-01", "2061-01-10")))
    with pytest.raises(IndexsmithError, match="to 2060-12-31"):
        calculate(basket("2060-12-01"), data)
    assert len(calculate(basket("2060-12-01"), data, through="2060-12-03").levels) == 3


def test_a_calendar_that_ends_is_continued_as_its_refusal_advises():
    year = Calendar(exchange="XSES").business_days().known[1].year + 1
    dates = weekdays(f"{year - 1}-12-01", f"{year}-02-10")
    data, new_year = market(pd.DataFrame({"A": 1.0}, dates)), dates[dates.year == year]
    keys = basket(f"{dates[0]:%F}", calendar="XSES", rebalance="month_end")
    with pytest.raises(IndexsmithError, match=f"continued_to: {year}-12-31 .* under closures"):
        calculate(keys, data)

    calendar = {"exchange": "XSES", "continued_to": f"{year}-12-31"}
    continued = load_definition(keys | {"calendar": calendar, "closures": [new_year[0].date()]})
    published = calculate(continued, data).levels["date"]
    assert published[published.dt.year == year].tolist() == new_year[1:].tolist()
    assert changed_keys(load_definition(keys), continued) == ["closures"]
    close = continued.calendar.closing_time(new_year[1])
    assert close == (new_year[1] + pd.Timedelta(hours=17 - 8)).tz_localize("UTC")


def test_continuing_a_calendar_leaves_its_recorded_holidays():
    continued = Calendar(exchange="XNYS", continued_to="9999-12-31").business_days()
    assert continued.all.equals(Calendar(exchange="XNYS").business_days().all)


def test_home_market_holidays():
    days = weekdays("2024-07-03", "2024-07-05")
    assert home_market_holidays("US", days).tolist() == [day("2024-07-04")]
    assert home_market_holidays("ZZ", days).empty
