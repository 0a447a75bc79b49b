"""Where two versions of an index's tables differ."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags
from indexsmith.core.lookup import cells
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
    old: Output, new: Output, tolerance: float = 0.0, span: tuple[Day, Day] | None = None
) -> pd.DataFrame:
    """A row for each value that differs, and for each row that only one version has.

    `span` keeps to the days after its first, through its last.
    """

    def within(rows: pd.DataFrame) -> pd.DataFrame:
        if span is None or rows.empty:
            return rows
        return rows[rows["date"].between(*span, "right")].reset_index(drop=True)

    found = []
    for table in old.TABLES:
        before, after = map(within, unequal_rows(table, old, new, tolerance))
        found.append(row_differences(table, before, after, tolerance))
    return DIFFERENCES.join(found)


def unequal_rows(
    table: Table, old: Output, new: Output, tolerance: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both versions' rows. A panel's equal ones are left out, which spares comparing by key."""
    if not isinstance(table, Panel):
        return old.rows(table), new.rows(table)
    before, after = ([getattr(version, name) for name in table.fields] for version in (old, new))
    days, labels = before[0].index.union(after[0].index), before[0].columns.union(after[0].columns)
    differs = np.zeros((len(days), len(labels)), dtype=bool)
    for pair in zip(before, after, strict=True):
        if any(panel.size for panel in pair):
            one, other = (p.reindex(days, columns=labels).to_numpy(float) for p in pair)
            unequal = cells((one != other) & ~(np.isnan(one) & np.isnan(other)))
            differs[unequal] |= ~np.isclose(one[unequal], other[unequal], rtol=tolerance, atol=0)
    if not differs.any():
        return table.empty(), table.empty()
    rows, columns = differs.any(axis=1), differs.any(axis=0)

    def rows_of(panels: list[pd.DataFrame]) -> pd.DataFrame:
        lead, *rest = (panel.reindex(days[rows], columns=labels[columns]) for panel in panels)
        return table.to_rows([lead.where(differs[np.ix_(rows, columns)]), *rest])

    return rows_of(before), rows_of(after)


def unmatched(
    table: Table,
    rows: pd.DataFrame,
    others: pd.DataFrame,
    columns: Iterable[str] | None = None,
    tolerance: float = 0.0,
) -> Flags:
    """Which rows have none among `others` with their key and their values in `columns`, or all."""
    if rows.empty or others.empty:
        return np.ones(len(rows), dtype=bool)
    key = list(table.key)
    values = [name for name in (table.columns if columns is None else columns) if name not in key]
    both = rows[key + values].merge(
        others[key + values].drop_duplicates(key), "left", key, suffixes=("", "'"), indicator=True
    )
    same = (both["_merge"] == "both").to_numpy()
    for name in values:
        same = same & _same(table, name, both[name], both[name + "'"], tolerance, 0.0)
    return ~same


def row_differences(
    table: Table, old: pd.DataFrame, new: pd.DataFrame, tolerance: float = 0.0
) -> pd.DataFrame:
    if old.equals(new) or (len(old) == len(new) and _row_for_row(table, old, new, tolerance)):
        return DIFFERENCES.empty()
    both = old.merge(new, "outer", list(table.key), suffixes=("", "'"), indicator=True)
    shared, found = both["_merge"] == "both", []
    for name in (name for name in table.columns if name not in table.key):
        same = _same(table, name, both[name], both[name + "'"], tolerance, tolerance)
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


def _row_for_row(table: Table, old: pd.DataFrame, new: pd.DataFrame, tolerance: float) -> bool:
    """Most versions agree but for their last bits, which is seen without matching them by key."""
    old, new = old.reset_index(drop=True), new.reset_index(drop=True)
    return all(_same(table, n, old[n], new[n], tolerance, tolerance).all() for n in table.columns)


def _same(
    table: Table, column: str, old: pd.Series, new: pd.Series, relative: float, absolute: float
) -> Flags:
    if table.columns[column] is NUMBER:
        return np.isclose(old, new, rtol=relative, atol=absolute, equal_nan=True)
    return ((old == new) | (old.isna() & new.isna())).to_numpy()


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
