"""Every built-in index, with the rules of its decisions and of its valuation amended halfway."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import Home, calculate
from indexsmith.definitions.catalogue import built_in_ids, load_definition
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.reports.explanation.attribution import attribute
from indexsmith.reports.factsheet import fact_sheet
from indexsmith.stages.mandates import mandates
from indexsmith.store.market_store import MarketStore
from tests.indexsmith.desk.test_redefinition import Index

GUIDELINES = [each for each in built_in_ids() if each != "smidai2_gross"]
pytestmark = [
    pytest.mark.system,
    pytest.mark.parametrize("definition", GUIDELINES, indirect=True, scope="session"),
]

HALFWAY, EXTRA = pd.Timestamp("2023-07-17"), pd.Timestamp("2023-08-15")
OUTCOMES = ("signals", "optimal_weights", "targets", "weights", "index_shares", "levels")

SMIDAI2 = load_definition("smidai2").model_dump(mode="json")
BASKETS = {name: each for name, each in SMIDAI2["sub_baskets"].items() if name != "emerging"}
GOLD = {"gold": {"cap": 0.5, "assets": {"GLD": 1}}}
FACTORS = {"US_VALUE", "US_MOMENTUM", "SPY"}
NEW_RULES = {
    "basket": {"weights": {"QQQ": 70, "SPY": 30}, "withholding": {"US": 0.15}},
    "factor_rotation": {
        "components": sorted(FACTORS),
        "rebalance": {"selection_lag": 2},
        "formula": "shares",
    },
    "risk_switch": {"equity": "QQQ", "sma_days": 20, "decision_lag": 2},
    "dynamic_allocation": {"sub_baskets": BASKETS | GOLD, "volatility_limit": 0.1},
    "selection": {"select": {"top": 26, "minimum": 20}, "variant": "gross"},
}


def with_amendment(definition, **keys):
    return definition | {"amendments": [{"from": HALFWAY.date(), "reason": "A review"} | keys]}


@pytest.fixture(scope="session")
def amended(definition):
    original = load_definition(definition)
    overlays = [*original.model_dump(mode="json")["overlays"], {"type": "fee", "rate": 0.004}]
    keys = with_amendment(definition, **NEW_RULES[original.method], overlays=overlays)
    return keys | {"extra_rebalances": [EXTRA.date()]}


@pytest.fixture(scope="session")
def backfill(amended, tiny_tables):
    return calculate(amended, from_clean_tables(tiny_tables))


def assert_same(actual, expected, through=pd.Timestamp.max):
    for name in OUTCOMES:
        one, other = (
            rows[rows["date"] <= through].reset_index(drop=True)
            for rows in (actual.table(name), expected.table(name))
        )
        pd.testing.assert_frame_equal(one, other, check_exact=True, obj=name)


def test_the_days_before_stand_and_the_later_ones_follow_the_new_rules(whole, backfill):
    assert_same(backfill, whole, HALFWAY - pd.Timedelta(days=1))
    before, after = (each.levels.set_index("date")["unrounded"] for each in (whole, backfill))
    assert after[HALFWAY] != before[HALFWAY]
    assert after[HALFWAY] == pytest.approx(before[HALFWAY], rel=1e-3)

    targets, signals = backfill.table("targets"), backfill.signals
    extra = set(targets.loc[targets["rebalance_date"] == EXTRA, "id"])
    optimised = set(backfill.table("optimisations").query("date > @HALFWAY")["problem"])
    shows_new_rules = {
        "basket": extra == {"QQQ", "SPY"},
        "factor_rotation": set(signals.query("date > @HALFWAY")["id"]) == FACTORS,
        "risk_switch": extra in ({"QQQ"}, {"SHY"}) and "QQQ" in set(signals["id"]),
        "dynamic_allocation": bool(extra) and optimised == {*BASKETS, *GOLD, "portfolio"},
        "selection": len(extra) == 26,
    }
    assert shows_new_rules[backfill._chain.definition.method]


def test_the_reports_follow_the_rules_in_force(backfill):
    attribution = attribute(backfill._chain)
    points = attribution.totals.sum(axis=1, skipna=False) * attribution.previous
    np.testing.assert_allclose(points, np.diff(backfill.levels["unrounded"]), rtol=0, atol=1e-10)
    assert "As amended from 2023-07-17" in backfill.explain(EXTRA)
    assert "A review" in fact_sheet(backfill._chain)


def test_daily_runs_equal_one_backfill(definition, amended, backfill, tables_as_of, tmp_path):
    index, days = Index(tmp_path), pd.DatetimeIndex(backfill.levels["date"])
    review = mandates(load_definition(amended), days[-1])[1].taking_over
    eve = days[days < HALFWAY][-1]
    for day in sorted({eve, *review, days[-1]}):
        MarketStore(index.home.market).store(tables_as_of(day), "a delivery")
        index.run(definition if day == eve else amended, day)

    assert_same(Home(tmp_path).result(definition["id"]), backfill)
    assert index.is_sound()
