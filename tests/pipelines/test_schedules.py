import datetime as dt
from unittest.mock import patch
from zoneinfo import ZoneInfo

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from indexsmith import downloads
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import agents_in
from indexsmith.downloads.subscriptions import subscribe
from indexsmith.store.home import HomeFolder
from pipelines.definitions import definitions_of
from pipelines.jobs import INDEX_TAG
from pipelines.schedules import fetch_job, index_schedule
from tests.desk import PAIR
from tests.operations import add_run, days_of, started, store_closes


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path)


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as instance:
        yield instance


def tick(schedule, instance, time):
    if isinstance(time, str):
        time = dt.datetime.fromisoformat(time).replace(tzinfo=ZoneInfo(schedule.execution_timezone))
    # Dagster's own context takes only an instance on disk, which is slow to make.
    with patch.object(dg.ScheduleEvaluationContext, "instance", instance):
        return schedule.evaluate_tick(dg.build_schedule_context(scheduled_execution_time=time))


def first_request(schedule, instance, after):
    """The UTC time and the days of the first request, at the times at which the daemon ticks."""
    start = dt.datetime.fromisoformat(f"{after}Z").timestamp()
    times = schedule_execution_time_iterator(
        start, schedule.cron_schedule, schedule.execution_timezone
    )
    for _, time in zip(range(6), times, strict=False):
        for request in tick(schedule, instance, time).run_requests:
            return f"{time.astimezone(dt.UTC):%F %H:%M}", days_of(request)
    return None


LATE_EVENING = {"calendar": {"timezone": "Europe/Berlin", "close": "23:50"}}


@pytest.mark.parametrize(
    ("published", "day", "after", "expected", "keys"),
    [
        pytest.param("03-07", "03-08", "03-08 19:00", "03-08 21:15", {}, id="friday"),
        pytest.param("03-07", "03-08", "03-08 21:00", "03-08 23:05", LATE_EVENING, id="saturday"),
        pytest.param("03-08", "03-11", "03-11 19:00", "03-11 20:15", {}, id="clocks go forward"),
        pytest.param("11-01", "11-04", "11-04 19:00", "11-04 21:15", {}, id="clocks go back"),
        pytest.param("11-27", "11-29", "11-29 16:00", "11-29 18:15", {}, id="short day"),
    ],
)
@pytest.mark.system
def test_a_day_is_requested_a_quarter_of_an_hour_after_its_close(
    home, instance, published, day, after, expected, keys
):
    schedule = index_schedule(home, started(home, instance, f"2024-{published}", **keys))
    store_closes(home, f"2024-{day}")
    found = first_request(schedule, instance, f"2024-{after}")
    assert found == (f"2024-{expected}", (f"2024-{day}",) * 2)


@pytest.mark.system
def test_a_holiday_requests_nothing_even_with_prices(home, instance):
    schedule = index_schedule(home, started(home, instance, "2024-11-27"))
    store_closes(home, "2024-11-28")
    assert first_request(schedule, instance, "2024-11-28 19:00") is None
    assert (
        "published through 2024-11-27" in tick(schedule, instance, "2024-11-28 20:15").skip_message
    )


@pytest.mark.system
def test_an_outage_of_three_days_is_one_run_and_no_second_joins_it(home, instance):
    schedule = index_schedule(home, started(home, instance, "2024-03-05"))
    store_closes(home, "2024-03-06", "2024-03-07", "2024-03-08")
    with agents_in(home) as agents:
        agents.of(load_definition(PAIR))  # A tick must not wait for the run lock.
        [request] = tick(schedule, instance, "2024-03-09 09:15").run_requests
    assert days_of(request) == ("2024-03-06", "2024-03-08")

    add_run(instance, {INDEX_TAG: "pair"}, "STARTED")
    assert "in progress" in tick(schedule, instance, "2024-03-09 10:15").skip_message


@pytest.mark.system
def test_a_late_close_is_waited_for_and_named(home, instance):
    schedule = index_schedule(home, started(home, instance, "2024-03-07"))
    assert (
        "waits for the close of A, B." in tick(schedule, instance, "2024-03-08 16:15").skip_message
    )

    store_closes(home, "2024-03-08", A=101)
    reason = tick(schedule, instance, "2024-03-08 17:15").skip_message
    assert "2024-03-08 waits for the close of B." in reason
    assert "indexsmith carry pair 2024-03-08 --reason" in reason

    store_closes(home, "2024-03-08", B=51)
    home.inbox.mkdir()
    (home.inbox / "actions.csv").write_text("ex_date,id,type,amount\n")
    assert "inbox" in tick(schedule, instance, "2024-03-08 18:15").skip_message

    (home.inbox / "actions.csv").unlink()
    [request] = tick(schedule, instance, "2024-03-09 02:15").run_requests
    assert days_of(request) == ("2024-03-08", "2024-03-08")


@pytest.mark.system
def test_a_blocked_value_gets_one_failing_run(home, instance):
    schedule = index_schedule(home, started(home, instance, "2024-03-07"))
    store_closes(home, "2024-03-08", A=10_000, B=50)
    [request] = tick(schedule, instance, "2024-03-08 16:15").run_requests
    add_run(instance, request.tags, "FAILURE")
    assert "fail its checks" in tick(schedule, instance, "2024-03-08 17:15").skip_message

    store_closes(home, "2024-03-08")
    assert len(tick(schedule, instance, "2024-03-08 18:15").run_requests) == 1


def test_a_changed_definition_gets_one_failing_run(home, instance):
    changed = started(home, instance, "2024-03-07").model_copy(update={"base": 1000})
    schedule = index_schedule(home, changed)
    [request] = tick(schedule, instance, "2024-03-08 16:15").run_requests
    add_run(instance, request.tags, "FAILURE")
    assert "indexsmith restate" in tick(schedule, instance, "2024-03-08 17:15").skip_message


@pytest.mark.system
def test_daily_files_that_a_crash_left_unwritten_get_a_run(home, instance):
    schedule = index_schedule(home, started(home, instance, "2024-03-07"))
    (home.files / "pair" / ".written.json").unlink()
    [request] = tick(schedule, instance, "2024-03-07 20:15").run_requests
    assert days_of(request) == ("2024-03-07", "2024-03-07")


@pytest.mark.system
def test_a_subscribed_index_downloads_first_and_only_when_a_day_is_missing(
    home, instance, monkeypatch
):
    definition, fetched = started(home, instance, "2024-03-07"), []
    monkeypatch.setattr(downloads, "fetch", lambda home, definition: fetched.append(definition.id))
    subscribe(home, "pair")
    schedule = index_schedule(home, definition)
    assert schedule.job_name == "fetch_pair"
    assert schedule.cron_schedule == "30 * * * *"  # When a bar of 16:00 counts.
    assert tick(schedule, instance, "2024-03-08 15:30").run_requests == []
    assert len(tick(schedule, instance, "2024-03-08 16:30").run_requests) == 1

    fetch_job(home, definition).execute_in_process(instance=instance)
    assert fetched == ["pair"]


def test_only_indices_in_use_are_scheduled_and_no_store_is_opened_to_find_out(home):
    home.definitions.mkdir()
    (home.definitions / "ended.yaml").write_text("{extends: awsusf, id: ended, end: 2020-01-31}")
    home.indices.mkdir()
    for name in ("solaq", "ended"):
        home.index(name).write_text("not a database")
    definitions = definitions_of(home)
    running = [each for each in definitions.schedules if each.default_status.value == "RUNNING"]
    assert [(each.name, each.execution_timezone) for each in running] == [
        ("publish_solaq", "Europe/Berlin")
    ]
    job = definitions.resolve_job_def("calculate_solaq")
    assert dg.AssetKey(["solaq", "daily_files"]) in job.asset_layer.executable_asset_keys
    assert job.backfill_policy == dg.BackfillPolicy.single_run()
