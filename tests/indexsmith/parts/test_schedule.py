import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexsmith.core.calendars import Calendar
from indexsmith.core.settings import day
from indexsmith.parts.schedule import DAY_RULES, Schedule


def reviews(rule, first, last, closures=()):
    days = Calendar(exchange="XNYS").business_days(closures)
    found = Schedule.model_validate(rule).reviews(days, day(first), day(last))
    return [(f"{selection:%m-%d}", f"{rebalance:%m-%d}") for selection, rebalance in found]


@pytest.mark.parametrize(
    ("rule", "year", "expected"),
    [
        ("never", 2024, []),
        ("year_end", 2023, ["12-29"]),
        ("Quarter_End", 2024, ["03-28", "06-28", "09-30", "12-31"]),  # 29 March was Good Friday.
        ({"months": [1], "day": "first"}, 2024, ["01-02"]),
        ({"months": [1], "day": "third"}, 2024, ["01-04"]),
        ({"months": [4], "day": "Third  Friday"}, 2022, ["04-18"]),  # Good Friday again.
        ({"months": [3], "day": "last friday"}, 2024, ["04-01"]),
        ({"months": [1], "day": "first wednesday"}, 2025, ["01-02"]),
        ({"months": [12], "offset": 2}, 2024, ["01-03"]),
        ({"months": [11]}, 2024, ["11-29"]),
        ({"months": [11], "skip_short_days": True}, 2024, ["12-02"]),
    ],
    ids=str,
)
def test_rebalance_days(rule, year, expected):
    assert [each for _, each in reviews(rule, f"{year}-01-01", f"{year}-12-31")] == expected


def test_the_selection_lag_counts_business_days():
    rule = {"months": [12], "offset": -3, "selection_lag": 1}
    assert reviews(rule, "2024-12-01", "2024-12-31") == [("12-24", "12-26")]


def test_a_review_is_listed_from_its_selection_day_on():
    rule = {"months": [2], "day": "first wednesday", "selection_lag": 10}
    assert reviews(rule, "2024-01-01", "2024-01-23") == []
    assert reviews(rule, "2024-01-01", "2024-01-24") == [("01-24", "02-07")]


def test_a_market_shut_for_a_month_rebalances_once():
    july = tuple(dt.date(2015, 7, date) for date in range(1, 32))
    expected = [("06-30", "06-30"), ("08-31", "08-31")]
    assert reviews("month_end", "2015-06-01", "2015-08-31", july) == expected


@settings(max_examples=40)
@given(
    st.sampled_from(DAY_RULES),
    st.integers(-60, 60),
    st.integers(0, 120),
    st.dates(dt.date(2023, 1, 1), dt.date(2023, 12, 31)),
    st.integers(0, 70),
)
def test_a_short_range_has_the_reviews_of_a_long_one(rule, offset, lag, first, length):
    schedule = Schedule(day=rule, offset=offset, selection_lag=lag, skip_short_days=True)
    days = Calendar(exchange="XNYS").business_days()
    first, last = day(first), day(first + dt.timedelta(length))
    every = schedule.reviews(days, day("2022-01-01"), day("2025-01-01"))
    expected = [
        each for each in every if each.rebalance_day >= first and each.selection_day <= last
    ]
    assert schedule.reviews(days, first, last) == expected
