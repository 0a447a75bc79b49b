"""Bringing indices up to date from the command line."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial

import dagster as dg
import pandas as pd

from assets.daily_files import WRITTEN
from assets.history import History
from assets.levels import UNWARNED
from assets.market import report_market
from assets.staleness import UP_TO_DATE
from indexsmith.core.settings import Day
from indexsmith.desk import indices
from indexsmith.desk.agent import Agent, agents_in
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.last_level import LastLevel, last_level
from indexsmith.desk.pending import late_warning
from indexsmith.desk.planning import plan
from indexsmith.errors import DefinitionError, IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.jobs import execute, materialise, restatement_job
from pipelines.tracebacks import reported
from resources.event_log import kept_open
from resources.instance import explained, open_instance

log = logging.getLogger("indexsmith")

BRIEF = 5
"""The most new days for which a run keeps its store open, and so keeps readers waiting."""

Calculate = Callable[[Day, Day], Sequence[dg.AssetCheckEvaluation]]
"""Takes a range of days through an index's assets."""

UNSAID = (UNWARNED.name, UP_TO_DATE.name)
"""The one only repeats other checks, for the alert. The other is no news to who runs the past."""


@dataclass(frozen=True)
class Outcome:
    definition: Definition
    new_days: int = 0
    refusal: str | None = None
    warnings: Sequence[str] = ()
    """Those that have not been logged."""
    last: LastLevel | None = None
    """Of an index that was not refused."""


def publish(
    home: HomeFolder, wanted: Iterable[Definition], through: Day | None = None
) -> list[Outcome]:
    """Run each index after those that it holds. One that is refused does not stop the others."""
    definitions, outcomes = in_order(home, wanted), []
    with open_instance(home) as instance, agents_in(home) as agents:
        report_market(home, instance)
        for definition in definitions:
            calculate = partial(materialise, definition, agents, instance)
            outcomes.append(bring_up_to_date(agents.of(definition), instance, through, calculate))
    return outcomes


def bring_up_to_date(
    agent: Agent, instance: dg.DagsterInstance, through: Day | None, calculate: Calculate
) -> Outcome:
    definition = agent.definition
    before = refusal = last = None
    try:
        with reported(agent.home, definition.id), explained(agent.home), kept_open(instance):
            before = agent.published
            with ExitStack() as open_store:
                if agent.has_published:
                    open_store.enter_context(agent.store.kept_open())
                _catch_up(agent, instance, through, calculate, let_readers_in=open_store.close)
                last = last_level(agent)
    except IndexsmithError as error:
        refusal = str(error)
    new_days = (definition.partitions(agent.published) > before).sum() if before else 0
    return Outcome(definition, int(new_days), refusal, last=last)


def restate(home: HomeFolder, definition: Definition, reason: str, ids: Iterable[str] = ()) -> str:
    indices.check_id_is_free(home, definition)
    with open_instance(home) as instance, agents_in(home) as agents:
        agent, job = agents.of(definition), restatement_job(definition)
        agent.store.definition()  # Refuses an index that has published nothing.
        [op] = job.nodes
        config = {"ops": {op.name: {"config": {"reason": reason, "ids": list(ids)}}}}
        result = execute(job, instance, config, resources={"agents": agents})
        indices.remember(home, definition)
        # A run of any day records the new values, and writes the daily files again.
        latest = materialise(definition, agents, instance, agent.published, agent.published)
        for check in latest:
            if not check.passed and check.check_name == WRITTEN:
                log.warning("%s: %s", definition.id, check.description)
        return result.output_for_node(op.name)


def _catch_up(
    agent: Agent,
    instance: dg.DagsterInstance,
    through: Day | None,
    calculate: Calculate,
    let_readers_in: Callable[[], None],
) -> None:
    """Publish every day that can be. If the next one is refused, raise the reason."""
    definition, name = agent.definition, agent.definition.id
    steps = plan(agent, through, thorough=False)
    if len(steps.days) > BRIEF:
        let_readers_in()
    was_published, stop = agent.has_published, steps.standstill
    if not was_published:
        if stop and stop.kind == "refused" and steps.days.empty:
            raise IndexsmithError(stop.reason)
        indices.remember(agent.home, definition)
    failed_on = None
    try:
        warnings = _publish(agent, instance, steps.days, calculate)
    except IndexsmithError:
        let_readers_in()
        # A run is all or nothing, so find the day that it failed on and publish those before.
        tried, steps = steps.days, plan(agent, through)
        if steps.blocked not in tried:
            raise
        failed_on = tried[0] if len(tried) == 1 else None
        warnings = _publish(agent, instance, steps.days, calculate)
    if was_published:
        indices.remember(agent.home, definition)
    if agent.has_published:
        warnings += agent.notices()
    refusal = steps.standstill.reason if steps.standstill and steps.blocked else None
    for warning in (each for each in [*warnings, steps.waiting] if each and each != refusal):
        log.warning("%s: %s", name, warning)
    if steps.standstill and steps.blocked:
        if steps.blocked != failed_on:
            # Run for the sake of its failure, which shows in the UI and sends the alert.
            with suppress(IndexsmithError):
                calculate(steps.blocked, steps.blocked)
        if agent.published < steps.blocked:
            raise IndexsmithError(steps.standstill.reason)


def _publish(
    agent: Agent, instance: dg.DagsterInstance, days: pd.DatetimeIndex, calculate: Calculate
) -> list[str | None]:
    """Gives the warnings."""
    definition = agent.definition
    # Running the last day again holds a changed definition against what was published.
    redefined = agent.has_published and agent.store.definition() != agent.definition
    is_due = len(days) or redefined or DailyFolders(agent).are_behind()
    if not is_due and History(agent, instance).unrecorded().empty:
        return [late_warning(agent)]
    first, last = days[[0, -1]] if len(days) else [agent.published] * 2
    log.info("%s: %s to %s", definition.id, first.date(), last.date())
    checks = calculate(first, last)
    return [c.description for c in checks if not c.passed and c.check_name not in UNSAID]


def in_order(home: HomeFolder, wanted: Iterable[Definition]) -> list[Definition]:
    by_id: dict[str, Definition] = {}
    for definition in (each for index in wanted for each in (*index.held_indices(), index)):
        if by_id.setdefault(definition.id, definition) != definition:
            raise DefinitionError(f"Two different indices have the id {definition.id}. Change one.")
    indices.check_id_is_free(home, *by_id.values())
    return list(by_id.values())
