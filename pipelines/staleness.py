"""An index is stale when a day is still unpublished some hours after its close."""

import datetime as dt
import os

import dagster as dg

from assets.stage import as_failure, asset_key
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import Levels
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines.catching_up import first_missing_day

UP_TO_DATE = "up_to_date"
VARIABLE = "INDEXSMITH_STALE_HOURS"


def deadline(now: dt.datetime) -> dt.datetime:
    """Whatever had closed by this time should be published by `now`."""
    text = os.environ.get(VARIABLE, "").strip() or "3"
    try:
        return now - abs(dt.timedelta(hours=float(text)))
    except (ValueError, OverflowError):
        raise IndexsmithError(f"{VARIABLE} is {text}. Set it to a number of hours.") from None


def overdue(definition: Definition, missing: Day) -> str:
    return f"{definition.id} is stale: {missing:%F} has closed and is not published."


def staleness_check(home: HomeFolder, definition: Definition) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=asset_key(definition, Levels),
        name=UP_TO_DATE,
        description="No day is overdue. Between runs, the sensor `alerts` keeps this current.",
    )
    def check() -> dg.AssetCheckResult:
        with as_failure():
            missing = first_missing_day(Agent(home, definition), deadline(dt.datetime.now(dt.UTC)))
        return dg.AssetCheckResult(
            passed=missing is None,
            severity=dg.AssetCheckSeverity.WARN,
            description=overdue(definition, missing) if missing else None,
        )

    return check
