"""Each overlay around a basket of one stock, from Thursday 11 to Monday 15 January."""

from math import log, sqrt

import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from tests.indexsmith.methods.markets import basket, levels, market, rates, signal, weekdays

DAYS = weekdays("2024-01-05", "2024-01-15")
CLOSES = [100, 104, 101, 102, 100, 110, 99]
TARGET = {"type": "volatility_target", "target": 0.1, "window": 2}


def wrapped(*overlays, closes=CLOSES, **keys):
    data = market(pd.DataFrame({"A": closes}, DAYS), rates=rates(RATE=3.65))
    return calculate(basket("2024-01-11", overlays=overlays, cash="RATE", **keys), data)


@pytest.mark.parametrize(
    ("overlay", "a_day"),
    [
        ("excess_return", 0.0365 / 365),
        ({"type": "fee", "rate": 0.01}, 0.01 / 365),
        ({"type": "decrement", "rate": 0.05}, 0.05 / 365),
        ({"type": "decrement", "rate": 0.05, "day_count": 360}, 0.05 / 360),
    ],
    ids=str,
)
def test_charges_accrue_by_calendar_days(overlay, a_day):
    friday = 100 * (1.1 - a_day)
    expected = [100, friday, friday * (0.9 - 3 * a_day)]
    assert levels(wrapped(overlay)).tolist() == pytest.approx(expected, rel=1e-12)


def test_a_decrement_in_points():
    result = wrapped({"type": "decrement", "points": 365}, base=1000, portfolio_start="2024-01-05")
    assert levels(result).tolist() == pytest.approx([1000, 1100 - 1, 1099 * 0.9 - 3])


def test_the_exposure_follows_the_highest_earlier_volatility():
    monday = log(104 / 100) ** 2 * 365 / 3
    tuesday, wednesday, thursday = (log(r) ** 2 * 365 for r in (101 / 104, 102 / 101, 100 / 102))
    on_thursday = 0.1 / sqrt(max(monday + tuesday, tuesday + wednesday) / 2)
    on_friday = 0.1 / sqrt(max(tuesday + wednesday, wednesday + thursday) / 2)
    result = wrapped(TARGET | {"highest_of": 2})
    friday = 100 * (1 + on_thursday * 0.1)
    assert levels(result).tolist() == pytest.approx([100, friday, friday * (1 - on_friday * 0.1)])
    assert signal(result, "exposure").loc["2024-01-11"].item() == pytest.approx(on_thursday)


def test_without_a_lag_the_exposure_sees_its_own_day():
    volatility = sqrt((log(102 / 101) ** 2 + log(100 / 102) ** 2) * 365 / 2)
    expected = 100 * (1 + 0.1 / volatility * 0.1)
    assert levels(wrapped(TARGET | {"lag": 0})).iloc[1] == pytest.approx(expected)


def test_with_no_volatility_the_exposure_is_at_its_maximum():
    result = wrapped(TARGET | {"max_exposure": 2.5}, closes=[100] * 5 + [110, 99])
    assert levels(result).tolist() == pytest.approx([100, 125, 125 * 0.75])


def test_overlays_apply_in_their_order():
    target, fee = TARGET | {"target": 1, "max_exposure": 2}, {"type": "fee", "rate": 0.365}
    assert levels(wrapped(fee, target)).iloc[1] == pytest.approx(100 * (1 + 2 * (0.1 - 0.001)))
    assert levels(wrapped(target, fee)).iloc[1] == pytest.approx(100 * (1 + 2 * 0.1 - 0.001))


@pytest.mark.parametrize(
    "overlay", [TARGET | {"max_exposure": 3}, {"type": "decrement", "points": 365 * 50}], ids=str
)
def test_an_index_that_is_wiped_out_is_refused(overlay):
    with pytest.raises(IndexsmithError, match="2024-01-12"):
        wrapped(overlay, closes=[100] * 5 + [50, 25])


def test_a_volatility_target_needs_its_history():
    with pytest.raises(IndexsmithError, match="need a close by 2024-01-04"):
        wrapped(TARGET | {"window": 4})
