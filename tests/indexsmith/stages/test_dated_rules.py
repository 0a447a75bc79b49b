"""Properties of amendments that are drawn at random, whatever keys they replace."""

import numpy as np
import pytest

from indexsmith import calculate
from indexsmith.reports.explanation.attribution import attribute
from tests.builders import action, basket, date, long, market
from tests.indexsmith.stages.test_mandates import amended, largest

LENGTH = 48
OF_VALUATION = {
    "variant": ["price", "net", "gross"],
    "withholding": [{"US": 0.3}, {"US": 0.1}],
    "formula": ["divisor", "shares"],
    "reinvest": ["open", "close"],
    "removals": ["at_once", "at_rebalance"],
    "price_decimals": [None, 1],
    "fx_decimals": [None, 2],
    "divisor_decimals": [None, 4],
    "trading_cost": [0, 0.01],
    "cash": ["R", {"rate": "R", "lag": 2, "spread": 1}],
    "overlays": [
        [],
        ["excess_return", {"type": "fee", "rate": 0.1}],
        [{"type": "leverage", "exposure": 2, "funding": "funded"}],
        [{"type": "volatility_target", "target": 0.1, "window": 3}],
    ],
}
SCHEDULES = ["never", "weekly", {"selection_lag": 4, "phase_in": 2}, {"day": "third friday"}]
BY_METHOD = {
    "basket": {
        "weights": [{"A": 1, "B": 1}, {"B": 0.3, "C": 0.2, "D": 0.1}, {"A": 0.7, "E": 0.6}],
        "scale_weights": [True, False],
        "rebalance": SCHEDULES,
    },
    "selection": {
        "universe": [list("ABC"), list("BCDE")],
        "rank": [["free_float_value"], [{"measure": {"type": "volatility", "days": 4}}]],
        "select": [{"top": 2}, {"top": 2, "buffer": 1}],
        "weighting": ["equal", "free_float_value", "price"],
        "shares_fixed_on": ["selection_day", "rebalance_day"],
        "rebalance": SCHEDULES,
    },
}


def drawn(seed):
    """A market with actions, and an index from its day 6 with three amendments."""
    rng = np.random.default_rng(seed)

    def walk(first):
        return first * np.exp(rng.normal(0, 0.01, LENGTH).cumsum())

    def choices(options, share):
        return {k: v[rng.integers(len(v))] for k, v in options.items() if rng.random() < share}

    closes = {name: walk(100) for name in "ABCDE"}
    closes["C"] = closes["C"][:30]
    paid = [action(day, "ABDE"[day % 4], "dividend", amount=1) for day in range(7, LENGTH, 3)]
    data = market(
        closes,
        *paid,
        action(30, "C", "delisting"),
        currencies={"D": "EUR"},
        fx={"EURUSD": walk(1.1)},
        rates=long({"R": walk(5)}, "percent"),
        shares=long({name: [100] for name in closes}, "float_shares"),
    )
    original = (basket, largest)[seed % 2](start=date(6).date(), cash="R")
    original |= choices(BY_METHOD[original["method"]], 1)
    options = OF_VALUATION | BY_METHOD[original["method"]]
    days = sorted(rng.choice(range(12, 40), 3, replace=False).tolist())
    changes = [amended(day, name="New", **choices(options, 0.3)) for day in days]
    return data, original | {"extra_rebalances": [date(int(rng.integers(12, 40))).date()]}, changes


def through(result, last):
    tables = (result.table(name) for name in ("levels", "targets", "signals"))
    return [rows[rows["date"] <= last].values.tolist() for rows in tables]


SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.system) for seed in range(2, 12))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.system
def test_no_amendment_reaches_back_and_every_day_adds_up(seed):
    data, original, changes = drawn(seed)
    whole = calculate(original | {"amendments": changes}, data)
    for count, change in enumerate(changes):
        eve = date(change["from"]) - np.timedelta64(1, "D")
        earlier = calculate(original | {"amendments": changes[:count]}, data, through=eve)
        assert through(whole, eve) == through(earlier, eve)

    parts = attribute(whole._chain)
    points = parts.totals.sum(axis=1, skipna=False) * parts.previous
    np.testing.assert_allclose(points, np.diff(whole.levels["unrounded"]), rtol=0, atol=1e-10)
