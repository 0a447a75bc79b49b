"""The trail of every level that was ever published, and the restatements that replaced some."""

import datetime as dt
from importlib.metadata import version

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.records.levels import LEVELS
from indexsmith.stages.chain import STAGES, Chain
from indexsmith.stages.definition import Definition
from indexsmith.store.database import Connection, has_table
from indexsmith.store.index_tables import now, operator, superseded
from indexsmith.store.progress import append_stage, discard, read_progress

_CHANGED = """
    SELECT date, new.level, new.unrounded, new.status
    FROM levels new FULL JOIN old_levels old USING (date) WHERE date > ?
    AND (new.unrounded, new.level, new.status)
        IS DISTINCT FROM (old.unrounded, old.level, old.status) ORDER BY date"""


def add_levels(connection: Connection, definition: Definition, run_id: str, after: Day) -> None:
    _add(connection, definition, run_id, "FROM levels WHERE date > ?", after)


def levels_as_of(connection: Connection, moment: dt.datetime) -> pd.DataFrame:
    rows = connection.execute(
        """SELECT * FROM audit WHERE published_at <= ?
        QUALIFY rowid = max(rowid) OVER (PARTITION BY date) ORDER BY date""",
        [moment],
    ).df()
    return LEVELS.conform(rows.dropna(subset="level"))


def restate(connection: Connection, chain: Chain, since: Day, reason: str, run_id: str) -> int:
    """Replace every stage from a day on, and keep what it held. Gives the restatement's number."""
    eve, published = since - pd.Timedelta(days=1), read_progress(connection).published
    [(number,)] = connection.execute("SELECT count(*) + 1 FROM restatements").fetchall()
    discard(connection, STAGES, after=published)
    tables = [table for stage in STAGES for table in stage.TABLES]
    for name in (table.name for table in tables):
        query = f'CREATE OR REPLACE TEMP TABLE "old_{name}" AS FROM "{name}" WHERE date > ?'
        connection.execute(query, [eve])
    discard(connection, STAGES, after=eve)
    for output in (getattr(chain, stage.STAGE) for stage in STAGES):
        append_stage(connection, output, chain.raw_prices.days, chain.definition, after=eve)
    for table in tables:
        _keep_replaced(connection, table, number)
    changed = _add(connection, chain.definition, run_id, _CHANGED, eve, number)
    connection.execute(
        "INSERT INTO restatements VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [number, now(), operator(), reason, since, published, changed, run_id],
    )
    return number


def replaced_rows(connection: Connection, table: Table) -> pd.DataFrame:
    if not has_table(connection, superseded(table)):
        return table.empty().assign(restatement=0)
    return connection.execute(f'SELECT * FROM "{superseded(table)}" ORDER BY ALL').df()


def _add(
    connection: Connection,
    definition: Definition,
    run_id: str,
    levels: str,
    after: Day,
    restatement: int | None = None,
) -> int:
    provenance = [now(), run_id, fingerprint(definition), version("indexsmith"), restatement]
    query = f"INSERT INTO audit SELECT *, ?, ?, ?, ?, ? FROM ({levels})"
    [(count,)] = connection.execute(query, [*provenance, after]).fetchall()
    return count


def _keep_replaced(connection: Connection, table: Table, restatement: int) -> None:
    kept, old = superseded(table), f'"old_{table.name}"'
    layout = f"SELECT *, 0::BIGINT AS restatement FROM {old} LIMIT 0"
    connection.execute(f'CREATE TABLE IF NOT EXISTS "{kept}" AS {layout}')
    replaced = f'FROM {old} EXCEPT FROM "{table.name}"'
    connection.execute(f'INSERT INTO "{kept}" SELECT *, ? FROM ({replaced})', [restatement])
