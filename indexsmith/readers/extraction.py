"""From one sheet to rows of the input tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import ACTIONS, COMPOSITIONS, INPUTS, SECURITIES
from indexsmith.readers import (
    adjustments,
    cells,
    codes,
    currencies,
    holdings,
    keys,
    layouts,
    parsing,
    rules,
    stacking,
    units,
    wide,
)
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import UNUSED, plain
from indexsmith.readers.options import TRADED, Hints
from indexsmith.readers.rules import Rows
from indexsmith.readers.shapes import EVENTS, PAIRS, QUOTES, Layout
from indexsmith.readers.sheets import Sheet, Spare
from indexsmith.readers.stating import NO_CURRENCY


@dataclass(frozen=True)
class Part:
    table: Table
    rows: Rows
    place: Place
    written_type: cells.Column | None = None
    """Each action's type as the file spells it."""


@dataclass(frozen=True)
class Extract:
    parts: list[Part]
    basis: str = TRADED
    absent: tuple[str, ...] = ()
    """The optional columns that the sheet does not have."""
    stated: Sequence[currencies.Stated] = ()


def extract(sheet: Sheet, hints: Hints, place: Place) -> Extract:
    """Faults in cells go to `place`. A sheet that cannot be understood at all raises."""
    sheet = stacking.prepared(sheet, hints, place)
    layout = layouts.recognise(sheet, hints)
    shape, table = layout.shape, INPUTS[layout.shape.name]
    # People leave off trailing blanks when they type these two. Elsewhere a cell has gone missing.
    if sheet.short and shape not in (ACTIONS, SECURITIES):
        place.fault(f"there are fewer cells than headings in row {listing(sheet.short)}. Add them.")
    faults = place.findings.count
    columns, rows, place = stacking.stacked(sheet, layout, hints, place)
    readable = place.findings.count == faults
    spare = sheet.spare(layout.used)
    if layout.holdings and not hints.keys_only:
        sheet_rows = place.rows
        rows, place = holdings.securities_only(rows, spare, place)
        kept = np.isin(sheet_rows, place.rows)
        columns = {name: column.filter(pa.array(kept)) for name, column in columns.items()}
    rows, place = _filled(columns, rows, layout, hints, place, readable)
    rows, place = _with_id(rows, layout, hints, place)
    if shape is PAIRS:
        rows = _with_currencies(rows)
    about_units: list[str] = []
    if not (layout.wide or hints.keys_only):
        rows, about_units = units.applied(table, rows, spare, place)
    if NO_CURRENCY in hints.options.column and table.name in currencies.DATED_BY:
        rows.pop("currency", None)
    if left := [it for it in spare.columns if it not in about_units and plain(it) not in UNUSED]:
        place.note(f"did not use the column {listing(left, 6)}")

    basis = TRADED
    parts: list[Part] = []
    if shape in (QUOTES, EVENTS) and not hints.levels_only:
        rows, basis, listed = adjustments.settled(rows, sheet.header, layout, hints, spare, place)
        parts = [Part(ACTIONS, actions, where) for actions, where in listed]
    if shape is not EVENTS:
        rows, place = _observed(rows, layout, hints, place)
        whole = parsing.complete(table, rows, len(place.rows))
        parts.append(Part(table, whole, place, _written_type(sheet, layout, place)))
    if hints.keys_only or not readable:
        return Extract(parts, basis)
    for part in parts:
        rules.check(part.table, part.rows, part.place)
        if not layout.wide and (part.table is table):
            keys.check_repeats(table, part.rows, _aside(sheet, layout, table), part.place)
    absent = tuple(name for name in table.optional if name not in rows)
    return Extract(parts, basis, absent, currencies.stated_in(table, rows, place.name))


def _aside(sheet: Sheet, layout: Layout, table: Table) -> Spare:
    """The cells that the table does not keep, in which two of its rows may yet differ."""
    kept = {
        at
        for series in layout.series
        for name, at in series.columns.items()
        if name != "type" and (name in table.columns or layout.shape is not QUOTES)
    }
    # Elsewhere a column without a heading only numbers the rows.
    return sheet.spare(kept, unheaded=table is ACTIONS)


def _written_type(sheet: Sheet, layout: Layout, place: Place) -> cells.Column | None:
    if (at := layout.series[0].columns.get("type")) is None:
        return None
    return Spare({"type": sheet.columns[at]}, sheet.rows).cells("type", place)


def _filled(
    columns: Rows, rows: Rows, layout: Layout, hints: Hints, place: Place, readable: bool
) -> tuple[Rows, Place]:
    """The rows that have every cell they need. Any other that is not empty is a fault."""
    shape = layout.shape
    exempt = (*shape.optional, parsing.OBSERVED.get(shape.name))
    needed = [name for name in shape.columns if name not in exempt]
    if hints.keys_only or layout.wide:
        needed = [name for name in shape.key if name not in shape.optional]
    if not any(rows[name].null_count for name in needed):
        return rows, place
    empty = {name: cells.blank(rows[name]) for name in layout.series[0].columns if name in rows}
    spare = np.all(list(empty.values()), axis=0)
    lacking = np.zeros(len(spare), bool)
    for name in needed:
        gaps = cells.blank(rows[name])
        lacking |= gaps
        # An unreadable cell is blank by now too, and has been reported.
        fresh = gaps if readable else cells.blank(columns[name])
        place.reject(fresh & ~spare, f"{name} is blank. Fill it in, or remove the row.")
    return parsing.keep(~lacking, rows, place)


def _observed(rows: Rows, layout: Layout, hints: Hints, place: Place) -> tuple[Rows, Place]:
    """Without the days on which a series has no value."""
    if layout.wide and (value := wide.value_of(layout.shape, hints)):
        return parsing.keep(~cells.blank(rows[value]), rows, place)
    if hints.keys_only or not (value := parsing.OBSERVED.get(layout.shape.name)):
        return rows, place
    if (gaps := cells.blank(rows[value])).any():
        place.warn(f"no {value} in row {listing(place.rows[gaps], 4)}: left out")
    return parsing.keep(~gaps, rows, place)


def _with_id(rows: Rows, layout: Layout, hints: Hints, place: Place) -> tuple[Rows, Place]:
    """`--id` picks its rows from among several ids, and renames the one id of a lone file."""
    name = "index" if layout.shape is COMPOSITIONS else "id"
    if not hints.options.id or name not in rows or layout.named:
        return rows, place
    given, ids = cells.tidy(hints.options.id), cells.distinct(rows[name])
    if given in ids:
        return parsing.keep(pc.equal(rows[name], given).to_numpy(), rows, place)
    if len(ids) > 1 or (ids and not (hints.alone or layout.holdings)):
        raise DataError(f"it has no {given}, only {listing(ids)}. Change --id, or leave it out.")
    if ids:
        place.note(f"{ids[0]} read as {given}")
    return rows | {name: parsing.constant(given, len(place.rows))}, place


def _with_currencies(rows: Rows) -> Rows:
    ids = cells.distinct(rows["id"])
    pairs = [codes.pair(id) for id in ids]
    return rows | {
        name: cells.spread(rows["id"], ids, [pair[at] for pair in pairs], cells.STRING)
        for at, name in enumerate(("base", "quote"))
    }
