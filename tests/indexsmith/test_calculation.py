import datetime as dt

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import basket, levels, market

DATA = market({"A": [10, 11, 12]})


@pytest.mark.parametrize(
    "through",
    [
        "2024-03-05",
        dt.date(2024, 3, 5),
        np.datetime64("2024-03-05"),
        pd.Timestamp("2024-03-05 23:30", tz="America/New_York"),
    ],
)
def test_through(through):
    assert levels(basket("A"), DATA, through=through) == pytest.approx([100, 110])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"through": "05/03/2024"}, "through needs a date as YYYY-MM-DD"),
        ({"through": "2024-02-30"}, "through needs a date"),
        ({"through": pd.NaT}, "through needs a date"),
        ({"through": "2024-03-01"}, "starts on 2024-03-04, after 2024-03-01. Ask for a later day"),
        ({"accept": ("A", "2024-03-05")}, "accept needs a list of ids and dates"),
        ({"accept": [("A", "soon")]}, "accept needs a date"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(IndexsmithError, match=message):
        indexsmith.calculate(basket("A"), DATA, **options)


def test_data_must_be_market_data():
    with pytest.raises(IndexsmithError, match="needs a MarketData"):
        indexsmith.calculate(basket("A"), DATA.prices)


def test_each_call_on_the_same_data_follows_its_own_definition():
    data = market({"A": [10, 11.04, 12], "B": [20, 20, 30], "C": [5, 4, 5]})
    assert levels(basket({"A": 1, "B": 1}), data) == pytest.approx([100, 105.2, 135])
    assert levels(basket({"A": 3, "B": 1}), data) == pytest.approx([100, 107.8, 127.5])
    assert levels(basket({"A": 1, "C": 1}), data) == pytest.approx([100, 95.2, 110])
    assert levels(basket("AC", price_decimals=1), data) == pytest.approx([100, 95, 110])
    assert levels(basket("AC"), data, through="2024-03-05") == pytest.approx([100, 95.2])
    assert levels(basket("AC"), data) == pytest.approx([100, 95.2, 110])


def test_an_acceptance_or_an_edit_of_a_result_does_not_reach_the_next_call():
    data = market({"A": [10, 1000]})
    result = indexsmith.calculate(basket("A"), data, accept=[("A", "2024-03-05")])
    result.findings.loc[:, "blocking"] = False
    with pytest.raises(IndexsmithError, match="change of unit"):
        indexsmith.calculate(basket("A"), data)
