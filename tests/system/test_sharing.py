"""Commands that overlap wait for one another, and say so when an outsider is in the way."""

import os
from functools import partial

import duckdb
import pytest

from indexsmith.store.database import FORMAT
from tests.system import homes
from tests.system.processes import FORKS, PATIENCE, Command, refusal, succeed
from tests.system.troubles import impatient
from tests.system.ui import free_port


def together(home, *commands):
    gate = FORKS.Barrier(len(commands))
    started = [Command(home, *each, trouble=partial(gate.wait, PATIENCE)) for each in commands]
    results = [command.result() for command in started]
    assert [result.err for result in results if result.code] == []
    return results


def test_commands_overlap_on_a_new_home(home, files, steps):
    run = ("run", "--data", files.data)
    runs = [(*run, files.new_york), (*run, files.new_york), (*run, files.london)]
    together(home, *runs, ("load", files.data), ("export", "market", "prices"))

    found, alone = homes.tables(home), dict(steps["later run"].tables)
    del alone[
        "new_york", "announcements"
    ]  # That home took two runs, and so wrote more days' files.
    homes.assert_same_tables({key: found[key] for key in alone}, alone)
    assert str(found["london", "levels"]["date"].max().date()) == "2023-06-30"
    homes.assert_dagster_is_complete(home)


def test_commands_overlap_on_a_home_in_use(files, steps, tmp_path):
    step, export = steps["later run"], ("export", "new_york", "levels")
    home = homes.copied(step.before, tmp_path / "home")
    runs = [("run", "new_york"), ("run", "new_york"), ("run", files.london)]
    *_, exported = together(home, *runs, ("load", files.data), ("status",), export)

    assert exported.out in [succeed(each, *export).out for each in (step.before, step.after)]
    found = homes.tables(home)
    homes.assert_same_tables({key: found[key] for key in step.tables}, step.tables)
    homes.assert_dagster_is_complete(home)


@pytest.mark.parametrize("read_only", [False, True], ids=["read-write", "read-only"])
@pytest.mark.parametrize(
    ("name", "store"), [("correction", "market.duckdb"), ("later run", "indices/new_york.duckdb")]
)
def test_a_notebook_that_holds_a_store_is_named(steps, tmp_path, name, store, read_only):
    step = steps[name]
    home = homes.copied(step.before, tmp_path / "home")
    with duckdb.connect(home.path / store, read_only=read_only):
        message = refusal(Command(home, *step.arguments, trouble=impatient))
    assert f"{store} is held open by" in message
    assert f"(PID {os.getpid()}), perhaps a notebook" in message

    succeed(home, *step.arguments)
    homes.assert_same_tables(homes.tables(home), step.tables)


def test_every_command_refuses_a_newer_store(files, steps, tmp_path):
    home = homes.copied(steps["first run"].after, tmp_path / "home")
    homes.copied(steps["load"].after, home.demo.path)
    stores = list(home.path.rglob("*.duckdb"))
    for path in stores:
        with duckdb.connect(path) as connection:
            connection.execute("UPDATE store_format SET version = ?", [FORMAT + 1])
    before = [path.read_bytes() for path in stores]

    reason, official = ("--reason", "A test"), tmp_path / "official.csv"
    official.write_text("date,level\n2023-04-03,100\n")
    for arguments in [
        ("demo",),
        ("load", files.correction),
        ("run", "new_york"),
        ("run", files.london),
        ("export", "new_york", "levels"),
        ("export", "market", "prices"),
        ("ui", "--port", free_port()),
        ("status",),
        ("restate", "new_york", *reason),
        ("verify", "new_york"),
        ("accept", "new_york", "SPY", "2023-06-01", *reason),
        ("carry", "new_york", "2023-06-01", *reason),
        ("explain", "new_york", "2023-05-01"),
        ("report", "new_york"),
        ("reconcile", "new_york", official),
        ("files", "new_york"),
    ]:
        message = refusal(Command(home, *arguments))
        assert f"has store format {FORMAT + 1}" in message, arguments
        assert "Upgrade indexsmith" in message
    assert [path.read_bytes() for path in stores] == before
