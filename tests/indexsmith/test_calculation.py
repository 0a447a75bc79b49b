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
