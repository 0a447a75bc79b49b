"""One partition for each business day of an index."""

import datetime

import pandas as pd
from dagster import PartitionsDefinition

from indexsmith.errors import DefinitionError
from resources.business_days import KEY_FORMAT, WEEKDAYS, BusinessDays


def business_day_partitions(
    days: pd.DatetimeIndex, timezone: str, end: datetime.date | None = None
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
