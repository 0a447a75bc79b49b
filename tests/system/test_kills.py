"""kill -9, then the same command again, gives what the command would have given."""

import random
import signal
from functools import partial

import pytest

from tests.system import homes
from tests.system.processes import Command, succeed
from tests.system.troubles import die, die_after, on_call

RANDOM_KILLS = {"load": 3, "first run": 3, "later run": 3, "correction": 3, "restatement": 3}
RUN_STATUS = "dagster._core.storage.runs.SqlRunStorage.handle_run_event"


def killed_then_repeated(step, folder, trouble):
    """Whether the kill came before the command had ended."""
    home = homes.copied(step.before, folder)
    result = Command(home, *step.arguments, trouble=trouble).result()
    assert result.code in (0, -signal.SIGKILL), result.err
    succeed(home, *step.arguments)
    homes.assert_same_tables(homes.tables(home), step.tables)
    assert homes.daily_files(home) == homes.daily_files(step.after)
    if step.after.dagster.exists():
        homes.assert_dagster_is_complete(home)
    return result.code != 0


@pytest.mark.parametrize(("name", "count"), RANDOM_KILLS.items())
def test_a_kill_at_a_random_point(steps, tmp_path, name, count):
    step, chance = steps[name], random.Random(name)
    points = [step.seconds * (part + chance.random()) / count for part in range(count)]
    struck = [
        killed_then_repeated(step, tmp_path / str(point), partial(die_after, point))
        for point in points
    ]
    assert any(struck)


# Moments too short for chance to find.
MOMENTS = {
    "Dagster's tables half made": (
        "first run",
        "sqlalchemy.sql.ddl.SchemaGenerator.visit_index",
        1,
    ),
    "run not started": ("later run", RUN_STATUS, 1),
    "run ended but not marked so": ("later run", RUN_STATUS, 2),
    "published but not recorded": ("later run", "assets.publication.stage_metadata", 5),
    "daily files half written": ("later run", "indexsmith.desk.daily_folders._parquet", 7),
    "restatement half written": ("restatement", "indexsmith.store.audit._add", 1),
    "restated but not recorded": ("restatement", "indexsmith.desk.agent.Agent.forget", 1),
}


@pytest.mark.parametrize(("name", "function", "call"), MOMENTS.values(), ids=MOMENTS)
def test_a_kill_at_an_awkward_moment(steps, tmp_path, name, function, call):
    trouble = partial(on_call, function, die, call)
    assert killed_then_repeated(steps[name], tmp_path / "home", trouble)


def test_the_restatement_that_is_compared_with_changes_levels_once(steps):
    [changed] = steps["restatement"].tables["new_york", "restatements"]["levels_changed"]
    assert changed > 40
