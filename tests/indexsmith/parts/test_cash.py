import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from tests.indexsmith.methods.markets import basket, dated, levels, market, weekdays

CLOSES = pd.DataFrame({"A": 1.0}, weekdays("2023-06-28", "2023-07-04"))
RATES = pd.concat(
    [
        dated("2023-06-28", "percent", {"OLD": 5.0}),
        dated("2023-06-30", "percent", {"OLD": 6.0}),
        dated("2023-07-03", "percent", {"OLD": 99.0, "NEW": -1.0}),
    ]
)
SUCCESSOR = {"after": "2023-06-30", "rate": "NEW", "spread": 0.25}


def daily_interest(cash, rates=RATES):
    keys = basket("2023-06-28", weights={"CASH": 1}, cash=cash)
    return levels(calculate(keys, market(CLOSES, rates=rates))).pct_change().tolist()[1:]


def test_each_day_accrues_the_previous_days_rate_and_then_its_successors():
    # Thursday, Friday, Monday for three days, Tuesday.
    expected = [0.05 / 365, 0.05 / 365, 3 * 0.06 / 365, (-0.01 + 0.0025) / 365]
    assert daily_interest({"rate": "OLD", "successor": SUCCESSOR}) == pytest.approx(expected)


def test_the_day_count_is_a_setting():
    assert daily_interest({"rate": "OLD", "day_count": "360"})[0] == pytest.approx(0.05 / 360)
    assert daily_interest("OLD")[0] == pytest.approx(0.05 / 365)


def test_a_missing_successor_is_refused():
    with pytest.raises(IndexsmithError, match="NEW by 2023-07-03"):
        daily_interest({"rate": "OLD", "successor": SUCCESSOR}, RATES[RATES["id"] == "OLD"])


def test_a_rate_that_ended_before_the_start_is_not_needed():
    cash = {"rate": "GONE", "successor": {"after": "2020-01-01", "rate": "OLD"}}
    assert daily_interest(cash)[0] == pytest.approx(0.05 / 365)
