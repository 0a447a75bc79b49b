"""The shape of a table, stated once for the readers, the schemas and the stores."""

from dataclasses import dataclass
from enum import Enum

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
        blank = {name: None for name in self.optional if name not in frame}
        dtypes = {name: kind.dtype for name, kind in self.columns.items()}
        return frame.assign(**blank)[list(self.columns)].astype(dtypes).reset_index(drop=True)

    def empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame(columns=list(self.columns)))
