"""A calendar's holidays as one string, on their way from the code server to the UI and the daemon.

Dagster sends six copies for each index, with an object for each day, and the daemon asks for them
again every minute. Only a process that has imported this module can read the short form, so it is
used only among the servers that `indexsmith ui` starts. The receiver builds its partitions with a
plain list, and so nothing is stored in this form.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from dagster._core.definitions.timestamp import TimestampWithTimezone
from dagster._serdes import whitelist_for_serdes

UNDERSTOOD = {"INDEXSMITH_PACKED_HOLIDAYS": "1"}
"""The environment of a code server whose clients have all imported this module."""


@whitelist_for_serdes
@dataclass(eq=False, repr=False)
class PackedHolidays(list[TimestampWithTimezone]):
    """To Dagster's serialiser it is two strings. To all else it is the list."""

    timestamps: str
    timezone: str

    def __post_init__(self) -> None:
        self.extend(_unpacked(self.timestamps, self.timezone))


def packed(
    holidays: Sequence[str | TimestampWithTimezone] | None, timezone: str
) -> Sequence[str | TimestampWithTimezone] | None:
    """An equal list, which is quick to send where that is understood."""
    if not (holidays and UNDERSTOOD.items() <= os.environ.items()):
        return holidays
    timestamps = (f"{each.timestamp:.0f}" for each in holidays if not isinstance(each, str))
    short = PackedHolidays(" ".join(timestamps), timezone)
    return short if short == holidays else holidays


@lru_cache(maxsize=256)
def _unpacked(timestamps: str, timezone: str) -> tuple[TimestampWithTimezone, ...]:
    return tuple(TimestampWithTimezone(float(each), timezone) for each in timestamps.split())
