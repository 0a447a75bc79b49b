"""`--column NAME=HEADING`, applied by giving a sheet the headings that it should have had."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.errors import DataError, listing, nearest
from indexsmith.market.inputs import FIELDS, INPUTS
from indexsmith.readers import cells
from indexsmith.readers.currencies import DATED_BY
from indexsmith.readers.headings import LIKE, SPELLINGS, plain
from indexsmith.readers.options import IGNORE, Hints
from indexsmith.readers.shapes import QUOTES
from indexsmith.readers.sheets import Header, Sheet

TIMES, PER = "times", "per"
"""Columns by which each value is multiplied, or divided."""
IDS_IN_HEADINGS = ("id", "headings")
NO_CURRENCY = (IGNORE, "currency")
"""Sets aside the currency of prices or accounts, wherever and however the file gives it."""

_NAMES = (*SPELLINGS, TIMES, PER, IGNORE)
_OWN_WORDS = {plain(name) for table in INPUTS.values() for name in table.columns}


def restated(sheet: Sheet, hints: Hints, table: str | None) -> Sheet:
    """The sheet with each stated column under its name, and no heading on rivals or ignored ones.

    A name that is no column's is an id, and makes the sheet a wide table of the ids that are named.
    """
    written, columns = list(sheet.header.written), sheet.columns[: len(sheet.header.written)]
    stated: list[tuple[str, int]] = []
    wide = False
    for name, heading in hints.options.column:
        name = _name(name, table)
        if (name, heading) == NO_CURRENCY and table not in (None, *DATED_BY):
            continue
        if (name, heading.lower()) == IDS_IN_HEADINGS and not _positions(heading, written):
            wide = True
        elif not (found := _positions(heading, sheet.header.written)):
            continue
        elif len(found) == 1 and (name == IGNORE or found[0] not in (at for _, at in stated)):
            stated.append((_refined(name, heading), found[0]))
        else:
            stated.append((name, len(columns)))
            written.append("+".join(written[at] for at in found))
            columns.append(_joined([columns[at] for at in found]))
    if not (stated or wide or NO_CURRENCY in hints.options.column):
        return sheet
    ids = table != FIELDS.name and any(name not in _NAMES for name, _ in stated)
    rivals = {word for name, _ in stated for word in SPELLINGS.get(name, [plain(name)])}
    if any(name == "close" for name, _ in stated):
        rivals |= set(SPELLINGS["unadjusted_close"])
    if NO_CURRENCY in hints.options.column and table in (None, *DATED_BY):
        words = set(map(plain, written)).difference(SPELLINGS["dividend_currency"])
        rivals |= set(filter(LIKE["currency"].fullmatch, words))
    if table == FIELDS.name:  # where a second column of ids or dates is a field
        rivals = {plain(name) for name, _ in stated}
    headings = [
        "" if plain(text) in rivals or (ids and plain(text) not in SPELLINGS["date"]) else text
        for text in sheet.header.headings + written[len(sheet.header.headings) :]
    ]
    for name, at in stated:
        headings[at] = "" if name == IGNORE else name
    header = replace(
        sheet.header,
        headings=headings,
        written=written,
        stated={at: name for name, at in stated},
        wide=wide or ids,
        ids=[] if len(written) > len(sheet.header.written) else sheet.header.ids,
    )
    return replace(sheet, header=header, columns=columns)


def _name(name: str, table: str | None) -> str:
    if name.lower() in _NAMES:
        return name.lower()
    if name.islower() and table != FIELDS.name:
        raise DataError(
            f"--column has no name {name}.{nearest(name, _NAMES)} Give a column of the table or, "
            "for a column that is one series, its id in capitals."
        )
    return name


def _refined(name: str, heading: str) -> str:
    """Closes as traded keep their own name, since the adjusted ones say how to read the rest."""
    traded = name == "close" and plain(heading) in SPELLINGS["unadjusted_close"]
    return "unadjusted_close" if traded else name


def _positions(heading: str, headings: list[str]) -> list[int]:
    """Where a heading is, or each of several that are joined by `+`. `#3` is the third column."""
    heading = cells.tidy(heading)
    found = [at for at, text in enumerate(headings) if text == heading] or [
        at for at, text in enumerate(headings) if plain(text) == plain(heading) != ""
    ]
    if len(found) > 1:
        numbers = " or ".join(f"#{at + 1}" for at in found[:4])
        raise DataError(
            f"more than one column is headed {heading!r}. Give --column its number: {numbers}."
        )
    if not found and (number := re.fullmatch(r"#([1-9][0-9]{0,4})", heading)):
        return [int(number[1]) - 1] if int(number[1]) <= len(headings) else []
    if not found and "+" in heading:
        parts = [_positions(part, headings) for part in heading.split("+")]
        return [at for part in parts for at in part] if all(parts) else []
    return found


def check_present(header: Header, hints: Hints, table: str | None) -> None:
    """Refuse a sheet without a stated heading, where a guess could take the column's place.

    One statement serves a folder, so a sheet may have no use for it: its table has no such column,
    or it is written in the tables' own words.
    """
    headings = list(filter(None, header.written))
    if _OWN_WORDS.issuperset(map(plain, headings)):
        return
    shape = QUOTES if table == QUOTES.name else INPUTS.get(table or "")
    for name, heading in hints.options.column:
        name = _name(name, table)
        unneeded = shape and name in SPELLINGS and name not in shape.columns
        if unneeded or name == IGNORE or (name, heading.lower()) == IDS_IN_HEADINGS:
            continue
        if not _positions(heading, header.written):
            raise DataError(
                f"it has no heading {heading!r} for {name}, only {listing(headings, 20)}."
                f"{nearest(heading, headings)} Correct --column {name}, or state it only for "
                "other files."
            )


def _joined(columns: list[cells.Column]) -> cells.Column:
    if len(columns) == 1:
        return columns[0]
    parts = [pc.utf8_trim_whitespace(cells.as_text(column)) for column in columns]
    return pc.binary_join_element_wise(*parts, pa.scalar(".", cells.STRING))
