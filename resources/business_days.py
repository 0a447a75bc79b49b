"""Dagster's time-window partitions, adapted to a calendar with hundreds of holidays."""

import datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from dagster import PartitionsDefinition, TimeWindowPartitionsDefinition

from resources.packed_holidays import packed

WEEKDAYS = "0 0 * * 1-5"
KEY_FORMAT = "%Y-%m-%d"


class BusinessDays(TimeWindowPartitionsDefinition):
    """Weekdays less holidays. It equals the plain definition that has the same fields."""

    @classmethod
    def restore(cls, partitions: PartitionsDefinition | None) -> PartitionsDefinition | None:
        """Undo the trip to the webserver, which keeps the fields but loses the class."""
        if not (
            type(partitions) is TimeWindowPartitionsDefinition
            and (partitions.cron_schedule, partitions.fmt) == (WEEKDAYS, KEY_FORMAT)
            and partitions.end_offset == 1
            and not any(isinstance(exclusion, str) for exclusion in partitions.exclusions or [])
        ):
            return partitions
        return cls(
            cron_schedule=WEEKDAYS,
            exclusions=partitions.exclusions,
            start=partitions.start_ts,
            end=partitions.end_ts,
            end_offset=1,
            timezone=partitions.timezone,
            fmt=KEY_FORMAT,
        )

    @cached_property
    def exclusions(self) -> Any:  # type: ignore[override]
        return packed(super().exclusions, self.timezone)

    def __hash__(self) -> int:
        # Dagster prints the whole holiday list each time, and asks many times for each asset.
        return self._hash

    def filter_valid_partition_keys(self, partition_keys: set[str]) -> set[str]:
        # Dagster would print and hash the whole holiday list twice for each key.
        first, last = self.get_first_partition_key(), self.get_last_partition_key()
        if first is None or last is None:
            return set()
        return {key for key in partition_keys if first <= key <= last and self._is_open(key)}

    def _get_current_timestamp(self) -> float:
        # The clock stops at the start of the latest business day. Otherwise, on a holiday,
        # Dagster would take the next business day for the one in progress.
        today = self.get_partition_key_for_timestamp(super()._get_current_timestamp())
        return self.start_time_for_partition_key(today).timestamp()

    def _is_open(self, key: str) -> bool:
        try:
            day = datetime.date.fromisoformat(key)
        except ValueError:
            return False
        return day.isoformat() == key and day.weekday() < 5 and day not in self._holidays

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    @cached_property
    def _holidays(self) -> set[datetime.date]:
        return {
            datetime.datetime.fromtimestamp(holiday.timestamp, ZoneInfo(self.timezone)).date()
            for holiday in self.exclusions or []
            if not isinstance(holiday, str)
        }


_stock_page = TimeWindowPartitionsDefinition.get_paginated_partition_keys


def _page(days: TimeWindowPartitionsDefinition, context: Any, *args: Any, **kwargs: Any) -> Any:
    """Dagster pages back from today even after the end, so an index that has ended has no plot."""
    if days.end and days.end < context.effective_dt:
        context = context.updated(effective_dt=days.end, dynamic_partitions_store=None)
    return _stock_page(days, context, *args, **kwargs)


# On the stock class, which is what the webserver has. It imports this module with our event log.
TimeWindowPartitionsDefinition.get_paginated_partition_keys = _page  # type: ignore[assignment,method-assign]
