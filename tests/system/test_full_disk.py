"""A full disk gives a clear error and loses nothing, wherever it strikes."""

from functools import partial

import pytest

from tests.system import homes
from tests.system.processes import Command, refusal, succeed
from tests.system.troubles import fill_disk, on_call

PLACES = {
    "a new market store": ("load", "indexsmith.store.database._create", 1),
    "the market store": ("correction", "indexsmith.store.market_revisions.Load.finish", 1),
    "Dagster's settings": ("first run", "resources.instance._install", 1),
    "Dagster's new tables": ("first run", "sqlalchemy.sql.ddl.SchemaGenerator.visit_index", 1),
    "a definition's copy": ("first run", "indexsmith.desk.indices.remember", 1),
    "opening Dagster's files": ("later run", "resources.instance._install", 1),
    "a run's events": ("later run", "resources.event_log.BulkEventLog.store_event_batch", 1),
    "the levels": ("later run", "indexsmith.store.audit._add", 1),
    "a restatement": ("restatement", "indexsmith.store.audit._add", 1),
}


@pytest.mark.parametrize(("name", "function", "call"), PLACES.values(), ids=PLACES)
def test_a_full_disk(steps, tmp_path, name, function, call):
    step = steps[name]
    home = homes.copied(step.before, tmp_path / "home")
    trouble = partial(on_call, function, fill_disk, call)

    message = refusal(Command(home, *step.arguments, trouble=trouble)).split("Error: ")[-1]
    assert "is full" in message
    assert str(home.path) in message
    homes.assert_same_tables(homes.tables(home), step.tables_before)

    succeed(home, *step.arguments)
    homes.assert_same_tables(homes.tables(home), step.tables)
    if step.after.dagster.exists():
        homes.assert_dagster_is_complete(home)
