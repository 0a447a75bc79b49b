"""Rows by key: one of each, in order."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import DATE, TEXT, Table
from indexsmith.readers.cells import STRING
from indexsmith.readers.findings import SHOWN_OF_A_KIND, Findings


def unique(
    table: Table,
    rows: pa.Table,
    where: Callable[[int], str],
    findings: Findings,
    *,
    ordered: bool = False,
) -> pa.Table:
    """`rows` with exact repeats dropped. Rows that share a key and differ are faults."""
    ranks = _ranks(table, rows)
    if (np.diff(ranks) > 0).all() or (not ordered and np.diff(np.sort(ranks)).all()):
        return rows
    order = np.argsort(ranks, kind="stable")
    repeats = np.flatnonzero(np.diff(ranks[order]) == 0)
    earlier, later = order[repeats], order[repeats + 1]
    for name in table.columns:
        if name in table.key or not len(repeats):
            continue
        one, other = rows[name].take(earlier), rows[name].take(later)
        same = pc.coalesce(pc.equal(one, other), pc.and_(one.is_null(), other.is_null()))
        clashes = np.flatnonzero(~same.to_numpy())
        for at in clashes[:SHOWN_OF_A_KIND]:
            key = " ".join(str(rows[part][earlier[at]]) for part in table.key)
            remedy = "Keep one" + (", or add them up." if name == "amount" else ".")
            findings.fault(
                f"{where(later[at])}: {name} {_shown(other[at])} for {key} conflicts with "
                f"{_shown(one[at])} in {where(earlier[at])}. {remedy}"
            )
        findings.count += len(clashes[SHOWN_OF_A_KIND:])
    return rows.take(np.delete(order, repeats + 1))


def to_frame(table: Table, rows: pa.Table) -> pd.DataFrame:
    """Rows whose keys are unique as a conformed frame, sorted by key."""
    ranks = _ranks(table, rows)
    if (np.diff(ranks) < 0).any():
        rows = rows.select(list(table.columns)).take(np.argsort(ranks, kind="stable"))
    return ordered_frame(table, rows)


def ordered_frame(table: Table, rows: pa.Table) -> pd.DataFrame:
    """Rows that are already in order as a conformed frame."""
    columns = {
        name: pd.array(rows[name].cast(STRING), dtype=kind.dtype)
        if kind is TEXT
        else rows[name].to_numpy().astype(kind.dtype)
        for name, kind in table.columns.items()
    }
    return pd.DataFrame(columns, copy=False)


def _ranks(table: Table, rows: pa.Table) -> np.ndarray:
    """One integer for each row, which sorts as its key does."""
    ranks = np.zeros(len(rows), np.int64)
    for name in table.key if len(rows) else ():
        if table.columns[name] is DATE:
            days = rows[name].cast(pa.int32()).to_numpy()
            codes = days - days.min()
        else:
            codes = pc.index_in(rows[name], pc.unique(rows[name]).sort()).to_numpy()
        ranks *= int(codes.max()) + 1
        ranks += codes
    return ranks


def _shown(cell: pa.Scalar) -> object:
    return cell.as_py() if cell.is_valid else "blank"
