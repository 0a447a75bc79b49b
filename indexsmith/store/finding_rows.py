"""What the quality checks found on an index's published days.

A store of format 1 kept none. It gets the table, with all its history, when it next publishes.
"""

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.quality import FINDINGS
from indexsmith.store.database import Connection, has_table
from indexsmith.store.index_tables import create_table
from indexsmith.store.stage_rows import append, select


def read(connection: Connection) -> pd.DataFrame | None:
    if not has_table(connection, FINDINGS.name):
        return None
    return select(connection, FINDINGS, "true", [])


def replace(connection: Connection, findings: pd.DataFrame, after: Day) -> None:
    """`findings` are those of the whole history. The stored ones stand up to `after`."""
    if has_table(connection, FINDINGS.name):
        connection.execute(f"DELETE FROM {FINDINGS.name} WHERE date > ?", [after])
        findings = findings[findings["date"] > after]
    else:
        create_table(connection, FINDINGS)
    if len(findings):
        append(connection, FINDINGS.name, findings)
