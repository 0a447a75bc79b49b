import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexsmith.core.calendars import Calendar
from indexsmith.core.settings import day
from indexsmith.errors import DefinitionError
from indexsmith.parts.named_days import DAY_RULES
from indexsmith.parts.schedule import Schedule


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
        ("semi_annual", 2024, ["06-28", "12-31"]),
        ({"months": ["Mar", "september"], "day": 15}, 2024, ["03-15", "09-16"]),
        ({"months": [2], "day": 31}, 2024, ["02-29"]),
        ({"months": [4], "day": "third friday", "on_holiday": "previous"}, 2022, ["04-14"]),
        ({"months": [3], "day": "Wednesday before the second Friday"}, 2024, ["03-06"]),
        ({"months": [3], "day": "wednesday before first friday"}, 2024, ["02-28"]),
        ({"months": [3], "day": "monday after third friday"}, 2024, ["03-18"]),
        # London was shut on Monday 6 May.
        ({"months": [5], "day": "first monday", "all_open": ["XLON"]}, 2024, ["05-07"]),
    ],
    ids=str,
)
def test_rebalance_days(rule, year, expected):
    assert [each for _, each in reviews(rule, f"{year}-01-01", f"{year}-12-31")] == expected


def test_the_selection_lag_counts_business_days():
    rule = {"months": [12], "offset": -3, "selection_lag": 1}
    assert reviews(rule, "2024-12-01", "2024-12-31") == [("12-24", "12-26")]


def test_daily_and_weekly_schedules_follow_the_holidays():
    def days(rule):
        return [each for _, each in reviews(rule, "2024-03-27", "2024-04-05")]

    assert days("daily") == ["03-27", "03-28", "04-01", "04-02", "04-03", "04-04", "04-05"]
    assert days("weekly") == ["03-28", "04-05"]
    assert days({"every": "week", "day": "friday"}) == ["04-01", "04-05"]
    assert days({"every": "week", "day": "first"}) == ["04-01"]


NAMED = {
    "months": [3, 6],
    "day": "third friday",
    "selection_day": {"months_before": 1, "day": "last"},
    "shares_fixed_day": "second friday",
}


def test_the_selection_and_the_fixing_can_have_days_of_their_own():
    assert reviews(NAMED, "2024-01-01", "2024-05-30") == [("02-29", "03-15")]
    assert reviews(NAMED, "2024-03-16", "2024-05-31") == [("05-31", "06-21")]
    schedule, days = Schedule(**NAMED), Calendar(exchange="XNYS").business_days()
    # An unscheduled day takes the 11 and 5 business days of the rebalance before it.
    for rebalance, expected in {"03-15": ["02-29", "03-08"], "04-30": ["04-15", "04-23"]}.items():
        review = schedule.review_on(days, day(f"2024-{rebalance}"))
        found = [review.selection_day, schedule.fixing_day(days, review, "rebalance_day")]
        assert [f"{each:%m-%d}" for each in found] == expected


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"months": ["ju"]}, "ju is no month"),
        ({"day": "friday"}, "write third friday, or every: week"),
        ({"every": "week", "day": "third friday"}, "no day of the week"),
        ({"every": "day", "day": "first"}, "names no day"),
        ({"selection_day": "first", "selection_lag": 2}, "not both"),
        ({"day": "first", "selection_day": "last"}, "comes after it"),
    ],
    ids=str,
)
def test_a_schedule_that_cannot_be_followed_is_refused(rule, message):
    with pytest.raises((ValueError, DefinitionError), match=message):
        reviews(rule, "2024-01-01", "2024-12-31")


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
    st.sampled_from([*DAY_RULES, "1", "friday before first monday"]),
    st.sampled_from([{}, {"on_holiday": "previous"}, {"every": "week", "day": "monday"}]),
    st.integers(-60, 60),
    st.integers(0, 120),
    st.dates(dt.date(2023, 1, 1), dt.date(2023, 12, 31)),
    st.integers(0, 70),
)
def test_a_short_range_has_the_reviews_of_a_long_one(rule, more, offset, lag, first, length):
    schedule = Schedule(
        **{"day": rule} | more, offset=offset, selection_lag=lag, skip_short_days=True
    )
    days = Calendar(exchange="XNYS").business_days()
    first, last = day(first), day(first + dt.timedelta(length))
    every = schedule.reviews(days, day("2022-01-01"), day("2025-01-01"))
    expected = [
        each for each in every if each.rebalance_day >= first and each.selection_day <= last
    ]
    assert schedule.reviews(days, first, last) == expected
