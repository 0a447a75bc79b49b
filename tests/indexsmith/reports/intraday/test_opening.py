"""The opening's terms, held against the close on days with every kind of event."""

import random

import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.market.inputs import EXITS, REMOVALS
from tests.builders import DAYS, action, basket, long, market
from tests.indexsmith.formulas.test_against_naive import (
    COUNTRIES,
    CURRENCIES,
    LENGTH,
    TAX,
    random_stock,
)
from tests.quotes import levels_from_quotes

CASH = {"cash": {"rate": "R", "day_count": 360}}
RULES = [
    {"variant": "net", "reinvest": "close", "divisor_decimals": 4, "fx_decimals": 3},
    {"formula": "shares", "reinvest": "close", "price_decimals": 1, "trading_cost": 0.01},
    {"variant": "price", "removals": "at_rebalance", "holding_cost": 0.02},
    CASH | {"overlays": [{"type": "leverage", "exposure": -2, "funding": "funded"}]},
    {"formula": "shares", "overlays": [{"type": "decrement", "points": 50}]},
]


def agree(definition, data, days, **options):
    result = calculate(definition | {"level_decimals": 9}, data, **options)
    published = result.levels.set_index("date")["level"][days].tolist()
    quoted = levels_from_quotes(result._chain, data._tables, days)
    assert quoted == pytest.approx(published, abs=1.1e-9, rel=0)


@pytest.mark.system
@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)))
def test_random_markets(seed, rules):
    rng, closes, actions = random.Random(seed), {}, []
    for name in CURRENCIES:
        series, own = random_stock(rng, name, exits=name > "D")
        closes, actions = closes | series, actions + own
    for day, name, kind, _ in actions:
        if kind in REMOVALS:
            closes[name] = closes[name][:day]
    euro, pound = ([base * rng.uniform(0.97, 1.03) for _ in range(LENGTH)] for base in (1.1, 0.85))
    currencies = {name: CURRENCIES[name[0]] for name in closes}
    data = market(
        closes,
        *(action(day, name, kind, **terms) for day, name, kind, terms in actions),
        currencies=currencies,
        countries={name: COUNTRIES[currency] for name, currency in currencies.items()},
        fx={"EURUSD": euro, "EURGBP": pound},
        rates=long({"R": [5] * LENGTH}, "percent"),
    )
    # A stock that has an action and then does not trade stays at its theoretical price all day.
    untraded = set()
    for day, name, kind, _ in actions:
        while kind not in EXITS and closes[name][day : day + 1] == [None]:
            untraded.add(day)
            day += 1
    last_of_kind = {kind: day for day, _, kind, _ in actions if day not in untraded}
    days = DAYS[sorted({*last_of_kind.values(), 20} - untraded)]
    weights = dict.fromkeys(CURRENCIES, 1)
    definition = basket(weights, withholding=TAX, rebalance="month_end", **rules)
    mergers = [(name, DAYS[day]) for day, name, kind, _ in actions if kind == "merger"]
    agree(definition, data, days, accept=mergers)


def test_a_proxy_in_another_currency_through_its_dividend_and_the_handover():
    data = market(
        {"A": [100, 101, 102, 103], "P": [50, 49, 51, 52], "NEW": [None, None, 7, 7.5]},
        action(1, "P", "dividend", amount=2),
        currencies={"P": "EUR"},
        fx={"EURUSD": [1.1, 1.12, 1.09, 1.1]},
        proxies={"NEW": "P"},
    )
    agree(basket({"A": 1, "NEW": 1, "P": 1}, variant="price"), data, DAYS[1:4])


@pytest.mark.parametrize("first_close", [36, None])
def test_a_spin_off_in_a_new_currency_that_trades_at_once_or_a_day_later(first_close):
    data = market(
        {"A": [100, 80, 81], "B": [50, 51, 52], "NEW": [None, first_close, 37]},
        action(1, "A", "spin_off", ratio=0.5, other_id="NEW"),
        currencies={"NEW": "EUR"},
        fx={"EURUSD": [1.1, 1.12, 1.13]},
    )
    agree(basket({"A": 1, "B": 1}), data, DAYS[1:3])


def test_the_rules_of_the_day_are_those_amended_for_it():
    data = market({"A": [100, 101, 99.26], "B": [50, 51, 52]}, action(2, "A", "dividend", amount=2))
    amended = {"from": DAYS[2].date(), "reason": "A review", "variant": "price"}
    amended |= {"price_decimals": 1, "overlays": [{"type": "fee", "rate": 0.05}]}
    agree(basket({"A": 1, "B": 1}, amendments=[amended]), data, DAYS[2:3])


def test_a_total_return_that_rests_on_a_first_close_is_refused():
    data = market(
        {"A": [100, 100], "P": [100, 80], "NEW": [None, 40]},
        action(1, "P", "spin_off", ratio=0.5, other_id="NEW"),
        proxies={"X": "P"},
    )
    with pytest.raises(
        IndexsmithError, match="total return of P depends on the first close of NEW"
    ):
        agree(basket({"A": 1, "X": 1}), data, DAYS[1:2])
