"""Long tables read straight into grids, since ten million rows of text take seconds to pivot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.core.arithmetic import Floats, Integers
from indexsmith.store.database import Connection

BATCH = 500_000
"""Rows."""


class Cells(NamedTuple):
    days: Integers
    """Since 1970."""
    columns: Integers
    values: list[Floats]


def name_columns(connection: Connection, labels: Sequence[str]) -> None:
    """Make the table `labels`, with each `label` and its position `n`."""
    numbered = {"label": pa.array(labels, pa.string()), "n": np.arange(len(labels), dtype=np.int32)}
    connection.register("labels", pa.table(numbered))


def read_cells(
    connection: Connection, source: str, values: Sequence[object], across: str, fields: list[str]
) -> Iterator[Cells]:
    """The rows of a query whose column `across` is one of the `labels`."""
    names = ", ".join(f'"{name}"' for name in fields)
    query = f"""SELECT (date - DATE '1970-01-01')::INTEGER, n, {names}
        FROM ({source}) JOIN labels ON label = "{across}" """
    for batch in connection.sql(query, params=list(values)).to_arrow_reader(BATCH):
        days, columns, *figures = (each.to_numpy(zero_copy_only=False) for each in batch.columns)
        yield Cells(days, columns, figures)


def rows_of(dates: pd.DatetimeIndex, days: Integers) -> Integers:
    """The position among `dates` of each of the days."""
    numbers = dates.to_numpy("datetime64[D]").view(np.int64)
    row = np.zeros(numbers[-1] - numbers[0] + 1, dtype=np.int32)
    row[numbers - numbers[0]] = np.arange(len(numbers))
    return row[days - numbers[0]]
