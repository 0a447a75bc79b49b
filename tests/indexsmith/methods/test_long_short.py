"""Baskets whose weights are taken as given."""

import pytest

from indexsmith import IndexsmithError, MarketData, calculate
from indexsmith.reports.factsheet import fact_sheet
from indexsmith.stages.chain import TABLES
from indexsmith.stages.schemas import violations
from tests.builders import DAYS, action, basket, compositions, levels, long, market, weights_on

PAIR = {"A": [100, 110, 121], "B": [50, 45, 54]}


def given(weights, **keys):
    return basket(weights, scale_weights=False, **keys)


def test_the_rest_is_cash_which_earns_nothing_without_a_rate():
    result = calculate(given({"A": 1.5, "B": -1}, rebalance="daily"), market(PAIR))
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 125, 125 * 0.95])
    assert weights_on(result, 1) == pytest.approx({"A": 1.5, "B": -1, "CASH": 0.5})
    assert not [
        fault for name, (_, t) in TABLES.items() for fault in violations(t, result.table(name))
    ]


def test_what_is_borrowed_pays_the_rate():
    data = market(PAIR, rates=long({"R": [36.5]}, "percent"))
    assert levels(given({"A": 2}, cash="R"), data)[1] == pytest.approx(220 - 100.1)


def test_a_short_position_pays_its_dividend():
    data = market({"A": [100, 98]}, action(1, "A", "dividend", amount=2))
    assert levels(given({"A": -1}), data) == pytest.approx([100, 100])
    assert levels(given({"A": -1}, variant="price"), data) == pytest.approx([100, 102])


def test_the_proceeds_of_a_removal_stay_in_cash_and_do_not_multiply_the_other_side():
    data = market({"A": [100], "B": [50, 45, 54]}, action(1, "A", "merger", amount=105))
    result = calculate(given({"A": 1, "B": -1}, rebalance="daily"), data)
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 115, 115 * 0.8])
    assert weights_on(result, 2) == pytest.approx({"B": -1, "CASH": 2})


def test_costs_are_on_what_is_traded_and_held_but_not_on_cash():
    keys = given({"A": 1, "B": -1}, rebalance="daily", trading_cost=0.01, holding_cost={"B": 0.365})
    first = 100 * (1 + 0.1 + 0.1 - 0.001)
    traded = abs(1 - 1.1 / 1.2) + abs(-1 + 0.9 / 1.2)
    expected = [100, first, first * (1 + 0.1 - 0.2 - 0.001 - 0.01 * traded)]
    result = calculate(keys, market(PAIR))
    assert result.levels["unrounded"].tolist() == pytest.approx(expected)
    assert "Trading cost" in result.explain(DAYS[2])
    assert 'class="short"' in fact_sheet(result._chain)


def test_supplied_weights_may_be_short_or_all_zero():
    supplied = compositions({0: {"A": -0.5}, 1: {"A": 0}})
    assert levels(given("compositions"), market(PAIR, compositions=supplied)) == [100, 95, 95]


def test_a_negative_weight_is_never_scaled():
    supplied = market(PAIR, compositions=compositions({0: {"A": -0.5, "B": 1}}))
    for keys in (basket("compositions"), basket({"A": -0.5, "B": 1})):
        with pytest.raises(IndexsmithError, match="scale_weights: false"):
            calculate(keys, supplied)


@pytest.mark.parametrize("rebalance", ["never", "daily"])
def test_a_value_below_zero_is_refused_or_floored_although_it_recovers(rebalance):
    data = market({"A": [100, 160, 100, 99]}, action(3, "A", "dividend", amount=1))
    with pytest.raises(IndexsmithError, match=r"2024-03-05 test owes all.*floor_at_zero"):
        calculate(given({"A": -2}, rebalance=rebalance), data)
    result = calculate(given({"A": -2}, rebalance=rebalance, floor_at_zero=True), data)
    assert result.levels["level"].tolist() == [100, 0]
    assert result.weights["date"].max() == DAYS[0]
    assert "0.00 USD" in result.explain(DAYS[1])
    assert "nan" not in fact_sheet(result._chain).replace("nant", "")


@pytest.mark.parametrize(
    ("lag", "earned"), [(0, [3, 4]), (1, [2, 3, 4]), (2, [1, 2, 3, 4])], ids=str
)
def test_cash_alone_needs_no_prices_and_runs_as_far_as_its_rate(lag, earned):
    data = MarketData(rates=long({"R": [1, 2, 3, 4]}, "percent"))
    cash = {"rate": "R", "lag": lag, "spread": 0.5, "day_count": 360}
    result = calculate(basket({"CASH": 1}, start=DAYS[1].date(), cash=cash), data)
    level = result.levels.set_index("date")["unrounded"]
    percent = 36_000 * level.pct_change() / level.index.to_series().diff().dt.days
    assert percent.tolist()[1:] == pytest.approx([rate + 0.5 for rate in earned])
