"""The market store: the latest view of every input table, and every value it ever held."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from indexsmith import readers
from indexsmith.inputs import INPUTS
from indexsmith.tables import DATE, Table
from resources.database import Connection, create_table, reading, table_names, writing


@dataclass(frozen=True)
class Extent:
    """How much a table holds. In `fx`, a currency pair counts as an id."""

    rows: int = 0
    ids: int = 0
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class MarketStore:
    path: Path

    def load(self, paths: Iterable[Path], table: str | None = None, id: str | None = None) -> None:
        self.store(readers.read(paths, table=table, id=id), "")

    def store(self, tables: dict[str, pd.DataFrame], source: str) -> None:
        with writing(self.path) as connection:
            for name, frame in tables.items():
                table = INPUTS[name]
                create_table(connection, table)
                connection.register("incoming", readers.from_frame(table, frame))
                same = " AND ".join(f'n."{key}" = o."{key}"' for key in table.key)
                connection.execute(f"DELETE FROM {name} o USING incoming n WHERE {same}")
                connection.execute(f"INSERT INTO {name} FROM incoming")

    def read(self, table: str, ids: Collection[str] | None = None) -> pd.DataFrame:
        if not self.path.exists():
            return INPUTS[table].empty()
        with reading(self.path) as connection:
            return _latest(connection, INPUTS[table], ids)

    def read_all(self, ids: Collection[str] | None = None) -> dict[str, pd.DataFrame]:
        return {name: self.read(name, ids if name == "prices" else None) for name in INPUTS}

    def describe(self, table: str) -> Extent:
        frame = self.read(table)
        days = [name for name, kind in INPUTS[table].columns.items() if kind is DATE]
        if frame.empty:
            return Extent()
        span = (frame[days[0]].min().date(), frame[days[0]].max().date()) if days else ()
        return Extent(len(frame), frame["quote" if table == "fx" else "id"].nunique(), *span)


def _latest(connection: Connection, table: Table, ids: Collection[str] | None) -> pd.DataFrame:
    if table.name not in table_names(connection):
        return table.empty()
    frame = connection.execute(f"FROM {table.name}").df()
    return readers.from_frame(table, frame if ids is None else frame[frame["id"].isin(ids)])
