"""Every example, on real market data."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from indexsmith import MarketData, calculate
from indexsmith.definitions.catalogue import example_ids, load_definition
from tests.indexsmith.methods.markets import levels, signal, weights_on

FIRST_REBALANCE = "2020-12-31"
SLOW = {"awsusf_stocks": pytest.mark.system}


@pytest.fixture(scope="module")
def result(real_data):
    read = cache(MarketData.read)

    @cache
    def calculated(name):
        definition = load_definition(name)
        folder = "etf" if definition.method == "basket" else "atlantic"
        # The sub-indices run to the end inside the index that holds them.
        through = "2021-01-29" if definition.method == "selection" else None
        return calculate(definition, read(real_data / folder), through=through)

    return calculated


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=SLOW.get(name, ())) for name in example_ids()]
)
def test_an_example_runs_fully_invested(name, result):
    assert len(result(name).levels) > 80
    assert (result(name).weights.groupby("date")["weight"].sum() - 1).abs().max() < 1e-12


@pytest.mark.parametrize("name", ["us_value", "us_momentum", "us_minvol"])
def test_a_sub_index_holds_100_stocks_by_rules_labelled_as_ours(name, result):
    definition = load_definition(name)
    assert set(result(name).weights.groupby("date").size()) == {100}
    assert (definition.variant, definition.removals) == ("gross", "at_rebalance")
    assert "not Solactive's" in definition.name


@pytest.mark.system
def test_the_rotation_looks_through_to_stocks_on_every_day(result):
    rotation = result("awsusf_stocks")
    stocks = rotation.table("look_through").groupby("date")["weight"]
    assert levels(rotation).index[-1] == pd.Timestamp("2024-03-08")
    assert stocks.sum().index.equals(levels(rotation).index)
    assert (stocks.sum() - 1).abs().max() < 1e-12
    assert stocks.size().between(100, 300).all()


def test_the_largest_stocks_are_capped(result):
    capped = signal(result("us_large_capped"), "weight")
    assert capped[["AAPL", "MSFT"]].to_numpy() == pytest.approx(0.05)
    assert capped.count(axis=1).tolist() == [50, 50]


def test_the_60_40_is_reset(result):
    expected = {"SPY": 0.6, "TLT": 0.4}
    assert weights_on(result("sixty_forty"), FIRST_REBALANCE) == pytest.approx(expected)


def test_the_volatility_target_is_roughly_met(result):
    level = levels(result("volatility_target_10"))
    assert 0.08 < np.log(level).diff().std() * 252**0.5 < 0.12


def test_the_decrement_costs_5_percent_a_year(result):
    level = levels(result("decrement_5"))
    portfolio = result("decrement_5").table("portfolio")["level"]
    years = (level.index[-1] - level.index[0]).days / 365
    assert np.log(portfolio.iloc[-1] / level.iloc[-1]) / years == pytest.approx(0.05, abs=1e-4)
