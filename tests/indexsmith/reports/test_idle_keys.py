import pandas as pd
import pytest

from indexsmith import calculate
from tests.builders import basket, compositions, long, market

DATA = market(
    {"A": [100, 101], "B": [50, 51]},
    rates=long({"R": [1]}, "percent"),
    compositions=compositions({0: {"A": 0.5, "B": 0.5}, 1: {"A": 1.2, "B": 0.3}}),
)
LEVERAGE = {"type": "leverage", "exposure": 2}


def notices(keys, data=DATA):
    return " ".join(calculate(keys | {"variant": "price"}, data).notices)


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        (basket(cash="R", overlays=[LEVERAGE]), "cash has no effect"),
        (basket(withholding={"US": 0.15}), "withholding has no effect"),
        (basket(reinvest="close"), "reinvest has no effect"),
        (basket(formula="shares", divisor_decimals=6), "divisor_decimals has no effect"),
        (basket(trading_cost=0.01), "never rebalanced"),
        (basket(holding_cost={"a": 0.01, "B": 0.01}), "The holding_cost of a has no effect"),
        (basket(overlays=[LEVERAGE | {"cost": 0.01}]), "the exposure never changes"),
        (basket({"A": 2}), "The weights sum to 2, and were scaled"),
        (basket({"A": 1, "B": 0.5}), "The weights sum to 1.5"),
        (basket("compositions"), "The weights of 2024-03-05 sum to 1.5"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_has_no_effect_draws_a_notice(keys, notice):
    assert notice in notices(keys)


@pytest.mark.parametrize(
    "keys",
    [
        basket({"A": 60, "B": 40}),
        basket({"A": 2, "B": 1}),
        basket({"A": 0.667, "B": 0.334}),
        basket({"A": 2}, scale_weights=False, cash="R"),
        basket({"A": 1, "CASH": 1}, cash="R"),
        basket(cash="R", overlays=[LEVERAGE | {"funding": "funded"}]),
    ],
)
def test_what_is_meant_draws_none(keys):
    assert notices(keys) == ""


def test_a_sector_or_a_country_that_matches_nothing():
    listed = {"id": ["A", "B"], "currency": "USD", "country": "US", "sector": ["Financials", "IT"]}
    keys = {key: value for key, value in basket().items() if key != "weights"} | {
        "method": "selection",
        "universe": {"west": {"countries": ["US", "DE"]}},
        "exclude_sectors": ["financials", "Finance", "Tech"],
    }
    assert notices(keys, DATA.replace(securities=pd.DataFrame(listed))) == (
        "No stock is in the sector Tech, which is to be excluded. The data has Financials, IT. "
        "No stock of the universe is listed in DE."
    )
