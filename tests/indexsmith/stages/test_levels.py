import numpy as np
import pytest

import indexsmith
from indexsmith.core.arithmetic import round_half_up
from tests.builders import DAYS, basket, levels, market


def test_every_tie_rounds_up_and_nothing_just_below_one_does():
    cents = np.arange(1, 2_000_000, 7)
    assert (round_half_up((cents * 10 + 5) / 1000, 2) == (cents + 1) / 100).all()
    assert (round_half_up((cents * 10 + 5) / 1000 - 1e-8, 2) == cents / 100).all()


def test_only_the_published_level_is_rounded():
    result = indexsmith.calculate(basket("A"), market({"A": [200, 200.01, 200.25, 240.012]}))
    assert result.levels["level"].tolist() == [100, 100.01, 100.13, 120.01]
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 100.005, 100.125, 120.006])


def test_prices_are_rounded_before_use():
    data = market({"A": [9.95, 10.25]})
    assert levels(basket("A", price_decimals=1), data) == pytest.approx([100, 103])


@pytest.mark.parametrize(("live", "backtest"), [(None, 3), ("2024-03-05", 1), ("2020-01-01", 0)])
def test_labels(live, backtest):
    result = indexsmith.calculate(basket("A", live=live), market({"A": [10] * 3}))
    assert result.levels["status"].tolist() == ["backtest"] * backtest + ["live"] * (3 - backtest)


def test_days_come_from_the_calendar():
    closes = {"A": {3: 10, 4: 10, "2024-03-09": 11, 6: 12}}
    result = indexsmith.calculate(basket("A", start="2024-03-07"), market(closes))
    assert result.levels["date"].tolist() == list(DAYS[3:7])
    assert result.levels["level"].tolist() == [100, 100, 110, 120]


def test_disrupted_days_have_no_level_up_to_eight_in_a_row():
    disrupted = [day.date() for day in DAYS[[*range(2, 12), 13]]]
    data = market({"A": [100, 101, *[None] * 10, 112, 113, 114]})
    result = indexsmith.calculate(basket("A", disrupted=disrupted), data)
    assert result.levels["date"].tolist() == list(DAYS[[0, 1, 10, 11, 12, 14]])
    assert result.levels["level"].tolist() == [100, 101, 101, 101, 112, 114]
