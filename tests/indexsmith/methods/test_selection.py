"""SOLAQ's rules on a small market: 16 French stocks in euros and 16 American ones in dollars."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.definitions.catalogue import load_definition
from tests.indexsmith.methods.markets import (
    actions,
    dated,
    levels,
    market,
    reasons,
    signal,
    walks,
    weekdays,
    weights_on,
)

DAYS = weekdays("2021-01-04", "2022-07-08")
START, REVIEW, REBALANCE = "2022-03-24", "2022-06-23", "2022-06-30"
EUROPE, AMERICA = ([f"{letter}{n:02}" for n in range(16)] for letter in "EU")
IDS = EUROPE + AMERICA
FLOAT = {name: 1e8 * (1 + n / 10) for n, name in enumerate(IDS)}
YIELDS = {name: 0.01 + (n * 7 % 32) / 1000 for n, name in enumerate(IDS)}
CLOSES = walks(DAYS, dict.fromkeys(EUROPE, 0.3) | dict.fromkeys(AMERICA, 0.1))
DOLLARS = walks(DAYS, {"USD": 0.1}, seed=1)["USD"] / 80
IN_EUROS = CLOSES.copy()
IN_EUROS[AMERICA] = CLOSES[AMERICA].div(DOLLARS, axis=0)


def report(name, year, published, quality):
    """A year that is better on every count, the higher its quality."""
    profit = {"net_income": quality, "operating_cash_flow": 2 * quality, "gross_profit": quality**3}
    balance = {"total_assets": 100, "long_term_debt": 50 - quality, "current_assets": quality}
    rest = {"current_liabilities": 10, "revenue": 100 + quality, "shares": 100 - quality**2}
    return (
        {"id": name, "period_end": f"{year}-12-31", "published": published}
        | profit
        | balance
        | rest
    )


REPORTS = [report(n, y, f"{y + 1}-03-01", y - 2018) for n in IDS for y in (2019, 2020, 2021)]


def stocks(closes=CLOSES, reports=(), floats=None, volume=1e6, sectors=None, **tables):
    securities = {
        "currency": ["EUR"] * 16 + ["USD"] * 16,
        "country": ["FR"] * 16 + ["US"] * 16,
        "sector": [(sectors or {}).get(name, "Industrials") for name in IDS],
    }
    standard = {
        "fx": pd.DataFrame({"base": "EUR", "quote": "USD", "rate": DOLLARS}).reset_index(),
        "shares": dated(DAYS[0], "float_shares", FLOAT | (floats or {})).dropna(),
        "estimates": dated(DAYS[0], "dividend_yield", YIELDS),
        "fundamentals": pd.DataFrame([*REPORTS, *reports]),
    }
    return market(closes, securities, volume, **standard | tables)


def quality(data, through=None, **keys):
    return calculate({"extends": "solaq", "start": START} | keys, data, through=through)


def decision(result):
    return result.table("optimisations").iloc[0]


def three_day_returns(closes):
    days = closes.index
    scale = [(365 / (days[t] - days[t - 3]).days) ** 0.5 for t in range(3, len(days))]
    return (np.log(closes.to_numpy()[3:] / closes.to_numpy()[:-3]).T * scale).T


@pytest.fixture(scope="module")
def result():
    return quality(stocks())


@pytest.mark.parametrize(("limit", "reserves"), [(0.65, 0), (0.01, 7)])
def test_the_top_25_by_optimised_weight_and_then_yield_get_4_percent(limit, reserves):
    optimiser = load_definition("solaq").optimiser.model_dump() | {"volatility_limits": [limit]}
    result = quality(stocks(), START, optimiser=optimiser)
    optimal = result.table("optimal_weights")
    optimal = optimal[optimal["date"] == START].set_index("id")["weight"]
    ranked = sorted(IDS, key=lambda name: (-round(optimal[name], 6), -YIELDS[name], name))
    assert signal(result, "rank").loc[START].sort_values().index.tolist() == ranked
    assert weights_on(result, START) == pytest.approx(dict.fromkeys(ranked[:25], 0.04))
    reserve = {name for name in ranked[25:] if optimal[name] > 0.0001}
    assert set(signal(result, "reserve").columns) == reserve
    assert len(reserve) == reserves


def test_volatility_is_that_of_local_closes_without_regular_dividends_or_splits():
    split = CLOSES.copy()
    split.loc["2022-01-10":, "U01"] /= 2
    events = actions(("2022-01-10", "U01", "split", None, 2), ("2022-02-01", "U02", "dividend", 9))
    result = quality(stocks(split, actions=events), START)
    weights = result.table("optimal_weights").set_index("id")["weight"][IDS].to_numpy()
    covariance = np.cov(three_day_returns(CLOSES.loc[:START])[-250:].T, ddof=0)
    assert weights[17] > 0
    assert weights[18] > 0
    assert decision(result)["volatility"] == pytest.approx((weights @ covariance @ weights) ** 0.5)


def test_the_reference_basket_and_its_volatility():
    issued = dated("2021-11-01", "float_shares", {"E00": 9e8})
    shares = pd.concat([dated(DAYS[0], "float_shares", FLOAT), issued])
    paid = actions(("2022-02-01", "E03", "dividend", 2))
    result = quality(stocks(shares=shares, actions=paid), START)
    # It starts on the review day of September, and takes December's shares at the year's end.
    closes, before = CLOSES.loc["2021-09-23":START, EUROPE], pd.Series(FLOAT)[EUROPE]
    first, second = closes @ before, closes @ before.mask(before.index == "E00", 9e8)
    first *= 100 / first.iloc[0]
    second *= first["2021-12-31"] / second["2021-12-31"]
    basket = first.where(first.index <= "2021-12-31", second)
    volatility = (np.sum(three_day_returns(basket)[-121:] ** 2) / 120) ** 0.5
    assert signal(result, "level").loc[START].item() == pytest.approx(basket[START])
    assert signal(result, "volatility").loc[START].item() == pytest.approx(volatility)


@pytest.mark.system
def test_shares_are_fixed_on_the_review_day_and_follow_a_split_until_they_apply(result):
    chosen = signal(result, "weight").loc[REVIEW].dropna().index
    split = CLOSES.copy()
    split.loc["2022-06-27":, chosen[0]] /= 3
    result = quality(stocks(split, actions=actions(("2022-06-27", chosen[0], "split", None, 3))))
    grown = IN_EUROS[chosen] / IN_EUROS.loc[REVIEW, chosen]
    at_rebalance = grown.loc[REBALANCE] / grown.loc[REBALANCE].sum()
    assert weights_on(result, REBALANCE) == pytest.approx(at_rebalance.to_dict())
    level = levels(result)
    growth = grown.iloc[-1].sum() / grown.loc[REBALANCE].sum()
    assert level.iloc[-1] == pytest.approx(level[REBALANCE] * growth)


def test_shares_may_be_fixed_on_the_rebalancing_day_instead():
    result = quality(stocks(), shares_fixed_on="rebalance_day")
    assert list(weights_on(result, REBALANCE).values()) == pytest.approx([0.04] * 25)


def test_each_screen_records_its_reason():
    closes = CLOSES.copy()
    closes.loc[: DAYS[DAYS.get_loc(START) - 252], "U00"] = np.nan
    closes.loc[START, "E01"] = 50
    volume = np.repeat([1e6] * 2 + [0] + [1e6] * 29, len(DAYS))
    data = stocks(
        closes,
        reports=[report("E03", 2021, "2022-03-02", -1)],
        floats={"E01": 1.5e7, "E04": None},
        sectors={"E01": "FINANCIAL-services", "U01": "Real Estate"},
        volume=volume,
        actions=actions(("2022-02-01", "U02", "delisting")),
    )
    universe = {"europe": {"countries": ["FR"]}, "america": {"countries": ["US"], "largest": 15}}
    assert reasons(quality(data, START, universe=universe), START) == {
        ("E01", "sector"): "FINANCIAL-services",
        ("E01", "free_float_value"): "750,000,000 is below 1,000,000,000",
        ("E02", "traded_value"): "0 is below 5,000,000",
        ("E03", "piotroski"): "0 is below 7",
        ("E04", "free_float_value"): "no value",
        ("U00", "history"): "249 of 250 returns",
        ("U02", "universe"): "removed or insolvent",
    }


def test_the_universe_is_the_largest_of_each_region():
    universe = {"europe": {"countries": ["FR"], "largest": 14}, "america": {"countries": ["US"]}}
    result = quality(stocks(floats={"E04": None}), START, universe=universe)
    sizes = (CLOSES.loc[START] * pd.Series(FLOAT))[EUROPE].drop("E04")
    assert reasons(result, START) == {
        (sizes.idxmin(), "universe"): "not among the largest",
        ("E04", "universe"): "no float shares",
    }


def test_a_stock_on_a_screens_bound_passes():
    closes = CLOSES.assign(E01=50.0)
    volume = np.repeat([1e6, 1e5] + [1e6] * 30, len(DAYS))
    assert reasons(quality(stocks(closes, floats={"E01": 2e7}, volume=volume), START), START) == {}


def test_fewer_than_25_eligible_stocks_is_refused():
    with pytest.raises(IndexsmithError, match=r"only 24 stocks .* needs 25 .* by sector: 8"):
        quality(stocks(sectors=dict.fromkeys(IDS[:8], "Financials")))


def test_a_region_without_stocks_is_refused():
    universe = {"europe": {"countries": ["FR"]}, "america": {"countries": ["CA"]}}
    with pytest.raises(IndexsmithError, match="no stock listed in CA"):
        quality(stocks(), universe=universe)


@pytest.mark.parametrize(
    "late",
    [report("U05", 2021, "2022-03-25", -1), report("U05", 2020, "2022-03-25", 9)],
    ids=["the latest year", "an old year"],
)
def test_a_report_published_after_a_review_counts_only_from_the_next(late, result):
    restated = quality(stocks(reports=[late]))
    for table in ("signals", "optimal_weights", "exclusions"):
        before, after = (each.table(table) for each in (result, restated))
        pd.testing.assert_frame_equal(*(t[t["date"] == START] for t in (before, after)))
    assert signal(restated, "piotroski").loc[START, "U05"] == 9
    assert ("U05", "piotroski") in reasons(restated, REVIEW)


def test_a_report_published_on_the_review_day_counts():
    result = quality(stocks(reports=[report("U05", 2021, START, -1)]), START)
    assert list(reasons(result, START)) == [("U05", "piotroski")]


def moving_as_one(ratio):
    """The Americans, who alone are eligible, have `ratio` times the reference volatility."""
    path = np.log(CLOSES["E00"] / 100)
    returns = three_day_returns(np.exp(path[:START]))
    scale = ratio * (np.sum(returns[-121:] ** 2) / 120) ** 0.5 / returns[-250:].std()
    closes = {name: 100 * np.exp(path * (scale if name in AMERICA else 1)) for name in IDS}
    data = stocks(pd.DataFrame(closes), sectors=dict.fromkeys(EUROPE, "Financials"))
    optimiser = load_definition("solaq").optimiser.model_dump() | {"cap": 0.1}
    return quality(data, START, optimiser=optimiser, select={"top": 10})


@pytest.mark.parametrize("step", range(8))
def test_each_rung_of_the_ladder(step):
    result = moving_as_one(0.63 + 0.05 * step)
    reference = signal(result, "volatility").loc[START].item()
    assert decision(result)[["step", "flagged"]].tolist() == [step, False]
    assert decision(result)["limit"] == pytest.approx((0.65 + 0.05 * step) * reference)
    assert set(weights_on(result, START)) == set(sorted(AMERICA, key=YIELDS.get)[-10:])


def test_a_review_with_no_feasible_limit_is_flagged():
    result = moving_as_one(1.02)
    assert decision(result)[["step", "flagged"]].tolist() == [7, True]
    assert any(START in notice and "lowest-volatility" in notice for notice in result.notices)


def test_below_20_stocks_the_next_in_the_ranking_join(result):
    ranked = signal(result, "rank").loc[START].sort_values().index.tolist()
    leaving = [("2022-04-05", name, "delisting") for name in [*ranked[:5], ranked[25]]]
    leaving += [("2022-04-12", name, "delisting") for name in ranked[5:7]]
    result = quality(stocks(actions=actions(*leaving)), "2022-04-12")
    grown = IN_EUROS / IN_EUROS.loc[START]

    # Five leave, and their value is spread over the other 20.
    level = levels(result)
    assert set(weights_on(result, "2022-04-05")) == set(ranked[5:25])
    twenty = grown[ranked[5:25]].sum(axis=1)
    expected = level["2022-04-04"] * twenty["2022-04-11"] / twenty["2022-04-04"]
    assert level["2022-04-11"] == pytest.approx(expected)

    # Two more leave. The first reserve is gone, so the next two get 5% each at the open.
    staying, joining = ranked[7:25], ranked[26:28]
    assert set(weights_on(result, "2022-04-12")) == {*staying, *joining}
    eve, day = grown.loc["2022-04-11"], grown.loc["2022-04-12"]
    growth = 0.9 * day[staying].sum() / eve[staying].sum() + 0.05 * (day / eve)[joining].sum()
    assert level["2022-04-12"] == pytest.approx(level["2022-04-11"] * growth)
