"""An action leaves the level alone if the stock opens at its theoretical ex-price.

Each case has a stock of its own and three days: a review, the ex-date, and a rebalance. Nothing
else ever moves, so one calculation tests every case.
"""

import itertools
import random
from dataclasses import dataclass, field
from functools import cache

import pytest

import indexsmith
from tests.builders import action, levels, market, scripted, weights_on

ADJUSTING = ("split", "stock_dividend", "dividend", "special_dividend", "rights", "buyback")
TYPES = (*ADJUSTING, "spin_off", "merger", "delisting", "nationalisation")
PAIRS = [pair for pair in itertools.combinations(TYPES, 2) if pair[0] in TYPES[:7]]
CASES = [*((kind,) for kind in TYPES), *PAIRS, TYPES[:8]]
LENGTH = 3 * len(CASES)
DOLLARS = {"USD": 1.0, "EUR": 1.25, "GBX": 0.016}
TAX = 0.3
B = 40.0
"""The price of the other half of the index, which is also the acquirer in every merger."""


@dataclass
class Case:
    name: str
    review: int
    currency: str
    closes: dict = field(default_factory=dict)
    actions: list = field(default_factory=list)
    cash: dict = field(default_factory=dict)
    """What each action pays to the holder, as a part of the position's value the day before."""


def random_case(rng, kinds, number):
    case = Case(f"{number} {'+'.join(kinds)}", 3 * number, rng.choice(list(DOLLARS)))
    first = price = rng.uniform(5, 500)
    shares, ex_date, paid_in = 1.0, case.review + 1, rng.choice(list(DOLLARS))
    conversion = DOLLARS[case.currency] / DOLLARS[paid_in]
    for kind in kinds:
        ratio, part, becomes, cash = rng.uniform(0.1, 0.5), rng.uniform(0.02, 0.4), 1, 0
        if kind == "split":
            becomes = rng.choice([0.1, 0.5, 1.5, 4])
            terms = {"ratio": becomes}
        elif kind == "stock_dividend":
            terms, becomes = {"ratio": ratio}, 1 + ratio
        elif kind in ("dividend", "special_dividend"):
            terms, cash = {"amount": part * price * conversion}, part * price
        elif kind in ("rights", "buyback"):
            sign = 1 if kind == "rights" else -1
            offer = price * (1 - sign * part)
            terms = {"ratio": ratio, "price": offer * conversion}
            becomes, cash = 1 + sign * ratio, -sign * ratio * offer
        elif kind == "spin_off":
            terms = {"ratio": ratio, "other_id": f"child {number}"}
            child = part * price * DOLLARS[case.currency] / ratio
            case.closes[f"child {number}"] = [None] * ex_date + [child] * (LENGTH - ex_date)
            price -= part * price
        elif kind == "merger":
            ratio = part * price * DOLLARS[case.currency] / B
            terms = {"amount": (1 - part) * price * conversion, "ratio": ratio, "other_id": "B"}
        else:
            terms = rng.choice([{}, {"price": price * conversion}])
        case.actions.append(action(ex_date, case.name, kind, currency=paid_in, **terms))
        case.cash[kind] = cash * shares / first
        price, shares = (price - cash) / becomes, shares * becomes
    case.closes[case.name] = [first] * ex_date + [price] * (LENGTH - ex_date)
    rng.shuffle(case.actions)
    return case


@cache
def cases_and_market(seed):
    rng = random.Random(seed)
    cases = [random_case(rng, kinds, number) for number, kinds in enumerate(CASES)]
    data = market(
        {"B": [B] * LENGTH} | {name: each for c in cases for name, each in c.closes.items()},
        *(each for case in cases for each in case.actions),
        currencies={case.name: case.currency for case in cases},
        fx={"EURUSD": [1.25] * LENGTH, "EURGBP": [1.25 / 1.6] * LENGTH},
    )
    return cases, data


def expected_move(case, formula, variant):
    """Exactly 1, but for tax and for a regular dividend in a price index."""
    regular, special = (case.cash.get(kind, 0) for kind in ("dividend", "special_dividend"))
    paid = regular + special
    kept = {"gross": paid, "net": paid * (1 - TAX), "price": special}[variant]
    if formula == "shares":
        return 0.5 + 0.5 * (1 - paid) / (1 - kept)
    offers = sum(case.cash.values()) - paid
    return (1 - 0.5 * (paid + offers)) / (1 - 0.5 * (kept + offers))


def bought_on_review_days(cases, **keys):
    return scripted(*((c.review, c.review, {c.name: 1, "B": 1}, {}) for c in cases), **keys)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("variant", ["price", "net", "gross"])
@pytest.mark.parametrize("formula", ["divisor", "shares"])
@pytest.mark.system
def test_actions_cost_only_what_is_not_reinvested(formula, variant, seed):
    cases, data = cases_and_market(seed)
    level = levels(bought_on_review_days(cases, formula=formula, variant=variant), data)
    expected = {case.name: expected_move(case, formula, variant) for case in cases}
    for days_on in (1, 2):
        moves = {case.name: level[case.review + days_on] / level[case.review] for case in cases}
        assert moves == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("variant", ["price", "net", "gross"])
@pytest.mark.parametrize(("formula", "lag"), [("divisor", 1), ("shares", 2)])
@pytest.mark.system
def test_shares_fixed_at_the_review_follow_actions_through_the_rebalance(formula, lag, variant):
    """They end up as if they had been bought at the review, and the level never moves."""
    cases, data = cases_and_market(lag)
    keys, fixed = {"formula": formula, "variant": variant}, {"shares_fixed_at_selection": True}
    trades = [(c.review, c.review + lag, {c.name: 1, "B": 1}, fixed) for c in cases]
    result = indexsmith.calculate(scripted((0, 0, {"B": 1}, {}), *trades, **keys), data)
    held = indexsmith.calculate(bought_on_review_days(cases, **keys), data)
    assert result.levels["unrounded"].tolist() == pytest.approx([100] * LENGTH, rel=1e-12)
    for case in cases:
        day = case.review + lag
        assert weights_on(result, day) == pytest.approx(weights_on(held, day), rel=1e-12), case.name
