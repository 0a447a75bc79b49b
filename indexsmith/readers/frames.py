"""A user's DataFrame as an input table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.core.tables import NUMBER, TEXT, Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import FIELDS, FUNDAMENTALS, FX, PRICES
from indexsmith.readers import cells, currencies, fields, keys, pairs, parsing, rules, units
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.headings import check_spelling, match
from indexsmith.readers.shapes import ACCOUNTS
from indexsmith.readers.sheets import Spare

_SHAPES = {
    FUNDAMENTALS.name: ACCOUNTS,
    PRICES.name: Table(
        PRICES.name,
        PRICES.columns | {"currency": TEXT, "unadjusted_close": NUMBER},
        PRICES.key,
        (*PRICES.optional, "currency", "unadjusted_close"),
    ),
}
_WITHOUT_FLAGS = {
    "--column": " In a frame, rename the column instead, or drop it.",
    "--zone": " In a frame, use tz_convert() instead, or drop the times.",
}


def from_frame(
    table: Table, frame: pd.DataFrame, stated: list[currencies.Stated] | None = None
) -> pd.DataFrame:
    """`frame` conformed, checked, unique on its key and sorted by it. Faults count rows from 0."""
    return keys.ordered_frame(table, frame_rows(table, frame, stated))


def frame_rows(
    table: Table, frame: pd.DataFrame, stated: list[currencies.Stated] | None = None
) -> pa.Table:
    """The frame's rows in order. The currencies that it says they are in are added to `stated`."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{table.name} must be a pandas DataFrame, not {type(frame).__name__}.")
    findings = Findings()
    place = Place(f"The {table.name} frame", findings, np.arange(len(frame)))
    try:
        rows, place = _rows(table, frame, place, [] if stated is None else stated)
        findings.refuse()
    except DataError as error:
        message = str(error) if findings.count else f"{place.name}: {error}"
        for flag, instead in _WITHOUT_FLAGS.items():
            message += instead * (flag in message)
        raise DataError(message) from None

    def where(at: int) -> str:
        return f"row {place.rows[at]} of the {table.name} frame"

    unique = keys.unique(table, pa.table(rows), where, findings, ordered=True)
    if table is FX:
        pairs.check_inverses(unique, findings)
    findings.refuse()
    return unique


def _rows(
    table: Table, frame: pd.DataFrame, place: Place, stated: list[currencies.Stated]
) -> tuple[rules.Rows, Place]:
    shape = _SHAPES.get(table.name, table)
    columns, others = _columns(shape, frame)
    if table is FIELDS and len(frame) and "field" not in columns:
        columns, numbers = fields.melted(columns, others, place)
        place, others = replace(place, rows=numbers), []
    spare = Spare(dict(others), np.arange(len(frame)))
    rows = parsing.parse(shape, columns, parsing.Spelling(), place)
    place.findings.refuse()
    if "unadjusted_close" in rows:
        raise DataError(
            "it has an unadjusted close beside close. Closes must be as traded: keep that one "
            "alone, and call it close."
        )
    rows, _ = units.applied(table, rows, spare, place)
    stated += currencies.stated_in(table, rows, place.name)
    rows = parsing.complete(table, rows, len(place.rows))
    if table.name in parsing.OBSERVED:
        rows, place = parsing.keep(~cells.blank(rows[parsing.OBSERVED[table.name]]), rows, place)
    parsing.require([name for name in table.columns if name not in table.optional], rows, place)
    rules.check(table, rows, place)
    place.findings.refuse()
    written = {"type": columns["type"]} if "type" in columns else {}
    keys.check_repeats(table, rows, replace(spare, columns=spare.columns | written), place)
    return rows, place


def _columns(
    table: Table, frame: pd.DataFrame
) -> tuple[rules.Rows, list[tuple[str, cells.Column]]]:
    """The table's columns, and the others with their headings."""
    if not len(frame):
        return {}, []
    # A named index counts as columns, unless the frame has them as well.
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    headings = [str(name) for name in (*frame.columns, *levels)]
    needed = [name for name in table.columns if name not in table.optional]
    if table is FIELDS and not fields.are_long(headings):
        found, needed = fields.keys_in(headings), ["date", "id"]
    else:
        found = match(table, headings)
        check_spelling(table, headings, found)
    if missing := [name for name in needed if name not in found]:
        raise DataError(
            f"it needs the column {listing(missing)}, and has {listing(headings, 12)}. "
            "Add or rename it. A frame with a column for each id needs "
            + ("its dates as a DatetimeIndex." if table.name == PRICES.name else "melt() first.")
        )
    values = [_arrow(column) for _, column in frame.items()]
    values += [_arrow(frame.index.get_level_values(name)) for name in levels]
    others = [(text, values[at]) for at, text in enumerate(headings) if at not in found.values()]
    return {name: values[at] for name, at in found.items()}, others


def _arrow(values: pd.Series | pd.Index) -> cells.Column:
    # Left to Arrow, Python's datetimes would all be moved to the time zone of the first.
    if values.dtype == object and pd.api.types.infer_dtype(values) not in ("string", "date"):
        return cells.from_values(values.tolist())
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError):
        return cells.from_values(values.tolist())
    if isinstance(array, pa.ExtensionArray):
        return cells.from_values(values.tolist())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
