import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.launcher import WorkerStatus

from indexsmith.errors import StoreError
from indexsmith.store.home import HomeFolder
from resources.instance import _load, environment, open_instance

REPOSITORY = Path(__file__).parents[2]
PACKAGED = (REPOSITORY / "resources" / "dagster.yaml").read_text()

STUCK_RUN = """
import sys
import dagster as dg
from indexsmith.store.home import HomeFolder
from resources.instance import open_instance

@dg.asset(pool="index")
def levels():
    print("running", flush=True)
    sys.stdin.read()

with open_instance(HomeFolder.current()) as instance:
    dg.materialize([levels], instance=instance)
"""


@dg.asset(pool="index")
def levels() -> None:
    pass


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path / "home")


def settings_after_opening(home):
    with open_instance(home):
        return (home.dagster / "dagster.yaml").read_text()


def write(home, name, text):
    path = home.dagster / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_a_new_home_gets_the_packaged_settings(home):
    with open_instance(home) as instance:
        pools = instance.get_concurrency_config().pool_config
        assert (pools.pool_granularity.value, pools.default_pool_limit) == ("run", 1)
        assert instance.run_monitoring_enabled
        assert not instance.telemetry_enabled


def test_settings_from_an_earlier_release_are_updated(home):
    for name in ("dagster.yaml", ".installed.yaml"):
        write(home, name, "# earlier\n")
    assert settings_after_opening(home) == PACKAGED


def test_edited_settings_are_kept(home):
    edited = settings_after_opening(home) + "# mine\n"
    write(home, "dagster.yaml", edited)
    assert settings_after_opening(home) == edited


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("dagster.yaml", "telemetri: {}", "delete it"),
        ("dagster.yaml", "telemetry: [", "delete it"),
        ("history/runs.db", "not a database" * 100, "backup"),
        ("history", "not a folder", "permissions"),
    ],
    ids=["unknown setting", "not YAML", "damaged", "unusable"],
)
def test_a_fault_is_explained(home, name, text, remedy):
    write(home, name, text)
    with pytest.raises(StoreError, match=remedy), open_instance(home):
        pass


def test_the_environment_applies_only_while_the_instance_is_open(home, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", "elsewhere")
    before = dict(os.environ)
    with open_instance(home):
        assert environment(home).items() <= os.environ.items()
    assert dict(os.environ) == before


def test_many_can_create_the_instance_at_once(home, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(home.dagster))
    with ThreadPoolExecutor() as pool:
        instances = list(pool.map(_load, [home.dagster] * 4))
    assert [instance.get_runs() for instance in instances] == [[]] * 4


@pytest.mark.system
def test_a_home_can_be_moved(home, tmp_path):
    with open_instance(home) as instance:
        dg.materialize([levels], instance=instance)
    moved = HomeFolder(home.path.rename(tmp_path / "moved"))
    with open_instance(moved) as instance:
        dg.materialize([levels], instance=instance)
        assert len(instance.fetch_materializations(levels.key, limit=9).records) == 2
    assert not home.path.exists()


def test_a_pool_is_limited_before_the_queue_sees_its_first_run(home):
    job = dg.Definitions([levels], jobs=[dg.define_asset_job("index")]).resolve_job_def("index")
    with open_instance(home) as instance:
        run = instance.create_run_for_job(job)
        enqueued = dg.DagsterEvent(dg.DagsterEventType.RUN_ENQUEUED.value, job.name)
        instance.store_event(
            dg.EventLogEntry(None, "DEBUG", "", run.run_id, 0.0, dagster_event=enqueued)
        )
        limits = instance.event_log_storage.get_pool_limits()
    assert [(pool.name, pool.limit) for pool in limits] == [("index", 1)]


@pytest.mark.system
def test_a_killed_run_fails_and_a_live_one_does_not(home):
    with subprocess.Popen(
        [sys.executable, "-c", STUCK_RUN],
        cwd=REPOSITORY,
        env=os.environ | environment(home),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        assert process.stdout.readline() == "running\n"
        with open_instance(home) as instance:
            [run] = instance.get_runs()
            health = instance.run_launcher.check_run_worker_health
            assert run.status == dg.DagsterRunStatus.STARTED
            assert health(run).status == WorkerStatus.RUNNING
            process.send_signal(signal.SIGKILL)
            process.wait()
            assert health(run).status == WorkerStatus.NOT_FOUND

    with open_instance(home) as instance:
        assert instance.get_run_by_id(run.run_id).status == dg.DagsterRunStatus.FAILURE
    assert not list((home.dagster / "running").iterdir())
