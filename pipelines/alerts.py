"""Telling someone: of failed runs, failed checks and stale indices."""

import datetime as dt
import time
from collections.abc import Iterator, Sequence
from typing import Literal

import dagster as dg
from pydantic import BaseModel

from assets.stage import asset_key
from assets.staleness import UP_TO_DATE, first_missing_day, grace, overdue
from indexsmith.desk import webhook
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import last_closed_day
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import Levels
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.catching_up import next_step
from pipelines.cursors import BUDGET, RunCursor
from pipelines.jobs import INDEX_TAG
from pipelines.schedules import scheduled

TRIES = 10
"""An alert gets one try a tick, so no tick sleeps and a short outage loses nothing."""


class Alert(BaseModel):
    id: str
    event: Literal["run_failed", "check_failed", "index_stale"]
    index: str | None
    text: str
    run_id: str | None = None
    date: dt.date | None = None


class AlertCursor(RunCursor):
    began: float | None = None
    """Failures from before the first tick are no news."""
    current: dict[str, dt.date] = {}  # noqa: RUF012
    """The day that each index was last seen to have reached, to spare opening its store."""
    stale: dict[str, str] = {}  # noqa: RUF012
    """The id of the alert that stands for each stale index."""
    outbox: list[Alert] = []  # noqa: RUF012
    tries: int = 0
    """Of the first alert in the outbox."""


def alerts_sensor(home: HomeFolder, definitions: Sequence[Definition]) -> dg.SensorDefinition:
    @dg.sensor(
        name="alerts",
        description=f"Marks stale indices, and posts them and failures to ${webhook.VARIABLE}.",
        minimum_interval_seconds=60,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance, cursor, now = context.instance, AlertCursor.of(context), dt.datetime.now(dt.UTC)
        cursor.began = cursor.began or now.timestamp()
        stop = time.monotonic() + BUDGET
        for run in cursor.finished_runs(instance, cursor.began):
            cursor.outbox += _failure(instance, run)
        checks: list[dg.AssetCheckEvaluation] = []
        for definition in scheduled(home, instance, definitions):
            if time.monotonic() < stop:
                checks += _review(Agent(home, definition), instance, cursor, now)
        news = [*(alert.text for alert in cursor.outbox), *_deliver(cursor)]
        return dg.SensorResult(
            skip_reason="\n".join(news) or "Nothing new.",
            asset_events=list(checks),
            cursor=cursor.model_dump_json(),
        )

    return watch


def _failure(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Iterator[Alert]:
    """A run that only repeats the fault of its job's run before is the same event."""
    if not (fault := _fault(instance, run)):
        return
    before = instance.get_runs(dg.RunsFilter(job_name=run.job_name), cursor=run.run_id, limit=1)
    if not before or _fault(instance, before[0]) != fault:
        yield Alert(
            id=run.run_id,
            event="check_failed" if run.is_success else "run_failed",
            index=run.tags.get(INDEX_TAG),
            text=f"{run.job_name}: {fault}",
            run_id=run.run_id,
        )


def _fault(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str | None:
    def logged(kind: dg.DagsterEventType) -> list[dg.DagsterEvent]:
        return [entry.get_dagster_event() for entry in instance.all_logs(run.run_id, kind)]

    if run.is_success:
        events = logged(dg.DagsterEventType.ASSET_CHECK_EVALUATION)
        checks = [event.asset_check_evaluation_data for event in events]
        failed = [c for c in checks if not c.passed and c.severity is dg.AssetCheckSeverity.ERROR]
        return "\n".join(check.description or check.check_name for check in failed)
    for event in logged(dg.DagsterEventType.STEP_FAILURE):
        failure = event.step_failure_data
        stated = failure.user_failure_data and failure.user_failure_data.description
        return stated or failure.error_display_string.strip()
    return next((event.message for event in logged(dg.DagsterEventType.RUN_FAILURE)), None)


def _review(
    agent: Agent, instance: dg.DagsterInstance, cursor: AlertCursor, now: dt.datetime
) -> Iterator[dg.AssetCheckEvaluation]:
    """The check's new result, if the index has turned stale or has caught up."""
    definition, name, by = agent.definition, agent.definition.id, now - grace()
    due = last_closed_day(definition, by)
    if due is None or cursor.current.get(name) == due.date():
        return
    try:
        missing = first_missing_day(agent, by)
    except IndexsmithError:
        missing = due  # Nobody can read its level either.
    text = None
    if missing is None:
        cursor.current[name] = due.date()
        cursor.stale.pop(name, None)
    elif cursor.stale.get(name) == (key := f"{name}/{missing:%F}"):
        return
    else:
        text = f"{overdue(definition, missing)} {next_step(agent, instance, now).reason}"
        cursor.stale[name] = key
        cursor.outbox.append(
            Alert(id=key, event="index_stale", index=name, text=text, date=missing.date())
        )
    yield dg.AssetCheckEvaluation(
        asset_key(definition, Levels),
        UP_TO_DATE.name,
        passed=missing is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=text,
    )


def _deliver(cursor: AlertCursor) -> Iterator[str]:
    """Post the outbox in order, and say what went wrong."""
    if not webhook.is_set():
        cursor.outbox = []
    stop = time.monotonic() + webhook.TIMEOUT
    while cursor.outbox and time.monotonic() < stop:
        try:
            webhook.post(cursor.outbox[0].model_dump(mode="json"))
        except webhook.WebhookError as error:
            cursor.tries += 1
            yield f"{error} That was try {cursor.tries} of {TRIES}."
            if cursor.tries < TRIES:
                return
        cursor.outbox, cursor.tries = cursor.outbox[1:], 0
