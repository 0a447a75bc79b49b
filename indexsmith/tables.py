"""The shape of a table, stated once for the readers, the schemas and the stores."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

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
        columns = {
            name: pd.Series(index=frame.index, dtype=kind.dtype)
            if name in self.optional and name not in frame
            else frame[name].astype(kind.dtype)
            for name, kind in self.columns.items()
        }
        return pd.DataFrame(columns, copy=False)

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    def join(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Any number of frames as one, sorted by key."""
        filled = [frame for frame in frames if len(frame)]
        if not filled:
            return self.empty()
        return self.conform(pd.concat(filled).sort_values(list(self.key), kind="stable"))

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame(columns=list(self.columns)))
