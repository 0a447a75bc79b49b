import indexsmith
from tests.builders import DAYS, action, basket, compositions, market


def found(definition, data, check):
    findings = indexsmith.calculate(definition, data).findings
    rows = findings[findings["check"] == check]
    return list(zip(DAYS.get_indexer(rows["date"]), rows["id"], strict=True))


def test_a_decision_is_asked_for_after_every_twenty_trading_days_of_silence():
    data = market({"A": [100] * 50, "B": [50]})
    # Day 19 is Good Friday.
    assert found(basket(), data, "long_silence") == [(21, "B"), (41, "B")]


def test_no_decision_is_asked_about_a_stock_that_has_left():
    sold = compositions({0: {"A": 1, "B": 1}, 1: {"A": 1}})
    data = market({"A": [100] * 30, "B": [50] * 2}, compositions=sold)
    assert found(basket("compositions"), data, "long_silence") == []
    insolvent = market({"A": [100] * 30, "B": [50]}, action(1, "B", "insolvency"))
    assert found(basket(), insolvent, "long_silence") == []


def test_a_review_that_buys_a_silent_stock_is_reported():
    monthly = basket("ABC", rebalance="month_end")
    data = market({"A": [100] * 30, "B": [50] * 10, "C": [20] * 18 + [None] * 2 + [20] * 10})
    assert found(monthly, data, "silent_purchase") == [(19, "B")]


def test_a_long_holiday_makes_no_close_stale():
    # Shanghai was shut from 9 to 16 February 2024.
    closes = {"A": {"2024-02-08": 100, "2024-02-19": 101}}
    stale = {
        country: found(
            basket("A", start="2024-02-08"), market(closes, countries={"A": country}), "stale_price"
        )
        for country in ("CN", "US")
    }
    assert (len(stale["CN"]), len(stale["US"])) == (0, 1)
