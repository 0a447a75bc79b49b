import os
import signal

import dagster as dg
import pytest

from indexsmith.definitions.catalogue import load_definition
from pipelines import crew
from resources.instance import open_instance
from tests.desk import DAYS, PAIR, pair_prices

pytestmark = pytest.mark.system

HOLDER = {"id": "holder", "weights": {"P": 1}, "indices": {"P": "pair"}}


def test_run_all_publishes_in_one_run_and_a_refused_index_stops_no_other(published, monkeypatch):
    desk = published
    desk.run("run", desk.define(PAIR | HOLDER), desk.define(PAIR, id="other", weights={"B": 1}))
    desk.home.definitions.mkdir()
    (desk.home.definitions / "other.yaml").write_text(desk.define(PAIR, id="other").read_text())
    desk.load(prices=pair_prices(DAYS[5:7]))
    earlier = len(desk.runs())

    monkeypatch.setattr(crew, "MANY", 3)
    assert "other is published through 2024-03-08" in desk.refusal("run", "--all")
    expected = [100 + 1.5 * n for n in range(7)]
    assert (
        desk.export("pair")["level"].tolist() == desk.export("holder")["level"].tolist() == expected
    )
    assert (desk.home.files / "holder" / "2024-03-12").is_dir()

    [run] = desk.runs()[earlier:]
    assert (run.job_name, run.is_failure) == ("run_indices", True)
    assert desk.export("pair", "audit")["run_id"].iloc[-1] == run.run_id
    with open_instance(desk.home) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["holder", "levels"]))
        checks = instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    assert (event.run_id, event.asset_materialization.metadata["level"].value) == (run.run_id, 109)
    results = [each.dagster_event.asset_check_evaluation_data for each in checks]
    assert sum(each.check_name == "schema" and each.passed for each in results) == 2 * 5


def test_run_needs_indices(desk):
    assert "either an INDEX or --all" in desk.refusal("run")
    assert "No index has been run" in desk.refusal("run", "--all")


def dies_on_pair(definition, instance):
    if definition.id == "pair":
        os.kill(os.getpid(), signal.SIGKILL)
    return definition.id


def test_a_process_that_is_killed_costs_one_index(desk):
    pair = load_definition(PAIR)
    others = [load_definition(PAIR | {"id": f"other_{n}"}) for n in range(3)]
    book = [pair, load_definition(PAIR | HOLDER | {"indices": {"P": pair}}), *others]
    with open_instance(desk.home) as instance:
        done = list(crew.in_parallel(dies_on_pair, book, instance, lambda each: f"lost {each.id}"))
    assert sorted(done) == ["holder", "lost pair", "other_0", "other_1", "other_2"]
    assert done.index("lost pair") < done.index("holder")
