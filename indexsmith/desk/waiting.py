"""What the next day of an index in daily use waits for."""

import datetime as dt
from collections.abc import Collection
from functools import partial

from indexsmith.core.calendars import LAST
from indexsmith.core.settings import Day, day
from indexsmith.desk.agent import Agent
from indexsmith.records.levels import LEVELS
from indexsmith.records.weights import WEIGHTS
from indexsmith.stages.definition import Definition
from indexsmith.stages.readiness import Readiness, Standing, readiness

UNTIL_IT_TRADES = "no close until it trades"
"""What a ruling to carry is recorded with, if it covers a suspension."""


def last_closed_day(definition: Definition, now: dt.datetime | None = None) -> Day | None:
    """The index's latest day whose close has passed."""
    now = now or dt.datetime.now(dt.UTC)
    days = definition.partitions(day(now.date() + dt.timedelta(days=1)))
    return next((d for d in days[::-1] if definition.on(d).calendar.closing_time(d) <= now), None)


def rates_given_up_at(definition: Definition, on: Day) -> dt.datetime:
    wait = dt.timedelta(hours=definition.on(on).fx_wait_hours)
    return definition.on(on).calendar.closing_time(on) + wait


def ready_days(agent: Agent, through: Day | None, now: dt.datetime | None = None) -> Readiness:
    """The days up to `through` that are published, or that wait for nothing as of `now`."""
    definition, rulings = agent.definition, agent.rulings("carry")
    now = now or dt.datetime.now(dt.UTC)
    wait = dt.timedelta(hours=definition.on(day(now.date())).fx_wait_hours)
    given_up = last_closed_day(definition, now - wait)
    rates_due_from = given_up + dt.timedelta(days=1) if given_up else definition.start_day
    standing = Standing(
        agent.published,
        agent.decisions,
        carried=[(on, name) for on, name, _ in rulings],
        suspended=[(on, name) for on, name, found in rulings if found == UNTIL_IT_TRADES],
        rates_due_from=rates_due_from if wait else LAST,
        awaits_debuts=True,
        holdings=partial(_holdings, agent),
        floored=_has_fallen_to_zero(agent),
    )
    return readiness(definition, agent.market, through, standing)


def _holdings(agent: Agent) -> Collection[str]:
    return agent.store.rows(WEIGHTS, since=agent.published)["id"] if agent.has_published else ()


def _has_fallen_to_zero(agent: Agent) -> bool:
    if not (agent.has_published and agent.definition.ever("floor_at_zero")):
        return False
    return bool(agent.store.rows(LEVELS)["unrounded"].iloc[-1] == 0)
