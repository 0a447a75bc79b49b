"""An operator's commands as jobs, to be launched from the UI with their config."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Any

import dagster as dg
from pydantic import Field

from assets.publication import publish_within
from assets.stage import as_failure
from indexsmith.core.settings import Day, day
from indexsmith.desk import corrections, indices, restatement, rulings
from indexsmith.desk.agent import Agent, Agents
from indexsmith.errors import IndexsmithError
from pipelines.jobs import IN_PROCESS
from pipelines.publishing import bring_up_to_date
from pipelines.tags import INDEX_TAG, TASK_TAG


class Ruling(dg.Config):
    index: str = Field(description="The id of the index.")
    reason: str = Field(description="Why. It is kept in the audit trail.")


class OnADay(Ruling):
    date: str = Field(description="The day, as YYYY-MM-DD in quotes.")

    @property
    def day(self) -> Day:
        try:
            return day(dt.date.fromisoformat(self.date))
        except ValueError:
            raise IndexsmithError(f"Write the date {self.date} as YYYY-MM-DD.") from None


class Accept(OnADay):
    id: str = Field(description="The series whose value is blocked.")


class Carry(OnADay):
    ids: list[str] = Field(default=[], description="Only these. By default, all that are late.")
    until_it_trades: bool = Field(default=False, description="On later days too, for a suspension.")


class OnLateFacts(Ruling):
    ids: list[str] = Field(
        default=[], description="Only the late facts about these. By default, all."
    )


def _job(name: str, config_type: type[Ruling], description: str) -> Callable[..., dg.JobDefinition]:
    """Makes a job of a function of the index's agent, the config and the run's id."""

    def decorate(rule: Callable[[Agent, Any, str], str]) -> dg.JobDefinition:
        @dg.op(name=f"{name}_for_index", description=description)
        def act(
            context: dg.OpExecutionContext,
            config: config_type,  # type: ignore[valid-type]
            agents: dg.ResourceParam[Agents],
        ) -> str:
            ruling: Ruling = config
            with as_failure():
                if not ruling.reason.strip():
                    raise IndexsmithError("Give a reason. It goes into the audit trail.")
                definition = indices.find(agents.home, ruling.index)
                indices.check_id_is_free(agents.home, definition)
                context.instance.add_run_tags(context.run_id, {INDEX_TAG: definition.id})
                outcome = rule(agents.of(definition), ruling, context.run_id)
                context.log.info(outcome)
                indices.remember(agents.home, definition)
                _publish(context, agents.of(definition))
            return outcome

        @dg.job(name=name, description=description, tags={TASK_TAG: name}, executor_def=IN_PROCESS)
        def job() -> None:
            act()

        return job

    return decorate


def _publish(context: dg.OpExecutionContext, agent: Agent) -> None:
    """The ruling stands even if something else stops the index."""
    calculate = partial(publish_within, context.run, context.instance, agent)
    outcome = bring_up_to_date(agent, context.instance, None, calculate)
    context.log.info("%s: %d new days.", agent.definition.id, outcome.new_days)
    if outcome.refusal:
        raise IndexsmithError(
            f"The ruling is recorded, but the index stands still. {outcome.refusal}"
        )


@_job("accept", Accept, "Lets through a value that a quality check blocks, because it is right.")
def accept(agent: Agent, config: Accept, run_id: str) -> str:
    return rulings.accept(agent, config.id, config.day, config.reason)


@_job("carry", Carry, "Publishes a day that waits for late closes, with the last ones.")
def carry(agent: Agent, config: Carry, run_id: str) -> str:
    return rulings.carry(agent, config.day, config.reason, config.ids, config.until_it_trades)


@_job("correct", OnLateFacts, "Has new levels follow late facts. Published levels stand.")
def correct(agent: Agent, config: OnLateFacts, run_id: str) -> str:
    return corrections.correct(agent, config.reason, config.ids)


@_job("waive", OnLateFacts, "Has an index ignore late facts until it is restated.")
def waive(agent: Agent, config: OnLateFacts, run_id: str) -> str:
    return corrections.waive(agent, config.reason, config.ids)


@_job("restate", OnLateFacts, "Applies late facts, or a changed definition, to published days.")
def restate(agent: Agent, config: OnLateFacts, run_id: str) -> str:
    return restatement.restate(agent, config.reason, run_id, config.ids)


RULING_JOBS = (accept, carry, correct, waive, restate)
