"""Our event log against the stock one. Run these before allowing a new version of Dagster."""

import sqlite3
from contextlib import closing
from queue import Queue

import dagster as dg
import pandas as pd
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage

from assets.partitions import business_day_partitions
from indexsmith.store.home import HomeFolder
from resources import event_log, materialisations
from resources.instance import open_instance

pytestmark = pytest.mark.filterwarnings(
    "ignore::dagster.BetaWarning", "ignore::dagster.PreviewWarning"
)

DAYS = business_day_partitions(
    pd.bdate_range("2024-07-01", "2024-07-31").drop("2024-07-04"), "America/New_York"
)
WEEK = ["2024-07-01", "2024-07-02", "2024-07-03", "2024-07-05"]
WEIGHTS, LEVELS = dg.AssetKey(["index", "weights"]), dg.AssetKey(["index", "levels"])


def stage(key, deps, *, broken=False, passed=True, check_days=None):
    @dg.asset(
        key=key,
        deps=deps,
        partitions_def=DAYS,
        pool="index",
        check_specs=[
            dg.AssetCheckSpec("schema", asset=key, blocking=True, partitions_def=check_days)
        ],
    )
    def report(context):
        if broken:
            raise ValueError("no prices")
        last = context.partition_key_range.end
        context.add_asset_metadata({"days": len(context.partition_keys)}, partition_key=last)
        return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=passed)])

    return report


def range_of(days):
    return {
        "dagster/asset_partition_range_start": days[0],
        "dagster/asset_partition_range_end": days[-1],
    }


def run(instance, days, **levels):
    return dg.materialize(
        [stage(WEIGHTS, []), stage(LEVELS, [WEIGHTS], **levels)],
        instance=instance,
        raise_on_error=False,
        **({"tags": range_of(days)} if len(days) > 1 else {"partition_key": days[0]}),
    )


def use_stock_log(home):
    home.dagster.mkdir(exist_ok=True)
    (home.dagster / "dagster.yaml").write_text("telemetry: {enabled: false}")


def rows(home, query):
    with closing(sqlite3.connect(home.dagster / "history/runs/index.db")) as connection:
        return connection.execute(query).fetchall()


def statuses(instance, key):
    found = instance.get_status_by_partition(key, DAYS.get_partition_keys(), DAYS)
    return {day: status.value for day, status in found.items() if status}


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path)


@pytest.mark.system
def test_stores_what_the_stock_log_stores(home, tmp_path):
    with open_instance(home) as instance:
        assert isinstance(instance.event_log_storage, event_log.BulkEventLog)
        runs = [run(instance, WEEK).run_id, run(instance, WEEK[2:], broken=True).run_id]
        events = [event for run_id in runs for event in instance.all_logs(run_id)]

    ours = event_log.BulkEventLog(str(tmp_path / "ours"))
    stock = SqliteEventLogStorage(str(tmp_path / "stock"))
    events = [event for event in events if event.dagster_event_type.value.startswith("ASSET")]
    ours.store_event_batch(events)
    stock.store_event_batch(events)

    for run_id in runs:
        assert ours.get_logs_for_run(run_id) == stock.get_logs_for_run(run_id)
    for table in ["event_logs", "asset_event_tags", "asset_keys", "asset_check_executions"]:
        assert dump(ours, table) == dump(stock, table) != []


def test_checks_that_were_not_planned_are_stored_as_the_stock_log_stores_them(home, tmp_path):
    checks = [dg.AssetCheckEvaluation(LEVELS, f"check_{n}", passed=bool(n)) for n in range(2)]
    stock = SqliteEventLogStorage(str(tmp_path / "stock"))
    with open_instance(home) as instance:
        run = instance.add_run(dg.DagsterRun("a_job"))
        materialisations.record_checks(instance, run, checks)
        stock.store_event_batch(instance.all_logs(run.run_id))
        for table in ["event_logs", "asset_check_executions"]:
            assert dump(instance.event_log_storage, table) == dump(stock, table) != []


def dump(log, table):
    with closing(sqlite3.connect(log.path_for_shard("index"))) as connection:
        frame = pd.read_sql(f"SELECT * FROM {table}", connection)
    return (
        frame.drop(columns="create_timestamp", errors="ignore")
        .to_json(orient="records", lines=True)
        .splitlines()
    )


def test_a_range_is_not_stored_day_by_day(home, monkeypatch):
    singly, store = [], SqliteEventLogStorage.store_event

    def spy(self, event):
        singly.append(event.dagster_event_type)
        store(self, event)

    monkeypatch.setattr(SqliteEventLogStorage, "store_event", spy)
    with open_instance(home) as instance:
        assert run(instance, WEEK).success
    assert dg.DagsterEventType.RUN_SUCCESS in singly
    assert dg.DagsterEventType.ASSET_MATERIALIZATION not in singly
    assert dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED not in singly


def test_an_asset_without_partitions_is_planned_once(home):
    files = dg.asset(name="files", deps=[WEIGHTS])(lambda: None)
    with open_instance(home) as instance:
        dg.materialize([stage(WEIGHTS, []), files], instance=instance, tags=range_of(WEEK))
    planned = """SELECT step_key, count(*) FROM event_logs
        WHERE dagster_event_type = 'ASSET_MATERIALIZATION_PLANNED' GROUP BY step_key"""
    assert dict(rows(home, planned)) == {"index__weights": len(WEEK), "files": 1}


def test_a_long_run_repeats_only_its_last_days_but_the_asset_has_them_all(home, monkeypatch):
    monkeypatch.setattr(event_log, "RUN_LOG_DAYS", 2)
    with open_instance(home) as instance:
        run_id = run(instance, WEEK).run_id
        logged = instance.all_logs(run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
        history = instance.fetch_materializations(LEVELS, limit=9, ascending=True).records
        latest = instance.get_latest_materialization_event(LEVELS).asset_materialization

    assert [event.dagster_event.partition for event in logged] == WEEK[-2:] * 2
    assert [record.partition_key for record in history] == WEEK
    assert [len(record.asset_materialization.metadata) for record in history] == [0, 0, 0, 1]
    assert (latest.partition, latest.metadata["days"].value) == (WEEK[-1], 4)


@pytest.mark.parametrize(("days", "check_days"), [(WEEK, None), (WEEK[:1], None), (WEEK[:1], DAYS)])
def test_a_check_has_one_row_per_run_and_it_holds_the_result(home, days, check_days):
    with open_instance(home) as instance:
        run(instance, days, passed=False, check_days=check_days)
    query = "SELECT asset_key, execution_status FROM asset_check_executions ORDER BY 1"
    assert rows(home, query) == [(LEVELS.to_string(), "FAILED"), (WEIGHTS.to_string(), "SUCCEEDED")]


def test_the_days_of_a_failed_run_show_as_failed(home):
    with open_instance(home) as instance:
        run(instance, WEEK, broken=True)
        assert statuses(instance, WEIGHTS) == dict.fromkeys(WEEK, "MATERIALIZED")
        assert statuses(instance, LEVELS) == dict.fromkeys(WEEK, "FAILED")


def record_days(instance, days):
    run = instance.add_run(dg.DagsterRun("a_job", status=dg.DagsterRunStatus.SUCCESS))
    materialisations.Materialisations(LEVELS, DAYS, days).record(instance, run, "a_step")
    return run


@pytest.mark.parametrize("stock", [False, True], ids=["ours", "stock"])
def test_each_day_keeps_its_own_metadata(home, stock):
    awkward = 'a "quoted" \\0day'
    days = {
        day: {"level": 100 + n / 3, "n": n, awkward: f"{awkward}{n}"} for n, day in enumerate(WEEK)
    }
    days[WEEK[1]] = {"level": 7.0}
    if stock:
        use_stock_log(home)
    with open_instance(home) as instance:
        record_days(instance, days)
        history = instance.fetch_materializations(LEVELS, limit=9).records
    found = {each.partition_key: each.asset_materialization.metadata for each in history}
    assert {day: {k: v.value for k, v in found[day].items()} for day in found} == days


def test_a_long_range_leaves_the_status_cache_up_to_date(home, monkeypatch):
    monkeypatch.setattr(materialisations, "FEW", 2)
    with open_instance(home) as instance:
        record_days(instance, {day: {} for day in WEEK})
        [record] = instance.get_asset_records([LEVELS])
    cache = record.asset_entry.cached_status
    assert cache.latest_storage_id == record.asset_entry.last_materialization_storage_id
    assert cache.deserialize_materialized_partition_subsets(DAYS).get_partition_keys() == WEEK
    assert cache.deserialize_in_progress_partition_subsets(DAYS).is_empty


@pytest.mark.system
def test_the_stock_log_carries_on_from_ours(home):
    with open_instance(home) as instance:
        run(instance, WEEK[:2])
    use_stock_log(home)
    with open_instance(home) as instance:
        assert type(instance.event_log_storage) is SqliteEventLogStorage
        assert run(instance, WEEK[2:]).success
        assert statuses(instance, LEVELS) == dict.fromkeys(WEEK, "MATERIALIZED")


def test_a_log_that_is_kept_open_is_seen_by_whoever_watches_the_run(home):
    with open_instance(home) as writer, open_instance(home) as reader:
        watched, seen = writer.get_run_by_id(run(writer, WEEK[:1]).run_id), Queue()
        cursor = reader.get_records_for_run(watched.run_id).cursor
        reader.watch_event_logs(watched.run_id, cursor, lambda event, _: seen.put(event.message))
        with event_log.kept_open(writer):
            for message in ("first", "second"):
                writer.report_engine_event(message, watched)
                assert seen.get(timeout=60) == message
