"""The market store's layout, and how a load changes it.

| Table | Holds |
|---|---|
| `origins` | A row for each file, sheet or download that changed something. |
| `<table>` | The latest view. `origin` says where each row came from. |
| `<table>_history` | Each row that left that view, and in `ended_by` the origin that ended it. |

Rows only move from the view to the history, so the view at any earlier time can be rebuilt.
Every name in this module's SQL is a table's or a column's own. Values are bound.
"""

import getpass
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from indexsmith.core.tables import Table
from indexsmith.errors import listing
from indexsmith.market.inputs import ACTIONS, COMPOSITIONS, FX, INPUTS, PRICES, SECURITIES
from indexsmith.readers import double_counting
from indexsmith.readers.batches import Batch, Origin, origins_table
from indexsmith.store import early_prices, market_currencies, market_joins
from indexsmith.store.database import Connection, table_names


@dataclass(frozen=True)
class Counts:
    added: int = 0
    revised: int = 0
    withdrawn: int = 0
    kept_out: int = 0
    """Rows that were withdrawn earlier, and stay so."""


class Load:
    """One batch, applied within the connection's transaction.

    In its queries `n` is a new row and `o` an old one.
    """

    def __init__(self, connection: Connection, batch: Batch) -> None:
        self.connection = connection
        self.batch = batch
        _create_layout(connection)
        self.now = datetime.now(UTC).replace(tzinfo=None)
        self.first = _add_origins(connection, batch.origins, self.now)
        """The number in `origins` of the batch's first origin."""
        self.effective: set[int] = set()
        """The origins that changed something."""

    def revise(self, *, reinstate: bool = False) -> dict[str, Counts]:
        """Add and revise rows."""
        connection, findings = self.connection, self.batch.findings
        counts = {}
        for table in self._tables():
            if table is PRICES:
                market_joins.check_seams(connection, self.first, findings)
            elif table is COMPOSITIONS:
                market_joins.check_members(connection, findings)
            counts[table.name] = self._merge(table, reinstate)
        market_currencies.check_stated(connection, self.batch)
        changed = {name for name, count in counts.items() if count.added or count.revised}
        if changed & {PRICES.name, SECURITIES.name}:
            early_prices.mark(connection, self.now.date(), self.first, findings)
        if changed & {PRICES.name, ACTIONS.name}:
            double_counting.check_closes(connection, findings)
        if ACTIONS.name in changed:
            incoming = self.batch.tables[ACTIONS.name]
            double_counting.check_twins(connection, incoming, self.first, findings)
            market_joins.check_priced(connection, self.first, findings)
        return counts

    def withdraw(self) -> dict[str, Counts]:
        """Take the rows with the batch's keys out of the view."""
        return {table.name: self._withdraw(table) for table in self._tables()}

    def finish(self) -> None:
        """Raise if the load has any fault. Otherwise forget the origins that changed nothing."""
        self.batch.findings.refuse()
        self.connection.execute(
            "DELETE FROM origins WHERE origin >= ? AND NOT list_contains(?::INTEGER[], origin)",
            [self.first, sorted(self.effective)],
        )

    def _tables(self) -> Iterator[Table]:
        """Each of the batch's tables, while its rows are in `incoming`."""
        for name, rows in self.batch.tables.items():
            self.connection.register("incoming", rows)
            yield INPUTS[name]

    def _merge(self, table: Table, reinstate: bool) -> Counts:
        name, columns = table.name, _names(table.columns)
        held = f"SELECT (SELECT count(*) FROM {name}) + (SELECT count(*) FROM {name}_history)"
        if not self._count(held):
            fill = f"INSERT INTO {name} SELECT {columns}, origin + ? FROM incoming n"
            added = self._count(fill, self.first)
            self._credit(name)
            return Counts(added)
        self._find_changes(table)
        # A false close stays false whatever volume it comes back with.
        same = _same(column for column in table.columns if column != "volume")
        barred = f"o.withdrawn AND o.reinstated_by IS NULL AND {same}"
        kept_out = 0
        if reinstate:
            self.connection.execute(
                f"UPDATE {name}_history o SET reinstated_by = n.origin FROM changes n"
                f" WHERE {barred}"
            )
        else:
            kept_out = self._count(f"DELETE FROM changes n USING {name}_history o WHERE {barred}")
        if table is FX:
            market_currencies.add_other_quotes(self.connection)
        revised = self._retire(table, withdrawn=False)
        if table is FX:
            self.connection.execute("DELETE FROM changes WHERE rate IS NULL")
        written = self._count(f"INSERT INTO {name} SELECT {columns}, origin FROM changes n")
        return Counts(max(written - revised, 0), revised, kept_out=kept_out)

    def _find_changes(self, table: Table) -> None:
        """Put the incoming rows that are new or different in `changes`."""
        values = {
            name: _value(table, name, self.batch.origins)
            for name in table.columns
            if name not in table.key
        }
        selected = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
        differs = [f'{value} IS DISTINCT FROM o."{name}"' for name, value in values.items()]
        if table is PRICES:  # Loading an early price again confirms it.
            differs.append(f"(o.date, o.id, o.origin) IN (FROM {early_prices.TABLE})")
        stated = [str(at) for at, it in enumerate(self.batch.origins) if it.basis_stated]
        if table is PRICES and stated:
            differs.append(
                f"n.origin IN ({', '.join(stated)})"
                " AND (SELECT basis FROM origins WHERE origin = o.origin)"
                " <> (SELECT basis FROM origins WHERE origin = n.origin + $first)"
            )
        self.connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE changes AS
            SELECT {_names(table.key)}, {selected}, n.origin + $first AS origin
            FROM incoming n LEFT JOIN {table.name} o ON {_same(table.key)}
            WHERE o.origin IS NULL OR {" OR ".join(differs)}""",
            {"first": self.first},
        )

    def _withdraw(self, table: Table) -> Counts:
        name, key, same = table.name, _names(table.key), _same(table.key)
        unknown = self.connection.execute(
            f"""SELECT concat_ws(' ', {key}) FROM incoming n
            WHERE NOT EXISTS (FROM {name} o WHERE {same})
                AND NOT EXISTS (FROM {name}_history o WHERE {same}) ORDER BY 1"""
        ).fetchall()
        if unknown:
            self.batch.findings.fault(
                f"Cannot withdraw {listing(row for (row,) in unknown)}: {name} has no such row. "
                f"`indexsmith export market {name}` lists those that it has."
            )
        self.connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE changes AS
            SELECT {key}, n.origin + ? AS origin FROM incoming n SEMI JOIN {name} o ON {same}""",
            [self.first],
        )
        return Counts(withdrawn=self._retire(table, withdrawn=True))

    def _retire(self, table: Table, *, withdrawn: bool) -> int:
        """Move the rows that `changes` names from the view to the history."""
        name, same = table.name, _same(table.key)
        self._credit("changes")
        count = self._count(
            f"""INSERT INTO {name}_history
            SELECT o.*, n.origin, ?, NULL FROM {name} o JOIN changes n ON {same}""",
            withdrawn,
        )
        if count:
            self.connection.execute(f"DELETE FROM {name} o USING changes n WHERE {same}")
        return count

    def _credit(self, table: str) -> None:
        found = self.connection.execute(f"SELECT DISTINCT origin FROM {table}").fetchall()
        self.effective.update(origin for (origin,) in found)

    def _count(self, query: str, *values: object) -> int:
        [(count,)] = self.connection.execute(query, values).fetchall()
        return count


def _create_layout(connection: Connection) -> None:
    present = table_names(connection)
    connection.execute(early_prices.LAYOUT)
    if "origins" not in present:
        connection.execute(
            "CREATE TABLE origins (origin INTEGER, load INTEGER, loaded_at TIMESTAMP,"
            " loaded_by VARCHAR, name VARCHAR, sha256 VARCHAR, basis VARCHAR, through DATE)"
        )
    for name, table in INPUTS.items():
        if name not in present:
            columns = ", ".join(f'"{column}" {kind.sql}' for column, kind in table.columns.items())
            connection.execute(
                f"CREATE TABLE {name} ({columns}, origin INTEGER);"
                f"CREATE TABLE {name}_history ({columns}, origin INTEGER, ended_by INTEGER,"
                " withdrawn BOOLEAN, reinstated_by INTEGER)"
            )


def _add_origins(connection: Connection, origins: list[Origin], now: datetime) -> int:
    """Record a load's origins, and return the number of the first. Times are in UTC."""
    [(first, load)] = connection.execute(
        "SELECT coalesce(max(origin), 0) + 1, coalesce(max(load), 0) + 1 FROM origins"
    ).fetchall()
    user = None
    with suppress(OSError, KeyError):  # a container's user may have no name
        user = getpass.getuser()
    connection.register("arrivals", origins_table(origins))
    connection.execute(
        "INSERT INTO origins SELECT origin + ?, ?, ?, ?, name, sha256, basis, through"
        " FROM arrivals",
        [first, load, now, user],
    )
    return first


def _value(table: Table, column: str, origins: list[Origin]) -> str:
    """A file without a column leaves it as it is. An action's terms only make sense together."""
    silent = [str(at) for at, origin in enumerate(origins) if column in origin.absent]
    if not silent or table is ACTIONS:
        return f'n."{column}"'
    return f'if(n.origin IN ({", ".join(silent)}), o."{column}", n."{column}")'


def _names(columns: Iterable[str]) -> str:
    return ", ".join(f'n."{column}"' for column in columns)


def _same(columns: Iterable[str]) -> str:
    return " AND ".join(f'n."{column}" IS NOT DISTINCT FROM o."{column}"' for column in columns)
