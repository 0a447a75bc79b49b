import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import action, basket, compositions, levels, long, market, weights_on

GIVEN = basket("compositions")


def test_a_composition_applies_after_its_days_close():
    given = compositions({"2020-01-01": {"X": 1}, "2024-01-02": {"A": 7}, 1: {"A": 1, "B": 3}})
    data = market({"A": [10, 11, 11], "B": [None, 20, 24]}, compositions=given)
    assert levels(GIVEN, data) == pytest.approx([100, 110, 110 * (0.25 + 0.75 * 1.2)])


def test_of_compositions_dated_on_holidays_the_last_applies_at_the_next_close():
    given = compositions({0: {"A": 1}, "2024-03-09": {"unpriced": 1}, "2024-03-10": {"B": 1}})
    data = market({"A": [10] * 5 + [11, 12], "B": [10] * 5 + [8, 10]}, compositions=given)
    assert levels(GIVEN, data)[4:] == pytest.approx([100, 110, 110 * 10 / 8])


def test_a_future_member_needs_no_prices_yet():
    given = compositions({0: {"A": 1}, 9: {"B": 1}})
    assert levels(GIVEN, market({"A": [10, 11]}, compositions=given)) == pytest.approx([100, 110])


def test_a_spin_off_stays_if_it_is_selected():
    given = compositions({0: {"A": 1}, 2: {"A": 1, "C": 1}})
    spin_off = action(1, "A", "spin_off", ratio=1, other_id="C")
    data = market({"A": [10, 8, 8, 8], "C": [None, 2, 2, 2.4]}, spin_off, compositions=given)
    result = indexsmith.calculate(GIVEN, data)
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 100, 100, 110])
    assert weights_on(result, 1) == pytest.approx({"A": 0.8, "C": 0.2})


def test_a_component_with_no_weight_needs_no_prices():
    assert levels(basket({"A": 2, "X": 0}), market({"A": [10, 11]})) == pytest.approx([100, 110])


def test_a_basket_of_cash_alone():
    data = market({"A": [10] * 2}, rates=long({"R": [3.65]}, "percent"))
    assert levels(basket({"CASH": 1}, cash={"rate": "R"}), data) == pytest.approx([100, 100.01])


@pytest.mark.parametrize(
    ("definition", "later", "message"),
    [
        (GIVEN, {"A": 0}, "no weight on 2024-03-05. Load its composition"),
        (GIVEN, {"B": 1}, "prices of B begin on 2024-03-06.* by 2024-03-05. Load earlier"),
        (GIVEN | {"rebalance": "month_end"}, {}, "leave out rebalance"),
        (basket({"A": 0}), {}, "at least one component more than 0"),
        (basket(rebalance=None), {}, "rebalance is missing"),
    ],
)
def test_refusals(definition, later, message):
    given = compositions({0: {"A": 1}, 1: later})
    with pytest.raises(IndexsmithError, match=message):
        levels(definition, market({"A": [10] * 3, "B": [None, None, 10]}, compositions=given))
