"""Amended selection and weighting, extra rebalances and late closures, on hand-made markets."""

import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.errors import DataError
from tests.builders import (
    DAYS,
    action,
    basket,
    compositions,
    date,
    levels,
    long,
    market,
    weights_on,
)

MONTHLY = {"rebalance": {"selection_lag": 3}}
"""March's review selects on day 16 and rebalances on day 19."""


def amended(day, **keys):
    return {"from": date(day).date(), "reason": "A review of the rules"} | keys


def reviews(definition, data):
    """Each review's two days, and what it buys."""
    targets = calculate(definition, data).table("targets")
    return [
        (DAYS.get_loc(selected), DAYS.get_loc(traded), "".join(rows["id"]))
        for (selected, traded), rows in targets.groupby(["date", "rebalance_date"])
    ]


def flat(days=45, names="ABC", **tables):
    return market({name: [100] * days for name in names}, **tables)


def test_new_weights_are_bought_at_an_extra_rebalance_and_need_no_earlier_prices():
    data = market({"A": [100, 110, 110, 121], "B": [50] * 4, "C": {2: 10, 3: 12}})
    keys = {"amendments": [amended(2, weights={"A": 70, "C": 30})]}
    result = calculate(basket(**keys, extra_rebalances=[date(2).date()]), data)
    assert result.levels["unrounded"].tolist() == pytest.approx(
        [100, 105, 105, 105 * (0.7 * 1.1 + 0.3 * 1.2)]
    )
    assert weights_on(result, 2) == pytest.approx({"A": 0.7, "C": 0.3})


@pytest.mark.parametrize(("since", "march"), [(16, "C"), (17, "AB")])
def test_weights_first_act_at_a_review_that_selects_on_their_day_or_later(since, march):
    definition = basket(**MONTHLY, amendments=[amended(since, weights={"C": 1})])
    assert reviews(definition, flat()) == [(0, 0, "AB"), (16, 19, march), (38, 41, "C")]


def test_a_longer_lag_does_not_lose_the_review_that_was_due():
    definition = basket(**MONTHLY, amendments=[amended(15, rebalance={"selection_lag": 8})])
    assert reviews(definition, flat())[1:] == [(15, 19, "AB"), (33, 41, "AB")]


def test_a_new_schedule_makes_no_selection_in_the_past():
    later = [amended(17, **MONTHLY)]
    assert reviews(basket(amendments=later), flat())[1:] == [(38, 41, "AB")]


def test_a_trade_under_new_rules_is_not_undone_by_one_that_was_pending():
    later = amended(17, weights={"C": 1}, rebalance="never", extra_rebalances=[date(17).date()])
    definition = basket(**MONTHLY, amendments=[later])
    assert reviews(definition, flat())[1:] == [(16, 19, "AB"), (17, 19, "C")]
    assert weights_on(calculate(definition, flat()), 19) == {"C": 1}


def test_an_extra_rebalance_has_the_usual_lag_and_doubles_no_scheduled_one():
    definition = basket(**MONTHLY, extra_rebalances=[date(10).date(), date(19).date()])
    assert reviews(definition, flat(25)) == [(0, 0, "AB"), (7, 10, "AB"), (16, 19, "AB")]


def test_an_extra_rebalance_goes_back_to_the_last_composition():
    closes = {"A": [100, 200, 200, 100], "B": [100] * 4}
    data = market(closes, compositions=compositions({0: {"A": 1, "B": 1}}))
    definition = basket("compositions", extra_rebalances=[date(2).date()])
    assert levels(definition, data) == pytest.approx([100, 150, 150, 150 * 0.75])


def test_rules_that_lack_their_data_stop_the_index_at_their_first_review_and_no_earlier():
    definition = basket(**MONTHLY, amendments=[amended(5, weights={"A": 1, "Z": 1})])
    assert len(levels(definition, flat(16))) == 16
    with pytest.raises(DataError, match=r"review of 2024-03-26, under amended rules.*prices for Z"):
        calculate(definition, flat(17))


def test_an_amendment_can_bring_in_a_held_index():
    inner = basket("C", id="inner")
    later = amended(1, weights={"X": 1}, indices={"X": inner}, extra_rebalances=[date(1).date()])
    data = market({"A": [100, 110, 50], "C": [10, 20, 30]})
    assert levels(basket("A", amendments=[later]), data) == pytest.approx([100, 110, 165])


def largest(**keys):
    definition = {key: value for key, value in basket().items() if key != "weights"}
    rules = {"method": "selection", "universe": list("ABC"), "rank": ["free_float_value"]}
    return definition | rules | MONTHLY | {"select": {"top": 1}} | keys


def sized(**closes):
    shares = long({name: [100] for name in closes}, "float_shares")
    return market(closes, shares=shares)


def test_amended_rules_know_who_the_members_are():
    data = sized(A=[100] * 10 + [90] * 10, B=[95] * 20, C=[1] * 20)
    buffered = [amended(5, select={"top": 1, "buffer": 1})]
    assert reviews(largest(), data)[1] == (16, 19, "B")
    assert reviews(largest(amendments=buffered), data)[1] == (16, 19, "A")


@pytest.mark.parametrize(
    ("closed", "declared", "review"),
    [
        (18, 10, (15, 19, "A")),  # Known in good time, so the lag counts around it.
        (18, 17, (16, 19, "B")),
        (18, 16, (16, 19, "B")),  # Day 15 was over by then.
        (19, 17, (16, 20, "B")),  # The month's new last day would be in the past.
        (16, 16, (17, 19, "B")),
    ],
)
def test_a_closure_moves_no_selection_from_before_it_was_declared(closed, declared, review):
    data = sized(A=[100] * 16 + [90] * 9, B=[95] * 25, C=[1] * 25)
    closure, known = date(closed).date(), date(declared).date()
    by_key = largest(closures=[closure], closures_declared={closure: known})
    by_amendment = largest(amendments=[amended(declared, closures=[closure])])
    assert reviews(by_key, data)[1:] == reviews(by_amendment, data)[1:] == [review]


def test_a_new_calendar_applies_from_its_day():
    """Good Friday is day 19 and Memorial Day is day 60."""
    definition = basket(amendments=[amended(30, calendar="XNYS")])
    days = pd.DatetimeIndex(calculate(definition, flat(65)).levels["date"])
    assert list(DAYS[:65].difference(days)) == [DAYS[60]]


def test_a_review_that_its_cap_makes_impossible_is_mended_from_its_own_day():
    shares = long({name: [100] for name in "ABC"}, "float_shares")
    closes = {"A": [100] * 21, "B": [50] * 21, "C": [20] * 5}
    data = market(closes, action(5, "C", "merger", amount=20), shares=shares)
    capped = largest(rank=[], select=None, weighting={"type": "free_float_value", "cap": 0.4})
    with pytest.raises(DataError, match=r"2024-03-26 only 2 .* its cap of 0\.4.*amend the rules"):
        calculate(capped, data)
    eased = capped | {"amendments": [amended(16, weighting=capped["weighting"] | {"cap": 0.5})]}
    assert weights_on(calculate(eased, data), 19) == pytest.approx({"A": 0.5, "B": 0.5})


def test_the_explanation_names_the_rules_in_force():
    changes = [amended(5, weights={"C": 1}, variant="net"), amended(18, variant="price")]
    result = calculate(basket(**MONTHLY, amendments=changes), flat(20))
    assert "The original rules" in result.explain(date(4))
    assert "- variant: net\n  - weights: {C: 1.0}, from the next review" in result.explain(date(5))
    assert "- variant: since replaced\n  - weights: {C: 1.0}\n" in result.explain(date(18))
