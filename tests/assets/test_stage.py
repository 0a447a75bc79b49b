"""The assets as the UI launches them: any selection of stages, on any range."""

import dagster as dg
import pytest

import assets.weights
from assets import chain
from assets.chain import index_assets
from indexsmith.definitions.catalogue import load_definition
from indexsmith.stages.chain import STAGES
from indexsmith.store import stage_rows
from indexsmith.store.index_store import IndexStore
from indexsmith.store.progress import NOTHING
from pipelines.jobs import QUIET, range_tags
from resources.agents import AgentsResource
from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.load(prices=pair_prices(DAYS[:5]), securities=pair_securities())
    return desk


def launch(desk, first, last, stages=slice(None), keys=PAIR, instance=None):
    selection = [dg.AssetKey([keys["id"], stage.STAGE]) for stage in STAGES[stages]]
    return dg.materialize(
        [index_assets(load_definition(keys))],
        QUIET,
        instance,
        {"agents": AgentsResource(home=str(desk.home.path))},
        selection=selection,
        tags=range_tags(DAYS[first], DAYS[last]),
        raise_on_error=False,
    )


def shown(instance, name="level", stage="levels"):
    """A fact of each day, as the UI has it: from the day's latest materialisation."""
    records = instance.fetch_materializations(dg.AssetKey(["pair", stage]), 99, ascending=True)
    latest = {each.partition_key: each.asset_materialization.metadata for each in records.records}
    return [facts[name].value if name in facts else None for _, facts in sorted(latest.items())]


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as instance:
        yield instance


def reason(result):
    [failure] = result.get_step_failure_events()
    return failure.step_failure_data.user_failure_data.description


def reached(desk):
    progress = IndexStore(desk.home.index("pair")).progress()
    return [progress.of(stage) for stage in STAGES]


def test_a_gap_is_refused_before_the_market_is_read(desk):
    desk.home.market.write_text("no longer a store")
    assert "would leave a gap from 2024-03-04" in reason(launch(desk, 2, 2))
    assert "needs raw_prices on 2024-03-04" in reason(launch(desk, 0, 1, slice(4, 5)))
    assert reached(desk) == [NOTHING] * 5


@pytest.mark.system
def test_a_range_past_the_data_publishes_what_it_can_and_says_what_the_rest_awaits(desk, instance):
    assert launch(desk, 0, 9, instance=instance).success
    assert reached(desk) == [DAYS[4]] * 5
    assert shown(instance) == [100, 101.5, 103, 104.5, 106]
    assert shown(instance, "return")[:3] == [None, pytest.approx(0.015), pytest.approx(1.5 / 101.5)]
    assert (
        shown(instance, "closes", "raw_prices") == shown(instance, "holdings", "weights") == [2] * 5
    )
    [waiting] = instance.fetch_observations(dg.AssetKey(["pair", "levels"]), 9).records
    assert waiting.partition_key == "2024-03-11"
    assert "waits for the close of A, B" in waiting.asset_observation.metadata["waits for"].value


@pytest.mark.system
def test_the_days_before_a_blocked_one_are_published_and_its_check_fails(desk, instance):
    desk.load(prices={"date": [DAYS[3]], "id": "A", "close": 10_300})
    result = launch(desk, 0, 4, instance=instance)
    assert "indexsmith accept pair A 2024-03-07" in reason(result)
    assert "unit_jump" in [
        c.check_name for c in result.get_asset_check_evaluations() if not c.passed
    ]
    assert shown(instance) == [100, 101.5, 103]


@pytest.mark.system
def test_an_instance_catches_up_on_days_and_restatements_that_it_missed(desk, instance):
    launch(desk, 0, 2)
    launch(desk, 3, 3, instance=instance)
    assert shown(instance) == [100, 101.5, 103, 104.5]

    desk.load(prices={"date": [DAYS[2]], "id": "B", "close": 53})
    desk.run("restate", desk.define(PAIR), "--reason", "A corrected close")
    launch(desk, 4, 4, instance=instance)
    assert shown(instance) == [100, 101.5, 51 + 53, 104.5, 106]


@pytest.mark.system
def test_an_asset_after_the_levels_runs_after_a_long_range_too(desk, instance, monkeypatch):
    monkeypatch.setattr(chain, "FEW", 2)
    ours = index_assets(load_definition(PAIR))
    alike = {"partitions_def": ours.partitions_def, "backfill_policy": ours.backfill_policy}
    theirs = dg.asset(name="theirs", deps=[["pair", "levels"]], **alike)
    result = dg.materialize(
        [ours, theirs(lambda: dg.MaterializeResult())],
        QUIET,
        instance,
        {"agents": AgentsResource(home=str(desk.home.path))},
        tags=range_tags(DAYS[0], DAYS[2]),
    )
    assert len(result.asset_materializations_for_node("theirs")) == 3
    assert shown(instance) == [100, 101.5, 103]


@pytest.mark.system
def test_checks_can_be_run_alone(desk):
    launch(desk, 0, 2)
    result = dg.materialize(
        [index_assets(load_definition(PAIR))],
        QUIET,
        resources={"agents": AgentsResource(home=str(desk.home.path))},
        selection=dg.AssetSelection.checks_for_assets(["pair", "levels"]),
    )
    found = {check.check_name: check.passed for check in result.get_asset_check_evaluations()}
    assert found == {"schema": True, "up_to_date": False, "holdings_without_warning": True}
    assert reached(desk) == [DAYS[2]] * 5


@pytest.mark.system
def test_launching_a_published_day_again_changes_nothing(desk):
    launch(desk, 0, 4)
    before = desk.export("pair", "audit")
    desk.load(prices={"date": [DAYS[2]], "id": "B", "close": 53})
    result = launch(desk, 2, 2)
    assert result.success
    failed = [
        check.check_name for check in result.get_asset_check_evaluations() if not check.passed
    ]
    assert failed == ["published_inputs_unrevised", "up_to_date"]
    assert "changed, in base" in reason(launch(desk, 2, 2, keys=PAIR | {"base": 1000}))
    assert desk.export("pair", "audit").equals(before)
    assert desk.export("pair")["level"][2] == 103


@pytest.mark.system
def test_stages_can_be_launched_apart_and_drafts_follow_their_inputs(desk):
    launch(desk, 0, 2, slice(0, 4))
    launch(desk, 3, 3, slice(0, 1))
    assert reached(desk) == [DAYS[3], DAYS[2], DAYS[2], DAYS[2], NOTHING]
    changed = PAIR | {"weights": {"A": 1, "B": 3}}
    assert "not stored for this definition" in reason(launch(desk, 0, 2, slice(4, 5), changed))

    launch(desk, 0, 1, slice(4, 5))
    desk.load(prices={"date": [DAYS[2]], "id": "B", "close": 53})
    launch(desk, 2, 2, slice(0, 1))
    assert reached(desk) == [DAYS[2], *[DAYS[1]] * 4]
    launch(desk, 2, 2, slice(1, 5))
    assert desk.export("pair")["level"].tolist() == [100, 101.5, 51 + 53]


@pytest.mark.system
def test_rows_that_fail_their_schema_are_not_written_and_stop_the_chain(desk, monkeypatch):
    honest = assets.weights.weights

    def faulty(*arguments):
        output = honest(*arguments)
        output.weight.iloc[2] *= 0.5
        return output

    monkeypatch.setattr(assets.weights, "weights", faulty)
    result = launch(desk, 0, 4)
    assert "weights fails the check 'weights sum to 1' at 2024-03-06, A" in reason(result)
    [failed] = [check for check in result.get_asset_check_evaluations() if not check.passed]
    assert (failed.asset_key.path, failed.check_name) == (["pair", "weights"], "schema")
    assert reached(desk) == [*[DAYS[4]] * 3, NOTHING, NOTHING]


@pytest.mark.system
def test_a_panel_is_the_same_in_batches_of_any_size(desk, monkeypatch):
    monkeypatch.setattr(stage_rows, "BATCH", 4)
    assert launch(desk, 0, 4, slice(0, 1)).success
    assert launch(desk, 0, 4).success
    stored = desk.export("pair", "raw_prices")
    assert stored["close"].tolist() == [close + n for n in range(5) for close in (100, 50)]
