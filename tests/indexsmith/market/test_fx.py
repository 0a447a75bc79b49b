import pytest

import indexsmith
from indexsmith import IndexsmithError
from indexsmith.market.fx import ExchangeRates
from tests.builders import DAYS, action, basket, levels, market, quotes


def rates(pairs, source, target, decimals=None):
    return ExchangeRates(quotes(pairs)).as_of(DAYS[:2], source, target, decimals)


@pytest.mark.parametrize(
    ("source", "target", "rate"),
    [
        ("EUR", "USD", 1.25),
        ("USD", "EUR", 1 / 1.25),
        ("GBP", "USD", 1.25 / 0.8),
        ("GBX", "USD", 1.25 / 0.8 / 100),
        ("GBP", "JPY", 1.25 / 0.8 * 150),
        ("GBX", "GBP", 0.01),
        ("EUR", "GBX", 80),
    ],
)
@pytest.mark.parametrize("sterling", [{"EURGBP": [0.8]}, {"EURGBX": [80]}, {"GBXEUR": [0.0125]}])
def test_inverses_crosses_and_pence(sterling, source, target, rate):
    pairs = {"EURUSD": [1.25], "USDJPY": [150]} | sterling
    assert rates(pairs, source, target)["rate"].tolist() == pytest.approx([rate, rate])


def test_the_freshest_route_wins_and_then_the_most_direct():
    pairs = {"GBPUSD": [1.5], "EURUSD": [1.25, 1.28], "EURGBP": [0.8, 0.8]}
    assert rates(pairs, "GBP", "USD")["rate"].tolist() == pytest.approx([1.5, 1.6])


def test_a_cross_is_as_old_as_its_oldest_leg():
    found = rates({"EURUSD": [1.25, 1.28], "EURGBP": [0.8]}, "GBP", "USD")
    assert found["dated"].tolist() == [DAYS[0], DAYS[0]]


def test_rounding_applies_to_pounds_and_never_gives_zero():
    assert rates({"USDGBP": [0.7]}, "GBX", "USD", 2)["rate"].tolist() == pytest.approx([0.0143] * 2)
    with pytest.raises(IndexsmithError, match=r"KRW to USD .* Raise fx_decimals"):
        rates({"USDKRW": [1300]}, "KRW", "USD", 2)


def test_a_stale_rate_is_used_with_a_warning():
    data = market({"A": list(range(100, 108))}, currencies={"A": "EUR"}, fx={"EURUSD": [1, 1.1]})
    result = indexsmith.calculate(basket("A"), data)
    assert result.levels["unrounded"][7] == pytest.approx(107 * 1.1)
    assert (
        "The exchange rate for EUR is stale: 2024-03-13 used that of 2024-03-05." in result.notices
    )


@pytest.mark.parametrize(
    ("formula", "level"), [("divisor", 48 * 1.3 / (1 - 2.5 / 62.5) * 1.6), ("shares", 104)]
)
def test_a_distribution_in_another_currency_takes_the_previous_days_rates(formula, level):
    # 1.6 shares at 5,000p or $62.50. The dividend of $2.50 is 200p at the previous day's 1.25.
    data = market(
        {"A": [5000, 4800]},
        action(1, "A", "dividend", amount=2.5, currency="USD"),
        currencies={"A": "GBX"},
        fx={"GBPUSD": [1.25, 1.3]},
    )
    assert levels(basket("A", formula=formula), data) == pytest.approx([100, level])


def test_the_rate_for_a_distribution_must_exist_and_should_be_fresh():
    closes, dividend = {"A": [100, 98]}, action(1, "A", "dividend", amount=1, currency="CHF")
    with pytest.raises(IndexsmithError, match=r"rate from CHF to USD by 2024-03-04\. Load it"):
        levels(basket("A"), market(closes, dividend, fx={"CHFUSD": [None, 2]}))
    data = market(closes, dividend, fx={"CHFUSD": {"2023-01-02": 2}})
    (message,) = indexsmith.calculate(basket("A"), data).findings["message"]
    assert "converted from CHF at a rate of 2023-01-02" in message


def test_an_action_without_cash_needs_no_rate():
    data = market({"A": [100, 50]}, action(1, "A", "split", ratio=2, currency="CHF"))
    assert levels(basket("A"), data) == pytest.approx([100, 100])
