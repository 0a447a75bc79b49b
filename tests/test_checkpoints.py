"""The built-in indices on real market data."""

from functools import cache

import pandas as pd
import pytest

from indexsmith import MarketData, calculate

MARKETS = {
    "soludpnr": "etf",
    "awsusf_2015": "etf",
    "awsrsk": "etf",
    "smidai2": "etf",
    "solaq_2021": "atlantic",
}
LAST_CLOSES = {"etf": "2025-11-28", "atlantic": "2024-03-08"}


@pytest.fixture(scope="module")
def result(real_data):
    read = cache(MarketData.read)

    @cache
    def calculated(name):
        path = real_data / "definitions" / f"{name}.yaml"
        return calculate(path if path.exists() else name, read(real_data / MARKETS[name]))

    return calculated


@pytest.mark.parametrize("name", MARKETS)
def test_levels_meet_the_checkpoints(name, result, real_data):
    checkpoints = pd.read_csv(real_data / "checkpoints.csv", parse_dates=["date"])
    expected = checkpoints[checkpoints["index"] == name].set_index("date")["unrounded"]
    levels = result(name).levels.set_index("date")["unrounded"]
    assert len(expected) >= 3
    assert (levels[expected.index] - expected).abs().max() <= (0.02 if name == "smidai2" else 0.01)
    assert levels.index[-1] == pd.Timestamp(LAST_CLOSES[MARKETS[name]])


@pytest.mark.parametrize(
    ("adjustment_day", "factor"),
    [
        ("2018-11-07", "US_VALUE"),
        ("2019-02-06", "US_VALUE"),
        ("2022-08-03", "US_MOMENTUM"),
        ("2022-11-02", "US_MOMENTUM"),
        ("2023-02-01", "US_MOMENTUM"),
    ],
)
def test_awsusf_allocates_as_the_tracking_funds_issuer_published(adjustment_day, factor, result):
    weights = result("awsusf_2015").weights
    held = weights[weights["date"] == adjustment_day].set_index("id")["weight"].to_dict()
    assert held == pytest.approx({factor: 0.5, "US_MINVOL": 0.5})


def test_soludpnr_is_reset_to_thirds_once_a_quarter(result):
    weights = result("soludpnr").weights.pivot(index="date", columns="id", values="weight")
    reset = weights.index[((weights - 1 / 3).abs() < 1e-12).all(axis=1)]
    # The start, and then the quarters from the third of 2005 to the third of 2025.
    assert len(reset) == 1 + 81
    assert reset[:3].strftime("%F").tolist() == ["2005-07-06", "2005-09-30", "2005-12-30"]


@pytest.mark.parametrize("name", ["smidai2", "solaq_2021"])
def test_stored_weights_meet_their_constraints(name, result):
    weights, decisions = (result(name).table(t) for t in ("optimal_weights", "optimisations"))
    assert (weights.groupby(["date", "problem"])["weight"].sum() - 1).abs().max() < 1e-12
    assert weights["weight"].between(0, weights["cap"] + 1e-7).all()
    assert ((decisions["volatility"] > decisions["limit"] + 1e-7) == decisions["flagged"]).all()


def test_smidai2_holds_an_asset_only_a_year_after_its_listing(result):
    weights = result("smidai2").table("optimal_weights")
    # ROBO listed on 22 October 2013, and 252 business days on is 22 October 2014.
    assert weights.loc[weights["id"] == "ROBO", "date"].min() == pd.Timestamp("2014-10-27")
