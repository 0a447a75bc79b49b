import pytest
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteInstigatorOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.scheduler import instigation

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.downloads.subscriptions import subscribe
from indexsmith.store.home import HomeFolder
from pipelines import sensors
from pipelines.book import book_job
from pipelines.jobs import INDEX_TAG, calculation_job
from pipelines.tags import DELIVERY_TAG
from resources.instance import open_instance
from tests.desk import PAIR
from tests.operations import Ticker, add_run, days_of, finish, publish, started, store_closes


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path)


@pytest.fixture
def instance(home):
    with open_instance(home) as instance:
        yield instance


@pytest.fixture(autouse=True)
def _no_wait(monkeypatch):
    monkeypatch.setattr(sensors, "QUIET", 0)


def catch_up(home, instance, *definitions):
    jobs = [*map(calculation_job, definitions), book_job(definitions)]
    return Ticker(sensors.catch_up_sensor(home, definitions, jobs), instance)


def requested(result):
    return [(request.job_name, *days_of(request)) for request in result.run_requests]


@pytest.mark.system
def test_scheduled_indices_catch_up_after_any_load_and_holders_after_them(
    home, instance, monkeypatch
):
    pair = started(home, instance, "2024-03-07")
    keys = {"id": "holder", "start": "2024-03-07", "weights": {"P": 1}, "indices": {"P": pair}}
    holder = load_definition(PAIR | keys)
    DailyFolders(publish(home, holder, "2024-03-07", instance)).bring_up_to_date()
    tick = catch_up(home, instance, pair, holder, load_definition(PAIR | {"id": "never_run"}))

    assert requested(tick()) == []
    store_closes(home, "2024-03-08")
    monkeypatch.setattr(sensors, "QUIET", 3600)
    assert "more is about to be loaded" in tick().skip_message

    monkeypatch.setattr(sensors, "QUIET", 0)
    assert requested(tick()) == [("calculate_pair", "2024-03-08", "2024-03-08")]
    assert requested(tick()) == []

    publish(home, pair, "2024-03-08", instance)
    assert requested(tick()) == [("calculate_holder", "2024-03-08", "2024-03-08")]


@pytest.mark.system
def test_a_failed_download_is_followed_too_once_the_index_is_free(home, instance):
    tick = catch_up(home, instance, started(home, instance, "2024-03-07"))
    subscribe(home, "pair")
    tick()
    store_closes(home, "2024-03-08")
    add_run(instance, {INDEX_TAG: "other", DELIVERY_TAG: "fetch"})
    assert requested(tick()) == []

    busy = add_run(instance, {INDEX_TAG: "pair"}, "STARTED")
    add_run(instance, {INDEX_TAG: "pair", DELIVERY_TAG: "fetch"}, "FAILURE")
    assert requested(tick()) == []

    finish(instance, busy)
    assert requested(tick()) == [("calculate_pair", "2024-03-08", "2024-03-08")]


@pytest.mark.system
def test_days_that_fail_before_a_blocked_one_are_not_requested_for_ever(home, instance):
    tick = catch_up(home, instance, started(home, instance, "2024-03-06"))
    store_closes(home, "2024-03-07")
    store_closes(home, "2024-03-08", A=10_000, B=50)
    counts = []
    for _ in range(3):
        requests = tick().run_requests
        counts.append(len([add_run(instance, each.tags, "FAILURE") for each in requests]))
    assert counts == [1, 1, 0]


@pytest.mark.system
def test_an_index_whose_schedule_was_stopped_does_not_catch_up(home, instance):
    tick = catch_up(home, instance, started(home, instance, "2024-03-07"))
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("indexsmith"), "repository")
    instance.add_instigator_state(
        instigation.InstigatorState(
            RemoteInstigatorOrigin(repository, "publish_pair"),
            InstigatorType.SCHEDULE,
            instigation.InstigatorStatus.STOPPED,
            instigation.ScheduleInstigatorData("15 * * * *"),
        )
    )
    store_closes(home, "2024-03-08")
    assert requested(tick()) == []


@pytest.mark.system
def test_days_that_were_published_elsewhere_are_recorded_even_without_a_schedule(home, instance):
    ended = started(home, None, "2024-03-07", end="2024-03-11")
    store_closes(home, "2024-03-08", "2024-03-11")
    publish(home, ended, "2024-03-08")
    tick = catch_up(home, instance, ended)
    assert requested(tick()) == [("calculate_pair", "2024-03-08", "2024-03-08")]
    assert requested(tick()) == []

    publish(home, ended, "2024-03-11", instance)
    assert requested(tick()) == []


@pytest.mark.system
def test_data_for_many_indices_gets_one_run(home, instance, monkeypatch):
    monkeypatch.setattr(sensors, "MANY", 2)
    book = [started(home, instance, "2024-03-07", id=name) for name in ("one", "two")]
    tick = catch_up(home, instance, *book)
    tick()
    store_closes(home, "2024-03-08")
    [request] = tick().run_requests
    assert request.run_config["ops"]["publish_each"]["config"]["indices"] == ["one", "two"]
    assert tick().run_requests == []
