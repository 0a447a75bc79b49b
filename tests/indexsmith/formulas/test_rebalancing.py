"""Actions that wait, and what removals, spin-offs and insolvencies mean for later rebalances."""

import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import action, basket, levels, market, scripted, weights_on

ABC = dict.fromkeys("ABC", 1)


def rebalanced_on(day, weights=ABC, **keys):
    return scripted((0, 0, weights, {}), (day, day, weights, {}), **keys)


def test_an_action_waits_for_a_close():
    data = market({"A": [100, None, None, 50], "B": [50] * 4}, action(1, "A", "split", ratio=2))
    result = indexsmith.calculate(rebalanced_on(2, {"A": 1, "B": 1}), data)
    assert result.levels["level"].tolist() == [100] * 4
    assert result.table("adjustments")["date"].astype(str).tolist() == ["2024-03-07"]


def test_waiting_actions_apply_in_the_order_of_their_ex_dates():
    # (100 − 10) / 2: the dividend is per old share.
    actions = action(1, "A", "dividend", amount=10), action(2, "A", "split", ratio=2)
    assert levels(basket("A"), market({"A": [100, None, 45]}, *actions)) == pytest.approx([100] * 3)


def test_a_waiting_spin_off_is_per_share_of_before_a_later_split():
    actions = action(1, "A", "spin_off", ratio=1, other_id="C"), action(2, "A", "split", ratio=2)
    data = market({"A": [100, None, 40], "C": [None, 20, 20]}, *actions)
    assert levels(basket("A"), data) == pytest.approx([100] * 3)


def test_a_spin_off_that_still_waits_on_the_start_day_is_priced():
    closes = {"A": {"2024-03-01": 100, 1: 80}, "C": [20, 20]}
    data = market(closes, action(0, "A", "spin_off", ratio=1, other_id="C"))
    assert levels(basket("A"), data) == pytest.approx([100, 100])


def test_what_waits_for_a_close_applies_before_a_removal():
    # 0.5 A become 1, which gets 5 and then 45.
    data = market(
        {"A": [100], "B": [50] * 7},
        action(1, "A", "split", ratio=2),
        action(2, "A", "special_dividend", amount=5),
        action(2, "A", "merger", amount=45),
    )
    assert levels(basket(), data) == pytest.approx([100] * 7)


@pytest.mark.parametrize(
    ("kind", "day"), [("split", 0), ("delisting", 0), ("merger", "2020-01-02")]
)
def test_an_action_with_no_earlier_close_is_ignored(kind, day):
    data = market({"A": [100, 110], "B": [50, 50]}, action(day, "A", kind, ratio=2, other_id="B"))
    assert levels(basket(), data) == pytest.approx([100, 105])


def test_a_stock_that_was_removed_before_the_start_is_not_bought():
    data = market({"A": {"2020-01-02": 100}, "B": [50, 55]}, action("2020-01-03", "A", "merger"))
    assert levels(basket(), data) == pytest.approx([100, 110])


@pytest.mark.parametrize("kind", ["merger", "delisting", "nationalisation", "insolvency"])
def test_a_stock_that_has_left_is_never_bought_again(kind):
    data = market({"A": [10] * 4, "B": [10] * 4, "C": [10] * 4}, action(1, "A", kind))
    definition = rebalanced_on(2, {"A": 6, "B": 3, "C": 1})
    result = indexsmith.calculate(definition, data, accept=[("A", "2024-03-06")])
    assert weights_on(result, 2) == pytest.approx({"B": 0.75, "C": 0.25})


def test_at_rebalance_holds_the_close_before_the_ex_date():
    data = market(
        {"A": [100, 130], "B": [50, 50, 60, 66]},
        action(1, "A", "merger", amount=130),
        action(2, "A", "dividend", amount=5),
    )
    definition = rebalanced_on(2, {"A": 1, "B": 1}, removals="at_rebalance")
    assert levels(definition, data) == pytest.approx([100, 100, 110, 121])


def test_removals_of_one_day_are_all_revalued_before_any_is_spread():
    actions = action(1, "A", "merger", amount=20), action(1, "B", "delisting", price=0)
    data = market({"A": [10], "B": [10], "C": [10, 10]}, *actions)
    assert levels(basket("ABC", base=30), data) == pytest.approx([30, 20 + 0 + 10])


def test_an_insolvent_stock_that_is_delisted_while_worthless_brings_nothing():
    data = market(
        {"A": [100], "B": [50] * 3}, action(1, "A", "insolvency"), action(2, "A", "delisting")
    )
    assert levels(basket(), data) == pytest.approx([100, 50, 50])


def test_a_spin_off_is_worth_nothing_until_it_trades_and_leaves_at_the_rebalance():
    closes = {"A": [100, 80, 80, 80], "C": [None, None, 20, 27]}
    data = market(closes, action(1, "A", "spin_off", ratio=1, other_id="C"))
    result = indexsmith.calculate(rebalanced_on(2, {"A": 1}), data)
    assert result.levels["level"].tolist() == [100, 80, 100, 100]
    assert result.findings["check"].tolist() == ["spin_off_unpriced"]


def test_a_spin_off_that_never_trades():
    data = market({"A": [100, 80, 88]}, action(1, "A", "spin_off", ratio=1, other_id="C"))
    assert levels(rebalanced_on(1, {"A": 1}), data) == pytest.approx([100, 80, 88])


def test_shares_received_on_an_ex_date_are_not_entitled_on_it():
    # One share each of A and B. A hands out half a B, which gets no C.
    data = market(
        {"A": [50, 30], "B": [50, 40], "C": [None, 10]},
        action(1, "A", "spin_off", ratio=0.5, other_id="B"),
        action(1, "B", "spin_off", ratio=1, other_id="C"),
    )
    assert levels(basket(), data) == pytest.approx([100, 30 + 1.5 * 40 + 10])


@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_reserves_fill_the_places_below_the_minimum(formula):
    # A is bought out for twice its price: 40 + 20 + 60 = 120. R has left, so S gets a third.
    closes = {name: [10] * 3 for name in "BCRT"} | {"A": [10, 10], "S": [10, 5, 6]}
    data = market(
        closes,
        action(1, "A", "merger", amount=20),
        action(1, "R", "delisting"),
        action(1, "S", "split", ratio=2),
    )
    options = {"minimum": 3, "reserve": ["R", "S", "T"]}
    definition = scripted((0, 0, {"A": 1, "B": 1, "C": 3}, options), formula=formula)
    result = indexsmith.calculate(definition, data)
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 120, 80 + 40 * 1.2])
    assert weights_on(result, 1) == pytest.approx({"B": 1 / 6, "C": 1 / 2, "S": 1 / 3})
    replaced = result.table("adjustments").query("type == 'replacement'")
    assert (replaced["id"].tolist(), set(replaced["cause"])) == (["B", "C", "S"], {"A"})


def test_a_reserve_joins_without_what_it_spins_off_that_day():
    closes = {"A": [10], "B": [10, 10], "R": [10, 6], "S": [None, 4]}
    actions = action(1, "A", "delisting"), action(1, "R", "spin_off", ratio=1, other_id="S")
    definition = scripted((0, 0, {"A": 1, "B": 1}, {"minimum": 2, "reserve": ["R"]}))
    assert levels(definition, market(closes, *actions)) == pytest.approx([100, 100])


def test_a_removal_before_the_rebalance_draws_on_the_new_reserve():
    options = {"minimum": 2, "reserve": ["C"], "shares_fixed_at_selection": True}
    definition = scripted((0, 0, {"B": 1}, {}), (1, 3, {"A": 1, "B": 1}, options))
    data = market({name: [10] * 4 for name in "ABC"}, action(2, "A", "delisting"))
    assert weights_on(indexsmith.calculate(definition, data), 3) == pytest.approx(
        {"B": 0.5, "C": 0.5}
    )


def test_a_phase_in_moves_a_third_of_the_way_each_day():
    definition = scripted((0, 0, {"A": 1}, {}), (1, 1, {"B": 1}, {"phase_in": 3}))
    data = market({"A": [10] * 5, "B": [10, 10, 13, 13, 13]})
    result = indexsmith.calculate(definition, data)
    assert [weights_on(result, day)["B"] for day in (1, 2, 3)] == pytest.approx([1 / 3, 2 / 3, 1])
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 100, 110, 110, 110])


@pytest.mark.parametrize(
    ("definition", "events", "message"),
    [
        (
            scripted((0, 0, {"A": 1, "B": 1}, {"minimum": 2, "reserve": ["B"]})),
            [("delisting", {})],
            "falls below 2 members .* Lower the minimum",
        ),
        (basket("A"), [("delisting", {})], "holds nothing of value. End the index"),
        (basket("A"), [("insolvency", {})], "comes to 0 on 2024-03-05.* end the index"),
        (
            rebalanced_on(1, {"A": 1}, removals="at_rebalance"),
            [("delisting", {})],
            "every component .* has been removed .* End the index",
        ),
        (
            basket(),
            [("merger", {"ratio": 1, "other_id": "X"})],
            "X has no earlier close. Load its prices",
        ),
        (
            basket(divisor_decimals=0),
            [("merger", {"amount": 90})],
            "divisor of test to zero .* raise divisor_decimals",
        ),
    ],
)
def test_refusals(definition, events, message):
    actions = [action(1, "A", kind, **terms) for kind, terms in events]
    data = market({"A": [10], "B": [10] * 3}, *actions)
    with pytest.raises(IndexsmithError, match=message):
        levels(definition, data, through="2024-03-06", accept=[("A", "2024-03-05")])


def test_a_proxy_cannot_price_the_shares_of_a_spin_off():
    spin_off = action(1, "A", "spin_off", ratio=1, other_id="C")
    data = market({"A": [10, 8], "P": [5, 5]}, spin_off, proxies={"C": "P"})
    with pytest.raises(IndexsmithError, match="Load the closes of C, or withdraw its proxy"):
        levels(basket("A"), data)
