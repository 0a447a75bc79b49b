"""Each type of action by hand. The index holds 0.5 A at 100 and 1 B at 50, so it stands at 100.

The action is on day 1, and A gains 10% on day 2.
"""

import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import action, basket, levels, market

both_formulas = pytest.mark.parametrize("formula", ["divisor", "shares"])


def calculated(ex_price, *actions, **keys):
    closes = {"A": [100, ex_price, ex_price * 1.1], "B": [50, 50, 50]}
    return indexsmith.calculate(basket(**keys), market(closes, *actions))


def log(result):
    rows = result.table("adjustments").drop(columns=["date", "step"]).to_numpy()
    return [(name, kind, cause, pytest.approx(numbers)) for name, kind, cause, *numbers in rows]


# Type, terms, variant, ex-price, then A's shares and the divisor under the divisor formula, and
# A's shares under the shares formula.
EXAMPLES = [
    ("dividend", {"amount": 4}, "gross", 96, 0.5, (100 - 0.5 * 4) / 100, 0.5 * 100 / 96),
    ("dividend", {"amount": 4}, "net", 96, 0.5, (100 - 0.5 * 2.8) / 100, 0.5 * 100 / 97.2),
    ("special_dividend", {"amount": 20}, "price", 80, 0.5, (100 - 0.5 * 20) / 100, 0.5 * 100 / 80),
    ("special_dividend", {"amount": 20}, "net", 80, 0.5, (100 - 0.5 * 14) / 100, 0.5 * 100 / 86),
    ("split", {"ratio": 4}, "price", 25, 0.5 * 4, 1, 0.5 * 4),
    ("split", {"ratio": 0.1}, "net", 1000, 0.5 * 0.1, 1, 0.5 * 0.1),
    ("stock_dividend", {"ratio": 0.25}, "net", 80, 0.5 * 1.25, 1, 0.5 * 1.25),
    # One new share at 60 for four held: (100 + 15) / 1.25 = 92, and the index pays 0.5 × 15.
    ("rights", {"ratio": 0.25, "price": 60}, "net", 92, 0.5 * 1.25, 107.5 / 100, 0.5 * 100 / 92),
    # One share in five is bought at 120: (100 − 24) / 0.8 = 95, and the index gets 0.5 × 24.
    ("buyback", {"ratio": 0.2, "price": 120}, "net", 95, 0.5 * 0.8, 88 / 100, 0.5 * 100 / 95),
]


@both_formulas
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: f"{example[0]}-{example[2]}")
@pytest.mark.system
def test_shares_divisor_and_level(example, formula):
    kind, terms, variant, ex_price, shares, divisor, reinvested_shares = example
    if formula == "shares":
        shares, divisor = reinvested_shares, 1
    result = calculated(ex_price, action(1, "A", kind, **terms), formula=formula, variant=variant)
    expected = [(shares * close + 50) / divisor for close in (ex_price, ex_price * 1.1)]
    assert result.levels["unrounded"].tolist() == pytest.approx([100, *expected])
    assert log(result) == [("A", kind, "A", [0.5, shares, 1, divisor])]


@both_formulas
@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("dividend", {"amount": 4}),
        ("rights", {"ratio": 0.25, "price": 100}),
        ("buyback", {"ratio": 0.2, "price": 100}),
    ],
)
def test_a_price_index_ignores_dividends_and_offers_with_no_gain(kind, terms, formula):
    result = calculated(96, action(1, "A", kind, **terms), formula=formula, variant="price")
    assert result.levels["unrounded"][1] == pytest.approx(0.5 * 96 + 50)
    assert log(result) == []


def test_the_log_gives_each_action_of_a_day_its_part_of_the_divisor():
    # The dividend is per new share: 100 / 2 − 2 = 48.
    result = calculated(
        48,
        action(1, "A", "dividend", amount=2),
        action(1, "A", "split", ratio=2),
        action(1, "B", "dividend", amount=1),
    )
    assert log(result) == [
        ("A", "split", "A", [0.5, 1, 1, 1]),
        ("A", "dividend", "A", [1, 1, 1, 0.98]),
        ("B", "dividend", "B", [1, 1, 0.98, 0.97]),
    ]


def test_the_divisor_is_rounded_once_a_day():
    # 1 − 0.5 × 1.111 / 100 = 0.994445. B's dividend is ignored, and so is not the day's last entry.
    result = calculated(
        99,
        action(1, "A", "special_dividend", amount=1.111),
        action(1, "B", "dividend", amount=1),
        variant="price",
        divisor_decimals=3,
    )
    assert log(result) == [("A", "special_dividend", "A", [0.5, 0.5, 1, 0.994])]
    assert result.levels["unrounded"][1] == pytest.approx(99.5 / 0.994)


@both_formulas
def test_spin_off(formula):
    # Two C at 15 for each A, which falls by 30. Then C gains 3.
    closes = {"A": [100, 70, 70], "B": [50] * 3, "C": [None, 15, 18]}
    data = market(closes, action(1, "A", "spin_off", ratio=2, other_id="C"))
    result = indexsmith.calculate(basket(formula=formula), data)
    assert result.levels["unrounded"].tolist() == pytest.approx([100, 100, 35 + 50 + 18])
    assert log(result) == [("C", "spin_off", "A", [0, 1, 1, 1])]


@both_formulas
@pytest.mark.parametrize(
    ("kind", "terms", "proceeds"),
    [
        ("merger", {"amount": 120}, 60),
        ("merger", {}, 50),
        ("merger", {"other_id": "unlisted"}, 50),
        ("merger", {"amount": 20, "ratio": 3, "other_id": "X"}, 0.5 * (20 + 3 * 40)),
        ("delisting", {}, 50),
        ("delisting", {"price": 0}, 0),
        ("nationalisation", {"price": 30}, 15),
    ],
)
@pytest.mark.system
def test_a_removal_is_revalued_and_spread(kind, terms, proceeds, formula):
    closes = {"A": [100], "B": [50, 50, 55], "X": [40, 44, 48]}
    data = market(closes, action(1, "A", kind, **terms))
    result = indexsmith.calculate(basket(formula=formula), data)
    level = 50 + proceeds
    assert result.levels["unrounded"].tolist() == pytest.approx([100, level, level * 1.1])
    spread = {
        "divisor": ("A", "pro_rata", "A", [0, 0, 1, 50 / level]),
        "shares": ("B", "pro_rata", "A", [1, level / 50, 1, 1]),
    }[formula]
    assert log(result) == [("A", kind, "A", [0.5, 0, 1, 1]), *[spread] * (proceeds > 0)]


@both_formulas
def test_shares_of_an_acquirer_that_is_a_member_are_kept(formula):
    # 0.5 A become 0.5 × 2 = 1 B and 0.5 × 30 = 15 in cash, which is spread over 2 B and 1 C.
    closes = {"A": [100], "B": [50, 50, 60], "C": [50] * 3}
    data = market(closes, action(1, "A", "merger", amount=30, ratio=2, other_id="B"))
    result = levels(basket("ABC", base=150, formula=formula), data)
    assert result == pytest.approx([150, 165, (2 * 60 + 50) * 165 / 150])


@both_formulas
def test_an_insolvent_stock_is_worth_nothing_on_days_with_no_close(formula):
    data = market({"A": [100, None, 8, None, 2], "B": [50] * 5}, action(1, "A", "insolvency"))
    assert levels(basket(formula=formula), data) == pytest.approx([100, 50, 54, 50, 51])


@pytest.mark.parametrize(
    ("country", "message"),
    [("CH", "no tax rate for CH. Add one under withholding"), (None, "country is not known. Load")],
)
@both_formulas
def test_a_net_index_refuses_to_guess_a_tax_rate(country, message, formula):
    closes = {"A": [100, 96], "B": [50, 50]}
    data = market(closes, action(1, "A", "dividend", amount=4), countries={"A": country})
    with pytest.raises(IndexsmithError, match=f"dividend of A on 2024-03-05 .*{message}"):
        levels(basket(variant="net", formula=formula), data)
