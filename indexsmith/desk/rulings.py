"""An operator's rulings on a day that stands still. The agent must hold its index's lock."""

import datetime as dt
from collections.abc import Collection

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.restatement import refrozen
from indexsmith.desk.waiting import UNTIL_IT_TRADES, last_closed_day, ready_days
from indexsmith.errors import IndexsmithError, listing
from indexsmith.stages.rehearsal import furthest


def accept(agent: Agent, series: str, on: Day, reason: str) -> str:
    """Let through a value that a quality check blocks. Says what was done."""
    if on <= agent.published:
        findings = quality.inspect(agent.definition, refrozen(agent), agent.market)
        then = "Now repeat the command that was refused."
    else:
        findings, then = _unpublished_findings(agent), f"Now run {agent.definition.id} again."
    blocking = agent.blocking(findings)
    case = blocking[(blocking["id"] == series) & (blocking["date"] == on)]
    if case.empty:
        others = listing(blocking["id"] + " on " + blocking["date"].astype("str")) or "nothing"
        raise IndexsmithError(f"No check blocks {series} on {on:%F}. Blocked: {others}.")
    for found in (found for found in case["message"] if not quality.can_be_accepted(found)):
        raise IndexsmithError(f"That cannot be accepted. {found}")
    agent.store.rule("accept", [(on, series, found) for found in case["message"]], reason)
    return f"Accepted {series} on {on:%F}. {then}"


def carry(
    agent: Agent,
    on: Day,
    reason: str,
    ids: Collection[str] = (),
    until_it_trades: bool = False,
    now: dt.datetime | None = None,
) -> str:
    """Give up what a day waits for, or only `ids` of it. Says what was done."""
    definition = agent.definition
    ready = ready_days(agent, last_closed_day(definition, now), now)
    # A suspension may be dated by its first day, although that is already published.
    if ready.held_up is None or not (
        on == ready.held_up or (until_it_trades and on < ready.held_up)
    ):
        instead = f"; {ready.reason}" if ready.held_up else ""
        raise IndexsmithError(f"{on:%F} is not the day that {definition.id} waits on{instead}.")
    if until_it_trades and not ids:
        raise IndexsmithError(f"Say with --id what is suspended: {ready.reason}.")

    late = [*ready.late, *(() if until_it_trades else ready.late_rates)]
    chosen = list(dict.fromkeys(ids)) or late
    if others := [name for name in chosen if name not in late]:
        raise IndexsmithError(f"{listing(others)} cannot be carried: {ready.reason}.")
    for name in (name for name in chosen if name in definition.indices):
        if until_it_trades or Agent(agent.home, definition.indices[name]).published < on:
            raise IndexsmithError(
                f"{name} is an index of this home. Publish it first: "
                f"`indexsmith status {definition.id}` says how."
            )
    if until_it_trades:
        _check_silent(agent, chosen, on, ready.held_up)
        agent.store.rule("carry", [(on, name, UNTIL_IT_TRADES) for name in chosen], reason)
        return f"Carried {listing(chosen)} from {on:%F} until it trades."
    found = dict.fromkeys(ready.late_rates, "late exchange rate")
    agent.store.rule("carry", [(on, n, found.get(n, "late close")) for n in chosen], reason)
    return f"Carried {listing(chosen)} on {on:%F}."


def _check_silent(agent: Agent, ids: Collection[str], since: Day, before: Day) -> None:
    securities = [agent.market.renames.security(name, before) for name in ids]
    last = agent.market.closes.spans["last"].reindex(securities)
    for name in last.index[(last >= since) & (last < before)]:
        raise IndexsmithError(
            f"{name} has a close on {last[name]:%F}, so it is not suspended from {since:%F}. "
            "Give a later day."
        )


def _unpublished_findings(agent: Agent) -> pd.DataFrame:
    """As far as the inputs can be frozen."""
    days = ready_days(agent, last_closed_day(agent.definition)).days
    frozen = furthest(days[days > agent.published], lambda last, _: agent.inputs(last)[1])
    if frozen.result is None and frozen.refusal:
        raise frozen.refusal
    return quality.FINDINGS.empty() if frozen.result is None else frozen.result
