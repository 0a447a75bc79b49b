"""Unless a test says otherwise, the index holds one share each of A and B, both at 50."""

from dataclasses import replace

import numpy as np
import pytest

from indexsmith import MarketData, calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.reports.explanation.attribution import attribute
from indexsmith.stages.chain import Chain
from indexsmith.stages.raw_prices import freeze
from tests.builders import DAYS, action, basket, date, long, market


def chain_of(keys, data):
    """Without the quality checks, which would refuse these wild markets."""
    definition, last = load_definition(keys), data.prices["date"].max()
    return Chain.from_raw(definition, freeze(definition, Market.of(data), last))


def parts(keys, data, day=1, since=None):
    """In points, by component and part or by part alone, without the zeros."""
    after = date(day - 1 if since is None else since)
    components, whole = attribute(chain_of(keys, data)).points(after, date(day))
    found = components.stack().to_dict() | whole.to_dict()
    return {key: value for key, value in found.items() if not abs(value) < 1e-12}


def largest_miss(chain):
    attribution, levels = attribute(chain), chain.levels.levels.set_index("date")["unrounded"]
    points = attribution.totals.sum(axis=1, skipna=False) * attribution.previous
    return (
        (points.cumsum(skipna=False)[levels.index[1:]] - (levels - levels.iloc[0])[1:])
        .abs()
        .max(skipna=False)
    )


def test_the_price_moves_at_the_old_rate_and_the_rate_at_the_new_price():
    data = market(
        {"A": [40, 44], "B": [50, 49]}, currencies={"A": "EUR"}, fx={"EURUSD": [1.25, 1.3]}
    )
    expected = {("A", "price"): 4 * 1.25, ("A", "fx"): 44 * 0.05, ("B", "price"): -1}
    assert parts(basket(), data) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "variant", "held", "dividend", "tax"),
    [
        ("divisor", "gross", 100 / 98, 2, 0),
        ("divisor", "net", 100 / 98.6, 2, 0.6),
        ("divisor", "price", 1, 0, 0),
        ("shares", "gross", 50 / 48, 2, 0),
        ("shares", "net", 50 / 48.6, 2, 0.6),
        ("shares", "price", 1, 0, 0),
    ],
)
def test_a_dividend_is_valued_on_the_position_that_it_buys(formula, variant, held, dividend, tax):
    data = market({"A": [50, 47], "B": [50, 50]}, action(1, "A", "dividend", amount=2))
    expected = {"price": -3 * held, "dividends": dividend * held, "tax": -tax * held}
    found = parts(basket(formula=formula, variant=variant), data)
    assert found == pytest.approx({("A", part): value for part, value in expected.items() if value})


@pytest.mark.parametrize("formula", ["divisor", "shares"])
@pytest.mark.parametrize(
    ("kind", "terms", "close"),
    [
        ("split", {"ratio": 2}, 25),
        ("stock_dividend", {"ratio": 0.25}, 40),
        ("rights", {"ratio": 1, "price": 30}, 40),
        ("buyback", {"ratio": 0.5, "price": 60}, 40),
    ],
)
def test_a_close_at_the_theoretical_price_is_no_move(formula, kind, terms, close):
    data = market({"A": [50, close], "B": [50, 50]}, action(1, "A", kind, **terms))
    assert parts(basket(formula=formula), data) == {}


@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_a_takeover_adds_its_premium_and_the_proceeds_then_earn_elsewhere(formula):
    data = market({"A": [50], "B": [50, 55]}, action(1, "A", "merger", amount=60))
    expected = {("A", "actions"): 10, ("B", "price"): 110 * 0.1}
    assert parts(basket(formula=formula), data) == pytest.approx(expected)


def test_a_spin_off_counts_from_its_first_close():
    closes = {"A": [50, 40, 40], "B": [50, 50, 50], "C": [None, None, 22]}
    data = market(closes, action(1, "A", "spin_off", ratio=0.5, other_id="C"))
    assert parts(basket(), data) == pytest.approx({("A", "price"): -10})
    assert parts(basket(), data, day=2) == pytest.approx({("C", "actions"): 11})


def test_insolvency_is_an_action_and_not_a_price():
    data = market({"A": [50], "B": [50, 50]}, action(1, "A", "insolvency"))
    assert parts(basket(), data) == pytest.approx({("A", "actions"): -50})


def test_the_rounding_of_the_divisor_is_a_part():
    data = market({"A": [50, 48.6], "B": [50, 50]}, action(1, "A", "dividend", amount=1.4))
    found = parts(basket(divisor_decimals=2), data)
    assert found["divisor_rounding"] == pytest.approx(98.6 / 0.99 - 98.6 / 0.986)


def test_a_proxy_earns_until_the_first_close_and_that_close_is_no_jump():
    closes = {"A": [None, 7, 7.7], "B": [50, 50, 50], "P": [200, 204, 100]}
    data = market(closes, proxies={"A": "P"})
    assert parts(basket(), data) == pytest.approx({("A", "price"): 1})
    assert parts(basket(), data, day=2) == pytest.approx({("A", "price"): 5.1})


def test_cash_earns_interest_and_overlays_take_their_turn():
    data = market({"A": {4: 50, 5: 51}}, rates=long({"R": {4: 3.65}}, "percent"))
    overlays = [
        "excess_return",
        {"type": "fee", "rate": 0.073},
        {"type": "decrement", "points": 365},
    ]
    keys = basket({"A": 1, "CASH": 1}, start=DAYS[4].date(), cash="R", overlays=overlays)
    over_a_weekend = {
        ("A", "price"): 1,
        ("CASH", "interest"): 50 * 0.0003,
        "excess_return": -100 * 0.0003,
        "fee": -100 * 0.0006,
        "decrement": -3,
    }
    assert parts(keys, data, day=5) == pytest.approx(over_a_weekend)


def test_exposure_is_what_the_target_takes_off():
    target = {"type": "volatility_target", "target": 0.1, "window": 1, "lag": 0}
    keys = basket("A", start=DAYS[1].date(), overlays=[target])
    exposure = 0.1 / (np.log(1.01) * np.sqrt(365))
    expected = {("A", "price"): 2, "volatility_target": 2 * (exposure - 1)}
    assert parts(keys, market({"A": [100, 101, 103.02]}), day=2) == pytest.approx(expected)


def test_a_total_return_is_split_into_price_and_dividend():
    keys = basket(method="risk_switch", equity="A", defensive="B", volatility_index="V")
    keys = {k: v for k, v in keys.items() if k not in ("weights", "rebalance")}
    actions = action(1, "A", "split", ratio=2), action(1, "A", "dividend", amount=1)
    data = market({"A": [50, 24.5], "B": [50, 50], "V": [20, 20]}, *actions)
    expected = {("A", "price"): -2, ("A", "dividends"): 4}
    assert parts(keys | {"signals_start": keys["start"]}, data) == pytest.approx(expected)


def test_the_day_after_a_disruption_takes_in_the_days_without_a_level():
    data = market({"A": [50, 55, 53], "B": [50, 45, 51]})
    found = parts(basket(disrupted=[DAYS[1].date()]), data, day=2, since=0)
    assert found == pytest.approx({("A", "price"): 3, ("B", "price"): 1})


def test_no_part_absorbs_a_wrong_divisor():
    data = market({"A": [50, 48], "B": [50, 50]}, action(1, "A", "dividend", amount=2))
    right = chain_of(basket(divisor_decimals=6), data)
    divisors = right.weights.divisors.assign(divisor=[1, 0.97])
    levels = right.levels.levels.assign(unrounded=[100, 98 / 0.97])
    wrong = replace(
        right,
        weights=replace(right.weights, divisors=divisors),
        levels=replace(right.levels, levels=levels),
    )
    assert largest_miss(right) < 1e-12
    assert largest_miss(wrong) > 1


def wild_market(seed):
    """Every type of action, many on one day, with gaps in the closes and two currencies."""
    rng, ids, days = np.random.default_rng(seed), list("ABCDEFGHIJ"), 45
    closes = {
        name: list(50 * np.exp(rng.normal(0, 0.03, days).cumsum())) for name in [*ids, "S", "T"]
    }
    for name in ids:
        for day in rng.integers(1, days - 1, 6):
            closes[name][day] = None
    closes["S"][:12], closes["T"][:14] = [None] * 12, [None] * 14
    terms = {
        "dividend": {"amount": 1.5},
        "special_dividend": {"amount": 3},
        "split": {"ratio": 1.5},
        "stock_dividend": {"ratio": 0.1},
        "rights": {"ratio": 0.3, "price": 20},
        "buyback": {"ratio": 0.1, "price": 70},
    }
    actions = [
        action(int(day), name, kind, **terms[kind])
        for name in ids
        for day in rng.choice(np.arange(1, days), 5, replace=False)
        for kind in map(str, rng.choice(list(terms), 3, replace=False))
    ]
    actions += [
        action(9, "A", "spin_off", ratio=0.2, other_id="S"),
        action(14, "B", "spin_off", ratio=0.1, other_id="T"),
        action(16, "C", "spin_off", ratio=0.1, other_id="A"),
        action(25, "D", "merger", amount=10, ratio=0.5, other_id="A"),
        action(25, "E", "delisting", price=30),
        action(27, "F", "merger", ratio=1.1, other_id="S"),
        action(30, "G", "nationalisation"),
        action(21, "H", "insolvency"),
    ]
    fx = {"EURUSD": list(np.exp(rng.normal(0, 0.01, days).cumsum()))}
    return market(closes, *actions, currencies=dict.fromkeys("ACEGT", "EUR"), fx=fx)


@pytest.mark.parametrize("variant", ["price", "net", "gross"])
@pytest.mark.parametrize(
    ("seed", "keys"),
    [
        (0, {"formula": "shares"}),
        (1, {"formula": "divisor"}),
        (2, {"divisor_decimals": 3, "disrupted": [DAYS[25].date(), DAYS[26].date()]}),
        (3, {"removals": "at_rebalance", "overlays": [{"type": "decrement", "points": 5}]}),
    ],
)
@pytest.mark.system
def test_the_parts_add_up_through_every_action(seed, keys, variant):
    keys = basket("ABCDEFGHIJ", variant=variant, rebalance={"phase_in": 3}, **keys)
    assert largest_miss(chain_of(keys, wild_market(seed))) < 1e-9


@pytest.mark.parametrize(
    ("seed", "keys"),
    [
        (0, {"formula": "shares", "variant": "net", "reinvest": "close"}),
        (1, {"divisor_decimals": 3, "reinvest": "close", "holding_cost": {"B": 0.1}}),
        (2, {"trading_cost": 0.01, "overlays": [{"type": "leverage", "exposure": -0.3}]}),
    ],
)
def test_the_parts_add_up_with_short_positions_and_costs(seed, keys):
    weights = dict(zip("ABCDEFGHIJ", [0.3, -0.05, 0.2, -0.1, -0.05] * 2, strict=True))
    keys = basket(weights, scale_weights=False, rebalance="weekly", **keys)
    assert largest_miss(chain_of(keys, wild_market(seed))) < 1e-9


@pytest.mark.system
def test_the_parts_add_up_on_decades_of_real_data(real_data):
    data = MarketData.read(real_data / "etf")
    for index in ("soludpnr", "awsrsk", real_data / "definitions" / "awsusf_2015.yaml"):
        assert largest_miss(calculate(index, data)._chain) < 1e-8
