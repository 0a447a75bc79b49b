"""What a user can say about files where they do not say it themselves."""

from collections.abc import Collection
from dataclasses import dataclass

from indexsmith.errors import DataError, nearest
from indexsmith.market.inputs import INPUTS

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")
TRADED, SPLIT_ADJUSTED, ADJUSTED = BASES = ("traded", "split-adjusted", "adjusted")
UNKNOWN = "unknown"
"""The basis of closes in a layout that vendors use both ways."""


@dataclass(frozen=True)
class Options:
    table: str | None = None
    id: str | None = None
    dates: str | None = None
    decimal: str | None = None
    closes: str | None = None

    def __post_init__(self) -> None:
        check_choice("table", self.table, INPUTS)
        check_choice("dates", self.dates, DATE_ORDERS)
        check_choice("decimal", self.decimal, DECIMAL_MARKS)
        check_choice("closes", self.closes, BASES)
        if self.id is not None and not (
            isinstance(self.id, str) and self.id.strip() and self.id.isprintable()
        ):
            raise DataError(f"id cannot be {self.id!r}. Give some text, or leave it out.")


def check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        hint = nearest(str(value).lower(), choices)
        raise DataError(f"{option} cannot be {value!r}.{hint} Choose from {', '.join(choices)}.")
