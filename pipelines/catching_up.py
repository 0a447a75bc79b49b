"""What an index should do now. Its schedule and the sensors all ask here."""

import datetime as dt
from dataclasses import dataclass

import dagster as dg

from assets.staleness import first_missing_day
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.inbox import Inbox
from indexsmith.desk.planning import plan
from indexsmith.errors import IndexsmithError
from pipelines.cursors import digest
from pipelines.jobs import range_tags
from pipelines.tags import ATTEMPT_TAG, INDEX_TAG

UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


@dataclass(frozen=True)
class Step:
    reason: str
    tags: dict[str, str] | None = None
    """Of the run to request, if there is one."""
    ask_again: bool = False
    """Whether the answer will change without any new data."""


def is_running(instance: dg.DagsterInstance, tags: dict[str, str]) -> bool:
    return bool(instance.get_run_ids(dg.RunsFilter(statuses=UNFINISHED, tags=tags), limit=1))


def next_step(agent: Agent, instance: dg.DagsterInstance, now: dt.datetime) -> Step:
    """It only reads, so `agent` need not hold the index's run lock."""
    name = agent.definition.id
    if is_running(instance, {INDEX_TAG: name}):
        return Step(f"A run of {name} is queued or in progress.", ask_again=True)
    try:
        missing = first_missing_day(agent, now)
        if missing is None:
            return _files_or_nothing(agent, instance)
    except IndexsmithError as refusal:
        return Step(str(refusal))
    # The day's dividends may be in there, behind its closes.
    if not Inbox(agent.home).is_empty():
        return Step(f"{name} waits for the files in the inbox to be loaded.", ask_again=True)
    try:
        return _calculation(agent, instance, now)
    except IndexsmithError as refusal:
        return _once(instance, name, missing, str(refusal))


def _calculation(agent: Agent, instance: dg.DagsterInstance, now: dt.datetime) -> Step:
    name = agent.definition.id
    steps = plan(agent, now=now)
    if len(steps.days):
        first, last = steps.days[0], steps.days[-1]
        tags = range_tags(first, last) | {INDEX_TAG: name}
        # A blocked day gets its turn next, unless these days have failed before and may again.
        again = steps.blocked is not None and not _has_run(instance, tags)
        return Step(f"{name} is ready to be calculated through {last:%F}.", tags, again)
    assert steps.standstill  # A day has closed and is not published.
    if steps.blocked:
        return _once(instance, name, steps.blocked, steps.standstill.reason)
    return Step(f"{name}: {steps.waiting}")


def _files_or_nothing(agent: Agent, instance: dg.DagsterInstance) -> Step:
    name, published = agent.definition.id, agent.published
    if not agent.has_published:
        return Step(f"{name} starts with the close of {agent.definition.start}.")
    if not DailyFolders(agent).are_behind():
        return Step(f"{name} is published through {published:%F}, its last close.")
    # A load or a restatement may have removed what stopped the last attempt.
    stores = [path for path in (agent.home.market, agent.store.path) if path.exists()]
    changed = max(path.stat().st_mtime_ns for path in stores)
    reason = f"The daily files of {name} are behind its levels: `indexsmith run {name}` says why."
    return _once(instance, name, published, reason, changed)


def _once(instance: dg.DagsterInstance, name: str, on: Day, reason: str, *state: object) -> Step:
    """A run that may well fail is worth one try, which puts the failure in the UI."""
    attempt = {ATTEMPT_TAG: digest(name, on, reason, state)}
    return Step(reason, None if _has_run(instance, attempt) else range_tags(on, on) | attempt)


def _has_run(instance: dg.DagsterInstance, tags: dict[str, str]) -> bool:
    return bool(instance.get_run_ids(dg.RunsFilter(tags=tags), limit=1))
