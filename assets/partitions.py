"""One partition for each business day of an index."""

import datetime
from functools import lru_cache

import numpy as np
import pandas as pd
from dagster import PartitionsDefinition

from indexsmith.core.calendars import LAST
from indexsmith.errors import DefinitionError
from indexsmith.stages.definition import Definition
from resources.business_days import KEY_FORMAT, WEEKDAYS, BusinessDays


def partitions(definition: Definition) -> PartitionsDefinition:
    days = definition.partitions(LAST).to_numpy("datetime64[D]")
    return _shared(days.tobytes(), definition.calendar.zone, _depth(definition))


def business_day_partitions(
    days: pd.DatetimeIndex, timezone: str, end: datetime.date | None = None, depth: int = 0
) -> PartitionsDefinition:
    """The business `days` that have begun in `timezone`, up to and including `end`."""
    if end is not None:
        days = days[days <= pd.Timestamp(end)]
    if days.empty:
        raise DefinitionError(
            "The index has no business day between its start and its end. "
            "Move the start earlier or the end later."
        )
    every_day = pd.date_range(days[0], days[-1])
    holidays = every_day[every_day.day_of_week < 5].difference(days)
    # A backfill puts equal partitions in one run, where an index would be skipped if one that it
    # holds stopped short of the last day. A holiday before the start sets the two apart.
    if depth:
        holidays = holidays.insert(0, days[0] - pd.Timedelta(weeks=depth))
    return BusinessDays(
        cron_schedule=WEEKDAYS,
        exclusions=list(holidays.to_pydatetime()),
        start=days[0].to_pydatetime(),
        # A day's window lasts until the next weekday, and must fit before the end.
        end=(days[-1] + pd.offsets.BDay()).to_pydatetime(),
        # Today counts, although its window is still open.
        end_offset=1,
        timezone=timezone,
        fmt=KEY_FORMAT,
    )


@lru_cache(maxsize=256)
def _shared(days: bytes, timezone: str, depth: int) -> PartitionsDefinition:
    """Indices with the same days share one object, which Dagster then hashes only once."""
    dates = pd.DatetimeIndex(np.frombuffer(days, "datetime64[D]"))
    return business_day_partitions(dates, timezone, depth=depth)


def _depth(definition: Definition) -> int:
    return max((_depth(held) + 1 for held in definition.indices.values()), default=0)
