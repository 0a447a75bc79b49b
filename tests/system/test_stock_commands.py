"""Dagster's own commands in a fresh clone, with no variable set."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import dagster as dg
import pytest
import yaml

from indexsmith.stages.chain import STAGES
from indexsmith.store.home import HomeFolder
from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities
from tests.system import homes
from tests.system.processes import PATIENCE, eventually
from tests.system.ui import bare_environment, started

REPOSITORY = Path(__file__).parents[2]
PROGRAMS = Path(sys.executable).parent
NEEDS_DG = [
    pytest.mark.cluster,
    pytest.mark.skipif(not find_spec("dagster_dg_cli"), reason="needs the extra `dg`"),
]


class Clone(Desk):
    """It has ten days of closes, and an index of fifteen days that has ended."""

    def __init__(self, folder):
        super().__init__(folder)
        self.path = folder / "clone"
        self.home = HomeFolder(self.path / ".indexsmith")
        self.environment = bare_environment(HOME=str(folder))
        subprocess.run(["git", "clone", "--quiet", REPOSITORY, self.path], check=True)
        self.load(prices=pair_prices(DAYS[:10]), securities=pair_securities())
        self.home.definitions.mkdir()
        shutil.copy(self.define(PAIR, end=DAYS[-1].date()), self.home.definitions)

    def call(self, program, *words):
        options = {"cwd": self.path, "env": self.environment, "timeout": PATIENCE}
        return subprocess.run([program, *words], capture_output=True, text=True, **options)

    def levels(self):
        """As Dagster has them on record."""
        with homes.as_left(self.home) as instance:
            records = instance.fetch_materializations(dg.AssetKey(["pair", "levels"]), 99).records
        found = {r.partition_key: r.asset_materialization.metadata["level"].value for r in records}
        return [found[day] for day in sorted(found)]


@pytest.fixture
def clone(tmp_path):
    clone = Clone(tmp_path)
    yield clone
    assert clone.call("git", "status", "--porcelain").stdout == ""
    assert not (clone.home.dagster / "logs" / "event.log").exists(), "telemetry"


def test_validate_and_materialize_share_the_home_and_its_history(clone):
    dagster = PROGRAMS / "dagster"
    days = ["--partition-range", f"{DAYS[0]:%F}...{DAYS[-1]:%F}"]
    words = ["asset", "materialize", "-m", "pipelines.definitions", "--select", "group:pair", *days]
    result = clone.call(dagster, *words)
    assert result.returncode == 0, result.stderr
    assert "2024-03-18 waits for the close of A, B" in result.stderr
    assert (
        clone.levels()
        == clone.export("pair")["level"].tolist()
        == [100 + 1.5 * n for n in range(10)]
    )
    [run] = clone.runs()
    assert set(clone.export("pair", "audit")["run_id"]) == {run.run_id}
    with homes.as_left(clone.home) as instance:
        assert not instance.all_logs(run.run_id, dg.DagsterEventType.STEP_WORKER_STARTED)

    result = clone.call(dagster, "definitions", "validate")
    assert result.returncode == 0, result.stderr
    (clone.home.definitions / "pair.yaml").write_text(yaml.safe_dump(PAIR | {"bsae": 100}))
    result = clone.call(dagster, "definitions", "validate")
    assert result.returncode == 1
    assert "Did you mean base?" in result.stdout + result.stderr
    assert not (clone.folder / ".dagster" / "logs").exists(), "telemetry"


@pytest.mark.parametrize("program", ["dagster", pytest.param("dg", marks=NEEDS_DG)])
def test_dev_shows_the_history_and_backfills_each_index_as_far_as_it_can_go(clone, program):
    clone.run("run", "pair", "--through", DAYS[2].date())
    [first] = clone.runs()
    others = {
        "holder": {"weights": {"P": 1}, "indices": {"P": "pair"}},
        "unpriced": {"weights": {"C": 1}},
    }
    for name, keys in others.items():
        shutil.copy(
            clone.define(PAIR, id=name, end=DAYS[-1].date(), **keys), clone.home.definitions
        )

    command, output = [PROGRAMS / program, "dev"], clone.folder / "dev.txt"
    with started(command, clone.path, clone.environment, output) as ui:
        runs = ui.query("{runsOrError {... on Runs {results {id}}}}")["results"]
        assert {"id": first.run_id} in runs
        ui.backfill([[name, stage.STAGE] for name in ("pair", *others) for stage in STAGES])
        with homes.as_left(clone.home) as instance:
            assert type(instance.event_log_storage).__name__ == "BulkEventLog"
            key = dg.AssetKey(["holder", "levels"])
            eventually(lambda: len(instance.get_materialized_partitions(key)) == 10, "the holder")
            eventually(lambda: all(run.is_finished for run in instance.get_runs()), "its end")
    expected = [100 + 1.5 * n for n in range(10)]
    assert clone.levels() == clone.export("holder")["level"].tolist() == expected
    assert [run.status.name for run in clone.runs()] == ["SUCCESS", "FAILURE", "SUCCESS"]
