"""Late facts in an index's store: the revisions that took them up, and the waivers that did not.

| Table | Holds |
|---|---|
| `revisions` | A row for each time that late facts were taken up. |
| `<frozen table>_revised` | The rows that each revision put in, or took out. |
| `corrections` | Each forward correction and waiver, with who made it and why. |
| `<input table>_waived` | The rows that each waiver ignores, and those that it uses instead. |

No row is ever deleted. A restatement ends a revision or a waiver by writing its number beside it.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import FLAG, INTEGER, NUMBER, Table
from indexsmith.market.inputs import INPUTS
from indexsmith.records.facts import Facts, subject_column
from indexsmith.records.raw_prices import SECURITIES
from indexsmith.records.revisions import PATCHED, REVISIONS, Revision, Revisions
from indexsmith.store.database import Connection, table_names
from indexsmith.store.index_tables import create_table, now
from indexsmith.store.stage_rows import append, select

LIVE = "restatement IS NULL"


@dataclass(frozen=True)
class Correction:
    """A row of `corrections`."""

    kind: str
    first_date: Day
    jump: float | None
    """Blank if the last published day cannot be worked out with the facts."""
    facts: str
    made_by: str
    reason: str


def read_revisions(connection: Connection) -> Revisions:
    log = select(connection, REVISIONS, LIVE, [])
    if log.empty:
        return Revisions()
    present, first = table_names(connection), int(log["revision"].min())
    rows = {
        table: select(connection, _revised(table), "revision >= ?", [first])
        for table in PATCHED
        if _revised(table).name in present
    }
    return Revisions(log, rows)


def add_revision(connection: Connection, revision: Revision, after: Day) -> None:
    [(number,)] = connection.execute("SELECT count(*) + 1 FROM revisions").fetchall()
    row = [number, after, revision.level, revision.material]
    connection.execute("INSERT INTO revisions VALUES (?, ?, ?, ?, NULL)", row)
    for table, rows in revision.patch.rows.items():
        _add(connection, _revised(table), rows.assign(revision=number))


def add_correction(connection: Connection, made: Correction, waived: Facts | None = None) -> int:
    [(number,)] = connection.execute("SELECT count(*) + 1 FROM corrections").fetchall()
    row = [number, made.kind, made.first_date, made.jump, made.facts, now(), made.made_by]
    connection.execute(
        "INSERT INTO corrections VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL)", [*row, made.reason]
    )
    for table, rows in waived.rows.items() if waived else ():
        _add(connection, _waived(table), rows.assign(correction=number))
    return number


def read_waivers(connection: Connection) -> dict[int, Facts]:
    """Those in force, by their number in `corrections`, oldest first."""
    present, found = table_names(connection), dict[int, dict[Table, pd.DataFrame]]()
    for table in (each for each in INPUTS.values() if _waived(each).name in present):
        for number, rows in select(connection, _waived(table), LIVE, []).groupby("correction"):
            found.setdefault(int(number), {})[table] = rows[[*table.columns, "used"]]
    return {number: Facts(found[number]) for number in sorted(found)}


def securities_read(connection: Connection) -> set[str]:
    """Every security that the index has read, on time or late."""
    tables = table_names(connection) & {SECURITIES.name, _revised(SECURITIES).name}
    found = (connection.execute(f'SELECT DISTINCT id FROM "{t}"').fetchall() for t in tables)
    return {name for rows in found for (name,) in rows}


def end(connection: Connection, restatement: int, still_waived: Collection[str]) -> None:
    """End every revision, and the waiver of every subject but these."""
    connection.execute(f"UPDATE revisions SET restatement = ? WHERE {LIVE}", [restatement])
    present = table_names(connection)
    for table in (each for each in INPUTS.values() if _waived(each).name in present):
        connection.execute(
            f"""UPDATE "{_waived(table).name}" SET restatement = ?
            WHERE {LIVE} AND NOT list_contains(?::VARCHAR[], "{subject_column(table)}")""",
            [restatement, list(still_waived)],
        )
    connection.execute(
        f"""UPDATE corrections SET restatement = ?
        WHERE {LIVE} AND NOT list_contains(?::BIGINT[], correction)""",
        [restatement, list(read_waivers(connection))],
    )


@cache
def _revised(table: Table) -> Table:
    columns = table.columns | {"revision": INTEGER, "withdrawn": FLAG}
    return Table(f"{table.name}_revised", columns, ("revision", *table.key), table.optional)


@cache
def _waived(table: Table) -> Table:
    columns = table.columns | {"correction": INTEGER, "used": FLAG, "restatement": NUMBER}
    key = ("correction", *table.key, "used")
    return Table(f"{table.name}_waived", columns, key, (*table.optional, "restatement"))


def _add(connection: Connection, table: Table, rows: pd.DataFrame) -> None:
    create_table(connection, table)
    append(connection, table.name, table.conform(rows))
