"""Marking stale indices, and posting every alert."""

import datetime as dt
import time
from collections.abc import Iterator, Sequence
from typing import Literal

import dagster as dg
from pydantic import BaseModel

from assets.stage import asset_key
from assets.staleness import UP_TO_DATE, due_by, first_missing_day, overdue
from indexsmith.desk import webhook
from indexsmith.desk.agent import Agent
from indexsmith.desk.outbox import Outbox
from indexsmith.desk.planning import last_closed_day
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import Levels
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.book import BOOK_TAGS
from pipelines.catching_up import is_running, next_step
from pipelines.cursors import BUDGET, Cursor
from pipelines.schedules import scheduled


class Alert(BaseModel):
    id: str
    event: Literal["run_failed", "check_failed", "index_stale", "quality_warning"]
    index: str | None
    text: str
    run_id: str | None = None
    date: dt.date | None = None


class AlertCursor(Cursor):
    current: dict[str, dt.date] = {}  # noqa: RUF012
    """The day that each index was last seen to have reached, to spare opening its store."""
    stale: dict[str, str] = {}  # noqa: RUF012
    """The id of the alert that stands for each stale index."""


def alerts_sensor(home: HomeFolder, definitions: Sequence[Definition]) -> dg.SensorDefinition:
    @dg.sensor(
        name="alerts",
        description=f"Marks stale indices, and posts them and failures to ${webhook.VARIABLE}.",
        minimum_interval_seconds=60,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor, now, outbox = AlertCursor.of(context), dt.datetime.now(dt.UTC), Outbox(home)
        checks: list[dg.AssetCheckEvaluation] = []
        stop = time.monotonic() + BUDGET
        # Their alerts stand, and a look at their stores would hold up the run that may clear them.
        spared = set(cursor.stale) if is_running(context.instance, BOOK_TAGS) else set()
        for definition in scheduled(home, context, definitions):
            if time.monotonic() < stop and definition.id not in spared:
                checks += _review(Agent(home, definition), context.instance, cursor, now)
        news = [*filter(None, (check.description for check in checks)), *outbox.deliver()]
        return dg.SensorResult(
            skip_reason="\n".join(news) or "Nothing new.",
            asset_events=list(checks),
            cursor=cursor.model_dump_json(),
        )

    return watch


def _review(
    agent: Agent, instance: dg.DagsterInstance, cursor: AlertCursor, now: dt.datetime
) -> Iterator[dg.AssetCheckEvaluation]:
    """The check's new result, if the index has turned stale or has caught up."""
    definition, name, by = agent.definition, agent.definition.id, due_by(agent, now)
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
        alert = Alert(id=key, event="index_stale", index=name, text=text, date=missing.date())
        Outbox(agent.home).put(alert.model_dump(mode="json"))
    yield dg.AssetCheckEvaluation(
        asset_key(definition, Levels),
        UP_TO_DATE.name,
        passed=missing is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=text,
    )
