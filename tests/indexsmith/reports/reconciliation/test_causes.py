"""The official levels are a second calculation with one mistake, rounded as they are published."""

import numpy as np
import pytest

from indexsmith import calculate
from indexsmith.reports.reconciliation import compare, statement
from tests.builders import DAYS, action, basket, market

RNG = np.random.default_rng(1)
CLOSES = {name: list(50 * np.exp(RNG.normal(0, 0.015, 100).cumsum())) for name in "ABC"}
DIVIDENDS = [
    *(action(day, "A", "dividend", amount=0.5) for day in (10, 30, 50, 70)),
    action(30, "B", "dividend", amount=0.9),
]
DATA = market(CLOSES, *DIVIDENDS)
KEYS = basket("ABC", base=1000, variant="net", rebalance={"months": [5]})
"""It rebalances on 31 May, day 64."""


def official(data=DATA, **keys):
    return calculate(KEYS | keys, data).levels.set_index("date")["level"]


def reconciled(levels, data=DATA, **keys):
    result = calculate(KEYS | keys, data)
    comparison = compare(result.levels, levels, 2)
    days = DAYS.get_indexer(comparison.breaks.index).tolist()
    return days, " ".join(statement(result._chain, comparison, len(days)).split())


def without(dividend):
    return market(CLOSES, *(each for each in DIVIDENDS if each is not dividend))


@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_a_dropped_dividend_is_told_from_another_of_the_same_day(formula):
    days, told = reconciled(official(without(DIVIDENDS[-1]), formula=formula), formula=formula)
    assert days[0] == 30
    assert "Likely cause: the official levels miss the dividend of B. - A: dividend of 0.5" in told


def test_a_dividend_that_our_own_inputs_lack():
    days, told = reconciled(official(), without(DIVIDENDS[2]))
    assert days == [50]
    assert "the loaded actions miss a dividend of A of about 0.5" in told


@pytest.mark.parametrize(
    ("theirs", "ours", "cause"),
    [
        ("gross", "net", "leave out the tax on the dividend of A."),
        ("net", "gross", "reinvest the dividend of A after tax at 30%."),
        ("gross", "price", "reinvest the dividend of A."),
        ("net", "price", "reinvest the dividend of A after tax at 30%."),
        ("price", "net", "miss the dividend of A."),
    ],
)
def test_another_variant(theirs, ours, cause):
    days, told = reconciled(official(variant=theirs), variant=ours)
    assert days == [10, 30, 50, 70]
    assert told.count(f"Likely cause: the official levels {cause}") == 3
    assert "dividends of A, B" in told


@pytest.mark.parametrize(
    ("offset", "first", "when"),
    [(1, 65, "1 day later"), (-1, 64, "1 day earlier"), (2, 65, "2 days later")],
)
def test_a_shifted_rebalance(offset, first, when):
    days, told = reconciled(official(rebalance={"months": [5], "offset": offset}))
    assert days[0] == first
    assert f"the official levels make the rebalance of 2024-05-31 {when}" in told
    assert told.count(when) == len(days)


def test_a_size_is_scaled_by_the_exposure_and_found_across_a_missing_day():
    target = {"type": "volatility_target", "target": 0.05, "window": 5}
    keys = {"start": DAYS[8].date(), "overlays": [target]}
    days, told = reconciled(official(without(DIVIDENDS[-1]), **keys).drop(DAYS[30]), **keys)
    assert days[0] == 31
    assert "miss the dividend of B. - 2024-04-15: A: dividend" in told


def test_a_shift_that_fits_one_day_by_chance_is_refuted_by_the_days_after():
    late = official(rebalance={"months": [5], "offset": 2})
    levels = official()
    levels[DAYS[66] :] *= (late / late.shift() / (levels / levels.shift()))[DAYS[66]]
    days, told = reconciled(levels.round(2))
    assert days == [66]
    assert "No known cause" in told


@pytest.mark.parametrize(
    ("name", "factor", "close", "amount"),  # A close 3% too low buys 1 / 0.97 times the shares.
    [
        ("B", 0.97, "3.0% lower", "3.1% more"),
        ("C", 0.98, "2.0% lower", "2.0% more"),
        ("A", 1.02, "2.0% higher", "2.0% less"),
    ],
)
def test_another_close_on_a_rebalance_day_is_not_taken_for_a_shift(name, factor, close, amount):
    closes = CLOSES | {name: [*CLOSES[name][:64], CLOSES[name][64] * factor, *CLOSES[name][65:]]}
    days, told = reconciled(official(market(closes, *DIVIDENDS)))
    assert days[:2] == [64, 65]
    assert told.count(f"the official close of {name} on 2024-05-31 is {close}") == 2
    assert told.count(f"hold {amount} of {name} since the rebalance of 2024-05-31") == len(days) - 2
    assert "make the rebalance" not in told


def test_the_file_of_another_stock_is_not_put_down_to_weights():
    days, told = reconciled(official(weights={"B": 1}), weights={"C": 1})
    assert len(days) > 90
    assert "Most days break" in told
    assert "levels hold" not in told


def test_one_wrong_level():
    levels = official()
    levels.iloc[20] += 9
    days, told = reconciled(levels)
    assert days == [20, 21]
    assert told.count("only the level of 2024-04-01 differs") == 2


def test_a_size_that_fits_nothing_is_not_blamed_on_that_days_dividend():
    levels = official()
    levels[DAYS[10] :] *= 0.99
    days, told = reconciled(levels)
    assert days == [10]
    assert "No known cause fits this size. - A: dividend of 0.5 USD, less 30% tax" in told


def test_a_fee_left_out_is_named_for_the_drift():
    days, told = reconciled(official(base=100), base=100, overlays=[{"type": "fee", "rate": 0.005}])
    assert days == []
    assert "drift apart" in told
    assert "Likely cause: the official levels leave out the fee." in told


def test_a_cause_that_fits_one_of_many_like_breaks_is_put_down_to_chance():
    levels = official(without(DIVIDENDS[0]))
    for day in (30, 50, 70):
        levels[DAYS[day] :] *= 1.002
    days, told = reconciled(levels.round(2))
    assert days == [10, 30, 50, 70]
    assert "miss the dividend" not in told


def test_the_largest_breaks_come_first_and_the_rest_are_counted():
    levels, result = official(), calculate(KEYS, DATA)
    for size, day in enumerate(range(3, 93, 6), start=1):
        levels[DAYS[day] :] *= 1 + size / 1000
    told = statement(result._chain, compare(result.levels, levels.round(2), 2))
    listed = [line[:10] for line in told.splitlines() if ", a gap of " in line]
    assert listed == DAYS[87:30:-6].strftime("%F").tolist()
    assert "And 5 more breaks. None is above 50." in told
