"""A missing input is refused with its name and the remedy."""

import pandas as pd
import pytest

import indexsmith
from indexsmith import IndexsmithError
from tests.builders import basket, market

CLOSES = {"A": [10] * 5, "B": [10] * 5}
ATLANTIC = {"countries": {"A": "DE"}}


@pytest.mark.parametrize(
    ("definition", "tables", "message"),
    [
        (basket(), {"prices": None}, "needs the prices table. Load it"),
        (basket(), {"securities": None}, "needs the securities table. Load it"),
        (
            basket(),
            {"securities": pd.DataFrame({"id": ["A"], "currency": "USD"})},
            "currency of B is not known. Load a row",
        ),
        (
            basket(),
            {"currencies": {"A": "EUR"}},
            "EUR to USD by 2024-03-04, for A. Load it into the fx",
        ),
        (basket(cash={"rate": "SOFR"}), {}, "rate SOFR by 2024-03-04. Load it into the rates"),
        (basket("compositions"), {}, "weights on or before 2024-03-04. Load rows .* compositions"),
        (basket({"A": 1, "BB": 1}), {}, r"no prices for BB\. Did you mean B\? Load them"),
        (basket("AX"), {"proxies": {"X": "Y"}}, "no prices for X or for its proxy Y. Load them"),
        (
            basket(start="2024-03-01"),
            {},
            "prices of A begin on 2024-03-04, .* by 2024-03-01. Load earlier .* later start",
        ),
        (
            basket(start="2024-03-05", portfolio_start="2024-02-01"),
            {},
            "look-back need a close by 2024-02-01. Load earlier prices or a proxy",
        ),
        (basket(start="2024-04-02"), {}, "prices of A, B end by 2024-03-08. Load later prices"),
        ("solaq", ATLANTIC, "needs the fundamentals table. Load it"),
        ("solaq", ATLANTIC, "needs the column volume of the prices table. Load that table with it"),
    ],
)
def test_refusal(definition, tables, message):
    with pytest.raises(IndexsmithError, match=message):
        indexsmith.calculate(definition, market(CLOSES, **tables))


def test_a_methods_look_back(real_data):
    definition = {"extends": "awsusf", "id": "early", "start": "2014-02-05"}
    message = "MTUM, the proxy for US_MOMENTUM, begin on 2013-04-1.* by 2012-.* later start"
    with pytest.raises(IndexsmithError, match=message):
        indexsmith.calculate(definition, indexsmith.MarketData.read(real_data / "etf"))
