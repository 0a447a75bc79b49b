import math

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, MarketData, calculate
from indexsmith.methods.risk_switch import (
    ENTRY_SIDE,
    STAY_SIDE,
    Thresholds,
    locked,
    votes,
    z_scores,
)
from tests.indexsmith.methods.markets import levels, market, signal, walks, weekdays

DAYS = weekdays("2015-01-05", "2018-12-31")
ENTRY = {"sma": -4, "vix": 5.5, "macd": 4, "drawdown": -2}


def plain_decisions(
    price, vix, sma_days=200, macd="histogram", z_window=None, z_minimum=20, lock_days=10,
    votes_needed=2, entry_thresholds=ENTRY, macd_days=(12, 26, 9), **_,
):  # fmt: skip
    """The rules as a loop over the days, which shares no code with the method."""
    history = {name: [] for name in ENTRY}
    fast = slow = high = price[0]
    trigger, z, decision, changed, decisions = 0.0, {}, 1, -math.inf, []
    for t, p in enumerate(price):
        if len(z) == 4:
            e = entry_thresholds
            stay = [z["sma"] > -0.5, z["vix"] < 1.25, z["macd"] > -0.25, z["drawdown"] > 0.5]
            enter = [z["sma"] < e["sma"], z["vix"] > e["vix"], z["macd"] > e["macd"]]
            enter.append(z["drawdown"] < e["drawdown"])
            wanted = int(sum(stay) >= votes_needed or sum(enter) >= votes_needed)
            if wanted != decision and t - changed >= lock_days:
                decision, changed = wanted, t
        decisions.append(decision)

        fast += 2 / (macd_days[0] + 1) * (p - fast)
        slow += 2 / (macd_days[1] + 1) * (p - slow)
        trigger += 2 / (macd_days[2] + 1) * (fast - slow - trigger)
        high = max(high, p)
        history["macd"].append((fast - slow - (trigger if macd == "histogram" else 0)) / p)
        history["vix"].append(vix[t])
        history["drawdown"].append(p / high - 1)
        if t + 1 >= sma_days:
            history["sma"].append(p / (sum(price[t + 1 - sma_days : t + 1]) / sma_days) - 1)
        for name, values in history.items():
            if len(values) >= z_minimum:
                sample = np.array(values[-z_window:] if z_window else values)
                z[name] = (values[-1] - sample.mean()) / sample.std(ddof=1)
    return decisions


def plain_levels(closes, start, decision_lag=3, **settings):
    equity, defensive, vix = (closes[name].tolist() for name in ("US500", "SHY", "VIX"))
    decisions = plain_decisions(equity, vix, **settings)
    result = [100.0]
    for t in range(closes.index.get_loc(start) + 1, len(closes)):
        held = equity if t < decision_lag or decisions[t - decision_lag] else defensive
        result.append(result[-1] * held[t] / held[t - 1])
    return result


@pytest.fixture(scope="module")
def closes():
    closes = walks(DAYS, {"US500": 0.15, "SHY": 0.02, "VIX": 0.4}, seed=3, drift=0.1)
    crash = np.interp(np.arange(len(DAYS)), [800, 815, 830, 900], [0, 1, 1, 0])
    return closes.assign(
        US500=closes["US500"] * (1 - 0.45 * crash), VIX=closes["VIX"] + 900 * crash
    )


def switch(closes, start="2016-01-04", **keys):
    own = {"calendar": "weekdays", "signals_start": "2015-01-05", "start": start}
    return calculate({"extends": "awsrsk"} | own | keys, market(closes))


@pytest.fixture(scope="module")
def standard(closes):
    return switch(closes)


def test_levels_equal_a_plain_loop(closes, standard):
    assert levels(standard).tolist() == pytest.approx(plain_levels(closes, "2016-01-04"), rel=1e-11)
    assert signal(standard, "decision")["US500"].diff().abs().sum() > 10


@pytest.mark.parametrize(
    "settings",
    [
        {"macd": "line"},
        {"macd_days": (5, 35, 5)},
        {"z_window": 250},
        {"z_minimum": 200},
        {"sma_days": 50},
        {"lock_days": 0},
        {"lock_days": 11},
        {"decision_lag": 1},
        {"decision_lag": 4},
        {"votes_needed": 3},
        {"entry_thresholds": {"sma": -1, "vix": 1, "macd": 1, "drawdown": -1}},
    ],
    ids=str,
)
@pytest.mark.system
def test_each_setting_changes_the_level_as_it_does_in_the_loop(settings, closes, standard):
    result = levels(switch(closes, **settings)).tolist()
    assert result == pytest.approx(plain_levels(closes, "2016-01-04", **settings), rel=1e-11)
    assert result != pytest.approx(levels(standard).tolist())


def test_entry_votes_override_the_wish_to_leave(standard):
    stay, entry, decision = (
        signal(standard, name)["US500"] for name in ("stay_votes", "entry_votes", "decision")
    )
    entered = decision.index[decision.diff() == 1]
    assert ((stay[entered] < 2) & (entry[entered] >= 2)).any()


@pytest.mark.parametrize("after", [-1, 0, 1, 2, 3])
def test_a_start_around_a_change_of_decision_only_rebases_the_level(after, closes, standard):
    decision = signal(standard, "decision")["US500"]
    start = DAYS[DAYS.get_loc(decision["2017":].diff().idxmin()) + after]
    expected = 100 * levels(standard)[start:] / levels(standard)[start]
    assert levels(switch(closes, start)).tolist() == pytest.approx(expected.tolist(), rel=1e-11)


def test_it_stays_in_equities_until_all_four_scores_exist(closes):
    result = switch(closes, "2015-01-05")
    # The 200th close gives the first average, the 219th its first score, and the next day votes.
    assert signal(result, "stay_votes").index[0] == DAYS[219]
    assert levels(result).iloc[:222].tolist() == pytest.approx(closes["US500"].iloc[:222].tolist())


def test_data_before_the_signals_start_is_not_used(closes):
    result = switch(closes, signals_start="2015-06-01")
    expected = plain_levels(closes.loc["2015-06-01":], "2016-01-04")
    assert levels(result).tolist() == pytest.approx(expected, rel=1e-11)


def test_a_decision_is_locked_for_ten_days():
    wanted = pd.Series([True, False] + [True] * 10 + [False] * 11)
    assert locked(wanted, 10).tolist() == [1] + [0] * 10 + [1] * 10 + [0] * 2


def test_a_score_on_its_threshold_does_not_vote():
    z = pd.DataFrame([ENTRY])
    assert votes(z, Thresholds(**ENTRY), ENTRY_SIDE).item() == 0
    assert votes(z, Thresholds(**ENTRY), STAY_SIDE).item() == 0


def test_a_flat_signal_has_no_score():
    assert z_scores(pd.DataFrame({"vix": [0.1] * 30}), None, 20)["vix"].isna().all()


def test_a_signal_that_begins_late_is_refused(closes):
    with pytest.raises(IndexsmithError, match=r"(?s)VIX.*signals_start"):
        switch(closes.assign(VIX=closes.loc["2015-03-02":, "VIX"]))


@pytest.mark.system
def test_real_decisions_equal_the_plain_loop(real_data):
    data = MarketData.read(real_data / "etf")
    decision = signal(calculate("awsrsk", data, through="2003-12-31"), "decision")["US500"]
    closes = data.prices.pivot(index="date", columns="id", values="close").ffill()
    equity, vix = (closes.loc[decision.index, name].tolist() for name in ("SP500TR", "VIX"))
    assert decision.index[0] == pd.Timestamp("1993-01-04")
    assert decision.tolist() == plain_decisions(equity, vix)
