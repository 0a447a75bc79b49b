"""An index is stale when a day is still unpublished some hours after its close."""

import datetime as dt
import os

import dagster as dg
import numpy as np

from assets.stage import Check
from indexsmith import downloads
from indexsmith.core.settings import Day, day
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import last_closed_day
from indexsmith.errors import IndexsmithError
from indexsmith.stages.definition import Definition

UP_TO_DATE = Check(
    "up_to_date", "No day is overdue. Between runs, the sensor `alerts` keeps this current."
)
VARIABLE = "INDEXSMITH_STALE_HOURS"
YEAR = dt.timedelta(days=366)


def grace() -> dt.timedelta:
    """The time from a close by which its level should be published."""
    text = os.environ.get(VARIABLE, "").strip() or "3"
    try:
        return min(abs(dt.timedelta(hours=float(text))), YEAR)
    except (ValueError, OverflowError):
        raise IndexsmithError(f"{VARIABLE} is {text}. Set it to a number of hours.") from None


def due_by(agent: Agent, now: dt.datetime) -> dt.datetime:
    """Whatever had closed by this time should be published by `now`."""
    return now - grace() - downloads.lateness(agent.home, agent.definition)


def first_missing_day(agent: Agent, now: dt.datetime) -> Day | None:
    """The earliest day that has closed by `now` and is not published."""
    closed = last_closed_day(agent.definition, now)
    if closed is None:
        return None
    days = agent.definition.partitions(closed)
    return next(iter(days[days > agent.published]), None)


def overdue(definition: Definition, missing: Day) -> str:
    return f"{definition.id} is stale: {missing:%F} has closed and is not published."


def result(agent: Agent) -> dg.AssetCheckResult:
    missing = first_missing_day(agent, due_by(agent, dt.datetime.now(dt.UTC)))
    return dg.AssetCheckResult(
        check_name=UP_TO_DATE.name,
        passed=missing is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=overdue(agent.definition, missing) if missing else None,
    )


def freshness_policy(definition: Definition, today: dt.date) -> dg.FreshnessPolicy:
    """Dagster's policies know no holidays, so this one outlasts the calendar's longest break.

    It colours the asset in the UI. The check is what is exact to the day.
    """
    days = definition.business_days.between(day(today - YEAR), day(today + YEAR)).to_numpy()
    longest = np.diff(days).max(initial=np.timedelta64(3, "D")) / np.timedelta64(1, "D")
    # The break may follow a short day.
    return dg.FreshnessPolicy.time_window(dt.timedelta(days=longest + 0.5) + grace())
