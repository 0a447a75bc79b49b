"""The team's project of docs/dagster.md, with indexsmith beside it on a stock instance."""

import re
import sys
from pathlib import Path

import dagster as dg

from indexsmith.desk import webhook
from indexsmith.store.home import VARIABLE
from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities
from tests.system.processes import eventually
from tests.system.ui import bare_environment, started
from tests.webhook import listening

PAGE = Path(__file__).parents[2] / "docs" / "dagster.md"
FAILING_JOB = """
@dg.op
def divide():
    return 1 / 0

@dg.job
def failing():
    divide()

defs = dg.Definitions.merge(defs, dg.Definitions(jobs=[failing]))
"""


def write_project(folder):
    files = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE.read_text(), re.DOTALL))
    assert {"assets/__init__.py", "resources/__init__.py"} < files.keys()
    files["definitions.py"] += FAILING_JOB
    files["instance/dagster.yaml"] = "telemetry: {enabled: false}"
    files["drop/prices.csv"] = pair_prices(DAYS[5:6]).to_csv(index=False)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_a_team_loads_prices_and_reads_the_level_and_keeps_its_failures_to_itself(tmp_path):
    desk, project = Desk(tmp_path), tmp_path / "team"
    desk.load(prices=pair_prices(DAYS[:5]), securities=pair_securities())
    desk.run("run", desk.define(PAIR))
    write_project(project)
    command = [Path(sys.executable).with_name("dagster"), "dev"]

    with listening() as hook, dg.DagsterInstance.from_config(str(project / "instance")) as instance:
        environment = bare_environment(
            DAGSTER_HOME=str(project / "instance"),
            DAGSTER_DISABLE_TELEMETRY="1",
            no_proxy="127.0.0.1",
        )
        environment |= {VARIABLE: str(desk.home.path), webhook.VARIABLE: hook.address}

        def days():
            return instance.get_materialized_partitions(dg.AssetKey(["pair", "levels"]))

        def value():
            event = instance.get_latest_materialization_event(dg.AssetKey("note_value"))
            return event and event.asset_materialization.metadata["value"].value

        def failures():
            return [post["text"] for post in hook.posts if post["event"] == "run_failed"]

        with started(command, project, environment, tmp_path / "dev.txt") as ui:
            assert {"vendor_closes", "pair/levels"} <= ui.assets()
            eventually(lambda: len(days()) == 5, "the days that were published before")
            theirs = ui.launch("failing", location="team")
            ui.launch("load", location="team")
            eventually(lambda: value() == 1000 * 107.5, "the note's value on the sixth day")
            eventually(lambda: instance.get_run_by_id(theirs).is_failure, "their failure")

            # Alerts go out in order, so theirs would have come before this one of ours.
            desk.home.definitions.mkdir()
            (desk.home.definitions / "new.yaml").write_text("{extends: pair, id: new, bsae: 1}")
            [ours] = eventually(failures, "the alert for a faulty definition")
    assert "new.yaml is not valid" in ours
    assert type(instance.event_log_storage).__name__ == "SqliteEventLogStorage"
