"""An index's schedule, and the download that may be its first step."""

import datetime as dt
from collections.abc import Iterable
from zoneinfo import ZoneInfo

import dagster as dg

from assets.market import report_market
from assets.stage import as_failure
from assets.staleness import first_missing_day
from indexsmith import downloads
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.errors import IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.catching_up import is_running, next_step
from pipelines.jobs import IN_PROCESS
from pipelines.tags import DELIVERY_TAG, INDEX_TAG

DELAY = dt.timedelta(minutes=15)
"""From the close to the first tick after it. One that downloads waits until a bar counts."""


def schedule_name(definition: Definition) -> str:
    return f"publish_{definition.id}"


def index_schedule(home: HomeFolder, definition: Definition) -> dg.ScheduleDefinition:
    """It ticks around the clock, and leaves it to the calendar to say what has closed.

    So no short day, late close, change of the clocks or outage needs a rule of its own.
    """
    name, calendar = definition.id, definition.calendar
    fetches = downloads.is_subscribed(home, name)
    close = calendar.closing_time(definition.business_days.all[-1])
    minute = (
        (close + (downloads.SETTLING if fetches else DELAY))
        .astimezone(ZoneInfo(calendar.zone))
        .minute
    )

    def tick(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        agent, instance = Agent(home, definition), context.instance
        now = context.scheduled_execution_time
        if fetches and not is_running(instance, {INDEX_TAG: name}) and _is_behind(agent, now):
            return dg.RunRequest()
        step = next_step(agent, instance, now)
        if step.tags and not fetches:
            return dg.RunRequest(tags=step.tags)
        return dg.SkipReason(step.reason)

    running = runs_by_default(home, definition)
    return dg.ScheduleDefinition(
        name=schedule_name(definition),
        description=f"{'Downloads, then publishes' if fetches else 'Publishes'} what has closed.",
        cron_schedule=f"{minute} * * * *",
        execution_timezone=calendar.zone,
        job_name=f"fetch_{name}" if fetches else f"calculate_{name}",
        execution_fn=tick,
        default_status=dg.DefaultScheduleStatus["RUNNING" if running else "STOPPED"],
    )


def scheduled(
    home: HomeFolder, context: dg.SensorEvaluationContext, definitions: Iterable[Definition]
) -> list[Definition]:
    """Those whose schedule is running, by the operator's choice or else by default."""
    here = context.code_location_origin
    chosen = {
        state.instigator_name: state.status.value
        for state in context.instance.all_instigator_state()
        # Another location may have a schedule of the same name.
        if here is None or state.origin.location_name == here.location_name
    }
    return [
        definition
        for definition in definitions
        if (status := chosen.get(schedule_name(definition))) == "RUNNING"
        or (status != "STOPPED" and runs_by_default(home, definition))
    ]


def fetch_job(home: HomeFolder, definition: Definition) -> dg.JobDefinition:
    @dg.op(name=f"fetch_{definition.id}_inputs")
    def fetch(context: dg.OpExecutionContext) -> None:
        # The subscription may have been ended since the definitions were loaded.
        if not downloads.is_subscribed(home, definition.id):
            return
        with as_failure():
            try:
                downloads.fetch(home, definition)
            finally:
                report_market(home, context.instance)

    @dg.job(
        name=f"fetch_{definition.id}",
        description="Downloads the index's inputs. The missing days follow, even if some fail.",
        tags={INDEX_TAG: definition.id, DELIVERY_TAG: "fetch"},
        executor_def=IN_PROCESS,
    )
    def job() -> None:
        fetch()

    return job


def _is_behind(agent: Agent, now: dt.datetime) -> bool:
    try:
        return first_missing_day(agent, now) is not None or DailyFolders(agent).are_behind()
    except IndexsmithError:
        return False  # No download mends a store. The tick gives the reason.


def runs_by_default(home: HomeFolder, definition: Definition) -> bool:
    today = dt.datetime.now(ZoneInfo(definition.calendar.zone)).date()
    # A week's grace, so that a restart does not cost an index its last day.
    ended = definition.end is not None and definition.end < today - dt.timedelta(weeks=1)
    return home.index(definition.id).exists() and not ended
