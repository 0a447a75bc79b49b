"""Numbers, however they are spelled. A file has one decimal mark, and its cells must show which."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.market.inputs import ACCOUNT_ITEMS
from indexsmith.readers import cells
from indexsmith.readers.cells import EXACT, Column
from indexsmith.readers.findings import Place

PERCENT_POWER = {"percent": 0, "dividend_yield": -2, "weight": -2, "ratio": -2, "number": -2}
"""The columns that can hold `5%`, with the power of ten that turns it into their unit."""
LARGE = {"volume", "float_shares", "total_shares", *ACCOUNT_ITEMS}
_LARGE_POWER = {"k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9, "t": 12}

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|HKD|kr)"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?{_CURRENCY}? ?(?P<late_sign>-?)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?:[eE](?P<power>[-+]?[0-9]{{1,3}}))? ?(?P<unit>%|(?i:[kt]|[mb]n?))? ?{_CURRENCY}?"
)
_DIGITS = {
    name: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
        rf"(?:{mark}(?P<fraction>\d*))?"
    )
    for name, mark, group in (("point", r"\.", "[,' ]"), ("comma", ",", "[.' ]"))
}
_TYPOGRAPHY = str.maketrans("\u2212\u2019\u2009", "-' ")
_MARKS = pa.array({spell(mark) for mark in cells.MISSING for spell in (str.lower, str.upper)})

Readings = dict[str, float]
"""What a cell means, by decimal mark."""


def parse_numbers(
    columns: dict[str, Column],
    mark: str | None,
    place: Place,
    *,
    point_is_usual: bool,
    in_percent: Collection[str] = (),
) -> dict[str, Column]:
    """A file's number columns. `in_percent` names those whose heading has a per cent sign."""
    quick = {
        name: None if name in in_percent else _plain(column) for name, column in columns.items()
    }
    texts = {name: column for name, column in columns.items() if cells.is_text(column)}
    settled = mark == "point" or (not mark and (point_is_usual or _shows_point(texts)))
    if not settled or any(column is None for column in quick.values()):
        spelled = {
            name: cells.as_text(column)
            for name, column in columns.items()
            if quick[name] is None or (name in texts and _has_point(column))
        }
        quick |= _spelled(spelled, mark, place, point_is_usual, in_percent)
    return {name: _finite(name, column, place) for name, column in quick.items()}


def readings(cell: str, name: str = "", in_percent: bool = False) -> Readings:
    """What `cell` can mean in the column `name`."""
    text = cells.tidy(cell).translate(_TYPOGRAPHY)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = _DRESSED.fullmatch(text)
    if not match or (match["sign"] and match["late_sign"]):
        return _proportion(text, name)
    unit = (match["unit"] or "%" * in_percent).lower()
    power = int(match["power"] or 0)
    if unit == "%" and name in PERCENT_POWER:
        power += PERCENT_POWER[name]
    elif unit in _LARGE_POWER and name in LARGE:
        power += _LARGE_POWER[unit]
    elif unit:
        return {}
    found = {}
    for mark, pattern in _DIGITS.items():
        if (parts := pattern.fullmatch(match["digits"])) and (parts["whole"] or parts["fraction"]):
            whole = re.sub(r"\D", "", parts["whole"])
            sign = match["sign"] + match["late_sign"]
            # Scaled as text, so that 2.3% is exactly the float 0.023.
            found[mark] = float(f"{sign}{whole}.{parts['fraction'] or 0}e{power}")
    return dict.fromkeys(_DIGITS, found["point"]) if cell.startswith(EXACT) and found else found


def _proportion(text: str, name: str) -> Readings:
    """`3 for 2`. Markets write `3:2` both ways round, so only Yahoo's split column may use it."""
    between = {"split": r"[- ]for[- ]|:", "ratio": r"[- ]for[- ]"}.get(name)
    match = between and re.fullmatch(rf"(\d+(?:\.\d+)?)(?:{between})([1-9]\d*)", text.lower())
    return dict.fromkeys(_DIGITS, float(match[1]) / int(match[2])) if match else {}


def _plain(column: Column) -> Column | None:
    """The column as floats, if that takes no more than a cast."""
    if column.type == pa.float32() or pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())  # 24.8, not 24.799999237
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False)
    if column.null_count == len(column):
        return pa.chunked_array([pa.nulls(len(column), pa.float64())])
    if cells.is_text(column):
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.float64())
        with suppress(pa.ArrowInvalid):
            missing = pc.is_in(column, _MARKS.cast(column.type))
            return pc.if_else(missing, None, column).cast(pa.float64())
    return None


def _has_point(column: Column) -> bool:
    return bool(pc.any(pc.match_substring(column, ".")).as_py())


def _shows_point(columns: dict[str, Column]) -> bool:
    sample = (cell for column in columns.values() for cell in cells.distinct(column[:100]))
    return any(list(readings(cell)) == ["point"] for cell in sample)


def _spelled(
    columns: dict[str, Column],
    mark: str | None,
    place: Place,
    point_is_usual: bool,
    in_percent: Collection[str],
) -> dict[str, Column]:
    meanings = {
        name: {cell: readings(cell, name, name in in_percent) for cell in cells.distinct(column)}
        for name, column in columns.items()
    }
    chosen = mark or _mark(columns, meanings, place, point_is_usual)

    def parse(name: str) -> Column:
        def number(cell: str) -> float | None:
            found = meanings[name][cell]
            if chosen in found or cells.is_missing(cell):
                return found.get(chosen)
            if found:
                raise ValueError(f"is not written with a decimal {chosen}, as the others are.")
            raise ValueError("is not a number. Correct it, or leave the cell blank.")

        return cells.convert(name, columns[name], number, pa.float64(), place, list(meanings[name]))

    return {name: parse(name) for name in columns}


def _mark(
    columns: dict[str, Column],
    meanings: dict[str, dict[str, Readings]],
    place: Place,
    point_is_usual: bool,
) -> str:
    """The mark that most cells prove. Without proof, a cell that reads both ways is a fault."""
    proof = dict.fromkeys(_DIGITS, 0)
    doubtful = []
    for name, column in meanings.items():
        for cell, found in column.items():
            if len(found) == 1:
                proof[next(iter(found))] += 1
            elif len(set(found.values())) > 1:
                doubtful.append((name, cell))
    mark = max(proof, key=proof.__getitem__)
    if point_is_usual and mark == "point":
        doubtful = [] if proof[mark] else [(name, cell) for name, cell in doubtful if "," in cell]
    # Where points are usual, one stray `1,5` must not turn every `1.234` into thousands.
    elif proof[mark] >= (len(doubtful) if point_is_usual else 1):
        doubtful = []
    for name, cell in doubtful[:1]:
        row = place.rows[pc.index(columns[name], cell).as_py()]
        flags = " or ".join(f"--decimal {m} for {n:.12g}" for m, n in meanings[name][cell].items())
        place.fault(f"{name} {cell!r} in row {row} is ambiguous. Pass {flags}.")
    return mark


def _finite(name: str, column: Column, place: Place) -> Column:
    if pc.all(pc.is_finite(column)).as_py() is not False:
        return column
    values = column.to_numpy()
    place.reject(np.isinf(values), f"{name} is infinite. Correct it, or leave the cell blank.")
    return pa.chunked_array([pa.array(values, mask=~np.isfinite(values))])
