import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from tests.indexsmith.methods.markets import actions, levels, market, signal, weekdays, weights_on

FACTORS = ["US_VALUE", "US_MOMENTUM", "US_MINVOL"]
START, SELECTION, LOOK_BACK = "2021-02-03", "2021-01-20", "2019-01-18"  # The 20th was a Sunday.


def closes_after(*yearly_returns):
    closes = pd.DataFrame(100.0, weekdays("2019-01-02", "2021-05-10"), FACTORS)
    closes.loc["2020-01-02":] *= [(1 + each) ** 2 for each in yearly_returns]
    return closes


def rotation(data, **keys):
    return calculate({"extends": "awsusf", "start": START} | keys, data)


@pytest.mark.parametrize(
    ("returns", "expected"),
    [
        pytest.param((0.10, 0.07, 0.05), (0, 0.5, 0.5), id="far ahead"),
        pytest.param((0.05, 0.07, 0.08), (0.4, 0.4, 0.2), id="close"),
        pytest.param((0.07, 0.05, 0.01), (0.2, 0.4, 0.4), id="ahead by exactly 2%"),
        pytest.param((0.03, 0.13, 0.11), (0.4, 0.2, 0.4), id="exactly 2% again"),
        pytest.param((0.070001, 0.05, 0.01), (0, 0.5, 0.5), id="a hair more"),
        pytest.param((0.01, 0.06, 0.06), (0.4, 0.2, 0.4), id="tie for first"),
        pytest.param((0, 0, 0), (0.2, 0.4, 0.4), id="all tie"),
        pytest.param((-0.2, -0.1, -0.3), (0.5, 0, 0.5), id="all fall"),
    ],
)
def test_the_two_scenarios(returns, expected):
    result = rotation(market(closes_after(*returns)))
    held = {name: weight for name, weight in zip(FACTORS, expected, strict=True) if weight}
    assert weights_on(result, START) == pytest.approx(held)
    assert signal(result, "annualised_return").loc[SELECTION, FACTORS].tolist() == pytest.approx(
        returns
    )


def test_only_the_two_ends_of_the_look_back_count_with_the_dividends_between():
    closes = closes_after(0, 0, 0)
    closes.loc[LOOK_BACK, "US_VALUE"] = 80
    closes.loc[SELECTION, "US_VALUE"] = 110
    paid = actions(("2020-06-01", "US_VALUE", "dividend", 5))
    result = rotation(market(closes, actions=paid))
    measured = signal(result, "annualised_return").loc[SELECTION, "US_VALUE"]
    assert measured == pytest.approx((110 / 80 * 1.05) ** 0.5 - 1)


def test_shares_are_fixed_at_the_adjustment_days_close():
    closes = closes_after(0, 0, 0)
    closes.loc["2021-04-22":, "US_VALUE"] = 150  # The day after selection.
    closes.loc["2021-05-06":, "US_VALUE"] = 165  # The day after adjustment.
    result = rotation(market(closes))
    assert levels(result)["2021-05-05"] == pytest.approx(1000 * (1 + 0.2 * 0.5))
    assert levels(result)["2021-05-06"] == pytest.approx(1100 * (1 + 0.2 * 0.1))

    early = rotation(market(closes), shares_fixed_on="selection_day")
    assert weights_on(early, "2021-05-05")["US_VALUE"] == pytest.approx(0.2 * 1.5 / 1.1)


def test_any_start_counts_as_an_adjustment_day():
    result = rotation(market(closes_after(0, 0, 0)), start="2021-04-30")
    targets = result.table("targets").drop_duplicates("date")
    assert targets["date"].dt.strftime("%F").tolist() == ["2021-04-16", "2021-04-21"]
    assert targets["rebalance_date"].dt.strftime("%F").tolist() == ["2021-04-30", "2021-05-05"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"lead": 0.04}, (0.2, 0.4, 0.4)),
        ({"weights_if_far_ahead": [2, 1, 1]}, (0.5, 0.25, 0.25)),
        ({"look_back_years": 1, "weights_otherwise": [1, 2, 7]}, (0.1, 0.2, 0.7)),
    ],
)
def test_settings(keys, expected):
    result = rotation(market(closes_after(0.10, 0.07, 0.05)), **keys)
    assert weights_on(result, START) == pytest.approx(dict(zip(FACTORS, expected, strict=True)))


def test_a_short_look_back_is_refused_with_the_day_needed():
    with pytest.raises(IndexsmithError, match=f"(?s)US_VALUE.*{LOOK_BACK}"):
        rotation(market(closes_after(0, 0, 0).loc["2019-01-22":]))


def test_an_accepted_close_of_0_on_the_look_back_day_is_refused():
    closes = closes_after(0, 0, 0)
    closes.loc["2019-04-18", "US_VALUE"] = 0  # Two years before the second selection.
    accept = [("US_VALUE", "2019-04-18")]
    with pytest.raises(IndexsmithError, match="US_VALUE is worth nothing on 2019-04-18"):
        calculate({"extends": "awsusf", "start": START}, market(closes), accept=accept)
