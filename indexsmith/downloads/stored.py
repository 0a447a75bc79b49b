"""What the market store holds of a series, and who put it there."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from indexsmith.core.tables import Table
from indexsmith.downloads.series import Requirement
from indexsmith.market.inputs import ACTIONS, FX, PRICES, SECURITIES
from indexsmith.store.database import Connection, reading, table_names

ORIGIN = "fetch: "
"""How the name of every origin that is a download begins."""


@dataclass(frozen=True, eq=False)
class Stored:
    """Rows in order of their key. `fetched` is false for the user's own."""

    rows: pd.DataFrame
    actions: pd.DataFrame
    security: pd.DataFrame
    withdrawn: dict[Table, pd.DataFrame]
    """Downloaded rows that the user has taken out."""

    @classmethod
    def read(cls, path: Path, required: Requirement) -> "Stored":
        if not path.exists():
            return cls._from(None, required)
        with reading(path) as connection:
            return cls._from(connection if "origins" in table_names(connection) else None, required)

    @classmethod
    def _from(cls, connection: Connection | None, required: Requirement) -> "Stored":
        priced = connection if required.table is PRICES else None
        return cls(
            _rows(connection, required.table, required.id),
            _rows(priced, ACTIONS, required.id),
            _rows(priced, SECURITIES, required.id),
            {
                required.table: _rows(connection, required.table, required.id, withdrawn=True),
                ACTIONS: _rows(priced, ACTIONS, required.id, withdrawn=True),
            },
        )

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.rows["date"])


def _rows(
    connection: Connection | None, table: Table, id: str, *, withdrawn: bool = False
) -> pd.DataFrame:
    if connection is None:
        return table.empty().assign(fetched=False)
    source, conditions = table.name, ["base = 'EUR' AND quote = $id" if table is FX else "id = $id"]
    if withdrawn:
        source += "_history"
        conditions += ["withdrawn", "reinstated_by IS NULL", "fetched"]
    order = ", ".join(f'"{name}" NULLS FIRST' for name in table.key)
    found = connection.execute(
        f"""SELECT t.*, starts_with(o.name, $origin) AND o.sha256 IS NULL AS fetched
        FROM {source} t JOIN origins o USING (origin)
        WHERE {" AND ".join(conditions)} ORDER BY {order}""",
        {"id": id, "origin": ORIGIN},
    ).df()
    return table.conform(found).assign(fetched=found["fetched"].astype(bool))
