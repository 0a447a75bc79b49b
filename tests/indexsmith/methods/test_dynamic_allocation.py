"""SMIDAI2's rules on a small market, against its formulas written out again."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.optimisation.ladder import Problem, Rung, maximise
from tests.indexsmith.methods.markets import (
    actions,
    levels,
    market,
    rates,
    reasons,
    signal,
    walks,
    weekdays,
)

DAYS = weekdays("2019-01-01", "2021-03-31")
SELECTIONS = [month[-5] for month in DAYS.groupby(DAYS.to_period("M")).values()]
SMALL = {
    "calendar": "weekdays",
    "start": "2021-02-15",
    "portfolio_start": "2020-12-25",
    "sub_baskets": {
        "stocks": {"cap": 0.7, "assets": {"A": 0.6, "B": 0.9, "NEW": 0.5, "CASH": 0.1}},
        "bonds": {"cap": 0.8, "assets": {"C": 0.7, "D": 0.7, "CASH": 0.1}},
        "cash": {"cap": 0.4, "assets": {"CASH": 1}},
    },
}
CLOSES = walks(DAYS, {"A": 0.2, "B": 0.15, "NEW": 0.1, "C": 0.08, "D": 0.1}, seed=1, drift=0.08)
CLOSES.loc[:"2019-10-09", "NEW"] = np.nan
GAPS = DAYS.to_series().diff().dt.days
TOTAL_RETURNS = CLOSES.assign(CASH=(1 + 0.02 * GAPS / 365).fillna(100).cumprod())
TOTAL_RETURNS.loc["2021-01-04":, "C"] *= 1 + 2 / CLOSES.loc["2021-01-04", "C"]
DIVIDEND = actions(("2021-01-04", "C", "dividend", 2))
DATA = market(CLOSES, rates=rates(US0003M=2.0), actions=DIVIDEND)


def allocate(data=DATA, extends="smidai2", through=None, **keys):
    return calculate({"extends": extends} | SMALL | keys, data, through=through)


@pytest.fixture(scope="module")
def result():
    return allocate()


def optimal(result, problem, column="weight"):
    rows = result.table("optimal_weights")
    return rows[rows["problem"] == problem].pivot(index="date", columns="id", values=column)


def phased_in(weights):
    """§2.6 and §3.7 as printed."""
    weights = weights.reindex(columns=TOTAL_RETURNS.columns).fillna(0).to_dict("index")
    weights = {DAYS.get_loc(day): np.array(list(row.values())) for day, row in weights.items()}
    tr = TOTAL_RETURNS.bfill().to_numpy()
    anchor = min(weights)
    level, held, selected = {anchor: 100.0}, weights.pop(anchor), -10
    for t in range(anchor + 1, len(DAYS)):
        if t - selected <= 3:
            beta = {1: 1, 2: 2 / 3, 3: 1 / 3}[t - selected]
            effective = held * tr[t - 1] / tr[anchor]
            old, new = effective / effective.sum(), weights[selected]
            growth = tr[t] / tr[t - 1]
            level[t] = level[t - 1] * (beta * old @ growth + (1 - beta) * new @ growth)
            if t - selected == 3:
                anchor, held = t, new
        else:
            level[t] = level[anchor] * held @ (tr[t] / tr[anchor])
        selected = t if t in weights else selected
    return pd.Series(list(level.values()), DAYS[list(level)])


def reference_portfolio(result):
    outer = optimal(result, "portfolio")
    parts = [optimal(result, name).loc[outer.index].mul(outer[name], axis=0) for name in outer]
    return phased_in(pd.concat(parts).groupby("date").sum())


def published(portfolio, fee):
    """§2.2 to §2.5 as printed."""
    cash, gaps = (each[portfolio.index].tolist() for each in (TOTAL_RETURNS["CASH"], GAPS))
    rp, excess = portfolio.tolist(), [100.0]
    for t in range(1, len(rp)):
        spread = rp[t] / rp[t - 1] - cash[t] / cash[t - 1] - fee * gaps[t] / 365
        excess.append(excess[-1] * (1 + spread))

    def realised(t):
        days = range(t - 19, t + 1)
        return (
            np.mean([np.log(excess[d] / excess[d - 1]) ** 2 * 365 / gaps[d] for d in days]) ** 0.5
        )

    result = [100.0]
    for t in range(portfolio.index.get_loc(SMALL["start"]) + 1, len(rp)):
        exposure = min(2.5, 0.08 / max(realised(d) for d in range(t - 7, t - 1)))
        move = exposure * (excess[t] / excess[t - 1] - 1) - 0.03 * gaps[t] / 365
        result.append(result[-1] * (1 + move))
    return result


def test_sub_baskets_start_a_year_before_the_portfolio_and_select_monthly(result):
    # 252 weekdays before 25 December 2020 is 8 January.
    expected = [day for day in SELECTIONS if day >= pd.Timestamp("2019-12-25")]
    assert optimal(result, "stocks").index.tolist() == expected
    assert optimal(result, "portfolio").index.tolist() == expected[12:]


@pytest.mark.parametrize("name", SMALL["sub_baskets"])
def test_sub_basket_levels_follow_section_3_7(name, result):
    expected = phased_in(optimal(result, name))
    assert signal(result, "level")[name].tolist() == pytest.approx(expected.tolist(), rel=1e-11)


def test_the_reference_portfolio_follows_section_2_6(result):
    expected = reference_portfolio(result).tolist()
    assert result.table("portfolio")["level"].tolist() == pytest.approx(expected, rel=1e-11)


def test_the_level_follows_sections_2_2_to_2_5(result):
    expected = published(reference_portfolio(result), fee=0.01)
    assert levels(result).tolist() == pytest.approx(expected, rel=1e-11)


def test_the_gross_version_is_the_whole_calculation_without_the_fee(result):
    expected = published(reference_portfolio(result), fee=0)
    assert levels(allocate(extends="smidai2_gross")).tolist() == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("problem", ["stocks", "portfolio"])
def test_performance_and_variance_follow_the_guideline(problem, result):
    day = pd.Timestamp("2021-01-25")
    weights = optimal(result, problem).loc[day]
    history = signal(result, "level") if problem == "portfolio" else TOTAL_RETURNS
    history = history.loc[:day, weights.index]
    gains = history.iloc[-1] / history.iloc[-253] - 1
    covariance = history.pct_change(5).iloc[-126:].cov() * 252 / 5
    stored = result.table("optimisations").set_index(["date", "problem"]).loc[day, problem]
    assert optimal(result, problem, "gain").loc[day].tolist() == pytest.approx(gains.tolist())
    assert stored["volatility"] == pytest.approx((weights @ covariance @ weights) ** 0.5)


def test_six_months_of_performance_run_from_the_sixth_selection_before():
    gains = optimal(allocate(performance="six_months"), "bonds", "gain")["D"]
    closes = CLOSES.loc[SELECTIONS, "D"]
    assert gains.tolist() == pytest.approx((closes / closes.shift(6) - 1)[gains.index].tolist())


def test_a_young_asset_waits_for_a_whole_observation_period(result):
    # It lists on 10 October 2019, and 252 weekdays on is 28 September 2020.
    assert optimal(result, "stocks")["NEW"].first_valid_index() == pd.Timestamp("2020-10-26")
    assert list(reasons(result, "2020-09-24")) == [("NEW", "history")]
    assert reasons(result, "2020-10-26") == {}


def test_an_asset_of_a_live_index_cannot_be_left_out_of_the_prices():
    with pytest.raises(IndexsmithError, match="no prices for NEW"):
        allocate(DATA.replace(prices=DATA.prices[DATA.prices["id"] != "NEW"]))


def test_a_sub_basket_with_too_little_history_is_refused():
    late = CLOSES.assign(D=CLOSES.loc["2019-06-03":, "D"])
    with pytest.raises(IndexsmithError, match=r"prices of D begin on 2019-06-03.*portfolio_start"):
        allocate(market(late, rates=rates(US0003M=2.0)))


def test_the_order_of_keys_does_not_change_a_bit(result):
    backwards = {
        name: basket | {"assets": dict(reversed(basket["assets"].items()))}
        for name, basket in reversed(SMALL["sub_baskets"].items())
    }
    assert levels(allocate(sub_baskets=backwards)).equals(levels(result))


def test_by_default_the_portfolio_starts_on_the_last_selection_day_that_is_early_enough():
    definition = load_definition({"extends": "smidai2", "portfolio_start": None})
    # The exposure needs 26 business days before 1 July 2010, so 25 May at the latest.
    assert definition.inception == pd.Timestamp("2010-05-24")


@pytest.mark.parametrize(
    ("relaxation", "limits"),
    [
        ("variance", [(0.075**2 + 0.025 * step) ** 0.5 for step in range(40)] + [1]),
        ("volatility", [0.075 + 0.025 * step for step in range(38)]),
    ],
)
def test_each_rung_of_the_sub_baskets_ladder(relaxation, limits):
    ladder = load_definition({"extends": "smidai2", "relaxation": relaxation}).volatility_ladder()
    assert ladder.tolist() == pytest.approx(limits)
    rungs = [Rung(limit, np.ones(2)) for limit in ladder]
    for step, limit in enumerate(limits):
        # Two unrelated assets of volatility v have v / √2 at best.
        risk = np.eye(2) * (limit - 0.001) * 2**0.5
        decision = maximise(Problem(DAYS[0], "pair", pd.Series([0.1, 0.2]), risk), rungs)
        assert (decision.step, decision.volatility) == (step, pytest.approx(limit))


def first_decisions(volatility, **keys):
    """With one risky asset, whose last 126 five-day returns have exactly this volatility."""
    days = weekdays("2019-12-02", "2021-02-15")
    bumps = np.random.default_rng(0).uniform(size=len(days))
    closes = pd.Series(100.0, days)
    for _ in range(12):
        measured = (closes + bumps).loc[:"2020-12-25"].pct_change(5).iloc[-126:].std()
        bumps *= volatility / (measured * (252 / 5) ** 0.5)
    baskets = {"risky": {"cap": 1, "assets": {"A": 1}}, "cash": SMALL["sub_baskets"]["cash"]}
    data = market((closes + bumps).to_frame("A"), rates=rates(US0003M=0.0))
    own = {"sub_baskets": baskets, "observation_days": 130, "start": "2020-12-25", "overlays": []}
    result = allocate(data, through="2020-12-25", **own | keys)
    decisions = result.table("optimisations").set_index(["date", "problem"]).loc["2020-12-25"]
    return decisions, optimal(result, "portfolio", "cap").iloc[0]


@pytest.mark.parametrize(
    ("step", "volatility"), list(enumerate([0.12, 0.14, 0.18, 0.24, 0.36, 0.7, 0.9]))
)
def test_each_rung_of_the_cash_ladder(step, volatility):
    decisions, caps = first_decisions(volatility)
    # Cash must make up 1 - 0.075 / volatility: 38%, 46%, 58%, 69%, 79%, 89% and 92%.
    assert decisions.loc["portfolio", ["step", "limit", "flagged"]].tolist() == [step, 0.075, False]
    assert caps.to_dict() == pytest.approx({"cash": 0.4 + 0.1 * step, "risky": 1})
    assert decisions.loc["risky", "step"] == np.ceil((volatility**2 - 0.075**2) / 0.025)


def test_the_steps_are_settings():
    keys = {"relaxation": "volatility", "relaxation_step": 0.05, "cash_cap_step": 0.25}
    decisions, caps = first_decisions(0.24, volatility_limit=0.1, **keys)
    assert decisions.loc["risky", "limit"] == pytest.approx(0.25)
    assert caps["cash"] == pytest.approx(0.65)


def test_a_sub_basket_beyond_the_last_rung_is_flagged():
    decisions, _ = first_decisions(1.1)
    assert decisions.loc["risky", ["step", "limit", "flagged"]].tolist() == [40, 1.0, True]
