"""A whole book of indices in one run, which spares each the cost of a run of its own."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from logging.handlers import BufferingHandler

import dagster as dg
from pydantic import Field

from assets.market import report_market
from assets.publication import publish_within
from assets.stage import as_failure
from indexsmith.core.settings import Day, day
from indexsmith.desk.agent import Agents, agents_in
from indexsmith.errors import IndexsmithError, nearest
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.crew import in_parallel
from pipelines.jobs import IN_PROCESS, execute
from pipelines.publishing import Outcome, bring_up_to_date, in_order
from pipelines.tags import TASK_TAG
from resources.instance import open_instance

log = logging.getLogger("indexsmith")

BOOK = "run_indices"
REFUSED = "refused"
BOOK_TAGS = {TASK_TAG: BOOK}


class Book(dg.Config):
    indices: list[str] = Field(default=[], description="By default, all that have been run before.")
    through: str | None = Field(
        default=None, description="Stop after this day, as YYYY-MM-DD in quotes."
    )


def book_job(
    definitions: Sequence[Definition], tell: Callable[[Outcome], None] = lambda outcome: None
) -> dg.JobDefinition:
    @dg.op
    def publish_each(
        context: dg.OpExecutionContext, config: Book, agents: dg.ResourceParam[Agents]
    ) -> None:
        home, instance, refusals = agents.home, context.instance, {}
        with as_failure():
            chosen = in_order(home, _chosen(home, definitions, config.indices))
            through = day(dt.date.fromisoformat(config.through)) if config.through else None
            work = partial(_publish_one, home, context.run, through)
            for outcome in in_parallel(work, chosen, instance, lost=_lost):
                tell(outcome)
                if outcome.refusal:
                    refusals[outcome.definition.id] = outcome.refusal
                if outcome.new_days or outcome.warnings:
                    news = f"{outcome.definition.id}: {outcome.new_days:,} new days."
                    context.log.info("%s", "\n".join([news, *outcome.warnings]))
        if refusals:
            raise refused(refusals)

    @dg.job(
        name=BOOK,
        description="Publishes many indices. One that is refused fails the run, after the others.",
        tags=BOOK_TAGS,
        executor_def=IN_PROCESS,
    )
    def job() -> None:
        publish_each()

    return job


def refused(reasons: Mapping[str, str]) -> dg.Failure:
    """With each index's own reason, for its alert."""
    by_index = dict(sorted(reasons.items()))
    return dg.Failure("\n".join(by_index.values()), {REFUSED: by_index}, allow_retries=False)


def publish(
    home: HomeFolder,
    wanted: Sequence[Definition],
    through: Day | None,
    tell: Callable[[Outcome], None],
) -> list[Outcome]:
    """The job, from the command line. `tell` hears of each index as it ends."""
    ids, outcomes = [each.id for each in in_order(home, wanted)], {}

    def collect(outcome: Outcome) -> None:
        outcomes[outcome.definition.id] = outcome
        tell(outcome)

    book = {"indices": [each.id for each in wanted], "through": through and f"{through:%F}"}
    with open_instance(home) as instance, agents_in(home) as agents:
        report_market(home, instance)
        try:
            config = {"ops": {"publish_each": {"config": book}}}
            execute(book_job(wanted, collect), instance, config, resources={"agents": agents})
        except IndexsmithError:
            if len(outcomes) < len(ids):
                raise
    return [outcomes[name] for name in ids]


def _chosen(
    home: HomeFolder, definitions: Sequence[Definition], names: Sequence[str]
) -> list[Definition]:
    by_id = {each.id: each for each in definitions}
    for name in (name for name in names if name not in by_id):
        raise IndexsmithError(f"This home has no index {name}.{nearest(name, by_id)}")
    return [by_id[name] for name in names or (n for n in by_id if home.index(n).exists())]


def _publish_one(
    home: HomeFolder,
    run: dg.DagsterRun,
    through: Day | None,
    definition: Definition,
    instance: dg.DagsterInstance,
) -> Outcome:
    with agents_in(home) as agents, _warnings_kept() as warnings:
        calculate = partial(publish_within, run, instance, agents.of(definition))
        outcome = bring_up_to_date(agents.of(definition), instance, through, calculate)
        return replace(outcome, warnings=[each.getMessage() for each in warnings])


def _lost(definition: Definition) -> Outcome:
    name = definition.id
    reason = f"The process that calculated {name} was killed. Nothing is lost: run {name} again."
    return Outcome(definition, refusal=reason)


@contextmanager
def _warnings_kept() -> Iterator[list[logging.LogRecord]]:
    """In place of the log of every stage, which would scroll past unread."""
    keeper, before = BufferingHandler(capacity=10_000), (log.handlers, log.propagate)
    keeper.setLevel(logging.WARNING)
    log.handlers, log.propagate = [keeper], False
    try:
        yield keeper.buffer
    finally:
        log.handlers, log.propagate = before
