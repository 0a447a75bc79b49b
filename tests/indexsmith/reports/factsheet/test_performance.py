import math

import pandas as pd
import pytest

from indexsmith.reports.factsheet.performance import (
    Fall,
    Period,
    calendar_years,
    deepest_fall,
    trailing,
)

DAY = pd.Timestamp


def levels(by_date):
    return pd.Series(by_date.values(), pd.to_datetime(list(by_date)), dtype=float)


def test_volatility_is_the_sample_deviation_over_252_days():
    # Ten returns of +2% and ten of 0%: each is 1% from the mean.
    values = [100 * 1.02 ** ((day + 1) // 2) for day in range(21)]
    series = pd.Series(values, pd.bdate_range("2024-01-01", periods=21))
    assert Period("", series).volatility == pytest.approx(math.sqrt(20 * 0.01**2 / 19 * 252))
    assert Period("", series[:5]).volatility is None


def test_only_a_year_or_more_is_annualised():
    four_years = Period("", levels({"2020-01-02": 100, "2024-01-02": 146.41}))
    assert (four_years.change, four_years.annualised) == pytest.approx((0.4641, 0.1))
    assert Period("", levels({"2020-01-02": 100, "2020-12-30": 110})).annualised is None


def test_the_deepest_fall_runs_from_its_own_peak():
    days = pd.bdate_range("2024-01-01", periods=7)
    series = pd.Series([100.0, 90, 120, 90, 110, 120, 100], days)
    assert deepest_fall(Period("", series)) == Fall(-0.25, days[2], days[3], days[5])
    assert deepest_fall(Period("", series[:5])).recovered is None
    assert deepest_fall(Period("", series[3:6])) is None


def test_a_year_runs_from_the_last_close_of_the_one_before():
    series = levels({"2021-12-31": 100, "2022-01-03": 90, "2022-12-30": 110, "2023-01-03": 99})
    changes = {year.name: year.change for year in calendar_years(series)}
    assert changes == pytest.approx({"2022": 0.1, "2023": -0.1})


def test_a_trailing_period_starts_as_of_its_date_and_only_if_the_history_reaches_it():
    # A year before the last day is a Sunday.
    series = levels({"2023-06-01": 50, "2023-06-02": 100, "2023-06-05": 80, "2024-06-04": 120})
    periods = {period.name: period for period in trailing(series, live=DAY("2023-06-05"))}
    assert list(periods) == ["1 month", "3 months", "1 year", "Since live date", "Since start"]
    assert (periods["1 year"].change, periods["1 year"].annualised) == pytest.approx((0.2, 0.2))
    assert periods["Since live date"].change == pytest.approx(0.5)
