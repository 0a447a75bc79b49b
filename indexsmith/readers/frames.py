"""A user's DataFrame as an input table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.core.tables import Table
from indexsmith.errors import DataError, listing
from indexsmith.readers import cells, keys, parsing, rules
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.headings import check_spelling, match


def from_frame(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` conformed, checked, unique on its key and sorted by it. Faults count rows from 0."""
    return keys.ordered_frame(table, frame_rows(table, frame))


def frame_rows(table: Table, frame: pd.DataFrame) -> pa.Table:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{table.name} must be a pandas DataFrame, not {type(frame).__name__}.")
    findings = Findings()
    place = Place(f"The {table.name} frame", findings, np.arange(len(frame)))
    try:
        columns = _columns(table, frame)
    except DataError as error:
        raise DataError(f"{place.name}: {error}") from None
    rows = parsing.parse(table, columns, parsing.Spelling(), place)
    rows = parsing.complete(table, rows, len(frame))
    findings.refuse()
    if table.name in parsing.OBSERVED:
        rows, place = parsing.keep(~cells.blank(rows[parsing.OBSERVED[table.name]]), rows, place)
    parsing.require([name for name in table.columns if name not in table.optional], rows, place)
    rules.check(table, rows, place)
    findings.refuse()

    def where(at: int) -> str:
        return f"row {place.rows[at]} of the {table.name} frame"

    unique = keys.unique(table, pa.table(rows), where, findings, ordered=True)
    findings.refuse()
    return unique


def _columns(table: Table, frame: pd.DataFrame) -> rules.Rows:
    if not len(frame):
        return {}
    # A named index counts as columns, unless the frame has them as well.
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    headings = [str(name) for name in (*frame.columns, *levels)]
    found = match(table, headings)
    check_spelling(table, headings, found)
    if missing := [name for name in table.columns if name not in (*found, *table.optional)]:
        raise DataError(
            f"it needs the column {listing(missing)}, and has {listing(headings, 12)}. "
            "Add or rename it. A frame with a column for each id needs melt() first."
        )
    values = [column for _, column in frame.items()]
    values += [frame.index.get_level_values(name) for name in levels]
    return {name: _arrow(values[at]) for name, at in found.items()}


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
