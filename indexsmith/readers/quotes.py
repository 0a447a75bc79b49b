"""The cells of a quote. A stream cannot be read ahead, so each has to be clear when it comes."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from indexsmith.readers import dates, numbers
from indexsmith.readers.cells import tidy

_CLOCK = re.compile(
    r"(?:(?P<date>.+?)(?:T|,? +))?(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"(?: ?(?P<half>[AP])M)? ?(?:(?P<offset>[+-]\d\d(?::?\d\d)?)|(?P<utc>Z|UTC|GMT))?"
)
_EPOCH = re.compile(r"(\d{10})(?:\.(\d+)|(\d{3}|\d{6}|\d{9}))?")
_PLAIN = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")


@dataclass
class Spelling:
    """How a feed writes. Its methods raise ValueError, with the reason, for what they cannot read.

    What is not stated is settled by the first cell that can be read in only one way.
    """

    dates: str | None = None
    decimal: str | None = None
    point_is_usual: bool = True

    def cells(self, row: Any) -> tuple[Any, str, Any]:
        if fault := getattr(row, "fault", None):
            raise ValueError(fault)
        try:
            time, name, price = row[:3] if hasattr(row, "line") else row
        except (TypeError, ValueError):
            raise ValueError("it is not a time, an id and a price") from None
        if name is None or name != name or not (name := str(name).strip()):
            raise ValueError("it has no id")
        return time, name, price

    def time(self, cell: Any) -> dt.datetime | dt.time:
        if isinstance(cell, dt.datetime | dt.time) and cell == cell:
            return cell
        text = tidy(str(cell)).upper()
        if epoch := _EPOCH.fullmatch(text):
            fraction = dt.timedelta(seconds=float(f"0.{epoch[2] or epoch[3] or 0}"))
            return dt.datetime.fromtimestamp(int(epoch[1]), dt.UTC) + fraction
        if found := _CLOCK.fullmatch(text):
            hour = int(found["hour"])
            if found["half"] and hour <= 12:
                hour = hour % 12 + 12 * (found["half"] == "P")
            zone = found["offset"] or "Z" * bool(found["utc"])
            clock = None
            with suppress(ValueError):
                clock = dt.time.fromisoformat(f"{hour:02}{found['rest']}{zone}")
            if clock is not None and not found["date"]:
                return clock
            if clock is not None and (date := self._date(found["date"])):
                return dt.datetime.combine(date, clock)
        raise ValueError(f"{_shown(cell)} is not a time. Write it as 2024-03-05T09:30:00")

    def price(self, cell: Any) -> float:
        if not isinstance(cell, str):
            with suppress(TypeError, ValueError, OverflowError):
                return float(cell)
            raise ValueError(f"{_shown(cell)} is not a price")
        if self.decimal == "point" and _PLAIN.fullmatch(cell):
            return float(cell)
        found = numbers.readings(cell)
        if not found:
            raise ValueError(f"{_shown(cell)} is not a price")
        if len(found) == 1:
            self.decimal = self.decimal or next(iter(found))
        if self.decimal:
            if self.decimal not in found:
                raise ValueError(f"{_shown(cell)} is not written with a decimal {self.decimal}")
            return found[self.decimal]
        if len(set(found.values())) == 1 or (self.point_is_usual and "," not in cell):
            return found["point"]
        flags = " or ".join(f"--decimal {mark} for {number:.12g}" for mark, number in found.items())
        raise ValueError(f"{_shown(cell)} is ambiguous. Pass {flags}")

    def _date(self, text: str) -> dt.date | None:
        found = dates.readings(text, self.dates)
        if len(found) == 1:
            self.dates = self.dates or next(iter(found))
        if self.dates or len(set(found.values())) < 2:
            return found.get(self.dates) if self.dates else next(iter(found.values()), None)
        flags = " or ".join(f"--dates {order} for {date}" for order, date in found.items())
        raise ValueError(f"{_shown(text)} is ambiguous. Pass {flags}")


def _shown(cell: Any) -> str:
    return repr(str(cell)[:40])
