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
