"""Loading what is dropped in the inbox, and publishing as soon as data has come."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg

from assets.market import report_market
from assets.stage import as_failure
from indexsmith.desk.agent import Agent
from indexsmith.desk.inbox import Inbox
from indexsmith.errors import DataError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.catching_up import is_running, next_step
from pipelines.cursors import BUDGET, Cursor, RunCursor
from pipelines.jobs import INDEX_TAG
from pipelines.schedules import DELIVERY_TAG, scheduled

INTERVAL = 10
QUIET = 15.0
"""Seconds for which nothing in the inbox may change before it is loaded."""
RETRY = 300.0
"""Seconds before a load that got nowhere is tried again."""

FROM_INBOX = {DELIVERY_TAG: "inbox"}


class Delivery(dg.Config):
    settled: list[str] = []  # noqa: RUF012
    """The states in which the sensor saw the drops. One that has changed since is left."""


class InboxCursor(Cursor):
    contents: list[str] = []  # noqa: RUF012
    due: float = 0.0


class CatchUpCursor(RunCursor):
    queue: list[str] = []  # noqa: RUF012
    """The indices that have yet to be asked."""


def inbox_job(home: HomeFolder) -> dg.JobDefinition:
    @dg.op
    def load_drops(context: dg.OpExecutionContext, config: Delivery) -> None:
        with as_failure():
            rejections = []
            for receipt in Inbox(home).load(config.settled):
                context.log.info("%s\n%s", receipt.folder, receipt.note)
                if receipt.rejected:
                    rejections.append(receipt.note)
            report_market(home, context.instance)
            if rejections:
                raise DataError("\n".join(["Rejected from the inbox:", *rejections]))

    @dg.job(description="Loads the inbox. A rejected drop fails the run.", tags=FROM_INBOX)
    def load_inbox() -> None:
        load_drops()

    return load_inbox


def inbox_sensor(home: HomeFolder, job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        name="inbox",
        description=f"Loads what is dropped in {home.inbox}, once it has stopped changing.",
        job=job,
        minimum_interval_seconds=INTERVAL,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        inbox, cursor, now = Inbox(home), InboxCursor.of(context), time.time()
        inbox.path.mkdir(parents=True, exist_ok=True)
        if is_running(context.instance, FROM_INBOX):
            return dg.SkipReason("A load is queued or in progress.")
        # The inbox settles as a whole, so that closes do not get ahead of the day's actions.
        settled = [drop.state for drop in inbox.drops()]
        contents = [*settled, *(folder.name for folder in inbox.claimed())]
        if contents != cursor.contents:
            context.update_cursor(InboxCursor(contents=contents, due=now + QUIET).model_dump_json())
        if not contents:
            return dg.SkipReason("The inbox is empty.")
        if contents != cursor.contents or now < cursor.due:
            return dg.SkipReason("Waiting for the inbox to settle, or to try a failed load again.")
        context.update_cursor(InboxCursor(contents=contents, due=now + RETRY).model_dump_json())
        return dg.RunRequest(run_config=dg.RunConfig({"load_drops": Delivery(settled=settled)}))

    return watch


def catch_up_sensor(
    home: HomeFolder, definitions: Sequence[Definition], jobs: Sequence[Any]
) -> dg.SensorDefinition:
    @dg.sensor(
        name="catch_up",
        description="Runs scheduled indices after a load, a download or an index that they hold.",
        jobs=jobs,
        minimum_interval_seconds=INTERVAL,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def follow(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance, cursor = context.instance, CatchUpCursor.of(context)
        running = {each.id: each for each in scheduled(home, instance, definitions)}
        for run in cursor.finished_runs(instance):
            cursor.queue += _followers(run, running)

        queue = [name for name in dict.fromkeys(cursor.queue) if name in running]
        requests, reasons, again, deadline = [], [], [], time.monotonic() + BUDGET
        while queue and time.monotonic() < deadline:
            name = queue.pop(0)
            step = next_step(Agent(home, running[name]), instance, dt.datetime.now(dt.UTC))
            reasons.append(step.reason)
            if step.tags:
                requests.append(dg.RunRequest(job_name=f"calculate_{name}", tags=step.tags))
            if step.ask_again:
                again.append(name)
        cursor.queue = [*queue, *again]
        skipped = None if requests else "\n".join(reasons) or "No data has come."
        return dg.SensorResult(requests, skipped, cursor.model_dump_json())

    return follow


def _followers(run: dg.DagsterRun, running: Mapping[str, Definition]) -> list[str]:
    """The indices for which a finished run, even a failed one, may have brought something."""
    source, delivery = run.tags.get(INDEX_TAG), run.tags.get(DELIVERY_TAG)
    if delivery is None:
        return [
            name
            for name, holder in running.items()
            if any(held.id == source for held in holder.indices.values())
        ]
    if source is None:
        return list(running)
    # Another index may share these closes, but its own rates are not downloaded yet.
    held = running[source].held_indices() if source in running else ()
    return [*(index.id for index in held), source]
