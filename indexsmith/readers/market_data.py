"""The input tables, as a user of the library gives them."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from indexsmith import readers
from indexsmith.errors import DataError, nearest
from indexsmith.market.inputs import INPUTS
from indexsmith.market.market import InputTables


class MarketData(InputTables):
    """The input tables, each given as a DataFrame and read back as an attribute of its name.

    The data cannot be changed in place: `replace` gives a copy with other tables.
    """

    def __init__(self, **tables: pd.DataFrame | None) -> None:
        for name in tables.keys() - INPUTS.keys():
            raise DataError(
                f"{name} is none of the input tables, {', '.join(INPUTS)}.{nearest(name, INPUTS)}"
            )
        given = {name: frame for name, frame in tables.items() if frame is not None}
        super().__init__({name: readers.from_frame(INPUTS[name], given[name]) for name in given})

    @classmethod
    def read(cls, *paths: str | PathLike[str], **options: Any) -> "MarketData":
        """Read files or folders. The options are those of `indexsmith load`."""
        return from_clean_tables(readers.read([Path(path) for path in paths], **options))

    def replace(self, **tables: pd.DataFrame) -> "MarketData":
        return from_clean_tables(self._tables | MarketData(**tables)._tables)

    def __setattr__(self, name: str, value: object) -> None:
        if name in INPUTS:
            raise AttributeError(f"MarketData is read-only: use data.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(frame):,} rows" for name, frame in self._tables.items())
        return f"<MarketData {sizes}>"


def from_clean_tables(tables: Mapping[str, pd.DataFrame]) -> MarketData:
    """For tables that have been through the readers already."""
    data = MarketData()
    data._tables = dict(tables)
    return data
