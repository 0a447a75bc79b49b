"""An unexpected error ends the command, wherever it strikes."""

import re
from pathlib import Path

import dagster as dg
import pytest

from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore
from tests.desk import DAYS, PAIR, pair_prices


def a_bug(*arguments, **options):
    raise ZeroDivisionError("a bug")


def traceback_named_in(result):
    assert result.exit_code == 1
    assert "Traceback" not in result.stderr
    return Path(re.search(r"The traceback is in (.+\.txt)", result.stderr)[1])


@pytest.mark.system
def test_an_error_in_a_stage_fails_its_run_and_stops_no_other_index(published, monkeypatch):
    published.load(prices=pair_prices(DAYS[5:6]))
    write = IndexStore.write

    def write_all_but_pair(store, *arguments, **options):
        return (a_bug if store.path.stem == "pair" else write)(store, *arguments, **options)

    monkeypatch.setattr(IndexStore, "write", write_all_but_pair)
    result = published.invoke("run", "pair", published.define(PAIR, id="other"))

    assert "pair failed on an unexpected error: ZeroDivisionError: a bug." in result.stderr
    assert "The stage was raw_prices." in result.stderr
    assert "in a_bug" in traceback_named_in(result).read_text()
    assert [run.status.value for run in published.runs()] == ["SUCCESS", "FAILURE", "SUCCESS"]
    assert [len(published.export(index)) for index in ("pair", "other")] == [5, 6]


@pytest.mark.system
def test_an_error_of_dagsters_own_leaves_no_run_in_progress(published, monkeypatch):
    published.load(prices=pair_prices(DAYS[5:6]))
    monkeypatch.setattr("dagster._core.execution.api.ExecuteRunWithPlanIterable.__iter__", a_bug)
    assert traceback_named_in(published.invoke("run", "pair")).is_file()
    # Not through `open_instance`, which would itself fail an abandoned run.
    monkeypatch.setenv("DAGSTER_HOME", str(published.home.dagster))
    with dg.DagsterInstance.from_config(str(published.home.dagster)) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["FAILURE", "SUCCESS"]


@pytest.mark.parametrize("has_a_home", [True, False])
def test_any_command_keeps_the_traceback(desk, monkeypatch, has_a_home):
    monkeypatch.setattr(MarketStore, "load", a_bug)
    monkeypatch.setattr("tempfile.tempdir", str(desk.folder))
    if has_a_home:
        desk.home.path.mkdir()
    kept = traceback_named_in(desk.invoke("load", "prices.csv"))
    assert kept.parent == (desk.home.path / "tracebacks" if has_a_home else desk.folder)
    assert "ZeroDivisionError: a bug" in kept.read_text()


@pytest.mark.parametrize(
    "command",
    [
        "run pair",
        "restate pair --reason why",
        "verify pair",
        "accept pair A 2024-03-05 --reason why",
        "carry pair 2024-03-11 --reason why",
        "status",
        "export pair levels",
        "files pair",
        "explain pair 2024-03-05",
        "reconcile pair",
        "report pair",
    ],
)
def test_an_error_in_a_store_ends_every_command_that_reads_it(published, monkeypatch, command):
    monkeypatch.setattr("indexsmith.store.database._open", a_bug)
    assert "in a_bug" in traceback_named_in(published.invoke(*command.split())).read_text()
    assert all(run.is_finished for run in published.runs())


@pytest.mark.system
def test_an_error_in_a_restatement_fails_its_run_and_changes_no_level(published, monkeypatch):
    published.load(prices=pair_prices(DAYS[2:3]).assign(close=[110, 60]))
    monkeypatch.setattr(IndexStore, "restate", a_bug)
    assert traceback_named_in(published.invoke("restate", "pair", "--reason", "why")).is_file()
    assert [run.status.value for run in published.runs()] == ["SUCCESS", "FAILURE"]
    assert published.export("pair")["level"].tolist() == [100, 101.5, 103, 104.5, 106]
