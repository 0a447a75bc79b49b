"""Finding things in panels and columns, where numpy's and pandas' own ways are slow."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexsmith.core.arithmetic import Flags, Integers

SEARCHED = 256
"""How many rows are searched at once."""


def positions(labels: pd.Index | list[str], names: pd.Index | pd.Series) -> Integers:
    """Where each name is among the labels, or -1. `get_indexer` makes an object of every name."""
    found = pc.index_in(_text(names), value_set=_text(labels))
    return found.fill_null(-1).to_numpy().astype(np.intp)


def among(names: pd.Index | pd.Series, labels: Iterable[str]) -> Flags:
    """`isin`, for many labels."""
    return positions(labels if isinstance(labels, pd.Index) else list(labels), names) >= 0


def cells(flags: Flags) -> tuple[Integers, Integers]:
    """The rows and the columns of a panel's few true cells, row after row."""
    return np.divmod(np.flatnonzero(flags), max(flags.shape[1], 1))


def first_rows(flags: Flags) -> Integers:
    """The first true row of each column, or 0. A column is searched only as far as that row."""
    rows, pending = np.zeros(flags.shape[1], dtype=np.intp), ~flags[0]
    for first in range(0, len(flags), SEARCHED):
        if not pending.any():
            break
        block = flags[first : first + SEARCHED]
        found = np.flatnonzero(pending & block.any(axis=0))
        rows[found], pending[found] = first + block[:, found].argmax(axis=0), False
    return rows


def runs(keys: Integers) -> tuple[Integers, Integers]:
    """The first and the last position of each run of equal keys, none of which is negative."""
    return np.flatnonzero(np.diff(keys, prepend=-1)), np.flatnonzero(np.diff(keys, append=-1))


def arrays(frame: pd.DataFrame, *names: str) -> list[NDArray[Any]]:
    """Some columns, for arithmetic that needs no labels."""
    return [frame[name].to_numpy() for name in names]


def records(frame: pd.DataFrame, where: pd.Series | Flags) -> Iterator[Any]:
    """`frame[where].itertuples()`, which takes milliseconds even when it finds no rows."""
    return frame[where].itertuples() if where.any() else iter(())


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """Without the index, or the metadata that takes `from_pandas` longer than a few rows do."""
    return pa.table({name: pa.array(column) for name, column in frame.items()})


def _text(names: pd.Index | pd.Series | list[str]) -> pa.Array | pa.ChunkedArray:
    return pa.array(pd.array(names, dtype="str", copy=False))
