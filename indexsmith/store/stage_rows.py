"""Moving a stage's output into and out of its tables.

A panel of a thousand stocks is several times larger as rows, so it moves a batch at a time.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from indexsmith.core.calendars import LAST
from indexsmith.core.lookup import to_arrow
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, Table
from indexsmith.records.outputs import Output, Panel
from indexsmith.store.database import Connection, drop_cached_blocks
from indexsmith.store.grids import BATCH, name_columns, read_cells, rows_of

Stage = TypeVar("Stage", bound=Output)


def batches(
    output: Output, after: Day, through: Day = LAST
) -> Iterator[tuple[Table, pd.DataFrame]]:
    """The rows of each table, in the order of its key. No day is split, and no batch is empty."""
    for table in output.TABLES:
        if isinstance(table, Panel):
            panels = [getattr(output, name) for name in table.fields]
            first, stop = panels[0].index.searchsorted([after, through], side="right")
            step = max(BATCH // max(panels[0].shape[1], 1), 1)
            spans = [slice(row, min(row + step, stop)) for row in range(first, stop, step)]
            parts = (table.to_rows([panel.iloc[span] for panel in panels]) for span in spans)
            yield from ((table, rows) for rows in parts if len(rows))
        elif len(rows := getattr(output, table.name)):
            dates = rows["date"].to_numpy()
            if (new := (dates > after.asm8) & (dates <= through.asm8)).any():
                yield table, table.join([rows if new.all() else rows[new]])


def insert(connection: Connection, output: Output, after: Day) -> Counter[str]:
    """Gives the number of rows that each table gained."""
    written: Counter[str] = Counter()
    for table, rows in batches(output, after):
        append(connection, table.name, rows)
        written[table.name] += len(rows)
    return written


def append(connection: Connection, name: str, rows: pd.DataFrame) -> None:
    connection.register("incoming", to_arrow(rows))
    connection.execute(f'INSERT INTO "{name}" SELECT * FROM incoming')


def is_stored(connection: Connection, output: Output, after: Day, through: Day) -> bool:
    """Whether the tables hold exactly these rows for a span of days."""
    matched = 0
    for table, rows in batches(output, after, through):
        span = rows["date"].iloc[[0, -1]].tolist()
        if not select(connection, table, "date BETWEEN ? AND ?", span).equals(rows):
            return False
        matched += len(rows)
    count = 'SELECT count(*) FROM "{}" WHERE date > ? AND date <= ?'
    return matched == sum(
        connection.execute(count.format(table.name), [after, through]).fetchall()[0][0]
        for table in output.TABLES
    )


def read(connection: Connection, stage: type[Stage], days: pd.DatetimeIndex, through: Day) -> Stage:
    fields: dict[str, pd.DataFrame] = {}
    for table in stage.TABLES:
        if isinstance(table, Panel):
            fields |= _panels(connection, table, days, through)
        else:
            fields[table.name] = select(connection, table, "date <= ?", [through])
    return stage(**fields)


def select(
    connection: Connection, table: Table, where: str, values: Sequence[object]
) -> pd.DataFrame:
    """Rows in the order in which they were written, which is that of their key."""
    query = f'SELECT {_columns(table)} FROM "{table.name}" WHERE {where}'
    rows = connection.sql(query, params=list(values)).to_arrow_table()
    return table.conform(rows.to_pandas(self_destruct=True)) if len(rows) else table.empty()


def _panels(
    connection: Connection, table: Panel, days: pd.DatetimeIndex, through: Day
) -> dict[str, pd.DataFrame]:
    source, across = f'FROM "{table.name}" WHERE date <= ?', table.key[1]
    counts = ", ".join(f'count("{name}")' for name in table.fields)
    query = f'SELECT "{across}", {counts} {source} GROUP BY ALL ORDER BY ALL'
    found = connection.execute(query, [through]).fetchall()
    labels = pd.Index(sorted(label for label, *_ in found), dtype="str")
    filled = [name for n, name in enumerate(table.fields, 1) if any(row[n] for row in found)]
    grids = {name: np.full((len(days), len(labels)), np.nan) for name in filled}
    if filled:
        name_columns(connection, list(labels))
        for cells in read_cells(connection, source, [through], across, filled):
            place = rows_of(days, cells.days), cells.columns
            for grid, values in zip(grids.values(), cells.values, strict=True):
                grid[place] = values
    if len(days) * len(labels) > BATCH:
        drop_cached_blocks(connection)
    return {
        name: pd.DataFrame(grids[name], days, labels, copy=False)
        if name in grids
        else pd.DataFrame(np.empty((len(days), 0)), days, labels[:0])
        for name in table.fields
    }


def _columns(table: Table) -> str:
    return ", ".join(
        f'"{name}"::TIMESTAMP AS "{name}"' if kind is DATE else f'"{name}"'
        for name, kind in table.columns.items()
    )
