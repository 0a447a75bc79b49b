"""The extra `cluster` is not imported until a test runs, so any environment can collect these."""

import datetime as dt
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec

import dagster as dg
import psutil
import pytest
import yaml
from sqlalchemy import text

from indexsmith.store.database import taking_turns
from indexsmith.store.home import HomeFolder
from pipelines.jobs import INDEX_TAG, range_tags
from pipelines.local_cluster import local_servers
from resources.cluster import Cluster
from resources.instance import open_instance
from tests.resources import test_event_log as sample
from tests.system import homes
from tests.system.cluster import cluster, is_gone
from tests.system.conftest import BASKET
from tests.system.processes import Command, eventually, refusal, succeed
from tests.system.ui import free_port, serving

pytestmark = [
    pytest.mark.cluster,
    pytest.mark.skipif(not find_spec("dagster_celery"), reason="needs the extra `cluster`"),
    pytest.mark.filterwarnings("ignore::dagster.BetaWarning", "ignore::dagster.PreviewWarning"),
]

FIRST, LAST = dt.date(2023, 5, 22), dt.date(2023, 6, 30)
INDICES = [f"mix_{number}" for number in range(1, 11)]
STEP_START = dg.DagsterEventType.STEP_START
STOCK = {"module": "dagster_postgres", "class": "PostgresEventLogStorage"}
ASSET_EVENTS = """SELECT dagster_event_type, asset_key, partition, step_key, event FROM event_logs
WHERE dagster_event_type IN ('ASSET_MATERIALIZATION', 'ASSET_MATERIALIZATION_PLANNED')"""


def define(home, name, **keys):
    home.definitions.mkdir(exist_ok=True)
    keys = BASKET | {"id": name, "calendar": "XNYS", "start": FIRST} | keys
    (home.definitions / f"{name}.yaml").write_text(yaml.safe_dump(keys))


def kill_a_worker_in_mid_run(instance, workers):
    """The run that was cut short, if one is between its first stage and its last."""
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):

        def is_halfway(run=run):
            done = instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
            stages = {event.dagster_event.asset_key for event in done}
            return run.tags.get(INDEX_TAG) in INDICES and 1 <= len(stages) <= 3

        if not is_halfway():
            continue
        notes = instance.all_logs(run.run_id, dg.DagsterEventType.ENGINE_EVENT)
        pid = int(re.search(r"pid: (\d+)", " ".join(note.message for note in notes))[1])
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            worker = process.parent()
            assert worker in workers
            # Held still, so that it cannot finish between this look and the kill.
            process.suspend()
            if is_halfway():
                worker.kill()
                return run
            process.resume()
    return None


def published(instance):
    runs = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.SUCCESS]))
    return {run.tags.get(INDEX_TAG) for run in runs} & set(INDICES)


def test_ten_indices_come_out_as_in_one_process_although_a_worker_is_killed(home, files, tmp_path):
    succeed(home, "load", files.data)
    for number, name in enumerate(INDICES, start=1):
        # They have ended, so no schedule runs them.
        define(home, name, end=LAST, weights={"SPY": number, "TLT": 51 - number})
    alone = homes.copied(home, tmp_path / "alone")
    in_one_process = Command(alone, "run", *INDICES)

    with cluster(home, tmp_path) as command, open_instance(home) as instance:
        children = psutil.Process(command.pid).children()
        with serving(home, tmp_path) as ui, ThreadPoolExecutor(1) as clerk:
            # Meanwhile, so that every run is a chance to catch a worker at work.
            tags = range_tags(FIRST, LAST)
            launches = [clerk.submit(ui.launch, f"calculate_{name}", tags) for name in INDICES]
            launches[0].result()
            killed = eventually(lambda: kill_a_worker_in_mid_run(instance, children), "a kill")
            for each in launches:
                each.result()
            for count in range(len(INDICES)):
                eventually(lambda n=count: len(published(instance)) > n, f"index {count + 1}")
            eventually(lambda: all(run.is_finished for run in instance.get_runs()), "every end")

        runs = instance.get_runs()
        assert instance.get_run_by_id(killed.run_id).status == dg.DagsterRunStatus.FAILURE
        assert killed.run_id in {run.parent_run_id for run in runs}
        assert all("dagster-celery/task_id" in run.tags for run in runs)
        homes.assert_dagster_is_complete(home)
        started = psutil.Process(command.pid).children(recursive=True)

    assert command.returncode == 0
    eventually(lambda: all(map(is_gone, started)), "the cluster's processes to end")
    result = in_one_process.result()
    assert result.code == 0, result.err
    found = homes.tables(home)
    homes.assert_same_tables(found, homes.tables(alone))
    assert len({found[name, "levels"]["level"].iloc[-1] for name in INDICES}) == len(INDICES)
    for name in INDICES:
        ours, theirs = ({day.name for day in (h.files / name).iterdir()} for h in (home, alone))
        assert ours == theirs


def test_the_command_line_and_the_daemon_work_on_a_cluster(home, files, tmp_path):
    succeed(home, "load", files.data)
    define(home, "live")
    with cluster(home, tmp_path), open_instance(home) as instance:
        succeed(home, "run", "live", "--through", "2023-06-29")
        assert "already running" in refusal(Command(home, "cluster"))
        define(home, "newcomer", end=LAST)
        with serving(home, tmp_path) as ui:
            eventually(home.inbox.exists, "the inbox")
            shutil.copy(files.data / "fx.csv", home.inbox)
            # A run that is terminated must not pass for one that lost its worker.
            with taking_turns(home.indices / "newcomer"):
                run_id = ui.launch("calculate_newcomer", range_tags(FIRST, LAST))
                eventually(lambda: instance.all_logs(run_id, STEP_START), "its first stage")
                eventually(lambda: instance.run_launcher.terminate(run_id), "its task's id")
                eventually(lambda: instance.get_run_by_id(run_id).is_finished, "its end")
            assert instance.get_run_by_id(run_id).status == dg.DagsterRunStatus.CANCELED

            eventually((home.files / "live" / f"{LAST}").exists, "the last day")
            eventually(lambda: all(run.is_finished for run in instance.get_runs()), "every end")
        runs = instance.get_runs(dg.RunsFilter(job_name="calculate_live"))
    assert ["dagster-celery/task_id" in run.tags for run in (runs[-1], runs[0])] == [False, True]


def test_a_killed_cluster_leaves_no_process_and_starts_again_with_its_history(home, tmp_path):
    with cluster(home, tmp_path) as command:
        with open_instance(home) as instance:
            run_id = sample.run(instance, sample.WEEK).run_id
        started = psutil.Process(command.pid).children(recursive=True)
        command.kill()
        eventually(lambda: all(map(is_gone, started)), "the cluster's processes to end")
    assert "Start it with `indexsmith cluster`" in refusal(
        Command(home, "ui", "--port", free_port())
    )

    with cluster(home, tmp_path), open_instance(home) as instance:
        assert instance.get_run_by_id(run_id).is_success
    Cluster(home).addresses.unlink()
    with open_instance(home) as instance:
        assert instance.get_runs() == []


def test_our_event_log_stores_what_the_stock_one_does(tmp_path):
    def stored(home, **event_log):
        with local_servers(home):
            path = home.dagster / "dagster.yaml"
            settings = yaml.safe_load(path.read_text())
            settings["event_log_storage"] |= event_log
            path.write_text(yaml.safe_dump(settings))
            with open_instance(home) as instance:
                if event_log:
                    del os.environ["DAGSTER_EVENT_BATCH_SIZE"]
                run_ids = [
                    sample.run(instance, sample.WEEK[:3]).run_id,
                    sample.run(instance, sample.WEEK[2:], broken=True).run_id,
                ]
                with instance.event_log_storage.index_connection() as connection:
                    rows = connection.execute(text(ASSET_EVENTS)).all()
                latest = instance.get_latest_materialization_event(sample.LEVELS)
                days = instance.get_status_by_partition(sample.LEVELS, sample.WEEK, sample.DAYS)
        incidental = "|".join([*run_ids, r'"timestamp": [\d.]+', "[0-9a-f]{64}", r'"value": "\d+"'])
        events = sorted(re.sub(incidental, "", " ".join(map(str, row))) for row in rows)
        return events, latest.asset_materialization.partition, days

    ours = stored(HomeFolder(tmp_path / "ours"))
    assert ours == stored(HomeFolder(tmp_path / "stock"), **STOCK)
    assert [status.value for status in ours[2].values()] == [*["MATERIALIZED"] * 2, *["FAILED"] * 2]
