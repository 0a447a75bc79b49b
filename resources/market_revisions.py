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
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from indexsmith.errors import listing
from indexsmith.inputs import ACTIONS, INPUTS, PRICES
from indexsmith.readers.batches import Origin
from indexsmith.readers.findings import Findings
from indexsmith.tables import Table
from resources.database import Connection, table_names


@dataclass(frozen=True)
class Counts:
    added: int = 0
    revised: int = 0
    withdrawn: int = 0
    kept_out: int = 0
    """Rows that were withdrawn earlier, and stay so."""


def create_layout(connection: Connection) -> None:
    present = table_names(connection)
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


def add_origins(connection: Connection, origins: list[Origin]) -> int:
    """Record a load's origins, and return the number of the first. Times are in UTC."""
    [(first, load)] = connection.execute(
        "SELECT coalesce(max(origin), 0) + 1, coalesce(max(load), 0) + 1 FROM origins"
    ).fetchall()
    now, user = datetime.now(UTC).replace(tzinfo=None), None
    with suppress(OSError, KeyError):  # a container's user may have no name
        user = getpass.getuser()
    rows = [
        (at, load, now, user, origin.name, origin.sha256, origin.basis, origin.through)
        for at, origin in enumerate(origins, first)
    ]
    if rows:
        connection.executemany("INSERT INTO origins VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
    return first


def forget_origins(connection: Connection, first: int, used: set[int]) -> None:
    """Drop the load's origins that changed nothing."""
    connection.execute(
        "DELETE FROM origins WHERE origin >= ? AND NOT list_contains(?::INTEGER[], origin)",
        [first, sorted(used)],
    )


def revise(
    connection: Connection,
    table: Table,
    origins: list[Origin],
    first: int,
    *,
    reinstate: bool,
    basis_stated: bool,
) -> tuple[Counts, set[int]]:
    """Merge `incoming` into the table. Returns what happened, and the origins that did it."""
    name, columns = table.name, _names(table)
    if not connection.execute(
        f"FROM {name} UNION ALL (SELECT {columns}, origin FROM {name}_history) LIMIT 1"
    ).fetchall():
        [(added,)] = connection.execute(
            f"INSERT INTO {name} SELECT {columns}, origin + ? FROM incoming", [first]
        ).fetchall()
        used = connection.execute(f"SELECT DISTINCT origin FROM {name}").fetchall()
        return Counts(added), {origin for (origin,) in used}

    values = [column for column in table.columns if column not in table.key]
    merged = [f'n."{column}"' for column in table.key]
    merged += [f'{_value(table, column, origins)} AS "{column}"' for column in values]
    differs = [
        f'{_value(table, column, origins)} IS DISTINCT FROM o."{column}"' for column in values
    ]
    if table is PRICES and basis_stated:
        differs.append(
            "(SELECT basis FROM origins WHERE origin = o.origin)"
            " <> (SELECT basis FROM origins WHERE origin = n.origin + $first)"
        )
    connection.execute(
        f"""CREATE OR REPLACE TEMP TABLE changes AS
        SELECT {", ".join(merged)}, n.origin + $first AS origin
        FROM incoming n LEFT JOIN {name} o ON {_same(table.key)}
        WHERE o.origin IS NULL OR {" OR ".join(differs)}""",
        {"first": first},
    )
    barred = f"o.withdrawn AND o.reinstated_by IS NULL AND {_same(tuple(table.columns))}"
    kept_out = 0
    if reinstate:
        connection.execute(
            f"UPDATE {name}_history o SET reinstated_by = n.origin FROM changes n WHERE {barred}"
        )
    else:
        [(kept_out,)] = connection.execute(
            f"DELETE FROM changes n USING {name}_history o WHERE {barred}"
        ).fetchall()
    revised = _retire(connection, table, withdrawn=False)
    [(changed,)] = connection.execute(
        f"INSERT INTO {name} SELECT {columns}, origin FROM changes"
    ).fetchall()
    return Counts(changed - revised, revised, kept_out=kept_out), _used(connection)


def withdraw(
    connection: Connection, table: Table, first: int, findings: Findings
) -> tuple[Counts, set[int]]:
    """Take the rows with the keys of `incoming` out of the view."""
    name, same = table.name, _same(table.key)
    key = ", ".join(f'n."{column}"' for column in table.key)
    unknown = connection.execute(
        f"""SELECT concat_ws(' ', {key}) FROM incoming n
        WHERE NOT EXISTS (FROM {name} o WHERE {same})
            AND NOT EXISTS (FROM {name}_history o WHERE {same}) ORDER BY 1"""
    ).fetchall()
    if unknown:
        findings.fault(
            f"Cannot withdraw {listing(row for (row,) in unknown)}: {name} has no such row. "
            f"`indexsmith export market {name}` lists those that it has."
        )
    connection.execute(
        f"""CREATE OR REPLACE TEMP TABLE changes AS
        SELECT {key}, n.origin + ? AS origin FROM incoming n SEMI JOIN {name} o ON {same}""",
        [first],
    )
    return Counts(withdrawn=_retire(connection, table, withdrawn=True)), _used(connection)


def _retire(connection: Connection, table: Table, *, withdrawn: bool) -> int:
    """Move the rows that `changes` names from the view to the history."""
    name, same = table.name, _same(table.key)
    [(count,)] = connection.execute(
        f"""INSERT INTO {name}_history
        SELECT o.*, n.origin, ?, NULL FROM {name} o JOIN changes n ON {same}""",
        [withdrawn],
    ).fetchall()
    if count:
        connection.execute(f"DELETE FROM {name} o USING changes n WHERE {same}")
    return count


def _value(table: Table, column: str, origins: list[Origin]) -> str:
    """A file without a column leaves it as it is. An action's terms only make sense together."""
    silent = [str(at) for at, origin in enumerate(origins) if column in origin.absent]
    if not silent or table is ACTIONS:
        return f'n."{column}"'
    return f'if(n.origin IN ({", ".join(silent)}), o."{column}", n."{column}")'


def _used(connection: Connection) -> set[int]:
    return {
        origin for (origin,) in connection.execute("SELECT DISTINCT origin FROM changes").fetchall()
    }


def _names(table: Table) -> str:
    return ", ".join(f'"{column}"' for column in table.columns)


def _same(columns: tuple[str, ...]) -> str:
    return " AND ".join(f'n."{column}" IS NOT DISTINCT FROM o."{column}"' for column in columns)
