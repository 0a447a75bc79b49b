"""The shape of a table, stated once for the readers, the schemas and the stores."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np
import pandas as pd


class Kind(Enum):
    """What a column holds, as its pandas and its DuckDB type."""

    DATE = ("datetime64[us]", "DATE")
    TEXT = ("str", "VARCHAR")
    NUMBER = ("float64", "DOUBLE")
    INTEGER = ("int64", "BIGINT")
    FLAG = ("bool", "BOOLEAN")

    def __init__(self, dtype: str, sql: str) -> None:
        self.dtype = dtype
        self.sql = sql


DATE, TEXT, NUMBER, INTEGER, FLAG = Kind


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: dict[str, Kind]
    key: tuple[str, ...]
    optional: tuple[str, ...] = ()
    """Columns that may be blank, or left out altogether."""

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """`frame` with exactly this table's columns and types. Rows keep their order."""
        frame = frame.reset_index(drop=True)
        if frame.columns.identical(self._labels) and frame.dtypes.tolist() == self._dtypes:
            return frame
        columns = {
            name: pd.Series(index=frame.index, dtype=dtype)
            if name in self.optional and name not in frame
            else _as_type(frame[name], dtype)
            for name, dtype in zip(self.columns, self._dtypes, strict=True)
        }
        return pd.DataFrame(columns, copy=False)

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    def join(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Any number of frames as one, sorted by key."""
        filled = [frame for frame in frames if len(frame)]
        if not filled:
            return self.empty()
        rows = self.conform(pd.concat(filled) if len(filled) > 1 else filled[0])
        if self._in_order(rows):
            return rows
        return rows.sort_values(list(self.key), kind="stable", ignore_index=True)

    def _in_order(self, rows: pd.DataFrame) -> bool:
        """Most rows come sorted, and checking that takes a tenth of the time of sorting text."""
        tied = np.ones(len(rows) - 1, dtype=bool)
        for name in self.key:
            if not tied.any():
                break
            values = rows[name].array if self.columns[name] is TEXT else rows[name].to_numpy()
            earlier, later = values[:-1], values[1:]
            if (tied & ~(earlier <= later)).any():
                return False
            tied &= earlier == later
        return True

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(list(self.columns))

    @cached_property
    def _dtypes(self) -> list[object]:
        return [pd.api.types.pandas_dtype(kind.dtype) for kind in self.columns.values()]

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame(columns=list(self.columns)))


def _as_type(values: pd.Series, dtype: object) -> pd.Series:
    return values if values.dtype == dtype else values.astype(dtype)
