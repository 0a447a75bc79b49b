"""An operator's rulings on a day that stands still. The agent must hold its index's lock."""

from collections.abc import Collection

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import last_closed_day
from indexsmith.desk.restatement import refrozen
from indexsmith.errors import IndexsmithError, listing


def accept(agent: Agent, series: str, on: Day, reason: str) -> str:
    """Let through a value that a quality check blocks. Says what was done."""
    if on <= agent.published:
        findings, then = quality.inspect(agent.definition, refrozen(agent)), "restate"
    else:
        findings, then = agent.inputs(agent.readiness().days[-1])[1], "run"
    blocking = agent.blocking(findings)
    case = blocking[(blocking["id"] == series) & (blocking["date"] == on)]
    if case.empty:
        others = listing(blocking["id"] + " on " + blocking["date"].astype("str")) or "nothing"
        raise IndexsmithError(f"No check blocks {series} on {on:%F}. Blocked: {others}.")
    agent.store.rule("accept", [(on, series, found) for found in case["message"]], reason)
    return f"Accepted {series} on {on:%F}. Now {then} {agent.definition.id} again."


def carry(
    agent: Agent, on: Day, reason: str, ids: Collection[str] = (), until_it_trades: bool = False
) -> str:
    """Give up the closes that a day waits for. Says what was done."""
    definition = agent.definition
    ready = agent.readiness(last_closed_day(definition))
    if ready.held_up != on or on <= agent.published:
        instead = f"; {ready.reason}" if ready.held_up else ""
        raise IndexsmithError(f"{on:%F} is not the day that {definition.id} waits on{instead}.")
    if held := sorted(definition.indices.keys() & set(ready.late)):
        raise IndexsmithError(f"{listing(held)} is an index of this home. Publish it first.")
    agent.store.rule("carry", [(on, series, "late close") for series in ready.late], reason)
    return f"Carried {listing(ready.late)} on {on:%F}."
