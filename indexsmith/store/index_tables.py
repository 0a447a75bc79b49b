"""The tables of an index's store besides those of its stages."""

import datetime as dt
import getpass
import os

from indexsmith.core.tables import Table
from indexsmith.stages.chain import TABLES
from indexsmith.store.database import Connection, create_table

LAYOUT = """
-- The business days that the stored rows were calculated on, look-back included.
CREATE TABLE days (date DATE);

-- The last day that each stage has reached. What `levels` has reached is published.
CREATE TABLE progress (stage VARCHAR, through DATE, definition_hash VARCHAR);

CREATE TABLE definitions (hash VARCHAR, json VARCHAR);

-- Every level ever published. A blank level withdraws the day. Times are UTC.
CREATE TABLE audit (
    date DATE, level DOUBLE, unrounded DOUBLE, status VARCHAR, published_at TIMESTAMP,
    run_id VARCHAR, definition_hash VARCHAR, version VARCHAR, restatement BIGINT
);

CREATE TABLE restatements (
    restatement BIGINT, made_at TIMESTAMP, made_by VARCHAR, reason VARCHAR, first_date DATE,
    last_date DATE, levels_changed BIGINT, run_id VARCHAR
);

-- An operator's rulings: `accept` lets a blocked value through, `carry` gives up a late close.
CREATE TABLE overrides (
    date DATE, id VARCHAR, ruling VARCHAR, finding VARCHAR, made_at TIMESTAMP, made_by VARCHAR,
    reason VARCHAR
);
"""

RECORDS = {
    "audit": "date, published_at",
    "restatements": "restatement",
    "overrides": "made_at, date, id",
    "definitions": "rowid",
}
"""The tables above that can be exported, with their order."""


def superseded(table: Table) -> str:
    """The table that keeps the rows which restatements replaced."""
    return f"{table.name}_superseded"


def create_layout(connection: Connection) -> None:
    connection.execute(LAYOUT)
    for _, table in TABLES.values():
        create_table(connection, table)


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def operator() -> str:
    """Who is acting, for the audit trail."""
    try:
        return os.environ.get("INDEXSMITH_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"
