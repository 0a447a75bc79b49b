"""How much of a range of days can be calculated now."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import plan
from indexsmith.errors import StoreError
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.chain import STAGES


@dataclass(frozen=True)
class Reach:
    days: pd.DatetimeIndex
    blocked: Day | None = None
    """The next day, if its inputs fail a blocking check."""
    waiting: str | None = None
    """What the rest of the range waits for."""
    refusal: str | None = None
    """Why the next day cannot be calculated."""


def reach(agent: Agent, stages: Sequence[type[Output]], asked: pd.DatetimeIndex) -> Reach:
    """A range that would leave a gap is refused, before any market data is read."""
    _check_no_gap(agent, stages, asked)
    agent.check_rules_unchanged()
    last, waiting = asked[-1], None
    for upstream in STAGES[: STAGES.index(stages[-1])]:
        if upstream not in stages and (stored := _stored_through(agent, upstream)) < last:
            last, needed = stored, asked[asked > stored][0]
            waiting = (
                f"{agent.definition.id}/{stages[-1].STAGE} needs {upstream.STAGE} on {needed:%F}, "
                "which is not stored for this definition. Materialise it first."
            )
            if last < asked[0]:
                raise StoreError(waiting)
    if RawPrices in stages and last > agent.published:
        steps = plan(agent, last, thorough=False)
        if (ready := max([agent.published, *steps.days[-1:]])) < last:
            days, stop = asked[asked <= ready], steps.standstill
            if stop is None or stop.kind == "missing":
                return Reach(days, waiting=steps.waiting or "the next day has not closed yet.")
            return Reach(days, stop.day if stop.kind == "blocked" else None, refusal=stop.reason)
    return Reach(asked[asked <= last], waiting=waiting)


def _check_no_gap(agent: Agent, stages: Sequence[type[Output]], asked: pd.DatetimeIndex) -> None:
    name = agent.definition.id
    if asked.empty:
        raise StoreError(f"{name} has no business day in the range asked for.")
    earlier = agent.definition.partitions(asked[0])[:-1]
    for stage in stages:
        if len(skipped := earlier[earlier > agent.progress.of(stage)]):
            raise StoreError(
                f"{name}/{stage.STAGE} cannot begin on {asked[0]:%F}: that would leave a gap "
                f"from {skipped[0]:%F}. Materialise the range from that day."
            )


def _stored_through(agent: Agent, stage: type[Output]) -> Day:
    progress = agent.progress
    current = progress.definitions.get(stage.STAGE) == fingerprint(agent.definition)
    return progress.of(stage) if current else progress.published
