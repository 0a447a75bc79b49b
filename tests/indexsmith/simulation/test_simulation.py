import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, MarketData, calculate
from indexsmith.core.calendars import home_market_holidays
from indexsmith.definitions.catalogue import built_in_ids, load_definition
from indexsmith.market import inputs
from indexsmith.market.market import Market
from indexsmith.quality import inspect
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.simulation import DEMO, FULL, TINY, simulate
from indexsmith.stages.raw_prices import freeze

YEAR = dt.date(2023, 1, 2), dt.date(2023, 12, 29)


@pytest.fixture(scope="module")
def tables():
    return DEMO.tables()


@pytest.fixture(scope="module")
def closes(tables):
    return tables["prices"].pivot(index="date", columns="id", values="close")


@pytest.fixture(scope="module")
def data(tables):
    return from_clean_tables(tables)


@pytest.fixture(scope="module")
def demo(data):
    return cache(lambda index: calculate(DEMO.fitted(index), data))


def since_start(rows):
    return rows[rows["date"] >= pd.Timestamp(DEMO.shared["start"])]


def signal(result, name):
    return since_start(result.signals).query("signal == @name").set_index("date")["value"]


def test_the_seed_decides_the_market():
    first, again, other = (simulate(*YEAR, seed=seed, stocks=30) for seed in (7, 7, 8))
    assert all(first[name].equals(again[name]) for name in first)
    assert [name for name in first if first[name].equals(other[name])] == ["proxies"]


def test_the_number_of_stocks_changes_no_fund():
    few, many = (simulate(*YEAR, stocks=n)["prices"].query("id == 'SPY'") for n in (20, 40))
    assert list(few["close"]) == list(many["close"])


@pytest.mark.parametrize(("last", "stocks"), [(dt.date(2022, 1, 1), 50), (YEAR[1], 3)])
def test_too_small_a_market_is_refused(last, stocks):
    with pytest.raises(IndexsmithError, match="at least 20 weekdays and 20 stocks"):
        simulate(YEAR[0], last, stocks=stocks)


def test_everything_is_labelled_as_simulated(tables):
    securities = tables["securities"]
    assert set(tables["prices"]["id"]) <= set(securities["id"])
    assert set(securities["source"]) == {inputs.SIMULATED}
    assert securities["name"].str.startswith("Simulated ").all()


@pytest.mark.parametrize("scenario", [TINY, DEMO, FULL], ids=["tiny", "demo", "full"])
def test_a_scenario_fits_every_built_in_index(scenario):
    definitions = [load_definition(keys) for keys in scenario.definitions()]
    assert [each.id for each in definitions] == built_in_ids()
    for each in definitions:
        assert each.name.endswith("(simulated)")
        assert scenario.first < each.start < each.live < each.end == scenario.last


def test_the_readers_accept_the_tables_unchanged(tables, tmp_path):
    for name, rows in tables.items():
        rows.to_parquet(tmp_path / f"{name}.parquet")
    for read in (MarketData(**tables), MarketData.read(tmp_path)):
        for name in tables:
            pd.testing.assert_frame_equal(getattr(read, name), tables[name], check_exact=True)


@pytest.mark.parametrize("index", ["awsrsk", "awsusf", "smidai2", "solaq", "soludpnr"])
def test_the_quality_checks_find_nothing(data, index):
    definition = load_definition(DEMO.fitted(index))
    raw = freeze(definition, Market.of(data), pd.Timestamp(DEMO.last))
    assert list(inspect(definition, raw)["message"]) == []


def test_only_stocks_that_left_have_no_last_close(tables, closes):
    exits = tables["actions"].query(
        "type in ['merger', 'delisting', 'nationalisation', 'insolvency']"
    )
    assert closes.index[-1] == pd.Timestamp(DEMO.last)
    assert set(closes.columns[closes.iloc[-1].isna()]) == set(exits["id"])


def test_a_market_closes_only_on_its_real_holidays(tables, closes):
    swiss = closes[tables["securities"].query("country == 'CH'")["id"]]
    weekdays = pd.bdate_range(DEMO.first, DEMO.last)
    closed = weekdays.difference(swiss.dropna(how="all").index)
    assert set(closed) <= set(home_market_holidays("CH", weekdays))
    assert pd.Timestamp("2024-08-01") in closed
    assert pd.Timestamp("2024-07-04") not in closed
    assert np.isnan(closes.at[pd.Timestamp("2024-07-04"), "SPY"])


def test_the_types_of_action_and_a_foreign_distribution(tables):
    actions = tables["actions"]
    assert set(actions["type"]) == set(inputs.ACTION_TYPES) - {"rename", "return_of_capital"}
    quoted_in = actions["id"].map(tables["securities"].set_index("id")["currency"])
    assert ((quoted_in == "GBX") & (actions["currency"] == "USD")).any()


@pytest.mark.parametrize(
    ("kind", "ex_price"),
    [
        ("split", "before / ratio"),
        ("stock_dividend", "before / (1 + ratio)"),
        ("dividend", "before - amount"),
        ("special_dividend", "before - amount"),
        ("rights", "(before + ratio * price) / (1 + ratio)"),
        ("buyback", "(before - ratio * price) / (1 - ratio)"),
        ("spin_off", "before - ratio * other"),
    ],
)
def test_prices_move_to_the_theoretical_ex_price(tables, closes, kind, ex_price):
    actions = tables["actions"].query("type == @kind and currency.isna()")

    def on_ex_date(panel, ids):
        return panel.stack().reindex(zip(actions["ex_date"], ids, strict=True)).to_numpy()

    actions = actions.assign(
        before=on_ex_date(closes.ffill().shift(), actions["id"]),
        close=on_ex_date(closes, actions["id"]),
        other=on_ex_date(closes, actions["other_id"].fillna(actions["id"])),
    )
    # What is left is the day's own move, which is small beside the action's in the median.
    theoretical = actions.eval(ex_price)
    left = np.log(actions["close"] / theoretical).median()
    assert abs(left) < np.log(theoretical / actions["before"]).abs().median() / 3


def test_float_shares_follow_splits(tables):
    shares = tables["shares"]
    shares = shares.assign(growth=shares.groupby("id")["float_shares"].pct_change() + 1)
    splits = tables["actions"].query("type == 'split' and id.str.startswith('SIM')")
    both = splits.merge(shares, left_on=["ex_date", "id"], right_on=["date", "id"])
    assert len(both) == len(splits) > 0
    np.testing.assert_allclose(both["growth"], both["ratio"], rtol=1e-6)


def test_accounts_come_late_and_are_sometimes_restated(tables):
    reports = tables["fundamentals"]
    assert (reports["published"] - reports["period_end"]).min() > pd.Timedelta(days=30)
    assert 0 < reports.duplicated(["id", "period_end"]).mean() < 0.1


def test_sofr_outlives_libor(tables):
    ends = tables["rates"].groupby("id")["date"].max().dt.date
    assert ends.to_dict() == {"US0003M": dt.date(2023, 6, 30), "SOFR": DEMO.last}


def test_even_the_tiny_market_is_eventful():
    data = from_clean_tables(TINY.tables())
    results = [calculate(TINY.fitted(index), data) for index in ("soludpnr", "solaq")]
    types = {kind for result in results for kind in result.table("adjustments")["type"]}
    assert types >= {"dividend", "split", "proxy_handover", "merger", "replacement"}


def test_soludpnr_meets_dividends_a_split_and_a_handover(demo):
    types = set(demo("soludpnr").table("adjustments")["type"])
    assert types == {"dividend", "split", "proxy_handover"}


def test_awsusf_meets_both_scenarios_and_rotates(demo):
    result = demo("awsusf")
    assert set(signal(result, "weight")) == {0, 0.5, 0.2, 0.4}
    assert result.signals.query("signal == 'rank' and value == 1")["id"].nunique() > 1
    assert result.table("look_through")["id"].str.startswith("SIM").all()
    assert len(result.table("look_through"))


def test_awsrsk_exits_enters_and_is_locked(demo):
    result = demo("awsrsk")
    stay, entry = (signal(result, name) >= 2 for name in ("stay_votes", "entry_votes"))
    decision = signal(result, "decision")
    change = decision.diff()
    assert (change == -1).any()
    assert ((change == 1) & stay).any()
    assert ((change == 1) & entry & ~stay).any()
    assert ((stay | entry) != (decision == 1)).any()


@pytest.mark.system
def test_smidai2_climbs_both_ladders(demo):
    steps = since_start(demo("smidai2").table("optimisations")).groupby("problem")["step"]
    assert set(steps.min()) == {0}
    assert steps.max()["portfolio"] > 0
    assert steps.max()["high_tech"] > 1


def test_smidai2_exposure_is_capped_at_times(demo):
    exposure = signal(demo("smidai2"), "exposure")
    assert exposure.max() == 2.5
    assert exposure.min() < 1


def test_smidai2_waits_for_young_funds_and_follows_proxies(demo):
    result = demo("smidai2")
    first_considered = result.table("optimal_weights").groupby("id")["date"].min()
    assert first_considered["ROBO"] > result.levels["date"].iloc[0]
    proxied = result.table("proxied").query("id == 'STRGVTTR'")
    assert proxied["date"].max() == pd.Timestamp(DEMO.last)


@pytest.mark.system
def test_solaq_relaxes_its_limit_and_flags_a_review(demo):
    reviews = demo("solaq").table("optimisations")
    met = reviews.loc[~reviews["flagged"], "step"]
    assert met.min() == 0 < met.max()
    assert reviews["flagged"].any()


def test_every_screen_of_solaq_bites(demo):
    exclusions = demo("solaq").table("exclusions")
    screens = {"universe", "sector", "free_float_value", "traded_value", "piotroski", "history"}
    assert set(exclusions["screen"]) == screens
    assert "not among the largest" in set(exclusions["reason"])


def test_solaq_loses_members_down_to_its_floor(demo):
    result = demo("solaq")
    assert {"merger", "pro_rata", "replacement"} <= set(result.table("adjustments")["type"])
    assert result.weights.groupby("date").size().min() == 20
