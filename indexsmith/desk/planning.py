"""Which days an index can publish next, and why it then stands still."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.waiting import UNTIL_IT_TRADES, last_closed_day, rates_given_up_at, ready_days
from indexsmith.errors import DataError, listing
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.awaited import GRACE
from indexsmith.stages.chain import STAGES
from indexsmith.stages.readiness import Readiness
from indexsmith.stages.rehearsal import furthest, rehearse
from indexsmith.store.market_store import MarketStore

__all__ = ["Plan", "Standstill", "last_closed_day", "plan"]

REHEARSED = 130
"""The most days that are calculated only to see whether they pass, unless a run has failed."""
LONGEST_HOLIDAY = 10
"""Business days in a row that are published unasked, although they have no close at all."""


@dataclass(frozen=True)
class Standstill:
    day: Day
    """The first that cannot be published."""
    kind: Literal["missing", "blocked", "refused"]
    """It waits for data, fails a quality check, or cannot be calculated."""
    reason: str
    """With the command that gets the index going. Every report of it uses these words."""


@dataclass(frozen=True)
class Plan:
    days: pd.DatetimeIndex
    """From the first missing day to the last that can be published."""
    standstill: Standstill | None = None
    """What stops the day after those, if it has closed."""

    @property
    def blocked(self) -> Day | None:
        """The day after those, if it is refused and does not merely wait."""
        stop = self.standstill
        return stop.day if stop and stop.kind != "missing" else None

    @property
    def waiting(self) -> str | None:
        stop = self.standstill
        return stop.reason if stop and stop.kind == "missing" else None


def plan(
    agent: Agent,
    through: Day | None = None,
    now: dt.datetime | None = None,
    *,
    thorough: bool = True,
) -> Plan:
    """`through` is a day that somebody asked for.

    A caller that is about to calculate the days anyway need not be `thorough`: only their inputs
    are then tried, and only as far as there are prices.
    """
    definition, published = agent.definition, agent.published
    agent.check_rules_unchanged()
    closed = last_closed_day(definition, now)
    if closed is None:
        raise DataError(f"{definition.id} starts on {definition.start}. Run it after that close.")
    last = through or (None if thorough else _last_new_prices(agent)) or closed
    try:
        ready = ready_days(agent, min(last, closed), now)
    except DataError:
        if agent.has_published and (late := agent.late_facts()).failure:
            raise late.refusal() from None  # Which names the facts, and how to do without them.
        raise
    days, stop = ready.days, _wait(agent, ready, now)
    if through is None and len(idle := _idle(agent, ready)):
        days, stop = days[days < idle[0]], stop or _holiday(agent, idle)
    if through is None and (void := _void(agent, days)):
        days, stop = days[days < void.day], void
    if stop is None and len(unclosed := definition.partitions(ready.latest)[len(days) :]):
        stop = _unclosed(agent, unclosed[0]) if unclosed[0] > max(closed, published) else None

    if refusal := _refusal(agent, days[days > published], thorough):
        days, stop = days[days < refusal.day], refusal
    return Plan(days[days > published], stop)


def _last_new_prices(agent: Agent) -> Day | None:
    dates = agent.market.closes.dates
    days = agent.definition.partitions(dates[-1]) if len(dates) else dates
    return dates[-1] if len(days) and days[-1] > agent.published else None


def _refusal(agent: Agent, days: pd.DatetimeIndex, thorough: bool) -> Standstill | None:
    """The first of the unpublished `days` that something refuses."""
    definition, stop = agent.definition, None
    frozen = furthest(days, lambda last, _: agent.inputs(last))
    if frozen.refused:
        stop = Standstill(frozen.refused, "refused", str(frozen.refusal))
    if frozen.result is None:
        return stop
    raw, findings = frozen.result
    if len(blocking := agent.blocking(findings)):
        first = max(blocking["date"].min(), days[0])
        refusal = quality.refusal(definition, blocking[blocking["date"] <= first])
        stop = Standstill(first, "blocked", str(refusal))
    days = days[days < stop.day] if stop else days
    # Drafts are what a run leaves that got no further.
    if agent.progress.of(RawPrices) <= agent.published:
        days = days[: REHEARSED if thorough else 0]
    if days.empty:
        return stop
    reach = rehearse(definition, days, raw.through, agent.decisions())
    if reach.result and agent.has_published and not agent.late_facts():
        for stage in STAGES:
            agent.check_history_stands(getattr(reach.result, stage.STAGE))
    if reach.refused is None:
        return stop
    reason = f"{reach.refusal} Then run `indexsmith run {definition.id}`."
    if reach.refused > definition.start_day:
        amendment = f"{{from: {reach.refused:%F}, reason: TEXT, KEY: VALUE}}"
        reason += f" Rules that change from that day on go under amendments, as {amendment}."
    return Standstill(reach.refused, "refused", reason)


def _wait(agent: Agent, ready: Readiness, now: dt.datetime | None) -> Standstill | None:
    definition, on = agent.definition, ready.held_up
    if on is None:
        return None
    held = [name for name in ready.late if name in definition.indices]
    lines = [f"{ready.reason}.", *(_held_index(agent, name, on, now) for name in held)]
    carry = f"indexsmith carry {definition.id} {on:%F}"
    if closes := [name for name in ready.late if name not in held]:
        if early := sorted(MarketStore(agent.home.market).early_on(on).intersection(closes)):
            lines.append(f"The price of {listing(early)} was loaded before the close.")
        if ready.strays:
            lines.append(f"The close of {listing(ready.strays)} looks like a mistyped date.")
        lines.append(
            f"Load what is missing or, to publish with the last close, run `{carry} --reason TEXT`."
            " For a suspension, add `--id ID --until-it-trades`."
        )
    elif ready.late_interest:
        lines.append("Load it into the rates table.")
    elif not held:
        until = rates_given_up_at(definition, on).astimezone(dt.UTC)
        lines.append(
            f"From {until:%F %H:%M} UTC the last rate is taken. "
            f"To take it now, run `{carry} --reason TEXT`."
        )
    return Standstill(on, "missing", " ".join(lines))


def _held_index(agent: Agent, name: str, on: Day, now: dt.datetime | None) -> str:
    inner = Agent(agent.home, agent.definition.indices[name])
    own = f"{name} is the index {inner.definition.id}"
    if on <= inner.published:
        carry = f"indexsmith carry {agent.definition.id} {on:%F} --reason TEXT"
        return f"{own}, which was disrupted. To publish with its last level, run `{carry}`."
    stop = plan(inner, now=now, thorough=False).standstill
    if stop and stop.day <= on:
        return f"{own}, which stands still: {stop.reason}"
    return f"{own}. `indexsmith run {agent.definition.id}` publishes both."


def _idle(agent: Agent, ready: Readiness) -> pd.DatetimeIndex:
    """The days that wait for nothing, although they have no close at all and none follows."""
    definition = agent.definition
    idle = ready.days[ready.days > max(ready.latest, agent.published)]
    return idle.difference(pd.DatetimeIndex([definition.start, *definition.disrupted]))


def _holiday(agent: Agent, idle: pd.DatetimeIndex) -> Standstill:
    reason = (
        f"{idle[0]:%F} has no close at all, and follows when a later day has one. To publish it "
        f"with the last closes, run `indexsmith run {agent.definition.id} --through {idle[0]:%F}`."
    )
    return Standstill(idle[0], "missing", reason)


def _void(agent: Agent, days: pd.DatetimeIndex) -> Standstill | None:
    """Weeks without any close, which only the last few dates show to be over."""
    days = days[1:][days[1:] > agent.published]
    days = days.difference(pd.DatetimeIndex(agent.definition.disrupted))
    for before, after in pairwise(agent.market.closes.dates[-GRACE - 1 :]):
        silent = days[(days > before) & (days < after)]
        if len(silent) > LONGEST_HOLIDAY and not _is_suspension(agent, since=before):
            reason = (
                f"There is no close at all from {silent[0]:%F} until {after:%F}, which looks like "
                "a mistyped date. Withdraw those prices or, to publish the days between with the "
                f"last closes, run `indexsmith run {agent.definition.id} --through {after:%F}`."
            )
            return Standstill(silent[0], "missing", reason)
    return None


def _is_suspension(agent: Agent, since: Day) -> bool:
    return any(on > since and found == UNTIL_IT_TRADES for on, _, found in agent.rulings("carry"))


def _unclosed(agent: Agent, on: Day) -> Standstill:
    close = agent.definition.on(on).calendar.closing_time(on).astimezone(dt.UTC)
    reason = (
        f"{on:%F} has prices, but has not closed yet. "
        f"Run `indexsmith run {agent.definition.id}` after {close:%F %H:%M} UTC."
    )
    return Standstill(on, "missing", reason)
