import threading
from types import SimpleNamespace
from unittest.mock import patch

import dagster as dg
import pytest
import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import indices
from indexsmith.downloads.subscriptions import subscribe
from indexsmith.errors import DefinitionError
from indexsmith.store.home import HomeFolder
from pipelines import reloading
from pipelines.definitions import definitions_of
from pipelines.jobs import QUIET
from tests.desk import PAIR
from tests.operations import Ticker, publish, store_closes


@pytest.fixture
def home(tmp_path):
    (tmp_path / "definitions").mkdir()
    return HomeFolder(tmp_path)


def write(home, name, keys=PAIR, ending=""):
    (home.definitions / name).write_text(yaml.safe_dump(keys) + ending)


def watching(home, faults=()):
    job = reloading.definitions_job()
    return Ticker(reloading.definitions_sensor(home, reloading.state_of(home), faults, job), None)


@pytest.mark.system
def test_what_the_definitions_are_made_from_changes_the_state_and_a_later_run_does_not(home):
    states = [reloading.state_of(home)]
    store_closes(home, "2024-03-04", "2024-03-05")
    for change in (
        lambda: write(home, "pair.yaml"),
        lambda: write(home, "pair.yaml", PAIR | {"name": "Two stocks"}),
        lambda: publish(home, load_definition(PAIR), "2024-03-04"),
        lambda: subscribe(home, "pair"),
        (home.definitions / "pair.yaml").unlink,
    ):
        change()
        assert reloading.state_of(home) not in states
        states.append(reloading.state_of(home))
    publish(home, load_definition(PAIR), "2024-03-05")
    subscribe(home, "pair")
    assert reloading.state_of(home) == states[-1]


def test_the_code_server_is_asked_once_to_load_a_change(home):
    asked = threading.Semaphore(0)
    client = SimpleNamespace(reload_code=lambda timeout: asked.release())
    origin = SimpleNamespace(create_client=lambda: client)
    tick = watching(home)
    with patch.object(dg.SensorEvaluationContext, "code_location_origin", origin):
        assert "unchanged" in tick().skip_message
        write(home, "pair.yaml")
        assert "being loaded again" in tick().skip_message
        assert asked.acquire(timeout=60)
        assert "reload this code location" in tick().skip_message
    assert not asked.acquire(blocking=False)


def test_a_fault_gets_one_run_and_so_does_its_mending(home):
    faulty, mended = watching(home, ["A fault."]), watching(home)
    assert [len(faulty().run_requests) for _ in "12"] == [1, 0]
    mended.cursor = faulty.cursor
    assert [len(mended().run_requests) for _ in "12"] == [1, 0]


@pytest.mark.parametrize("mistake", ["bsae: 100\n", "base: [100\n"], ids=["a key", "not YAML"])
def test_a_faulty_file_never_leaves_its_index_on_the_rules_of_its_last_run(home, mistake):
    indices.remember(home, load_definition(PAIR))
    write(home, "two stocks.yaml", ending=mistake)
    write(
        home, "holder.yaml", PAIR | {"id": "holder", "weights": {"P": 1}, "indices": {"P": "pair"}}
    )
    found = indices.survey(home)
    assert {"pair", "holder"}.isdisjoint(each.id for each in found.definitions)
    assert "two stocks.yaml" in found.faults[0]
    assert "holder holds pair" in found.faults[1]
    with pytest.raises(DefinitionError, match=r"two stocks\.yaml"):
        indices.find(home, "pair")

    write(home, "two stocks.yaml", PAIR | {"name": "Mended"})
    assert indices.find(home, "pair").name == "Mended"


def test_a_faulty_file_fails_its_job_and_validation_but_not_the_other_indices(home, monkeypatch):
    write(home, "pair.yaml", ending="bsae: 100\n")
    definitions = definitions_of(home, only="soludpnr")
    job = definitions.resolve_job_def("check_definitions")
    [failure] = job.execute_in_process(QUIET, raise_on_error=False).get_step_failure_events()
    assert "Did you mean base?" in failure.step_failure_data.user_failure_data.description

    levels = definitions.resolve_asset_graph().get(dg.AssetKey(["soludpnr", "levels"]))
    assert levels.metadata["definition"].value.endswith("builtin/soludpnr.yaml")
    assert definitions.executor is None, "on an instance that is not the home's"

    monkeypatch.setenv("DAGSTER_IS_DEFS_VALIDATION_CLI", "1")
    with pytest.raises(DefinitionError, match="bsae"):
        definitions_of(home)
