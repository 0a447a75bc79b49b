"""Columns of cells, and the text in them.

Columns are Arrow arrays. Dates and ids repeat, so Python looks only at the distinct values of
such a column and Arrow spreads the result over its millions of rows.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.readers import limits
from indexsmith.readers.findings import Place

Column: TypeAlias = pa.ChunkedArray
STRING = pa.large_string()

EXACT = "\ue000"
"""Starts a cell that its source held as a number, and whose point is thus a decimal point."""

MISSING = frozenset(
    {"", ".", "..", "-", "--", "---", "\u2013", "\u2014", "n/a", "n.a.", "n.a", "na", "<na>", "nan"}
    | {"nat", "nd", "null", "none", "\\n", "#na", "#n/a"}
)
"""Vendors' marks for no value, in lower case."""

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffd]")
_LOOKALIKES = (
    dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff" + EXACT))
    | dict.fromkeys((0xA0, 0x202F), ord(" "))
    | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
)
"""Invisible characters, no-break spaces and full-width ASCII."""


def is_missing(cell: str) -> bool:
    cell = cell.strip().lower()
    return cell in MISSING or cell.startswith("#n/a ")


def is_text(column: Column) -> bool:
    return column.type in (pa.string(), STRING)


def blank(column: Column) -> np.ndarray:
    return column.is_null().to_numpy() if column.null_count else np.zeros(len(column), bool)


def as_cell(value: object) -> str | None:
    """A spreadsheet's or a frame's value as the text that reads back to it."""
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return str(int(value)) if value.is_integer() else f"{EXACT}{value}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds") if value.time() != time() else f"{value.date()}"
    if isinstance(value, date):
        return value.isoformat()
    return EXACT + str(value) if "." in str(value) else str(value)


def from_values(values: Sequence[object]) -> Column:
    return pa.chunked_array([pa.array([as_cell(value) for value in values], STRING)])


def as_text(column: Column) -> Column:
    if is_text(column) or pa.types.is_integer(column.type) or pa.types.is_null(column.type):
        return column.cast(STRING)
    if pa.types.is_dictionary(column.type):
        return as_text(column.cast(column.type.value_type))
    if pa.types.is_binary(column.type) or pa.types.is_string_view(column.type):
        return column.cast(STRING)
    return from_values(column.to_pylist())


def distinct(column: Column) -> list[str]:
    return pc.unique(column).drop_null().to_pylist()


def spread(column: Column, cells: list[str], values: Sequence[object], kind: pa.DataType) -> Column:
    """`column` with each of `cells` replaced by its counterpart in `values`."""
    if kind == column.type and cells == values:
        return column
    return pa.array(values, kind).take(pc.index_in(column, pa.array(cells, column.type)))


def convert(
    name: str,
    column: Column,
    parse: Callable[[str], object],
    kind: pa.DataType,
    place: Place,
    cells: list[str] | None = None,
) -> Column:
    """Apply `parse` to each distinct cell. It raises `ValueError` to say what is wrong with one."""
    cells = distinct(column) if cells is None else cells
    values, reasons = [], {}
    for cell in cells:
        try:
            values.append(parse(cell))
        except ValueError as reason:
            values.append(None)
            reasons[cell] = str(reason)
    place.reject_cells(name, column, reasons)
    return spread(column, cells, values, kind)


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_LOOKALIKES)).strip()


def identifier(cell: str) -> str | None:
    """An id stays as written, even `NA` or `007`."""
    cell = _short(tidy(cell))
    if _CONTROL.search(cell):
        raise ValueError("has a line break or another control character. Remove it.")
    if re.match(r"#(N/A|REF!|NAME\?|VALUE!)", cell):
        raise ValueError("is a spreadsheet's error. Put the id there.")
    return cell or None


def label(cell: str) -> str | None:
    """A name, on one line."""
    return _short(" ".join(_CONTROL.sub(" ", tidy(cell)).split())) or None


def _short(cell: str) -> str:
    if len(cell) > limits.TEXT_LENGTH:
        raise ValueError(f"is longer than the limit of {limits.TEXT_LENGTH} characters.")
    return cell
