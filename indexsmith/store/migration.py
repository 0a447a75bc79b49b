"""Bringing a store of an earlier format up to the present one.

A format differs from the one before only in tables and optional columns that it adds, so one
migration serves for all: it gives a store what is declared, and keeps every row as it is.
"""

from duckdb import DuckDBPyConnection as Connection

from indexsmith.core.tables import Table
from indexsmith.market.inputs import INPUTS
from indexsmith.stages.chain import TABLES
from indexsmith.store import index_tables

COPIES = ("history", "superseded", "revised", "waived")
"""Each ends the name of a table that has another's columns, and then some of its own."""


def migrate(connection: Connection) -> None:
    """Within the caller's transaction."""
    query = """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
        WHERE database_name = current_database() AND NOT internal GROUP BY table_name"""
    present: dict[str, list[str]] = dict(connection.execute(query).fetchall())
    is_index = "progress" in present
    of_stages = {name: table for name, (_, table) in TABLES.items()}
    for name, columns in present.items():
        stem, _, ending = name.rpartition("_")
        declared = of_stages if is_index and ending != "waived" else INPUTS
        if table := declared.get(stem if ending in COPIES else name):
            _widen(connection, name, columns, table)
    if is_index:
        index_tables.create_layout(connection)


def _widen(connection: Connection, name: str, present: list[str], table: Table) -> None:
    if table.columns.keys() <= set(present):
        return
    # Built anew, because rows are inserted by position and ALTER adds a column at the end.
    declared = [
        f'"{column}"' if column in present else f'NULL::{kind.sql} AS "{column}"'
        for column, kind in table.columns.items()
    ]
    own = [f'"{column}"' for column in present if column not in table.columns]
    connection.execute(
        f'CREATE OR REPLACE TABLE "{name}" AS SELECT {", ".join(declared + own)} FROM "{name}"'
    )
