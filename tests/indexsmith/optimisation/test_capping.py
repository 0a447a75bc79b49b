"""Weights under several limits, against arithmetic and against a linear programme."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from indexsmith.optimisation.capping import Bounds, Concentration, Range, UnmetError, constrained

CLOSE = 1e-9


def limit(kind, level, groups):
    groups = np.unique(groups, return_inverse=True)[1]
    levels, none = np.full(groups.max() + 1, level), np.full(groups.max() + 1, np.nan)
    return Range(
        groups, Bounds(none if kind == "cap" else levels, none if kind == "floor" else levels)
    )


def percents(sizes, *limits):
    return (100 * constrained(np.array(sizes, dtype=float), limits)).tolist()


def each(count):
    return np.arange(count)


@settings(max_examples=50)
@given(st.lists(st.floats(1e-3, 1e12), min_size=1, max_size=12), st.floats(1, 3))
def test_capped_weights_are_proportional_below_the_cap(sizes, slack):
    sizes, cap = np.array(sizes), slack / len(sizes)
    result = constrained(sizes, [limit("cap", cap, each(len(sizes)))])
    assert result.sum() == pytest.approx(1)
    assert result == pytest.approx(np.minimum(cap, sizes * (result / sizes).max()))


def test_what_a_sector_loses_passes_over_a_stock_at_its_cap():
    limits = limit("cap", 0.3, each(5)), limit("cap", 0.4, list("abbcd"))
    # The first gives 30, 28, 28, 7, 7. Sector b then loses 16 to the last two.
    assert percents([50, 20, 20, 5, 5], *limits) == pytest.approx([30, 20, 20, 15, 15])


def test_what_is_cut_stays_in_a_group_with_an_exact_weight():
    limits = limit("weight", 0.5, list("aaabbb")), limit("cap", 0.25, each(6))
    assert percents([8, 1.5, 0.5, 4, 3, 3], *limits) == pytest.approx([25, 18.75, 6.25, 20, 15, 15])


def test_a_floor_takes_pro_rata():
    assert percents([60, 36, 4], limit("floor", 0.2, each(3))) == pytest.approx([50, 30, 20])


@pytest.mark.parametrize(
    ("rule", "large", "small"),
    [
        # 30 + 20 + 12 exceeds 55, so the 12 is cut, and the 19 small ones share its excess.
        ({"cut_to": 0.04}, [30, 20, 4], 46),
        ({"cut_to": 0.04, "keep_remainder": True}, [30, 20, 5], 45),
        ({"scale_to": 0.496}, [24, 16, 9.6], 50.4),
    ],
    ids=str,
)
def test_the_weights_above_a_line_are_brought_within_their_sum(rule, large, small):
    result = percents(
        [30, 20, 12, *[2] * 19], Concentration(each(22), -each(22), 0.045, 0.55, **rule)
    )
    assert result == pytest.approx([*large, *[small / 19] * 19])


def test_the_large_take_what_the_small_have_no_room_for():
    limits = limit("cap", 0.1, each(16)), Concentration(each(16), -each(16), 0.05, 0.4, cut_to=0.05)
    assert percents([10, 10, 10, 7, 6.5, 6, *[4] * 10], *limits) == pytest.approx(
        [10] * 4 + [5] * 12
    )


def random_rules(random, count):
    """Each a kind, a level and every stock's group."""
    rules = [("cap", random.uniform(0.9, 3) / count, each(count))]
    for kind in random.choice(["cap", "cap", "floor", "weight"], random.integers(1, 3)):
        groups = random.integers(0, random.integers(2, 6), count)
        factor = {"cap": random.uniform(0.95, 1.6), "floor": random.uniform(0.4, 1.02), "weight": 1}
        rules.append((kind, factor[kind] / len(set(groups)), groups))
    return [rules[at] for at in random.permutation(len(rules))]


def inequalities(rules):
    """As rows and bounds of `rows @ weights <= bounds`, and which of them are exact."""
    signs = {"cap": [1], "floor": [-1], "weight": [1, -1]}
    rows = [
        (sign * (groups == name), sign * level, kind == "weight")
        for kind, level, groups in rules
        for name in set(groups)
        for sign in signs[kind]
    ]
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("seed", range(2))
def test_limits_are_all_met_unless_hardly_any_weights_meet_them(seed):
    random, outcomes = np.random.default_rng(seed), set()
    for _ in range(25):
        sizes = random.lognormal(0, 1.5, random.integers(6, 40))
        rules = random_rules(random, len(sizes))
        rows, bounds, exact = inequalities(rules)
        try:
            weights = constrained(sizes, [limit(*rule) for rule in rules])
        except UnmetError:
            room = 0.02 / len(sizes)
            one = np.ones((1, len(sizes)))
            solved = linprog(one[0], rows, bounds - room * ~exact, one, [1], (room, None))
            assert not solved.success
            outcomes.add("refused")
            continue
        assert weights.sum() == pytest.approx(1, abs=1e-11)
        assert (weights > 0).all()
        assert (rows @ weights <= bounds + CLOSE).all()
        assert constrained(weights, [limit(*rule) for rule in rules]) == pytest.approx(weights)
        outcomes.add("met")
    assert outcomes == {"met", "refused"}
