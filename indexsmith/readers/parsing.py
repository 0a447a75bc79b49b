"""From columns of cells to typed rows: the one path that files and frames share."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from indexsmith.core.tables import DATE, NUMBER, TEXT, Kind, Table
from indexsmith.readers import cells, codes
from indexsmith.readers.cells import STRING, Column, blank
from indexsmith.readers.dates import parse_dates
from indexsmith.readers.findings import Place
from indexsmith.readers.numbers import parse_numbers
from indexsmith.readers.rules import Rows

ARROW = {DATE: pa.date32(), NUMBER: pa.float64(), TEXT: STRING}

OBSERVED = {
    "prices": "close",
    "fx": "rate",
    "rates": "percent",
    "shares": "float_shares",
    "estimates": "dividend_yield",
}
"""In a series, a row without this value is a day without an observation, such as a holiday."""

_TEXT: dict[str, Callable[[str], str | None]] = {
    "type": codes.action_type,
    "country": codes.country,
    **dict.fromkeys(("currency", "dividend_currency", "base", "quote"), codes.currency),
    **dict.fromkeys(("name", "sector", "source", "text"), cells.label),
}


@dataclass(frozen=True)
class Spelling:
    """How a source writes its cells."""

    dates: str | None = None
    decimal: str | None = None
    point_is_usual: bool = True
    in_percent: Collection[str] = ()
    epoch: date | None = None
    unwrap: Callable[[str], str] = str
    """Applied to text before anything else."""
    zone: str | None = None


def parse(shape: Table, columns: Rows, spelling: Spelling, place: Place) -> Rows:
    """The columns in their types. A cell that cannot be read is a fault, and comes back blank."""
    kinds: dict[Kind, Rows] = {kind: {} for kind in ARROW}
    for name, column in columns.items():
        kinds[shape.columns[name]][name] = column
    rows = parse_dates(kinds[DATE], spelling.dates, place, spelling.epoch, spelling.zone)
    rows |= {name: _text(name, column, spelling, place) for name, column in kinds[TEXT].items()}
    return rows | parse_numbers(
        kinds[NUMBER],
        spelling.decimal,
        place,
        point_is_usual=spelling.point_is_usual,
        in_percent=spelling.in_percent,
    )


def _text(name: str, column: Column, spelling: Spelling, place: Place) -> Column:
    clean = _TEXT.get(name, cells.identifier)
    column = cells.as_text(column)
    return cells.convert(name, column, lambda cell: clean(spelling.unwrap(cell)), STRING, place)


def require(names: Collection[str], rows: Rows, place: Place) -> None:
    for name in names:
        if rows[name].null_count:
            place.reject(blank(rows[name]), f"{name} is blank. Fill it in, or remove the row.")


def keep(wanted: np.ndarray, rows: Rows, place: Place) -> tuple[Rows, Place]:
    if wanted.all():
        return rows, place
    mask = pa.array(wanted)
    kept = {name: column.filter(mask) for name, column in rows.items()}
    return kept, replace(place, rows=place.rows[wanted])


def complete(table: Table, rows: Rows, length: int) -> Rows:
    """Exactly the table's columns."""
    return {
        name: rows[name] if name in rows else pa.chunked_array([pa.nulls(length, ARROW[kind])])
        for name, kind in table.columns.items()
    }


def constant(text: str, length: int) -> Column:
    return pa.chunked_array([pa.repeat(pa.scalar(text, STRING), length)])
