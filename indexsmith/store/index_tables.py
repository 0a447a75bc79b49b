"""The tables of an index's store besides those of its stages."""

import datetime as dt
import getpass
import os

from duckdb import DuckDBPyConnection as Connection

from indexsmith.core.tables import Table
from indexsmith.records.revisions import DAYS, REVISIONS
from indexsmith.stages.chain import TABLES

LAYOUT = """
-- The last day that each stage has reached. What `levels` has reached is published.
CREATE TABLE IF NOT EXISTS progress (stage VARCHAR, through DATE, definition_hash VARCHAR);

CREATE TABLE IF NOT EXISTS definitions (hash VARCHAR, json VARCHAR);

-- Every level ever published. A blank level withdraws the day. Times are UTC.
CREATE TABLE IF NOT EXISTS audit (
    date DATE, level DOUBLE, unrounded DOUBLE, status VARCHAR, published_at TIMESTAMP,
    run_id VARCHAR, definition_hash VARCHAR, version VARCHAR, restatement BIGINT
);

CREATE TABLE IF NOT EXISTS restatements (
    restatement BIGINT, made_at TIMESTAMP, made_by VARCHAR, reason VARCHAR, first_date DATE,
    last_date DATE, levels_changed BIGINT, run_id VARCHAR
);

-- An operator's rulings: `accept` lets a blocked value through, `carry` gives up a late close.
CREATE TABLE IF NOT EXISTS overrides (
    date DATE, id VARCHAR, ruling VARCHAR, finding VARCHAR, made_at TIMESTAMP, made_by VARCHAR,
    reason VARCHAR
);

-- The state of the market that the inputs through a day were last held against.
CREATE TABLE IF NOT EXISTS seen (edition VARCHAR, through DATE);

-- Forward corrections and waivers, and the restatement that ended each.
CREATE TABLE IF NOT EXISTS corrections (
    correction BIGINT, kind VARCHAR, first_date DATE, jump DOUBLE, facts VARCHAR,
    made_at TIMESTAMP, made_by VARCHAR, reason VARCHAR, restatement BIGINT
);

-- Each announcement of the daily files, with the first day whose files had it.
CREATE TABLE IF NOT EXISTS announcements (
    announced DATE, effective DATE, type VARCHAR, id VARCHAR, detail VARCHAR
);
"""

RECORDS = {
    "audit": "date, published_at",
    "restatements": "restatement",
    "corrections": "correction",
    "overrides": "made_at, date, id",
    "announcements": "announced, effective, type, id",
    "definitions": "rowid",
}
"""The tables above that can be exported, with their order."""


def superseded(table: Table) -> str:
    """The table that keeps the rows which restatements replaced."""
    return f"{table.name}_superseded"


def create_layout(connection: Connection) -> None:
    """Whatever tables the store does not have yet."""
    connection.execute(LAYOUT)
    for table in (DAYS, REVISIONS, *(table for _, table in TABLES.values())):
        create_table(connection, table)


def create_table(connection: Connection, table: Table) -> None:
    # No primary key: its index would cost more than the rows, and keys are checked before a write.
    columns = ", ".join(f'"{name}" {kind.sql}' for name, kind in table.columns.items())
    connection.execute(f'CREATE TABLE IF NOT EXISTS "{table.name}" ({columns})')


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def operator() -> str:
    """Who is acting, for the audit trail."""
    try:
        return os.environ.get("INDEXSMITH_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"
