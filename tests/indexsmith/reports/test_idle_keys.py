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


def amended(**keys):
    return {"amendments": [{"from": "2024-03-05", "reason": "A review", **keys}]}


def test_amended_weights_that_are_never_bought():
    new = {"weights": {"B": 1}}
    assert "The weights from 2024-03-05 have no effect" in notices(basket(**amended(**new)))
    assert notices(basket(**amended(**new, extra_rebalances=["2024-03-05"]))) == ""
    assert notices(basket(**amended(**new), extra_rebalances=["2024-06-03"])) == ""
    assert notices(basket(**amended(**new, rebalance="year_end"))) == ""
    supplied = calculate(basket(**amended(weights="compositions", rebalance=None)), DATA)
    assert supplied.weights["weight"].tolist()[-2:] == pytest.approx([1.2 / 1.5, 0.3 / 1.5])
    assert "no effect" not in " ".join(supplied.notices)


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        (basket({"A": 130, "B": -30}, scale_weights=False), "Write 130% as 1.3."),
        (basket({"CASH": 1}, cash={"rate": "R", "spread": 50}), "Write 50 basis points as 0.5."),
    ],
)
def test_a_number_in_other_units(keys, notice):
    assert notice in notices(keys)


def test_an_exposure_in_percent():
    overlay = {"type": "volatility_target", "target": 0.1, "window": 2, "max_exposure": 150}
    keys = basket({"A": 1}, start="2024-03-08", overlays=[overlay])
    assert "Write 150% as 1.5." in notices(keys, market({"A": [100, 101] * 3}))
