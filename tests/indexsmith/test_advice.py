"""Refusals of a newcomer's mistakes, and that what they advise works."""

import pandas as pd
import pytest

from indexsmith import MarketData, calculate
from indexsmith.errors import DataError
from tests.builders import basket, long, market


@pytest.mark.parametrize(("held", "rate"), [("R", "R"), ("cash", "RATE")])
def test_interest_is_earned_by_holding_cash(held, rate):
    data = market({"A": [100, 100]}, rates=long({"R": [365]}, "percent"))
    with pytest.raises(DataError, match=f"hold CASH and write cash: {rate}"):
        calculate(basket({held: 1}), data)
    assert calculate(basket({"CASH": 1}, cash="R"), data).levels["level"].tolist() == [100, 101]


def test_a_second_row_of_a_security_needs_a_date():
    rows = pd.DataFrame({"id": "A", "currency": "USD", "sector": ["Tech", "Energy"]})
    with pytest.raises(DataError, match=r"Energy for A conflicts .* in a column named from"):
        MarketData(securities=rows)
    assert len(MarketData(securities=rows.assign(**{"from": [None, "2024-03-05"]})).securities) == 2


@pytest.mark.parametrize("word", ["equal_weight", "equal_weights", "equal_weighted"])
def test_equal_weights_are_not_taken_for_the_parents(word):
    keys = {key: value for key, value in basket().items() if key != "weights"}
    keys |= {"method": "selection", "universe": ["A"], "weighting": word}
    with pytest.raises(DataError, match=r"Did you mean equal\?"):
        calculate(keys, market({"A": [100, 100]}))
