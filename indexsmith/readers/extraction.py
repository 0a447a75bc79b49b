"""From one sheet to rows of the input tables."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import ACTIONS, COMPOSITIONS, INPUTS, SECURITIES
from indexsmith.readers import adjustments, cells, codes, layouts, parsing, rules
from indexsmith.readers.decoding import UNICODE, WESTERN
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import plain
from indexsmith.readers.layouts import EVENTS, PAIRS, QUOTES, Hints, Layout
from indexsmith.readers.numbers import PERCENT_POWER
from indexsmith.readers.options import ADJUSTED, SPLIT_ADJUSTED, TRADED, UNKNOWN
from indexsmith.readers.rules import Rows
from indexsmith.readers.sheets import Sheet
from indexsmith.readers.spreadsheets import unescape

_ABOUT_CLOSES = {
    ADJUSTED: "closes taken as adjusted for splits and dividends, so they give a total return in "
    "every variant, and no action is read from beside them (--closes says otherwise)",
    SPLIT_ADJUSTED: "closes taken as adjusted for splits but not for dividends, which a total "
    "return needs from another file (--closes says otherwise)",
    UNKNOWN: "the layout does not show whether closes are adjusted, so no dividend or split can "
    "go with them (--closes settles it)",
}


@dataclass(frozen=True)
class Part:
    table: Table
    rows: Rows
    place: Place


@dataclass(frozen=True)
class Extract:
    parts: list[Part]
    basis: str = TRADED
    absent: tuple[str, ...] = ()
    """The optional columns that the sheet does not have."""


def extract(sheet: Sheet, hints: Hints, place: Place) -> Extract:
    """Faults in cells go to `place`. A sheet that cannot be understood at all raises."""
    layout = layouts.recognise(sheet.header, hints)
    shape, table = layout.shape, INPUTS[layout.shape.name]
    sheet = sheet.without_footer()
    # People leave off trailing blanks when they type these two. Elsewhere a cell has gone missing.
    if sheet.short and shape not in (ACTIONS, SECURITIES):
        place.fault(f"there are fewer cells than headings in row {listing(sheet.short)}. Add them.")
    _remark(sheet, layout, place)
    faults = place.findings.count
    columns, place = _stack(sheet, layout, place)
    rows = parsing.parse(shape, columns, _spelling(sheet, layout, hints), place)
    readable = place.findings.count == faults
    rows, place = _filled(columns, rows, layout, hints, place, readable)
    rows, place = _with_id(rows, layout, hints, place)
    if shape is PAIRS:
        rows = _with_currencies(rows)

    basis = TRADED
    parts: list[Part] = []
    if shape in (QUOTES, EVENTS) and not hints.levels_only:
        basis = hints.options.closes or adjustments.basis_of(sheet.header, hints.stem)
        rows, basis, parts = _with_actions(rows, basis, shape, place)
    if shape is not EVENTS:
        rows, place = _observed(rows, layout, hints, place)
        parts.append(Part(table, parsing.complete(table, rows, len(place.rows)), place))
    if readable and not hints.keys_only:
        for part in parts:
            rules.check(part.table, part.rows, part.place)
    return Extract(parts, basis, tuple(name for name in table.optional if name not in rows))


def _remark(sheet: Sheet, layout: Layout, place: Place) -> None:
    """Say what was understood, where the file does not use the table's own words."""
    if sheet.encoding != UNICODE:
        place.note(f"not UTF-8, so read in the encoding {sheet.encoding}")
    if sheet.header.end > 1:
        place.note(f"the header ends in row {sheet.header.end}, and no data was read above it")
    if not layout.wide:
        headings = sheet.header.headings
        renamed = [
            f"{name} from {headings[at]!r}"
            for name, at in layout.series[0].columns.items()
            if plain(headings[at]) != plain(name) and name != "adjusted_close"
        ]
        if renamed:
            place.note(f"read {', '.join(renamed)}")
    if ignored := layouts.ignored(sheet.header, layout):
        place.note(f"did not use the column {listing(ignored, 6)}")


def _stack(sheet: Sheet, layout: Layout, place: Place) -> tuple[Rows, Place]:
    """The series one below the other."""
    length = len(sheet.rows)
    blocks = [
        {name: sheet.columns[at] for name, at in series.columns.items()}
        | {name: parsing.constant(text, length) for name, text in series.constants.items()}
        for series in layout.series
    ]
    if len(blocks) == 1:
        return blocks[0], replace(place, rows=sheet.rows)
    nothing = pa.chunked_array([pa.nulls(length, cells.STRING)])
    columns = {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        pieces = [block.get(name, nothing) for block in blocks]
        if len({piece.type for piece in pieces}) > 1:
            numeric = all(piece.type in (pa.int64(), pa.float64(), pa.null()) for piece in pieces)
            pieces = [
                piece.cast(pa.float64(), safe=False) if numeric else cells.as_text(piece)
                for piece in pieces
            ]
        chunks = [chunk for piece in pieces for chunk in piece.chunks]
        columns[name] = pa.chunked_array(chunks, pieces[0].type)
    return columns, replace(place, rows=np.tile(sheet.rows, len(blocks)))


def _spelling(sheet: Sheet, layout: Layout, hints: Hints) -> parsing.Spelling:
    def unwrap(cell: str) -> str:
        if sheet.encoding not in (UNICODE, WESTERN) and not cell.isascii():
            raise ValueError("is in an encoding that can only be guessed. Save the file as UTF-8.")
        return unescape(cell)

    in_percent = [
        name
        for name, at in layout.series[0].columns.items()
        if PERCENT_POWER.get(name) and "%" in sheet.header.headings[at]
    ]
    options = hints.options
    return parsing.Spelling(
        options.dates, options.decimal, sheet.point_is_usual, in_percent, sheet.epoch, unwrap
    )


def _filled(
    columns: Rows, rows: Rows, layout: Layout, hints: Hints, place: Place, readable: bool
) -> tuple[Rows, Place]:
    """The rows that have every cell they need. Any other that is not empty is a fault."""
    shape = layout.shape
    exempt = (*shape.optional, parsing.OBSERVED.get(shape.name))
    needed = [name for name in shape.columns if name not in exempt]
    if hints.keys_only or layout.wide:
        needed = list(shape.key)
    if not any(rows[name].null_count for name in needed):
        return rows, place
    empty = {name: cells.blank(rows[name]) for name in layout.series[0].columns}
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
    if layout.wide:
        return parsing.keep(~cells.blank(rows[layouts.WIDE_VALUE[layout.shape.name]]), rows, place)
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
    if len(ids) > 1 or (ids and not hints.alone):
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


def _with_actions(
    rows: Rows, basis: str, shape: Table, place: Place
) -> tuple[Rows, str, list[Part]]:
    """The closes to keep, what they contain, and the actions that they do not."""
    if shape is EVENTS and basis == ADJUSTED:
        basis = SPLIT_ADJUSTED  # which is all that Yahoo does to dividends
    if basis == SPLIT_ADJUSTED and "split" in rows:
        rows, basis = adjustments.as_traded(rows, place), TRADED
    if shape is QUOTES and basis != TRADED:
        place.warn(_ABOUT_CLOSES[basis])
    if shape is QUOTES and basis == ADJUSTED:
        if "adjusted_close" in rows:
            rows = rows | {"close": rows["adjusted_close"]}
        return rows, basis, []
    listed = adjustments.listed_actions(rows, place)
    basis = basis if shape is QUOTES else TRADED
    return rows, basis, [Part(ACTIONS, actions, where) for actions, where in listed]
