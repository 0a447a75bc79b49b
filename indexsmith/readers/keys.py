"""Rows by key: one of each, in order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import DATE, TEXT, Table
from indexsmith.market.inputs import ACTIONS
from indexsmith.readers import numbers
from indexsmith.readers.cells import STRING, Column, is_missing
from indexsmith.readers.findings import SHOWN_OF_A_KIND, Findings, Place
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.rules import Rows
from indexsmith.readers.sheets import Spare


def unique(
    table: Table,
    rows: pa.Table,
    where: Callable[[int], str],
    findings: Findings,
    *,
    ordered: bool = False,
) -> pa.Table:
    """`rows` with exact repeats dropped. Rows that share a key and differ are faults."""
    if not (found := _repeats(table, rows, ordered=ordered)):
        return rows
    order, repeats = found
    earlier, later = order[repeats], order[repeats + 1]
    for name in table.columns:
        if name in table.key or not len(repeats):
            continue
        one, other = rows[name].take(earlier), rows[name].take(later)
        clashes = np.flatnonzero(~_same(one, other))
        for at in clashes[:SHOWN_OF_A_KIND]:
            parts = [rows[part][earlier[at]] for part in table.key]
            key = " ".join(str(part) for part in parts if part.is_valid)
            remedy = "Keep one" + (", or add them up." if name == "amount" else ".")
            if "from" in table.key and not parts[-1].is_valid:
                remedy = "Keep one, or date the later in a column named from."
            findings.fault(
                f"{where(later[at])}: {name} {_shown(other[at])} for {key} conflicts with "
                f"{_shown(one[at])} in {where(earlier[at])}. {remedy}"
            )
        findings.count += len(clashes[SHOWN_OF_A_KIND:])
    return rows.take(np.delete(order, repeats + 1))


def check_repeats(table: Table, rows: Rows, aside: Spare, place: Place) -> None:
    """Refuse rows that the table would take for one, although they differ in a cell `aside`."""
    if not aside.columns or not (found := _repeats(table, pa.table(rows))):
        return
    order, repeats = found
    earlier, later = order[repeats], order[repeats + 1]
    alike = np.all([_same(it.take(earlier), it.take(later)) for it in rows.values()], axis=0)
    places = [replace(place, rows=place.rows[at[alike]]) for at in (earlier, later)]
    for heading in aside.columns:
        one, other = (aside.cells(heading, each) for each in places)
        for at in np.flatnonzero(~_same(one, other)):
            cells = [it[at].as_py() or "" for it in (one, other)]
            if _meaning(cells[0]) != _meaning(cells[1]):
                key = " ".join(str(rows[part][earlier[alike][at]]) for part in table.key)
                place.fault(
                    f"rows {places[0].rows[at]} and {places[1].rows[at]} are both {key}, but "
                    f"{heading} is {cells[0][:40]!r} in one and {cells[1][:40]!r} in the other. "
                    + _telling_apart(table, heading)
                )
                return


def _telling_apart(table: Table, heading: str) -> str:
    ignore = f"--column 'ignore={heading}'"
    if table is not ACTIONS:
        apart = f"If they are two series, pass --column 'id=HEADING+{heading}'. "
        return apart * ("id" in table.key) + f"If they are one, pass {ignore}."
    once = "keep one" + ("" if plain(heading) in SPELLINGS["type"] else f", or pass {ignore}")
    return f"If both are real, add them up in one row. If not, {once}."


def _meaning(cell: str) -> object:
    """What is left of a cell when its spelling is set aside."""
    return "" if is_missing(cell) else numbers.readings(cell).get("point", plain(cell))


def _repeats(
    table: Table, rows: pa.Table, *, ordered: bool = False
) -> tuple[np.ndarray, np.ndarray] | None:
    """The order by key, and where in it the next row has the same key. None if all is well."""
    ranks = _ranks(table, rows)
    if (np.diff(ranks) > 0).all() or (not ordered and np.diff(np.sort(ranks)).all()):
        return None
    order = np.argsort(ranks, kind="stable")
    return order, np.flatnonzero(np.diff(ranks[order]) == 0)


def _same(one: Column, other: Column) -> np.ndarray:
    return pc.coalesce(pc.equal(one, other), pc.and_(one.is_null(), other.is_null())).to_numpy()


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
            days = rows[name].cast(pa.int32())
            if days.null_count:  # A blank date is before any other.
                days = days.fill_null((pc.min(days).as_py() or 0) - 1)
            codes = days.to_numpy() - pc.min(days).as_py()
        else:
            codes = pc.index_in(rows[name], pc.unique(rows[name]).sort()).to_numpy()
        ranks *= int(codes.max()) + 1
        ranks += codes
    return ranks


def _shown(cell: pa.Scalar) -> object:
    return cell.as_py() if cell.is_valid else "blank"
