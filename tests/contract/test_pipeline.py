"""The contract's other half: Dagster and the store give what `calculate` gives."""

import pandas as pd
import pytest

from indexsmith.optimisation import solver
from indexsmith.stages.chain import TABLES, as_exported
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore
from tests.desk import Desk


@pytest.mark.system
def test_runs_on_arriving_data_equal_one_calculation(
    definition, whole, review_days, tables_as_of, tiny_tables, tmp_path, monkeypatch
):
    desk, solved, solve = Desk(tmp_path), [], solver.solve
    market, path = MarketStore(desk.home.market), desk.define(definition)
    store = IndexStore(desk.home.index(definition["id"]))
    monkeypatch.setattr(solver, "solve", lambda *given: solved.append(given) or solve(*given))
    # The daily files have tests of their own, and a month of them takes as long as a run.
    monkeypatch.setattr("indexsmith.desk.daily_folders.LONGEST_CATCH_UP", 3)

    selection_day = review_days[0]
    market.store(tables_as_of(selection_day), "the first delivery")
    desk.run("run", path)
    assert store.progress().published == selection_day

    market.store(tiny_tables, "the rest")
    solved.clear()
    desk.run("run", path, "--through", review_days[-1].date())
    assert not solved, "the selection day's problems were solved again"
    desk.run("run", path)

    stored = store.definition()
    for table, rows in store.tables(*(table for _, table in TABLES.values())).items():
        expected = whole.table(table.name)
        pd.testing.assert_frame_equal(as_exported(table, rows, stored), expected, check_exact=True)

    audit, runs = store.record("audit"), len(desk.runs())
    assert "revised" not in desk.run("run", path).stderr
    assert (store.record("audit").equals(audit), len(desk.runs())) == (True, runs)
