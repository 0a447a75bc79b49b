"""The input tables, as a user of the library gives them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from indexsmith import readers
from indexsmith.errors import DataError, nearest
from indexsmith.market.inputs import INPUTS, PRICES
from indexsmith.market.market import InputTables
from indexsmith.market.prices import Prices
from indexsmith.readers import currencies
from indexsmith.readers.currencies import Stated
from indexsmith.readers.findings import Findings
from indexsmith.readers.wide_frames import gridded, is_wide


class MarketData(InputTables):
    """The input tables, each given as a DataFrame and read back as an attribute of its name.

    `prices` may also be wide: closes, with the dates as its index and a column for each id.
    The data cannot be changed in place: `replace` gives a copy with other tables.
    """

    def __init__(self, **tables: pd.DataFrame | None) -> None:
        for name in tables.keys() - INPUTS.keys():
            raise DataError(
                f"{name} is none of the input tables, {', '.join(INPUTS)}.{nearest(name, INPUTS)}"
            )
        given = {name: frame for name, frame in tables.items() if frame is not None}
        stated: list[Stated] = []
        grid = gridded(given.pop(PRICES.name)) if is_wide(given.get(PRICES.name)) else None
        super().__init__(
            {name: readers.from_frame(INPUTS[name], given[name], stated) for name in given}, grid
        )
        self._confirm(stated)

    @classmethod
    def read(cls, *paths: str | PathLike[str], **options: Any) -> "MarketData":
        """Read files or folders. The options are those of `indexsmith load`."""
        return from_clean_tables(*readers.read_with_currencies(map(Path, paths), **options))

    def replace(self, **tables: pd.DataFrame) -> "MarketData":
        new = MarketData(**tables)
        replaced = {name for name, frame in tables.items() if frame is not None}
        kept = [it for it in self._unconfirmed if it.table not in replaced]
        old = {name: rows for name, rows in self._tables.items() if name not in replaced}
        grid = (new if PRICES.name in replaced else self)._given_prices
        return from_clean_tables(old | new._tables, kept + new._unconfirmed, grid)

    def _as_rows(self) -> dict[str, pd.DataFrame]:
        """Every table that was given, the wide prices among them."""
        return self._tables | ({PRICES.name: self.prices} if self._given_prices else {})

    def _confirm(self, stated: Sequence[Stated]) -> None:
        """Hold the currencies that the tables named against the securities, now or once given."""
        findings, securities = Findings(), self.securities
        known = pa.Table.from_pandas(securities).to_pylist() if stated else []
        self._unconfirmed = currencies.check(stated, known, findings)
        findings.refuse()

    def __setattr__(self, name: str, value: object) -> None:
        if name in INPUTS:
            raise AttributeError(f"MarketData is read-only: use data.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(frame):,} rows" for name, frame in self._as_rows().items())
        return f"<MarketData {sizes}>"


def from_clean_tables(
    tables: Mapping[str, pd.DataFrame], stated: Sequence[Stated] = (), prices: Prices | None = None
) -> MarketData:
    """For tables that have been through the readers already."""
    data = MarketData()
    data._tables, data._given_prices = dict(tables), prices
    data._confirm(stated)
    return data
