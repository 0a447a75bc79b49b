"""Which days an index should be run on next."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.desk.agent import Agent
from indexsmith.errors import DataError
from indexsmith.stages.definition import Definition


@dataclass(frozen=True)
class Plan:
    days: pd.DatetimeIndex
    """From the first missing day to the last that has data and passes the checks."""
    blocked: Day | None = None
    """The day after those, if its inputs fail a blocking check."""
    waiting: str | None = None
    """What the day after those waits for."""


def last_closed_day(definition: Definition, now: dt.datetime | None = None) -> Day | None:
    """The index's latest day whose close has passed."""
    now = now or dt.datetime.now(dt.UTC)
    days = definition.partitions(day(now.date() + dt.timedelta(days=1)))
    return next((d for d in days[::-1] if definition.calendar.closing_time(d) <= now), None)


def plan(
    agent: Agent,
    recorded: Collection[str] | None,
    through: Day | None = None,
    now: dt.datetime | None = None,
) -> Plan:
    """Published days that are not among those `recorded`, as YYYY-MM-DD, count as missing."""
    definition, published = agent.definition, agent.published
    agent.check_rules_unchanged()
    closed = last_closed_day(definition, now)
    if closed is None:
        raise DataError(f"{definition.id} starts on {definition.start}. Run it after that close.")
    ready = agent.readiness(min(through, closed) if through else None)
    days = ready.days[ready.days <= closed]
    waiting = ready.reason if ready.held_up and published < ready.held_up <= closed else None
    if len(days) < len(ready.days):
        waiting = f"{ready.days[len(days)]:%Y-%m-%d} has prices, but has not closed yet"

    blocked = None
    if days[-1] > published:
        blocking = agent.blocking(agent.inputs(days[-1])[1])
        if len(blocking):
            blocked = max(blocking["date"].min(), definition.start_day)
            days, waiting = days[days < blocked], None

    missing = days > published
    if recorded is not None:
        missing |= ~days.strftime("%Y-%m-%d").isin(recorded)
    return Plan(days[missing.cumsum() > 0], blocked, waiting)
