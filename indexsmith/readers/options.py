"""What a user can say about files where they do not say it themselves."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any
from zoneinfo import ZoneInfo

from indexsmith.errors import DataError, nearest
from indexsmith.market.inputs import INPUTS

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")
TRADED, SPLIT_ADJUSTED, ADJUSTED = BASES = ("traded", "split-adjusted", "adjusted")
UNKNOWN = "unknown"
"""The basis of closes in a layout that vendors use both ways."""
AS_WRITTEN = "written"
"""The zone that moves no date."""
IGNORE = "ignore"
"""The one name that `--column` takes any number of times."""


@dataclass(frozen=True)
class Options:
    """The flags of `indexsmith load`."""

    table: str | None = None
    id: str | None = None
    dates: str | None = None
    decimal: str | None = None
    closes: str | None = None
    column: tuple[tuple[str, str], ...] = ()
    """Pairs of a name and a heading."""
    date: str | None = None
    zone: str | None = None

    @classmethod
    def of(cls, /, column: object = None, date: object = None, **others: Any) -> "Options":
        """From keyword arguments, in which `column` is a mapping or some `NAME=HEADING`."""
        names = [field.name for field in fields(cls)]
        for name in others.keys() - names:
            raise DataError(f"{name} is none of {', '.join(names)}.{nearest(name, names)}")
        day = f"{date:%F}" if isinstance(date, dt.date) else date
        return cls(column=tuple(_pairs(column)), date=None if day is None else str(day), **others)

    def __post_init__(self) -> None:
        check_choice("table", self.table, INPUTS)
        check_choice("dates", self.dates, DATE_ORDERS)
        check_choice("decimal", self.decimal, DECIMAL_MARKS)
        check_choice("closes", self.closes, BASES)
        if self.id is not None and not _is_text(self.id):
            raise DataError(f"id cannot be {self.id!r}. Give some text, or leave it out.")
        if self.zone not in (None, AS_WRITTEN):
            _check_zone(self.zone)
        names = [name for name, _ in self.column if name != IGNORE]
        for name in {name for name in names if names.count(name) > 1}:
            raise DataError(f"column gives {name} more than one heading. Keep one.")

    def over(self, other: "Options") -> "Options":
        """These options, and those of `other` where these are silent."""
        names = {name for name, _ in self.column} - {IGNORE}
        headings = {heading for _, heading in self.column}
        kept = [pair for pair in other.column if pair[0] not in names and pair[1] not in headings]
        stated = {name: value for name, value in vars(self).items() if value}
        return replace(replace(other, **stated), column=(*self.column, *kept))


@dataclass(frozen=True)
class Hints:
    """What is known about a sheet besides its cells."""

    options: Options
    label: str | None = None
    stem: str = ""
    alone: bool = True
    """Whether it is the only sheet in the load."""
    keys_only: bool = False
    """Whether the rows only need to be named, in order to be withdrawn."""
    levels_only: bool = False
    """Whether the rows are an index's levels, which need no id and have no actions."""


def check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        hint = nearest(str(value).lower(), choices)
        raise DataError(f"{option} cannot be {value!r}.{hint} Choose from {', '.join(choices)}.")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip()) and value.isprintable()


def _check_zone(zone: Any) -> None:
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError, TypeError):
        raise DataError(
            f"zone cannot be {zone!r}. Give one such as Europe/Berlin or UTC, or {AS_WRITTEN}."
        ) from None


def _pairs(column: object) -> Iterable[tuple[str, str]]:
    pairs: list[tuple[Any, Any]]
    if isinstance(column, Mapping):
        pairs = [(name, one) for name, headings in column.items() for one in _each(headings)]
    else:
        pairs = [str(text).partition("=")[::2] for text in _each(column or [])]
    for name, heading in pairs:
        if not (_is_text(name) and _is_text(heading)):
            raise DataError(
                f"column cannot be '{name}={heading}'. Give a name and a heading, as in close=PRC."
            )
        yield str(name).strip(), str(heading).strip()


def _each(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
