"""Each overlay around a basket of one stock, from Thursday 11 to Monday 15 January."""

from math import expm1, log, sqrt

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.stages.chain import Chain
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


DAILY = 0.0365 / 365


@pytest.mark.parametrize(
    ("exposure", "keys", "carry"),
    [
        (2, {}, 0),
        (2, {"funding": "funded"}, -DAILY),
        (2, {"funding": "excess"}, -2 * DAILY),
        (0.5, {"funding": "funded", "borrowing_cost": 0.073}, 0.5 * DAILY),
        (3, {"borrowing_cost": 0.073}, -2 * 0.0002),
        (-2, {"funding": "funded", "borrowing_cost": 0.073}, 3 * DAILY - 2 * 0.0002),
    ],
    ids=str,
)
def test_leverage_is_reset_daily_and_funded_by_calendar_days(exposure, keys, carry):
    friday = 100 * (1 + exposure * 0.1 + carry)
    expected = [100, friday, friday * (1 - exposure * 0.1 + 3 * carry)]
    result = wrapped({"type": "leverage", "exposure": exposure} | keys)
    assert levels(result).tolist() == pytest.approx(expected, rel=1e-12)


def test_between_resets_the_units_are_kept_and_a_reset_pays_for_what_it_trades():
    days = weekdays("2024-01-29", "2024-02-02")
    data = market(pd.DataFrame({"A": [100, 110, 120, 90, 96]}, days))
    overlay = {"type": "leverage", "exposure": 2, "reset": "month_end", "cost": 0.01}
    result = calculate(basket("2024-01-29", overlays=[overlay]), data)
    # On the 31st two units are worth 240, and twice the level is 280.
    thursday = 140 + 280 / 120 * (90 - 120) - 0.01 * 40
    expected = [100, 120, 140, thursday, thursday + 280 / 120 * 6]
    assert levels(result).tolist() == pytest.approx(expected)
    assert "drifted from the 200.00% that was set on 2024-01-29" in result.explain("2024-01-31")


def test_a_monthly_decrement_takes_what_has_accrued():
    days = weekdays("2024-01-29", "2024-03-01")
    overlay = {"type": "decrement", "points": 365, "taken": "month_end"}
    result = calculate(
        basket("2024-01-29", overlays=[overlay]), market(pd.DataFrame({"A": 5}, days))
    )
    changes = levels(result).diff().round(9)
    assert changes[changes < 0].to_dict() == {days[2]: -2, days[-2]: -29}


def targeted(*returns, **keys):
    """Yearly volatility is 16 times a day's log return, so 0.01 gives an exposure of 1."""
    days = weekdays("2024-01-08", "2024-01-31")[: len(returns) + 1]
    overlay = {"type": "volatility_target", "target": 0.16, "annualise": 256, "lag": 0}
    overlay |= {"window": 1, "max_exposure": 4} | keys
    closes = pd.DataFrame({"A": 100 * np.exp(np.cumsum([0, *returns]))}, days)
    return calculate(basket("2024-01-09", overlays=[overlay]), market(closes))


def exposures(result):
    return signal(result, "exposure")["volatility_target"].tolist()


def test_the_highest_estimator_counts_and_a_decay_begins_from_its_window():
    result = targeted(0.01, 0.02, 0.0, estimators=[{"window": 1}, {"decay": 0.75}])
    decayed = 0.75 * (0.75 * 1 + 0.25 * 4)
    assert exposures(result) == pytest.approx([1, 0.5, 1 / sqrt(decayed)])
    assert "(window 1: 32.00%, decay 0.75: 21.17%)" in " ".join(
        result.explain("2024-01-11").split()
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"band": 0.3}, [0.5, 0.5, 1, 1]),
        ({"band": 0.22, "band_is_relative": True}, [0.5, 0.625, 1, 1]),
        ({"min_exposure": 0.7}, [0.7, 0.7, 1, 0.8]),
    ],
    ids=str,
)
def test_a_band_leaves_the_exposure_alone(keys, expected):
    assert exposures(targeted(0.02, 0.016, 0.01, 0.0125, **keys)) == pytest.approx(expected)


def test_a_change_in_exposure_is_paid_for_on_the_next_day():
    returns = levels(targeted(0.02, 0.01, 0.01, cost=0.001)).pct_change()
    assert returns.tolist()[1:] == pytest.approx([0.5 * expm1(0.01), expm1(0.01) - 0.0005])


def test_a_band_lies_around_the_published_exposure():
    chain = targeted(0.02, 0.016, 0.01, band=0.3)._chain
    published = chain.signals.on(chain.raw_prices.days[:2])
    published.signals.loc[published.signals["signal"] == "exposure", "value"] = 0.9
    again = Chain.from_raw(chain.definition, chain.raw_prices, published)
    assert again.signals.of("volatility_target")["exposure"].tolist() == [0.9, 0.9, 0.9]


def test_an_amendment_leaves_an_unchanged_overlay_undisturbed():
    monthly = {"type": "leverage", "exposure": 2, "reset": "month_end"}
    free = {
        "from": "2024-01-15",
        "reason": "A fee",
        "overlays": [monthly, {"type": "fee", "rate": 0}],
    }
    assert levels(wrapped(monthly, amendments=[free])).tolist() == pytest.approx([100, 120, 98])


@pytest.mark.parametrize("disrupted", [[], ["2024-01-12"]])
def test_a_floor_publishes_zero_and_ends_the_index(disrupted):
    result = wrapped({"type": "leverage", "exposure": -12}, floor_at_zero=True, disrupted=disrupted)
    assert result.levels["level"].tolist() == [100, 0]
    with pytest.raises(IndexsmithError, match="fell to zero on 2024-01-12"):
        result.explain("2024-01-15")


def test_funding_needs_cash():
    with pytest.raises(IndexsmithError, match="funding needs the key cash"):
        load_definition(basket("2024-01-11", overlays=[TARGET | {"funding": "funded"}]))
