import statistics
from math import log

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError
from tests.indexsmith.methods.markets import (
    actions,
    dated,
    first_review,
    market,
    reasons,
    signal,
    weekdays,
)

DAY = "2024-05-31"
FLAT = pd.DataFrame(50.0, weekdays("2023-01-02", "2024-06-28"), ["A", "B", "C"])
POUNDS = pd.DataFrame({"date": ["2023-01-02"], "base": "GBP", "quote": "USD", "rate": 1.25})
B_IN_PENCE = {"currency": ["USD", "GBX", "USD"]}


def measured(measure, data):
    result = first_review(data, DAY, screens=[{"measure": measure | {"name": "it"}}])
    return signal(result, "it").iloc[0].to_dict()


def accounts(name, published, **items):
    known = {"net_income": 40, "book_value": 400, "shares": 20} | items
    return {"id": name, "period_end": "2022-12-31", "published": published} | known


def test_free_float_value_is_in_the_index_currency_as_of_the_day():
    counts = [("2023-01-02", {"A": 1, "B": 8}), (DAY, {"A": 2}), ("2024-06-03", {"A": 9, "C": 9})]
    shares = pd.concat(dated(date, "float_shares", values) for date, values in counts)
    data = market(FLAT, B_IN_PENCE, shares=shares, fx=POUNDS)
    expected = {"A": 2 * 50, "B": 8 * 0.50 * 1.25}
    assert measured({"type": "free_float_value"}, data) == pytest.approx(expected)


@pytest.mark.parametrize("look_back", [2, 19, 21, 22, 23, 60])  # The ex-date is 22 days back.
@pytest.mark.parametrize(("kind", "ratio"), [("split", 4), ("stock_dividend", 3)])
def test_a_split_leaves_free_float_value_alone_whenever_shares_were_counted(kind, ratio, look_back):
    closes = FLAT.assign(D=50.0)
    closes.loc["2024-05-01":] /= 4
    closes.loc["2024-05-01":"2024-05-07", ["C", "D"]] = np.nan  # So their splits wait for a close.
    splits = actions(*(("2024-05-01", name, kind, None, ratio) for name in closes))
    counts = [("2024-04-30", {"A": 10, "C": 10}), ("2024-05-01", {"B": 40, "D": 40})]
    shares = pd.concat(dated(date, "float_shares", values) for date, values in counts)
    data = market(closes, shares=shares, actions=splits)
    measures = ["free_float_value", {"type": "volatility", "days": look_back}]
    result = first_review(data, DAY, screens=[{"measure": each} for each in measures])
    values = signal(result, "free_float_value").iloc[0].to_dict()
    assert values == pytest.approx(dict.fromkeys("ABCD", 10 * 50))


def test_traded_value_is_the_mean_over_days_with_a_close_in_the_last_months():
    closes = FLAT.copy()
    closes.loc[:"2024-04-30", "A"] = 60  # The day a month back is outside.
    closes.loc["2024-05-01":"2024-05-29", "C"] = np.nan
    closes.loc[DAY, "C"] = 70
    data = market(closes, B_IN_PENCE, volume=10, fx=POUNDS)
    expected = {"A": 500, "B": 10 * 0.50 * 1.25, "C": (500 + 700) / 2}
    assert measured({"type": "traded_value", "months": 1}, data) == pytest.approx(expected)


def test_days_since_close():
    closes = FLAT.copy()
    closes.loc["2024-05-22":DAY, "C"] = np.nan
    assert measured({"type": "days_since_close"}, market(closes)) == {"A": 0, "B": 0, "C": 10}


def test_a_stock_without_a_yield_estimate_counts_as_0():
    data = market(FLAT, estimates=dated("2024-01-02", "dividend_yield", {"A": 0.03}))
    assert measured({"type": "dividend_yield"}, data) == {"A": 0.03, "B": 0, "C": 0}


def test_a_review_before_any_estimate_is_refused():
    data = market(FLAT, estimates=dated("2024-06-03", "dividend_yield", {"A": 0.03}))
    with pytest.raises(IndexsmithError, match=f"No stock has a dividend yield by {DAY}"):
        measured({"type": "dividend_yield"}, data)


@pytest.mark.parametrize(("measure", "amount"), [("earnings_yield", 40), ("book_yield", 400)])
def test_reported_yields_follow_later_splits_and_are_in_pounds_not_pence(measure, amount):
    closes = FLAT.copy()
    closes.loc["2023-03-01":, "A"] /= 5
    closes.loc["2024-01-02":, "A"] /= 2
    splits = actions(("2023-03-01", "A", "split", None, 5), ("2024-01-02", "A", "split", None, 2))
    # 8 March 2023 is 450 days before the review.
    reports = [
        accounts("A", "2023-04-03"),
        accounts("B", "2023-03-08"),
        accounts("C", "2023-03-07"),
    ]
    data = market(closes, B_IN_PENCE, actions=splits, fundamentals=pd.DataFrame(reports), fx=POUNDS)
    expected = {"A": amount / (20 * 2 * 5), "B": amount / (20 * 0.50)}
    assert measured({"type": measure}, data) == pytest.approx(expected)


def test_momentum_is_twelve_months_total_return_less_the_latest():
    closes = FLAT.copy()
    closes.loc["2023-05-31", "A"] = 40
    closes.loc["2024-04-30", "A"] = 60
    closes.loc["2024-05-01":, "B"] = 500
    closes.loc[:"2023-05-31", "C"] = np.nan
    data = market(closes, actions=actions(("2024-01-02", "B", "dividend", 1)))
    assert measured({"type": "momentum"}, data) == pytest.approx({"A": 0.5, "B": 0.02})


def test_volatility_needs_all_its_returns():
    closes = FLAT.copy()
    closes.loc["2024-05-29":DAY, "A"] = [55, 52, 53]
    closes.loc[:"2024-05-28", "C"] = np.nan
    deviation = statistics.stdev([log(55 / 50), log(52 / 55), log(53 / 52)])
    expected = {"A": deviation * 252**0.5, "B": 0}
    assert measured({"type": "volatility", "days": 3}, market(closes)) == pytest.approx(expected)


def blended(**keys):
    ids = list("ABCDEF")
    data = market(
        pd.DataFrame(1.0, FLAT.index, ids),
        {"sector": ["Energy", "ENERGY", "Energy", "Utilities", None, "Energy"]},
        shares=dated(DAY, "float_shares", dict(zip(ids, [1, 2, 3, 4, 5], strict=False))),
        estimates=dated(DAY, "dividend_yield", {"A": 0.01, "B": 0.03, "C": 0.03, "D": 0.09}),
    )
    small = {"measure": "free_float_value", "lowest_first": True, "weight": 3}
    blend = {"type": "blend", "ranks": ["dividend_yield", small]} | keys
    return first_review(data, DAY, rank=[{"measure": blend}], select={"top": 2})


def test_a_blend_is_the_weighted_mean_of_percentile_ranks():
    result = blended()
    by_yield, by_size = np.array([0.3, 0.6, 0.6, 0.9, 0.1]), np.array([0.9, 0.7, 0.5, 0.3, 0.1])
    assert signal(result, "blend").iloc[0].tolist() == pytest.approx((by_yield + 3 * by_size) / 4)
    assert signal(result, "dividend_yield").loc[DAY, "D"] == 0.09
    assert reasons(result, DAY) == {("F", "blend"): "no value"}


def test_a_blend_within_sectors():
    expected = {"A": (1 + 3 * 5) / 24, "B": (4 + 3 * 3) / 24, "C": (4 + 3 * 1) / 24, "D": 0.5}
    assert signal(blended(within="sector"), "blend").iloc[0].to_dict() == pytest.approx(expected)
