import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith import IndexsmithError, quality
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.stages.raw_prices import freeze
from tests.builders import DAYS, action, basket, levels, long, market, scripted

OTHERS = {"B": [50, 50], "C": [None, 99.9]}


def inspected(definition, data, last_day=None):
    definition = load_definition(definition)
    raw = freeze(definition, Market.of(data), last_day or data.prices["date"].max())
    return quality.inspect(definition, raw, Market.of(data))


def from_100_to(close, events):
    """A closes at 100 and then, on the day of its actions, at `close`."""
    actions = [action(1, "A", kind, **terms) for kind, terms in events.items()]
    return market({"A": [100, close]} | OTHERS, *actions)


def split(ratio):
    return {"split": {"ratio": ratio}}


FAULTS = [
    (0, {}, "close_not_positive"),
    (-3, {}, "close_not_positive"),
    (-3, {"insolvency": {}}, "close_not_positive"),
    (1.03, {}, "unit_jump"),
    (9500, {}, "unit_jump"),
    (0.5, split(2), "unit_jump"),
    (0.97, {"dividend": {"amount": 3}}, "unit_jump"),
    (101, split(2), "split_contradicted"),
    (97, split(1.5), "split_contradicted"),
    (104, split(0.1), "split_contradicted"),
    (100, split(100), "split_contradicted"),
    (99, {"stock_dividend": {"ratio": 1}}, "split_contradicted"),
    (51, split(0.5), "split_contradicted"),
    (980, split(10), "split_contradicted"),
    (99, split(2) | {"dividend": {"amount": 1}}, "split_contradicted"),
    (99, {"dividend": {"amount": 100}}, "distribution_too_large"),
    (50, split(2) | {"dividend": {"amount": 60}}, "distribution_too_large"),
    (
        9,
        {"dividend": {"amount": 50}, "special_dividend": {"amount": 50}},
        "distribution_too_large",
    ),
    (99, {"buyback": {"ratio": 0.5, "price": 250}}, "distribution_too_large"),
    (99, {"spin_off": {"ratio": 3, "other_id": "B"}}, "distribution_too_large"),
    (100, {"dividend": {"amount": 10}}, "action_contradicted"),
    (104, {"special_dividend": {"amount": 50}}, "action_contradicted"),
    (50, split(2) | {"dividend": {"amount": 8}}, "action_contradicted"),
    (99, {"spin_off": {"ratio": 0.4, "other_id": "B"}}, "action_contradicted"),
    (99, {"rights": {"ratio": 1, "price": 40}}, "action_contradicted"),
    (80, {"rights": {"ratio": 0.5, "price": 8000}}, "action_contradicted"),
    (98, {"buyback": {"ratio": 0.1, "price": 1.2}}, "action_contradicted"),
    (25, split(2), "action_contradicted"),
    (95, split(1.053) | {"spin_off": {"ratio": 0.1, "other_id": "B"}}, "action_contradicted"),
    (91, split(1.053) | {"spin_off": {"ratio": 0.1, "other_id": "B"}}, "action_contradicted"),
    (76, split(1.319) | {"spin_off": {"ratio": 1, "other_id": "X"}}, "action_contradicted"),
    (81, split(1.25) | {"rights": {"ratio": 0.5, "price": 40}}, "action_contradicted"),
    (
        90,
        {"dividend": {"amount": 9.5}, "spin_off": {"ratio": 0.2, "other_id": "B"}},
        "action_contradicted",
    ),
    (92, {"dividend": {"amount": 8}, "special_dividend": {"amount": 8}}, "action_contradicted"),
    (None, {"merger": {"amount": 1.01}}, "action_contradicted"),
    (None, {"merger": {"amount": 10_100}}, "action_contradicted"),
    (None, {"merger": {"ratio": 0.5, "other_id": "B"}}, "action_contradicted"),
    (None, {"delisting": {"price": 1}}, "action_contradicted"),
    (None, {"merger": {"amount": 100}, "nationalisation": {}}, "action_contradicted"),
]
HONEST = [
    (75, {}, []),
    (5, {}, ["large_move"]),
    (900, {}, ["large_move"]),
    (50, {}, ["large_move"]),
    (20, split(10), ["large_move"]),
    (70, split(2), ["large_move"]),
    (35, split(2), ["large_move"]),
    (400, split(0.1), ["large_move"]),
    (10_200, split(0.01), []),
    (1, split(100), []),
    (100, {"stock_dividend": {"ratio": 0.05}}, []),
    (100, split(1.25), ["split_doubtful"]),
    (25, split(2) | {"special_dividend": {"amount": 25}}, []),
    (100, split(0.5) | {"special_dividend": {"amount": 100}}, []),
    (1, {"special_dividend": {"amount": 99}}, []),
    (97, {"dividend": {"amount": 3}}, []),
    (101, {"dividend": {"amount": 3}}, []),
    (92, {"dividend": {"amount": 0.08}}, []),
    (100, {"dividend": {"amount": 6}}, ["action_doubtful"]),
    (92, {"dividend": {"amount": 8}, "special_dividend": {"amount": 6}}, ["action_doubtful"]),
    (75, {"special_dividend": {"amount": 10}}, ["action_doubtful"]),
    (25, split(2) | {"spin_off": {"ratio": 0.5, "other_id": "B"}}, []),
    (150, split(0.5) | {"spin_off": {"ratio": 1, "other_id": "B"}}, []),
    (94, {"dividend": {"amount": 0.5}, "spin_off": {"ratio": 0.1, "other_id": "B"}}, []),
    (85, {"stock_dividend": {"ratio": 0.1}, "rights": {"ratio": 0.1, "price": 30}}, []),
    (None, {"merger": {"amount": 125}}, []),
    (None, {"merger": {"amount": 10, "ratio": 1.8, "other_id": "B"}, "delisting": {}}, []),
    (None, {"merger": {"amount": 160}}, ["action_doubtful"]),
    (None, {"nationalisation": {"price": 0}}, ["action_doubtful"]),
    (None, {"delisting": {"price": 20}}, ["action_doubtful"]),
    (8, {"spin_off": {"ratio": 1, "other_id": "C"}}, []),
    (1, {"spin_off": {"ratio": 1, "other_id": "X"}}, ["spin_off_unpriced"]),
    (100, split(0.5) | {"spin_off": {"ratio": 1, "other_id": "X"}}, ["spin_off_unpriced"]),
    (1.1, {"rights": {"ratio": 1000, "price": 1}}, []),
    (1, {"insolvency": {}}, []),
    (0, {"insolvency": {}}, []),
    (0, {"delisting": {}}, []),
    (None, split(2) | {"delisting": {}}, []),
]


def side_by_side(cases):
    """A basket and a market with a stock for each case: A0, A1 and so on."""
    closes = {f"A{n}": [100, close] for n, (close, *_) in enumerate(cases)}
    actions = [
        action(1, f"A{n}", kind, **terms)
        for n, (_, events, _) in enumerate(cases)
        for kind, terms in events.items()
    ]
    return basket(dict.fromkeys(closes, 1)), market(closes | OTHERS, *actions)


def test_each_fault_blocks():
    found = inspected(*side_by_side(FAULTS))
    expected = {(DAYS[1], f"A{n}", check, True) for n, (*_, check) in enumerate(FAULTS)}
    blocking = found[found["blocking"]].drop(columns="message")
    assert set(blocking.itertuples(index=False)) == expected


def test_honest_data_is_never_blocked():
    result = indexsmith.calculate(*side_by_side(HONEST))
    expected = {(f"A{n}", check) for n, (*_, checks) in enumerate(HONEST) for check in checks}
    assert set(result.findings[["id", "check"]].itertuples(index=False)) == expected
    assert sum("Quality warning" in notice for notice in result.notices) == 4


@pytest.mark.parametrize(("amount", "checks"), [(0.08, ["action_doubtful"]), (0.5, []), (8, [])])
def test_a_dividend_in_pounds_on_a_stock_in_pence(amount, checks):
    dividend = action(1, "A", "dividend", amount=amount)
    data = market({"A": [100, 92]}, dividend, currencies={"A": "GBX"})
    assert inspected(basket("A", currency="GBP"), data)["check"].tolist() == checks


def test_a_refusal_gives_the_figures_and_the_remedy():
    message = (
        "one share of A is said to become 2, .* from 100 to about 50, but it closed at 101.* "
        "Correct or withdraw the row.* indexsmith accept test A 2024-03-05 --reason TEXT"
    )
    with pytest.raises(IndexsmithError, match=message):
        levels(basket(), from_100_to(101, split(2)), accept=[("A", DAYS[0]), ("B", DAYS[1])])


@pytest.mark.parametrize("n", [n for n, fault in enumerate(FAULTS) if "split" not in fault[2]])
@pytest.mark.system
def test_an_accepted_fault_gives_a_level_or_a_refusal(n):
    definition, data = basket(formula=["divisor", "shares"][n % 2]), from_100_to(*FAULTS[n][:2])
    try:
        result = indexsmith.calculate(definition, data, accept=[("A", DAYS[1])])
    except IndexsmithError as refusal:
        sound = "2024-03-05" in str(refusal) and "accept" not in str(refusal)
    else:
        returns = result.table("total_returns")[["total_return", "price_return"]]
        sound = np.isfinite(returns).all(axis=None) and result.levels["level"][1] > 0
    assert sound


def test_accepted_values_give_the_formulas_result():
    accept = [("A", "2024-03-05")]
    assert levels(basket(), from_100_to(100, split(2)), accept=accept) == pytest.approx([100, 150])
    too_large = from_100_to(10, {"dividend": {"amount": 120}})
    assert levels(basket(), too_large, accept=accept) == pytest.approx([100, (5 + 50) / 0.4])
    result = indexsmith.calculate(basket(), market({"A": [10, 0, 9], "B": [5] * 3}), accept=accept)
    assert result.levels["level"].tolist() == [100, 50, 95]
    assert (
        "Quality accepted, close_not_positive: 1, the latest for A on 2024-03-05." in result.notices
    )


@pytest.mark.parametrize(
    ("definition", "closes", "amount", "message"),
    [
        (basket("A"), [10, 9, 9], 10, "take the divisor of test to zero or below"),
        (basket(formula="shares"), [10, 9, 9], 10, "without a price at which to reinvest"),
        (basket(), [10, 0, 9], 1, "A has no total return on 2024-03-05"),
        (basket(), [0, 9, 9], 0, "is to buy A .* no price above zero"),
    ],
)
def test_accepted_values_that_have_no_result(definition, closes, amount, message):
    data = market({"A": closes, "B": [5] * 3}, action(1, "A", "dividend", amount=amount))
    with pytest.raises(IndexsmithError, match=message):
        levels(definition, data, accept=[("A", DAYS[0]), ("A", DAYS[1])])


def test_a_stock_is_not_judged_on_actions_from_before_it_is_read():
    closes = {"A": {"2024-03-01": 100, 0: 100, 1: 100}}
    data = market(closes, action(0, "A", "split", ratio=2), action(0, "A", "dividend", amount=70))
    assert inspected(basket("A"), data).empty


@pytest.mark.parametrize(
    ("rates", "days"),
    [
        ([5.31, 531, 5.31], [1, 2]),
        ([5.31, 0.0531], [1]),
        ([5.31, 53.1], [1]),
        ([0, 0.001, 0.3], []),
    ],
)
def test_a_rate_in_another_unit_warns(rates, days):
    data = market({"A": [10, 11, 12]}, rates=long({"R": rates}, "percent"))
    found = inspected(basket("A", cash={"rate": "R"}), data)
    assert found.iloc[:, :4].to_numpy().tolist() == [
        [DAYS[n], "R", "rate_jump", False] for n in days
    ]


@pytest.mark.system
def test_findings_rest_on_nothing_later():
    data = market(
        {"A": [10, 1000, 10, *[11] * 13], "B": [5, *[None] * 8, 5, 0, None, 6, 6, 7, 8]},
        action(13, "B", "split", ratio=2),
        action(14, "A", "insolvency"),
        currencies={"A": "EUR"},
        fx={"EURUSD": {0: 1.25, 1: 0.8, 15: 80}},
    )
    found = inspected(basket(), data)
    assert [(DAYS.get_loc(day), *rest) for day, *rest in found.iloc[:, :3].to_numpy()] == [
        (1, "A", "unit_jump"),
        (1, "EUR", "large_move"),
        (2, "A", "unit_jump"),
        (6, "B", "stale_price"),
        (7, "EUR", "stale_rate"),
        (10, "B", "close_not_positive"),
        (13, "A", "stale_price"),
        (13, "B", "split_contradicted"),
        (15, "EUR", "unit_jump"),
    ]
    for day in DAYS[[0, 1, 6, 10, 13]]:
        so_far = market({"A": [], "B": []}, currencies={"A": "EUR"}).replace(
            prices=data.prices[data.prices["date"] <= day],
            fx=data.fx[data.fx["date"] <= day],
            actions=data.actions[data.actions["ex_date"] <= day],
        )
        pd.testing.assert_frame_equal(inspected(basket(), so_far, day), found[found["date"] <= day])


def test_a_stale_interest_rate_and_a_yield_in_percent():
    class Yielding(type(scripted((0, 0, {"A": 1}, {})))):
        def needs(self, market):
            needs = super().needs(market)
            return type(needs)(needs.first_day, needs.components, tables=("estimates",))

    estimates = long({"A": [0.035, 3.5]}, "dividend_yield")
    data = market({"A": range(10, 17)}, estimates=estimates, rates=long({"R": [3]}, "percent"))
    found = inspected(Yielding(**basket("A", cash={"rate": "R"})), data)
    assert found.drop(columns="message").to_numpy().tolist() == [
        [DAYS[1], "A", "yield_in_percent", False],
        [DAYS[6], "R", "stale_rate", False],
    ]


def everything_in(folder):
    """The findings of an index that reads every security of a folder."""
    data = indexsmith.MarketData.read(folder)
    everything = dict.fromkeys(set(data.securities["id"]) & set(data.prices["id"]), 1)
    start, currency = data.prices["date"].min(), data.securities["currency"].mode()[0]
    index = scripted((start, start, everything, {}), start=start.date(), currency=currency)
    return inspected(index, data), len(data.actions)


@pytest.mark.system
@pytest.mark.parametrize(
    ("folder", "false"),
    [
        ("etf", []),
        ("atlantic", []),
        ("us_unadjusted", ["AAL 2013-12-09", "TEL 2014-05-15"]),
        # It left that index, which the data calls a delisting, and traded on.
        ("official/equal_weight/data", ["JIOFIN 2023-09-08"]),
        ("official/price_weighted/data", []),
        ("official/total_return/data", []),
    ],
)
def test_of_real_actions_only_the_false_ones_block_and_few_warn(real_data, folder, false):
    found, actions = everything_in(real_data / folder)
    assert [f"{each.id} {each.date:%F}" for each in found.query("blocking").itertuples()] == false
    assert (found["check"] == "action_doubtful").sum() <= max(actions / 200, 4)


@pytest.mark.parametrize(
    ("folder", "indices"),
    [
        ("etf", ["soludpnr", "awsrsk", "smidai2", "awsusf_2015.yaml"]),
        ("atlantic", ["solaq_2021.yaml"]),
    ],
)
@pytest.mark.system
def test_the_built_in_indices_are_not_blocked(real_data, folder, indices):
    data = indexsmith.MarketData.read(real_data / folder)
    for index in indices:
        source = real_data / "definitions" / index if index.endswith(".yaml") else index
        assert not inspected(source, data)["blocking"].any()
