"""Bringing indices up to date from the command line."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import dagster as dg
import pandas as pd

from assets.daily_files import WRITTEN
from assets.levels import UNWARNED
from assets.market import report_market
from assets.stage import recorded_days
from indexsmith.core.settings import Day
from indexsmith.desk import indices
from indexsmith.desk.agent import Agent, Agents, agents_in
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.pending import late_warning
from indexsmith.desk.planning import plan
from indexsmith.errors import DefinitionError, IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.jobs import execute, materialise, restatement_job
from pipelines.tracebacks import reported
from resources.instance import explained, open_instance

log = logging.getLogger("indexsmith")


@dataclass(frozen=True)
class Outcome:
    definition: Definition
    new_days: int = 0
    refusal: str | None = None


def publish(
    home: HomeFolder, wanted: Iterable[Definition], through: Day | None = None
) -> list[Outcome]:
    """Run each index after those that it holds. One that is refused does not stop the others."""
    definitions = _in_order(home, wanted)
    outcomes = []
    with open_instance(home) as instance, agents_in(home) as agents:
        report_market(home, instance)
        for definition in definitions:
            agent, refusal = agents.of(definition), None
            before = len(definition.partitions(agent.published))
            try:
                with reported(home, definition.id), explained(home):
                    catch_up(definition, agents, instance, through)
            except IndexsmithError as error:
                refusal = str(error)
            after = len(definition.partitions(agent.published))
            outcomes.append(Outcome(definition, after - before, refusal))
    return outcomes


def restate(home: HomeFolder, definition: Definition, reason: str, ids: Iterable[str] = ()) -> str:
    indices.check_id_is_free(home, definition)
    with open_instance(home) as instance, agents_in(home) as agents:
        agent, job = agents.of(definition), restatement_job(definition)
        agent.store.definition()  # Refuses an index that has published nothing.
        [op] = job.nodes
        config = {"ops": {op.name: {"config": {"reason": reason, "ids": list(ids)}}}}
        result = execute(job, instance, config, resources={"agents": agents})
        indices.remember(home, definition)
        # The UI shows an asset's latest materialisation, which should be of the new values.
        latest = materialise(definition, agents, instance, agent.published, agent.published)
        for check in latest.get_asset_check_evaluations():
            if not check.passed and check.check_name == WRITTEN:
                log.warning("%s: %s", definition.id, check.description)
        return result.output_for_node(op.name)


def catch_up(
    definition: Definition, agents: Agents, instance: dg.DagsterInstance, through: Day | None
) -> None:
    """Publish every day that can be. If the next one is refused, raise the reason."""
    agent, name = agents.of(definition), definition.id
    steps = plan(agent, recorded_days(definition, instance), through, thorough=False)
    was_published, stop = agent.has_published, steps.standstill
    if not was_published:
        if stop and stop.kind == "refused" and steps.days.empty:
            raise IndexsmithError(stop.reason)
        indices.remember(agent.home, definition)
    failed_on = None
    try:
        warnings = _publish(agent, agents, instance, steps.days)
    except IndexsmithError:
        # A run is all or nothing, so find the day that it failed on and publish those before.
        tried, steps = steps.days, plan(agent, recorded_days(definition, instance), through)
        if steps.blocked not in tried:
            raise
        failed_on = tried[0] if len(tried) == 1 else None
        warnings = _publish(agent, agents, instance, steps.days)
    if was_published:
        indices.remember(agent.home, definition)
    if agent.has_published:
        warnings += agent.store.notices()
    for warning in filter(None, [*warnings, steps.waiting]):
        log.warning("%s: %s", name, warning)
    if steps.standstill and steps.blocked:
        if steps.blocked != failed_on:
            # Run for the sake of its failure, which shows in the UI and sends the alert.
            with suppress(IndexsmithError):
                materialise(definition, agents, instance, steps.blocked, steps.blocked)
        if agent.published < steps.blocked:
            raise IndexsmithError(steps.standstill.reason)


def _publish(
    agent: Agent, agents: Agents, instance: dg.DagsterInstance, days: pd.DatetimeIndex
) -> list[str | None]:
    """Gives the warnings."""
    definition = agent.definition
    # Running the last day again holds a changed definition against what was published.
    redefined = agent.has_published and agent.store.definition() != definition
    if not (len(days) or redefined or DailyFolders(agent).are_behind()):
        return [late_warning(agent)]
    first, last = days[[0, -1]] if len(days) else [agent.published] * 2
    log.info("%s: %s to %s", definition.id, first.date(), last.date())
    checks = materialise(definition, agents, instance, first, last).get_asset_check_evaluations()
    # That check only repeats the others, for the alert.
    return [c.description for c in checks if not c.passed and c.check_name != UNWARNED.name]


def _in_order(home: HomeFolder, wanted: Iterable[Definition]) -> list[Definition]:
    by_id: dict[str, Definition] = {}
    for definition in (each for index in wanted for each in (*index.held_indices(), index)):
        if by_id.setdefault(definition.id, definition) != definition:
            raise DefinitionError(f"Two different indices have the id {definition.id}. Change one.")
        indices.check_id_is_free(home, definition)
    return list(by_id.values())
