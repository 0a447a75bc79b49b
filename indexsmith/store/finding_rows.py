"""What the quality checks found on an index's published days.

A store of format 1 kept none. It gets the table, with all its history, when it next publishes.
"""

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.quality import FINDINGS
from indexsmith.store.database import Connection, table_names
from indexsmith.store.index_tables import create_table
from indexsmith.store.stage_rows import append, select


def read(connection: Connection) -> pd.DataFrame | None:
    if FINDINGS.name not in table_names(connection):
        return None
    return select(connection, FINDINGS, "true", [])


def replace(connection: Connection, findings: pd.DataFrame, after: Day) -> None:
    """`findings` are those of the whole history. The stored ones stand up to `after`."""
    if FINDINGS.name in table_names(connection):
        connection.execute(f"DELETE FROM {FINDINGS.name} WHERE date > ?", [after])
        findings = findings[findings["date"] > after]
    else:
        create_table(connection, FINDINGS)
    if len(findings):
        append(connection, FINDINGS.name, findings)
