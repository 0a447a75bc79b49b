import datetime as dt

import dagster as dg
import pytest

from assets import staleness
from assets.stage import as_failure
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import outbox, webhook
from indexsmith.desk.agent import Agent
from indexsmith.downloads.subscriptions import subscribe
from indexsmith.errors import DataError, IndexsmithError
from indexsmith.store.home import HomeFolder
from pipelines import alerts, schedules
from pipelines.book import BOOK_TAGS, refused
from pipelines.jobs import INDEX_TAG
from pipelines.run_alerts import run_alert_sensors
from resources.instance import open_instance
from tests.desk import DAYS, PAIR, pair_securities
from tests.operations import Ticker, add_run, finish, publish, started, store_closes
from tests.webhook import listening


@pytest.fixture
def hook(monkeypatch):
    with listening() as server:
        monkeypatch.setenv(webhook.VARIABLE, server.address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path)


@pytest.fixture
def instance(home):
    with open_instance(home) as instance:
        yield instance


def watching(home, instance, ours=()):
    """One tick of the sensors that read runs, and then of the one that posts."""
    sensors = [*run_alert_sensors(home, ours), alerts.alerts_sensor(home, [])]
    tickers = [Ticker(sensor, instance) for sensor in sensors]
    return lambda: [tick() for tick in tickers][-1]


def test_a_failure_is_posted_once_with_its_reason(home, instance, hook):
    @dg.op
    def refuse():
        with as_failure():
            raise DataError("A has no price.")

    @dg.job(tags={INDEX_TAG: "pair"})
    def calculate():
        refuse()

    add_run(instance, {INDEX_TAG: "pair"}, "FAILURE", "before_the_sensor_began")
    tick = watching(home, instance)
    tick()
    first, _ = (calculate.execute_in_process(None, instance, raise_on_error=False) for _ in "12")
    add_run(instance, {}, "SUCCESS")
    tick()
    tick()
    assert hook.posts == [
        {
            "id": first.run_id,
            "event": "run_failed",
            "index": "pair",
            "text": "calculate: A has no price.",
            "run_id": first.run_id,
            "date": None,
        }
    ]


def test_each_index_of_a_book_has_its_own_alert_which_is_not_repeated(home, instance, hook):
    refusals = {"one": "A has no price."}

    @dg.op
    def refuse():
        raise refused(refusals)

    @dg.job(name="book", tags=BOOK_TAGS)
    def job():
        refuse()

    tick = watching(home, instance)
    tick()
    job.execute_in_process(None, instance, raise_on_error=False)
    refusals["two"] = "B has no price."
    job.execute_in_process(None, instance, raise_on_error=False)
    tick()
    told = [(post["index"], post["text"]) for post in hook.posts]
    assert told == [("one", "book: A has no price."), ("two", "book: B has no price.")]


def test_only_our_own_runs_are_told_of(home, instance, hook):
    levels = dg.AssetKey(["pair", "levels"])
    tick = watching(home, instance, {levels})
    tick()
    for key in (dg.AssetKey("theirs"), levels):
        run = dg.DagsterRun(f"of_{key.path[-1]}", asset_selection={key})
        finish(instance, instance.add_run(run), "FAILURE", "It broke.")
    add_run(instance, {"team": "risk"}, "FAILURE", "accept")
    tick()
    assert [(post["index"], post["text"]) for post in hook.posts] == [
        (None, "of_levels: It broke.")
    ]


def test_a_check_that_fails_in_a_successful_run_is_posted(home, instance, hook):
    @dg.asset(check_specs=[dg.AssetCheckSpec("written", asset="files")])
    def files():
        failed = dg.AssetCheckResult(passed=False, description="The disk is full.")
        return dg.MaterializeResult(check_results=[failed])

    tick = watching(home, instance)
    tick()
    dg.materialize([files], instance=instance, tags={INDEX_TAG: "pair"})
    tick()
    [post] = hook.posts
    assert (post["event"], post["text"][-17:]) == ("check_failed", "The disk is full.")


@pytest.mark.system
def test_a_stale_index_is_marked_and_posted_once_and_cleared_when_it_catches_up(
    home, instance, hook, monkeypatch
):
    monkeypatch.setattr(schedules, "runs_by_default", lambda home, definition: True)
    definition = started(home, instance, "2024-03-07", end="2024-03-08")
    tick = Ticker(alerts.alerts_sensor(home, [definition]), instance)
    [check] = tick().asset_events
    assert (check.asset_key.path, check.check_name) == (["pair", "levels"], "up_to_date")
    assert not check.passed
    assert not staleness.result(Agent(home, definition)).passed
    assert not tick().asset_events

    store_closes(home, "2024-03-08")
    book = add_run(instance, BOOK_TAGS, "STARTED")
    publish(home, definition, "2024-03-08")
    assert not tick().asset_events
    finish(instance, book)
    assert [check.passed for check in tick().asset_events] == [True]
    [post] = hook.posts
    assert (post["event"], post["index"], post["date"]) == ("index_stale", "pair", "2024-03-08")
    assert "waits for the close of A, B" in post["text"]


def test_an_index_that_downloads_the_vix_is_not_stale_until_the_next_morning(home):
    agent = Agent(home, load_definition("awsrsk"))
    subscribe(home, "awsrsk")
    close = dt.datetime.fromisoformat("2024-03-07 16:00-05:00")
    assert staleness.due_by(agent, dt.datetime.fromisoformat("2024-03-08 08:00-05:00")) == close


def test_retries_are_bounded_and_never_show_the_address(home, instance, hook, monkeypatch, caplog):
    monkeypatch.setattr(outbox, "TRIES", 2)
    tick = watching(home, instance)
    tick()
    lost, kept = (
        add_run(instance, {INDEX_TAG: "pair"}, "FAILURE", name).run_id for name in ("one", "two")
    )
    hook.status = 503
    said = [tick().skip_message, tick().skip_message]
    hook.status = 200
    said += [tick().skip_message, tick().skip_message]
    assert [post["id"] for post in hook.posts] == [lost, lost, kept, kept]
    assert "HTTP 503" in said[0]
    assert "s3cret" not in "".join([*said, caplog.text])


def test_a_webhook_that_does_not_answer_times_out(hook, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT", 0.2)
    hook.status = None
    with pytest.raises(webhook.WebhookError, match="Timeout") as refusal:
        webhook.post({})
    assert "s3cret" not in str(refusal.value)


def test_the_hours_of_grace_can_be_set(monkeypatch):
    assert staleness.grace() == dt.timedelta(hours=3)
    monkeypatch.setenv(staleness.VARIABLE, "10")
    assert staleness.grace() == dt.timedelta(hours=10)
    monkeypatch.setenv(staleness.VARIABLE, "soon")
    with pytest.raises(IndexsmithError, match="number of hours"):
        staleness.grace()


@pytest.mark.system
def test_a_warning_on_a_holding_is_posted_although_the_next_day_is_blocked(desk, hook):
    closes = {"date": DAYS[:3].repeat(2), "id": list("AB") * 3}
    closes["close"] = [100, 50, 150, 50, 150, 5000]
    desk.load(prices=closes, securities=pair_securities())
    with open_instance(desk.home) as instance:
        tick = watching(desk.home, instance)
        tick()
        desk.refusal("run", desk.define(PAIR))
        tick()
        tick()
    assert sorted(post["event"] for post in hook.posts) == ["quality_warning", "run_failed"]
    [warning] = [post for post in hook.posts if post["event"] == "quality_warning"]
    assert warning["index"] == "pair"
    assert "A went from 100 to 150 on 2024-03-05" in warning["text"]
    assert list(desk.export("pair", "findings")) == ["date", "id", "check", "blocking", "message"]
    assert "A went from 100 to 150" in desk.run("explain", "pair", "2024-03-05").stdout
