"""Where two versions of an index's tables differ."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.records.outputs import Output, Panel

DIFFERENCES = Table(
    "differences",
    {"date": DATE, "table": TEXT, "key": TEXT, "column": TEXT, "old": TEXT, "new": TEXT},
    key=("date", "table", "key", "column"),
    optional=("old", "new"),
)

NOISE = 1e-9
"""The relative difference that another processor or library version may make to a result."""

WHOLE_ROW = "row"


def differences(
    old: Output, new: Output, tolerance: float = 0.0, tables: Iterable[Table] | None = None
) -> pd.DataFrame:
    """A row for each value that differs, and for each row that only one version has."""
    found = []
    for table in old.TABLES if tables is None else tables:
        if isinstance(table, Panel):
            versions = _unequal_cells(table, old, new, tolerance)
        else:
            versions = [old.rows(table), new.rows(table)]
        found.append(row_differences(table, versions[0], versions[1], tolerance))
    return DIFFERENCES.join(found)


def row_differences(
    table: Table, old: pd.DataFrame, new: pd.DataFrame, tolerance: float = 0.0
) -> pd.DataFrame:
    if old.equals(new):
        return DIFFERENCES.empty()
    both = old.merge(new, "outer", list(table.key), suffixes=("", "'"), indicator=True)
    shared, found = both["_merge"] == "both", []
    for name in (name for name in table.columns if name not in table.key):
        before, after = both[name], both[name + "'"]
        if table.columns[name] is NUMBER:
            same = np.isclose(before, after, rtol=tolerance, atol=tolerance, equal_nan=True)
        else:
            same = (before == after) | (before.isna() & after.isna())
        changed = both[shared & ~same]
        found.append(_reported(table, changed, name, changed[name], changed[name + "'"]))
    lone = both[~shared]
    was_there = lone["_merge"] == "left_only"
    present = pd.Series("present", lone.index)
    found.append(_reported(table, lone, WHOLE_ROW, present[was_there], present[~was_there]))
    return DIFFERENCES.join(found)


def described(found: pd.DataFrame, most: int = 5) -> list[str]:
    """The first differences, a line each."""
    lines = []
    for row in found.head(most).itertuples():
        if row.column == WHOLE_ROW:
            change = "is new" if pd.isna(row.old) else "is gone"
        else:
            change = f"{row.column} {row.old} → {row.new}".replace(" nan", " blank")
        lines.append(" ".join(filter(None, [f"{row.date:%F}", row.table, row.key, change])))
    return lines + [f"and {len(found) - most:,} more"] * (len(found) > most)


def first_day(found: pd.DataFrame) -> Day | None:
    return found["date"].min() if len(found) else None


def _unequal_cells(table: Panel, old: Output, new: Output, tolerance: float) -> list[pd.DataFrame]:
    """Both versions' rows where they differ, which spares comparing millions of rows by key."""
    before, after = ([getattr(version, name) for name in table.fields] for version in (old, new))
    days, labels = before[0].index.union(after[0].index), before[0].columns.union(after[0].columns)
    before, after = ([p.reindex(days, columns=labels) for p in side] for side in (before, after))
    same = np.ones((len(days), len(labels)), dtype=bool)
    for one, other in zip(before, after, strict=True):
        same &= np.isclose(one, other, rtol=tolerance, atol=0, equal_nan=True)
    return [table.to_rows([side[0].mask(same), *side[1:]]) for side in (before, after)]


def _reported(
    table: Table, rows: pd.DataFrame, column: str, old: pd.Series, new: pd.Series
) -> pd.DataFrame:
    key = pd.Series("", rows.index, dtype="str")
    for name in table.key[1:]:
        key = key + " " + rows[name].astype("str")
    return pd.DataFrame(
        {
            "date": rows["date"],
            "table": table.name,
            "key": key.str.strip(),
            "column": column,
            "old": old.astype("str"),
            "new": new.astype("str"),
        }
    )
