"""Loading what is dropped in the inbox."""

import time

import dagster as dg

from assets.market import report_market
from assets.stage import as_failure
from indexsmith.desk.inbox import Inbox
from indexsmith.errors import DataError
from indexsmith.store.home import HomeFolder
from pipelines.catching_up import is_running
from pipelines.cursors import Cursor
from pipelines.jobs import IN_PROCESS
from pipelines.tags import DELIVERY_TAG

INTERVAL = 4
"""Seconds. The daemon looks for sensors that are due every five, so this is every time."""
QUIET = 15.0
"""Seconds for which nothing in the inbox may change before it is loaded."""
PATIENCE = 60.0
"""Seconds for which a run waits for that. It then leaves the waiting to the sensor."""
RETRY = 300.0
"""Seconds before a load that got nowhere is tried again."""

FROM_INBOX = {DELIVERY_TAG: "inbox"}


class Delivery(dg.Config):
    settled: list[str] = []  # noqa: RUF012
    """The states in which the sensor saw the drops. If they have changed, the wait starts anew."""
    since: float = 0.0
    """When it first saw them so, as a Unix time."""


class InboxCursor(Cursor):
    contents: list[str] = []  # noqa: RUF012
    since: float = 0.0
    due: float = 0.0


def inbox_job(home: HomeFolder) -> dg.JobDefinition:
    @dg.op
    def load_drops(context: dg.OpExecutionContext, config: Delivery) -> None:
        with as_failure():
            inbox, rejections = Inbox(home), []
            if (settled := _once_settled(inbox, config)) is None:
                context.log.info("The inbox is still changing. It is left for a later run.")
                return
            for receipt in inbox.load(settled):
                context.log.info("%s\n%s", receipt.folder, receipt.note)
                if receipt.rejected:
                    rejections.append(receipt.note)
            report_market(home, context.instance)
            if rejections:
                raise DataError("\n".join(["Rejected from the inbox:", *rejections]))

    @dg.job(
        description="Loads the inbox. A rejected drop fails the run.",
        tags=FROM_INBOX,
        executor_def=IN_PROCESS,
    )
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
        inbox, cursor = Inbox(home), InboxCursor.of(context)
        inbox.path.mkdir(parents=True, exist_ok=True)
        if is_running(context.instance, FROM_INBOX):
            return dg.SkipReason("A load is queued or in progress.")
        states = _states(inbox)
        contents = [*states, *(folder.name for folder in inbox.claimed())]
        now = time.time()
        if contents != cursor.contents:
            # A new delivery settles while its run starts. One that outlasts that run waits here.
            due = now + QUIET if cursor.contents else now
            cursor = InboxCursor(contents=contents, since=now, due=due)
        if is_due := bool(contents) and now >= cursor.due:
            cursor.due = now + RETRY
        context.update_cursor(cursor.model_dump_json())
        if not contents:
            return dg.SkipReason("The inbox is empty.")
        if not is_due:
            return dg.SkipReason("Waiting for the inbox to settle, or to try a failed load again.")
        delivery = Delivery(settled=states, since=cursor.since)
        return dg.RunRequest(run_config=dg.RunConfig({"load_drops": delivery}))

    return watch


def _once_settled(inbox: Inbox, delivery: Delivery) -> list[str] | None:
    """The inbox settles as a whole, so that closes do not get ahead of the day's actions."""
    seen, since, deadline = delivery.settled, delivery.since, time.time() + PATIENCE
    while (now := time.time()) < deadline:
        if (states := _states(inbox)) != seen:
            seen, since = states, time.time()
        elif now >= since + QUIET:
            return seen
        time.sleep(0.2)
    return None


def _states(inbox: Inbox) -> list[str]:
    return [drop.state for drop in inbox.drops()]
