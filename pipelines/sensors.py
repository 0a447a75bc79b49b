"""Publishing as soon as data has come, whoever loaded it."""

import datetime as dt
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import dagster as dg

from assets.history import History
from assets.market import report_market
from indexsmith import downloads
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.desk.agent import Agent
from indexsmith.desk.inbox import Inbox
from indexsmith.errors import IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.book import BOOK, BOOK_TAGS, Book
from pipelines.catching_up import Step, is_running, next_step
from pipelines.crew import MANY
from pipelines.cursors import BUDGET, Cursor, digest
from pipelines.inbox import FROM_INBOX, INTERVAL
from pipelines.jobs import range_tags
from pipelines.schedules import scheduled
from pipelines.tags import ATTEMPT_TAG, DELIVERY_TAG, INDEX_TAG

QUIET = 15.0
"""Seconds for which a store must be left alone. A day's actions may be loaded after its closes."""

ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]


class State(NamedTuple):
    """Digests of all that an index's next step depends on, but for the time."""

    data: str
    held: str
    store: str


class CatchUpCursor(Cursor):
    answered: dict[str, State] = {}  # noqa: RUF012


def catch_up_sensor(
    home: HomeFolder, definitions: Sequence[Definition], jobs: Sequence[Any]
) -> dg.SensorDefinition:
    @dg.sensor(
        name="catch_up",
        description="Runs scheduled indices after a load, a download or an index that they hold. "
        "Records the days of any index that were published without this instance.",
        jobs=jobs,
        minimum_interval_seconds=INTERVAL,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def follow(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance, cursor = context.instance, CatchUpCursor.of(context)
        # The inbox has had its own wait.
        if _is_busy(home.market) and _changed(home.inbox / "loaded") < _changed(home.market):
            return dg.SensorResult(skip_reason="Waiting in case more is about to be loaded.")
        if is_running(instance, BOOK_TAGS):
            return dg.SensorResult(skip_reason=f"A run of {BOOK} is queued or in progress.")
        report_market(home, instance)
        running = {each.id: each for each in scheduled(home, context, definitions)}
        states = {each.id: _state(home, instance, each, running) for each in definitions}
        if book := _book(home, cursor, {name: states[name] for name in running}):
            return dg.SensorResult([book], cursor=cursor.model_dump_json())

        reasons: list[str] = []
        requests, deadline = [], time.monotonic() + BUDGET
        for definition in definitions:
            name, state = definition.id, states[definition.id]
            if cursor.answered.get(name) == state or time.monotonic() > deadline:
                continue
            step = _step(Agent(home, definition), instance, name in running)
            reasons += filter(None, [step.reason])
            if step.tags:
                # The key keeps a run that fails from being asked for again and again.
                key = digest(name, step.tags, state.data, state.held)
                requests.append(dg.RunRequest(key, job_name=f"calculate_{name}", tags=step.tags))
            if not step.ask_again:
                cursor.answered[name] = state
        skipped = None if requests else "\n".join(reasons) or "No data has come."
        return dg.SensorResult(requests, skipped, cursor.model_dump_json())

    return follow


def _book(
    home: HomeFolder, cursor: CatchUpCursor, states: dict[str, State]
) -> dg.RunRequest | None:
    """One run for all, if data has come for many. Asking each first would take as long again."""
    seen = cursor.answered
    fed = [name for name, now in states.items() if name in seen and seen[name].data != now.data]
    if len(fed) < MANY or not Inbox(home).is_empty():
        return None
    seen |= {name: states[name] for name in fed}
    return dg.RunRequest(
        job_name=BOOK, run_config=dg.RunConfig({"publish_each": Book(indices=fed)})
    )


def _step(agent: Agent, instance: dg.DagsterInstance, is_scheduled: bool) -> Step:
    now, name = dt.datetime.now(dt.UTC), agent.definition.id
    step = next_step(agent, instance, now) if is_scheduled else Step("")
    if step.tags or step.ask_again or not agent.store.path.exists():
        return step
    try:
        history = History(agent, instance)
    except IndexsmithError as refusal:
        return Step(str(refusal))
    if not len(missing := history.unrecorded()):
        return step
    if _is_busy(agent.store.path) or is_running(instance, {INDEX_TAG: name}):
        return Step(f"{name} is being published.", ask_again=True)
    # A run of any day records all the others.
    tags = range_tags(agent.published, agent.published)
    tags[ATTEMPT_TAG] = digest(missing[0], len(missing), history.restatements)
    return Step(f"{name} has published {len(missing):,} days that are not on record here.", tags)


def _state(
    home: HomeFolder,
    instance: dg.DagsterInstance,
    definition: Definition,
    running: dict[str, Definition],
) -> State:
    name = definition.id
    store = digest(_changed(home.index(name)))
    if name not in running:
        return State("", "", store)
    data: object = _changed(home.market)
    if downloads.is_subscribed(home, name):
        # Another index may share its closes, but its own rates come only with its own download.
        holders = [i for i, each in running.items() if name in (h.id for h in each.held_indices())]
        own = {DELIVERY_TAG: "fetch", INDEX_TAG: [name, *holders]}
        filters = (dg.RunsFilter(statuses=ENDED, tags=tags) for tags in (own, FROM_INBOX))
        data = [instance.get_run_ids(each, limit=1) for each in filters]
    held = [_changed(home.index(each.id)) for each in definition.held_indices()]
    return State(digest(data, fingerprint(definition)), digest(held), store)


def _changed(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0.0


def _is_busy(store: Path) -> bool:
    return abs(time.time() - _changed(store)) < QUIET
