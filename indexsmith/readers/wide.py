"""Tables with a column for each id, and the signs that a table only looks like one."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import COMPOSITIONS, FX
from indexsmith.readers import cells, numbers, pairs, units
from indexsmith.readers.headings import KNOWN, SPELLINGS, plain
from indexsmith.readers.options import Hints
from indexsmith.readers.parsing import OBSERVED
from indexsmith.readers.shapes import EVENTS, PAIRS, TYPE_IN_NAME, Layout, Series
from indexsmith.readers.sheets import Sheet

TICKER = re.compile(r"[A-Z0-9^][A-Z0-9.=^-]{0,11}")
_VALUE = OBSERVED | {COMPOSITIONS.name: "weight"}
_TENOR = re.compile(r"(ON|\d+[DWMY])", re.IGNORECASE)
_FRACTION = re.compile(r"\d+[.,]\d*[1-9]\d*")
_NUMBERING = re.compile(r".{2,}(id|no|nr|num|number|code|key|cd)")


def value_of(shape: Table, hints: Hints) -> str | None:
    """What the cells of a wide table are."""
    return TYPE_IN_NAME.get(hints.label or "") if shape is EVENTS else _VALUE.get(shape.name)


def recognise(shape: Table, sheet: Sheet, hints: Hints) -> Layout | None:
    """A column of dates, and a column of values for each id."""
    header, value = sheet.header, value_of(shape, hints)
    dated = [at for at, text in enumerate(header.headings) if plain(text) in SPELLINGS["date"]]
    dated.sort(key=lambda at: at not in header.stated)
    if not value or not dated or shape is FX:
        return None
    others = {at: text for at, text in enumerate(header.headings) if text and at != dated[0]}
    others = {at: text for at, text in others.items() if plain(text) != "weekday"}
    if not others or not (header.wide or are_ids(list(others.values()))):
        return None
    if not header.wide and (sign := _sign_of_long(sheet, dated[0], others, value)):
        raise DataError(
            f"its columns ({listing(others.values())}) do not look like one id each: {sign}. Say "
            f"which is which, as in --column id=HEADING --column {value}=HEADING, or pass "
            "--column id=headings if they are ids."
        )
    ids = _ids(shape, sheet, others, hints)
    index = {"index": hints.options.id or ""} if shape is COMPOSITIONS else {}
    series = [
        Series({"date": dated[0], value: at}, {"id": id} | index, {value: power})
        for at, (id, power) in ids.items()
    ]
    named = any(id != others[at] for at, (id, _) in ids.items())
    return Layout(shape, series, wide=True, named=named and not _quoted(shape, sheet))


def are_ids(headings: list[str]) -> bool:
    """LOW, NET and NAV are tickers too, but only in capitals and among other tickers."""
    known = [text for text in headings if plain(text) in KNOWN]
    tickers = all(TICKER.fullmatch(text) and len(text) < 5 and text != "ID" for text in known)
    return tickers and 2 * len(known) <= len(headings)


def _sign_of_long(sheet: Sheet, dated: int, others: dict[int, str], value: str) -> str | None:
    phrases = (text.lower() for text in others.values() if len(text) > 5)
    words = {word for text in phrases for word in re.split("[^a-z]+", text)}
    if words & {"close", "last", "settle"} and words & {"open", "high", "low", "volume"}:
        return "they are the parts of a quote"
    for heading in others.values():
        if units.is_unit(heading) and not (heading.isupper() and len(heading) < 5):
            return f"{heading} is a unit"
    days = sheet.columns[dated]
    repeats = pc.count_distinct(days).as_py() < len(days) - days.null_count
    for at, heading in others.items():
        column = sheet.columns[at]
        if not repeats and len(column) and _FRACTION.fullmatch(str(column[0].as_py())):
            continue  # as most are, in a table that may have thousands
        sample = [text for text in cells.distinct(cells.as_text(column[:20])) if text.strip()]
        said = [text for text in sample if not cells.is_missing(text) and text[0] != "#"]
        if said and not any(numbers.readings(text, value) for text in said[:3]):
            return f"{heading} has text, such as {said[0][:30]!r}"
        whole = len(sample) == 1 and len(column) > 1 and sample[0].strip().isdigit()
        if whole and _is_numbering(heading, sample[0].strip(), column, value):
            return f"{heading} is {sample[0]} throughout, like a security's number"
        if repeats and not column.null_count and _differs_within(days, column):
            return f"{heading} has several values on one date"
    return None


def _is_numbering(heading: str, digits: str, column: cells.Column, value: str) -> bool:
    """A price, unlike a count of shares, does not stay at an odd whole number."""
    odd = value == "close" and len(column) > 2 and len(digits) > 3 and not digits.endswith("00")
    return odd or (len(heading) > 4 and bool(_NUMBERING.fullmatch(plain(heading))))


def _differs_within(days: cells.Column, column: cells.Column) -> bool:
    rows = pa.table([days, cells.as_text(column)], ["day", "cell"]).drop_null()
    return len(rows.group_by(["day", "cell"]).aggregate([])) > len(pc.unique(rows["day"]))


def _quoted(shape: Table, sheet: Sheet) -> dict[int, pairs.Quotation]:
    return pairs.in_header(sheet.header) if shape is PAIRS and not sheet.header.wide else {}


def _ids(
    shape: Table, sheet: Sheet, columns: dict[int, str], hints: Hints
) -> dict[int, tuple[str, int]]:
    """The id of each column that is to be read, and the power of ten that its values need."""
    given, header = hints.options.id, sheet.header
    if shape is COMPOSITIONS and not given:
        raise DataError("it does not say which index these weights are for. Pass --id.")
    if quoted := {at: it for at, it in _quoted(shape, sheet).items() if at in columns}:
        return {at: (it.base + it.quote, -it.power) for at, it in quoted.items()}
    if shape is PAIRS:
        from_ecb = pairs.is_ecb(header.headings, hints.stem)
        ids = pairs.of_currencies(columns, given, from_ecb=from_ecb) or columns
        return {at: (id, -pairs.power_in(header.written[at])) for at, id in ids.items()}
    if given and len(columns) > 1 and all(map(_TENOR.fullmatch, columns.values())):
        ending = re.search(r"(ON|[1-9]\d*[DWMY])$", given.upper())
        one = {at: given for at, text in columns.items() if ending and text.upper() == ending[1]}
        columns = one or {at: f"{given}_{text.upper()}" for at, text in columns.items()}
    # A heading that is itself the id, such as `BP` or `ACME MM`, says nothing about units.
    renamed = set(columns) if given and len(columns) == 1 else set(header.stated)
    value = value_of(shape, hints) or ""
    return {
        at: (id, units.power_in(header.written[at], value) if at in renamed else 0)
        for at, id in columns.items()
    }
