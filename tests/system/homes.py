"""What a home holds, in a form that two homes can be compared by."""

import shutil

import dagster as dg
import pytest
from pandas.testing import assert_frame_equal

from indexsmith.stages.chain import STAGES, TABLES
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.index_tables import RECORDS
from indexsmith.store.market_store import MarketStore
from resources.instance import environment

INCIDENTAL = ["published_at", "made_at", "loaded_at", "ended_at", "run_id"]


def copied(home, path):
    return HomeFolder(shutil.copytree(home.path, path) if home.path.exists() else path)


def tables(home):
    """Every table that can be exported, without timestamps and run ids."""
    market = MarketStore(home.market)
    found = {("market", name): rows for name, rows in market.read_all().items()}
    loaded = [name for (_, name), rows in found.items() if len(rows)]
    found |= {("market", name, "old"): market.history(name) for name in loaded}
    for path in home.indices.glob("*.duckdb"):
        store, staged = IndexStore(path), [table for _, table in TABLES.values()]
        if store.progress().reached.get("levels"):
            found |= {(path.stem, t.name): rows for t, rows in store.tables(*staged).items()}
            found |= {(path.stem, name): store.record(name) for name in RECORDS}
            if len(found[path.stem, "restatements"]):
                found |= {(path.stem, t.name, "old"): store.replaced_rows(t) for t in staged}
    return {key: rows.drop(columns=INCIDENTAL, errors="ignore") for key, rows in found.items()}


def daily_files(home):
    return {path.relative_to(home.files): path.read_text() for path in home.files.rglob("*.csv")}


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for key, rows in expected.items():
        assert_frame_equal(found[key], rows, check_exact=True, obj=str(key))


def as_left(home):
    """Dagster's records, without the tidying that opening them through indexsmith does."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment(home).items():
            patch.setenv(name, value)
        return dg.DagsterInstance.from_config(str(home.dagster))


def assert_dagster_is_complete(home):
    """No run is left open, and each stage's partitions are the published days."""
    with as_left(home) as instance:
        assert [run.status for run in instance.get_runs() if not run.is_finished] == []
        for path in home.indices.glob("*.duckdb"):
            days = set(IndexStore(path).record("audit")["date"].dt.strftime("%F"))
            for stage in STAGES:
                key = dg.AssetKey([path.stem, stage.STAGE])
                assert instance.get_materialized_partitions(key) == days, key
