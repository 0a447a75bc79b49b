"""From a sheet's cells to typed columns, with its series one below the other."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import FIELDS, FX
from indexsmith.readers import cells, codes, dates, fields, pairs, parsing, stating, units
from indexsmith.readers.currencies import DATED_BY
from indexsmith.readers.decoding import UNICODE, WESTERN
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.layouts import named_table
from indexsmith.readers.numbers import PERCENT_POWER
from indexsmith.readers.options import Hints
from indexsmith.readers.rules import Rows
from indexsmith.readers.shapes import QUOTES, Layout
from indexsmith.readers.sheets import Header, Sheet
from indexsmith.readers.spreadsheets import unescape


def prepared(sheet: Sheet, hints: Hints, place: Place) -> Sheet:
    """The sheet with the columns that are stated or implied, each under a heading that is known."""
    table = named_table(hints)
    if sheet.encoding != UNICODE:
        place.note(f"not UTF-8, so read in the encoding {sheet.encoding}")
    if sheet.header.end > 1:
        place.note(f"the header ends in row {sheet.header.end}, and no data was read above it")
    if table or hints.alone:
        stating.check_present(sheet.header, hints, table)
    sheet = stating.restated(sheet.without_footer(), hints, table)
    if table == FIELDS.name and not fields.are_long(sheet.header.headings):
        return _melted(sheet, place)
    return pairs.with_sides(sheet) if table in (None, FX.name) else sheet


def stacked(sheet: Sheet, layout: Layout, hints: Hints, place: Place) -> tuple[Rows, Rows, Place]:
    """The columns as written, the same in their types, and the number of each row."""
    _check_stated(sheet.header, layout, hints, place)
    columns = _stack(_with_times(sheet, layout), layout)
    place = replace(place, rows=np.tile(sheet.rows, len(layout.series)))
    unnamed = layout.shape is QUOTES and "close" in columns and "currency" not in columns
    if unnamed and (signs := units.currency_signs(columns["close"])) is not None:
        columns["currency"] = signs
    if layout.shape.name in DATED_BY and "currency" in columns:
        columns = _with_readable_currency(columns, hints)
    rows = parsing.parse(layout.shape, columns, _spelling(sheet, layout, hints), place)
    for name in {name for one in layout.series for name, power in one.powers.items() if power}:
        powers = [series.powers.get(name, 0) for series in layout.series]
        rows[name] = units.times_ten_to(rows[name], np.repeat(powers, len(sheet.rows)))
        place.note(f"{name} brought to whole units, as its heading says")
    _check_date(rows, layout, hints, place)
    return columns, rows, place


def _melted(sheet: Sheet, place: Place) -> Sheet:
    headings = sheet.header.headings
    found = fields.keys_in(headings)
    own = [
        (text, sheet.columns[at]) for at, text in enumerate(headings) if at not in found.values()
    ]
    keys = {name: sheet.columns[at] for name, at in found.items()}
    rows, numbers = fields.melted(keys, own, replace(place, rows=sheet.rows))
    header = Header(list(rows), above=sheet.header.above)
    return replace(sheet, header=header, columns=list(rows.values()), rows=numbers)


def _check_stated(header: Header, layout: Layout, hints: Hints, place: Place) -> None:
    """Say what was understood, where the file does not use the table's own words."""
    if not (named_table(hints) or hints.alone):
        stating.check_present(header, hints, layout.shape.name)
    idle = [
        name
        for at, name in header.stated.items()
        if at not in layout.used and name in SPELLINGS and hints.alone
    ]
    if idle:
        raise DataError(
            f"read as {layout.shape.name}, it has no column {listing(idle)}. Give --column one of "
            f"{', '.join(layout.shape.columns)}, or pass another --table."
        )
    renamed = [
        f"{name} from {header.written[at]!r}"
        for name, at in layout.series[0].columns.items()
        if plain(header.written[at]) != plain(name) and name != "adjusted_close"
    ]
    if renamed and not layout.wide:
        place.note(f"read {', '.join(renamed)}")


def _check_date(rows: Rows, layout: Layout, hints: Hints, place: Place) -> None:
    """`--date` is for a file that has none, and would otherwise be passed over in silence."""
    given, series = hints.options.date, layout.series[0]
    name = next((name for name in ("date", "ex_date") if name in series.columns), None)
    if not given or not name or not hints.alone:
        return
    meant = set(dates.readings(given, hints.options.dates).values())
    if own := [day for day in pc.unique(rows[name]).drop_null().to_pylist() if day not in meant]:
        place.fault(
            f"it has dates of its own, such as {own[0]}. Leave out --date or, to put {given} in "
            f"their place, pass --column 'ignore=#{series.columns[name] + 1}' as well."
        )


def _with_readable_currency(columns: Rows, hints: Hints) -> Rows:
    """The currency of prices is only there to be checked, so the user may do without it."""
    if hints.keys_only or hints.levels_only or stating.NO_CURRENCY in hints.options.column:
        return {name: column for name, column in columns.items() if name != "currency"}
    for text in cells.distinct(cells.as_text(columns["currency"])):
        try:
            codes.currency(text)
        except ValueError as reason:
            raise DataError(
                f"currency {text[:60]!r} {reason} If the values are in the currency that "
                "securities gives, pass --column ignore=currency."
            ) from None
    return columns


def _with_times(sheet: Sheet, layout: Layout) -> Sheet:
    """A time in a column of its own is part of the date beside it."""
    words = list(map(plain, sheet.header.headings))
    at = layout.series[0].columns.get("date")
    timed = [to for to, word in enumerate(words) if word in ("time", "timeutc", "timegmt")]
    if at is None or not timed or timed[0] == at:
        return sheet
    days, clock = cells.as_text(sheet.columns[at]), cells.as_text(sheet.columns[timed[0]])
    plain_days = not any(":" in day for day in cells.distinct(days))
    if not plain_days or not all(re.match(r" *\d\d?:\d\d", it) for it in cells.distinct(clock)):
        return sheet
    parts = [pc.utf8_trim_whitespace(column) for column in (days, clock)]
    if words[timed[0]] != "time":
        parts.append(pa.scalar("UTC", cells.STRING))
    joined = pc.coalesce(pc.binary_join_element_wise(*parts, pa.scalar(" ", cells.STRING)), days)
    if not all(map(dates.readings, cells.distinct(joined[:20]))):
        return sheet
    return replace(sheet, columns=[*sheet.columns[:at], joined, *sheet.columns[at + 1 :]])


def _stack(sheet: Sheet, layout: Layout) -> Rows:
    length = len(sheet.rows)
    blocks = [
        {name: sheet.columns[at] for name, at in series.columns.items()}
        | {name: parsing.constant(text, length) for name, text in series.constants.items()}
        for series in layout.series
    ]
    if len(blocks) == 1:
        return blocks[0]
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
    return columns


def _spelling(sheet: Sheet, layout: Layout, hints: Hints) -> parsing.Spelling:
    def unwrap(cell: str) -> str:
        if sheet.encoding not in (UNICODE, WESTERN) and not cell.isascii():
            raise ValueError("is in an encoding that can only be guessed. Save the file as UTF-8.")
        return unescape(cell)

    in_percent = [
        name
        for name, at in layout.series[0].columns.items()
        if PERCENT_POWER.get(name) and "%" in sheet.header.written[at]
    ]
    options = hints.options
    return parsing.Spelling(
        options.dates,
        options.decimal,
        sheet.point_is_usual,
        in_percent,
        sheet.epoch,
        unwrap,
        options.zone,
    )
