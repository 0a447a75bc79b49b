import pandas as pd
import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import DAYS, action, basket, levels, long, market


def returns_of(name, definition, data):
    rows = indexsmith.calculate(definition, data).table("total_returns")
    return rows[rows["id"] == name]


# From a close of 100: the actions, the close, the total return and the price return.
EXAMPLES = [
    ({"dividend": {"amount": 4}}, 99, 99 + 4, 99),
    ({"special_dividend": {"amount": 20}}, 83, 83 + 20, 83 + 20),
    ({"split": {"ratio": 2}}, 51, 51 * 2, 51 * 2),
    ({"split": {"ratio": 2}, "dividend": {"amount": 1}}, 51, (51 + 1) * 2, 51 * 2),
    ({"stock_dividend": {"ratio": 0.25}}, 82, 82 * 1.25, 82 * 1.25),
    ({"rights": {"ratio": 0.25, "price": 60}}, 90, 90 * 100 / 92, 90 * 100 / 92),
    ({"rights": {"ratio": 0.25, "price": 160}}, 90, 90, 90),
    ({"buyback": {"ratio": 0.2, "price": 120}}, 90, 90 * 100 / 95, 90 * 100 / 95),
    ({"spin_off": {"ratio": 0.5, "other_id": "B"}}, 78, 78 * 100 / 75, 78 * 100 / 75),
    ({"merger": {"amount": 20, "ratio": 2, "other_id": "B"}}, 90, 120, 120),
    ({"delisting": {}}, 90, 100, 100),
    ({"nationalisation": {"price": 30}}, 90, 30, 30),
    ({"insolvency": {}}, 5, 5, 5),
    ({"insolvency": {}}, None, 0, 0),
]


@pytest.fixture(scope="module")
def on_the_ex_date():
    closes = {f"A{n}": [100, close] for n, (_, close, *_) in enumerate(EXAMPLES)} | {"B": [50, 50]}
    actions = [
        action(1, f"A{n}", kind, **terms)
        for n, (events, *_) in enumerate(EXAMPLES)
        for kind, terms in events.items()
    ]
    result = indexsmith.calculate(basket(dict.fromkeys(closes, 1)), market(closes, *actions))
    return result.table("total_returns").groupby("id")[["total_return", "price_return"]].last()


@pytest.mark.parametrize("n", range(len(EXAMPLES)), ids=lambda n: "+".join(EXAMPLES[n][0]))
def test_each_action(on_the_ex_date, n):
    assert on_the_ex_date.loc[f"A{n}"].tolist() == pytest.approx(list(EXAMPLES[n][2:]))


def test_a_dividend_is_reinvested_at_the_close():
    data = market({"A": [100, 95, 114]}, action(1, "A", "dividend", amount=4))
    assert returns_of("A", basket("A"), data)["total_return"].tolist() == pytest.approx(
        [100, 99, 99 * 1.2]
    )


def test_an_insolvent_stock_may_close_at_zero_and_then_be_delisted():
    actions = action(1, "A", "insolvency"), action(2, "A", "delisting", price=2)
    assert levels(basket(), market({"A": [100, 0], "B": [50] * 3}, *actions)) == pytest.approx(
        [100, 50, 51]
    )


@pytest.mark.parametrize(("formula", "variant"), [("divisor", "price"), ("shares", "net")])
def test_a_proxy_gives_its_total_return_through_the_day_of_the_first_close(formula, variant):
    closes = {"A": [None, None, 7, 7.7], "P": [50, 54, 64.8, 50]}
    data = market(closes, action(1, "P", "dividend", amount=1), proxies={"A": "P"})
    result = indexsmith.calculate(basket("A", formula=formula, variant=variant), data)
    assert result.levels["unrounded"].tolist() == pytest.approx(
        [100, 110, 110 * 1.2, 110 * 1.2 * 1.1]
    )
    assert "Proxies were used: P for A through 2024-03-06." in result.notices


def test_a_proxy_that_is_not_needed_is_not_mentioned():
    data = market({"A": [10, 11], "P": [50, 40]}, proxies={"A": "P"})
    result = indexsmith.calculate(basket("A", variant="price"), data)
    assert (result.levels["level"].tolist(), result.notices) == ([100, 110], [])


def test_a_chain_of_proxies():
    closes = {"A": [None, None, 7, 7.7], "P": [None, 30, 36, 30], "Q": [10, 9, 8, 7]}
    data = market(closes, proxies={"A": "P", "P": "Q"})
    assert levels(basket("A"), data) == pytest.approx([100, 90, 90 * 1.2, 90 * 1.2 * 1.1])


def test_proxies_in_a_circle():
    data = market({"A": [None, 10], "P": [5, 5]}, proxies={"A": "P", "P": "A"})
    with pytest.raises(IndexsmithError, match=r"circle: A → P → A\. Withdraw one"):
        levels(basket("A"), data)


@pytest.mark.parametrize("currencies", [{"P": "EUR"}, {"P": "EUR", "A": "GBX"}])
def test_a_proxy_in_another_currency_earns_what_it_does_in_the_index_currency(currencies):
    fx = {"EURUSD": [1.0, 1.05], "GBPUSD": [1.3, 1.2]}
    data = market({"P": [50, 55]}, proxies={"A": "P"}, currencies=currencies, fx=fx)
    assert levels(basket("A"), data) == pytest.approx([100, 100 * 1.1 * 1.05])


def test_a_rate_takes_its_proxys_value_until_it_has_one():
    rates = long({"NEW": [None, 7.3], "OLD": [3.65, 3.65, 3.65]}, "percent")
    data = market({"A": [10] * 4}, rates=rates, proxies={"NEW": "OLD"})
    result = indexsmith.calculate(basket({"A": 1, "CASH": 1}, cash={"rate": "NEW"}), data)
    cash = pd.Series([50, 1.0001, 1.0002, 1.0002]).cumprod()
    assert result.levels["unrounded"].tolist() == pytest.approx((50 + cash).tolist(), rel=1e-12)
    assert "Proxies were used: OLD for NEW through 2024-03-04." in result.notices


def test_a_rates_proxy_counts_only_until_its_successor_takes_over():
    cash = {"rate": "OLD", "successor": {"after": DAYS[1].date(), "rate": "NEW"}}
    rates = long({"BILLS": [1] * 4, "NEW": [2] * 4}, "percent")
    data = market({"A": [100] * 4}, rates=rates, proxies={"OLD": "BILLS"})
    result = indexsmith.calculate(basket("A", cash=cash), data)
    assert list(result.table("proxied")["date"]) == list(DAYS[:2])
    assert f"Proxies were used: BILLS for OLD through {DAYS[1]:%F}." in result.notices
