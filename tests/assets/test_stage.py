"""The assets as the UI launches them: any selection of stages, on any range."""

import dagster as dg
import pytest

import assets.weights
from assets.chain import chain_assets
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import agents_in
from indexsmith.stages.chain import STAGES
from indexsmith.store import stage_rows
from indexsmith.store.index_store import NOTHING, IndexStore
from pipelines.jobs import QUIET, range_tags
from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.load(prices=pair_prices(DAYS[:5]), securities=pair_securities())
    return desk


def launch(desk, first, last, stages=slice(None), keys=PAIR):
    with agents_in(desk.home) as agents:
        return dg.materialize(
            chain_assets(load_definition(keys))[stages],
            QUIET,
            resources={"agents": agents},
            tags=range_tags(DAYS[first], DAYS[last]),
            raise_on_error=False,
        )


def reason(result):
    [failure] = result.get_step_failure_events()
    return failure.step_failure_data.user_failure_data.description


def reached(desk):
    progress = IndexStore(desk.home.index("pair")).progress()
    return [progress.of(stage) for stage in STAGES]


def test_a_gap_and_a_day_without_data_are_refused(desk):
    assert "would leave a gap from 2024-03-04" in reason(launch(desk, 2, 2))
    assert "2024-03-11 waits for the close of A, B" in reason(launch(desk, 0, 9))
    assert "needs raw_prices through 2024-03-05" in reason(launch(desk, 0, 1, slice(4, 5)))
    assert reached(desk) == [NOTHING] * 5


def test_launching_a_published_day_again_changes_nothing(desk):
    launch(desk, 0, 4)
    before = desk.export("pair", "audit")
    desk.load(prices={"date": [DAYS[2]], "id": "B", "close": 53})
    result = launch(desk, 2, 2)
    assert result.success
    failed = [
        check.check_name for check in result.get_asset_check_evaluations() if not check.passed
    ]
    assert failed == ["published_inputs_unrevised"]
    assert "changed, in base" in reason(launch(desk, 2, 2, keys=PAIR | {"base": 1000}))
    assert desk.export("pair", "audit").equals(before)
    assert desk.export("pair")["level"][2] == 103


def test_stages_can_be_launched_apart_and_drafts_follow_their_inputs(desk):
    launch(desk, 0, 2, slice(0, 4))
    launch(desk, 3, 3, slice(0, 1))
    assert reached(desk) == [DAYS[3], DAYS[2], DAYS[2], DAYS[2], NOTHING]
    changed = PAIR | {"weights": {"A": 1, "B": 3}}
    assert "for this definition" in reason(launch(desk, 0, 2, slice(4, 5), changed))

    launch(desk, 0, 1, slice(4, 5))
    desk.load(prices={"date": [DAYS[2]], "id": "B", "close": 53})
    launch(desk, 2, 2, slice(0, 1))
    assert reached(desk) == [DAYS[2], *[DAYS[1]] * 4]
    launch(desk, 2, 2, slice(1, 5))
    assert desk.export("pair")["level"].tolist() == [100, 101.5, 51 + 53]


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


def test_a_panel_is_the_same_in_batches_of_any_size(desk, monkeypatch):
    monkeypatch.setattr(stage_rows, "BATCH", 4)
    assert launch(desk, 0, 4, slice(0, 1)).success
    assert launch(desk, 0, 4).success
    stored = desk.export("pair", "raw_prices")
    assert stored["close"].tolist() == [close + n for n in range(5) for close in (100, 50)]
