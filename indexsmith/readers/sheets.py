"""A grid of cells from any kind of file, parted into its heading and its body."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from indexsmith.readers import dates, numbers
from indexsmith.readers.cells import Column, as_text, is_text, tidy
from indexsmith.readers.decoding import UNICODE
from indexsmith.readers.findings import Place
from indexsmith.readers.footers import footer_of_columns
from indexsmith.readers.headings import KNOWN, SPELLINGS, plain

NO_HEADER = (
    "no row names its columns. Add a header such as date,id,close, with commas, semicolons or "
    "tabs. Or say which column is which, as in --column date=HEADING, or date=#1 for the first."
)

_BLOOMBERG_ID = re.compile(r"\S.* (Index|Equity|Curncy|Comdty|Govt|Corp)", re.IGNORECASE)
_LEVEL_NAMES = {"", "price", "attributes", "ticker", "symbols"}
_ROW_LABELS = {"", "seriesid", "title", "mnemonic"}
"""Above a column of dates, these describe their row, or are pandas' unnamed index."""


@dataclass(frozen=True)
class Header:
    headings: list[str]
    end: int = 0
    """How many of the file's rows come before the body."""
    ids: list[str] = field(default_factory=list)
    """The id of each column, where a row of its own gives them."""
    above: Sequence[Sequence[str]] = ()
    """The rows before it."""
    written: list[str] = field(default_factory=list)
    """The headings as the file has them, whatever `--column` has made of them."""
    stated: dict[int, str] = field(default_factory=dict)
    """The name that `--column` gave to each position."""
    wide: bool = False
    """Whether `--column` has said that the headings are ids."""

    def __post_init__(self) -> None:
        if not self.written:
            object.__setattr__(self, "written", self.headings)

    def merit(self, stated: Collection[str] = ()) -> tuple[int, int, int]:
        """How much it looks like a header."""
        words = set(map(plain, self.headings))
        parts = (part for text in stated if text[0] != "#" for part in (text, *text.split("+")))
        return len(words.intersection(map(plain, parts)) - {""}), len(words & KNOWN), len(words)


@dataclass(frozen=True)
class Spare:
    """Columns that no table takes, but that may bear on those that it does."""

    columns: dict[str, Column]
    rows: np.ndarray

    def cells(self, heading: str, place: Place) -> Column:
        """A column's cells in the rows that `place` still has."""
        return as_text(self.columns[heading].take(np.searchsorted(self.rows, place.rows)))


@dataclass(frozen=True)
class Sheet:
    header: Header
    columns: list[Column]
    rows: np.ndarray
    """The number under which the user sees each row."""
    point_is_usual: bool = False
    """Whether the format implies a decimal point, as when commas separate the cells."""
    encoding: str = UNICODE
    epoch: date | None = None
    """In a workbook, the day from which it counts dates."""
    short: Sequence[int] = ()
    """The numbers of the rows that have fewer cells than the header."""

    def spare(self, used: Collection[int], *, unheaded: bool = False) -> Spare:
        """The other columns by heading, apart from those that `--column` has set aside."""
        header, columns = self.header, {}
        for at, (heading, written) in enumerate(zip(header.headings, header.written, strict=True)):
            if at not in used and (
                heading or (unheaded and not written and at not in header.stated)
            ):
                columns[heading if heading and heading not in columns else f"#{at + 1}"] = (
                    self.columns[at]
                )
        return Spare(columns, self.rows)

    def without_footer(self) -> "Sheet":
        if not all(map(is_text, self.columns)):
            return self
        end = footer_of_columns(self.columns)
        return replace(
            self, columns=[column[:end] for column in self.columns], rows=self.rows[:end]
        )


def find_header(given: Sequence[Sequence[str]], stated: Collection[str] = ()) -> Header | None:
    """The row that has the most of the `stated` headings, and then names the most columns."""
    top: list[list[str]] = []
    named: list[Header] = []
    data = None
    for at, cells in enumerate(given):
        top.append(row := list(map(tidy, cells)))
        filled = [cell for cell in row if cell]
        dated = [bool(dates.readings(cell)) for cell in filled[:20]] if len(filled) > 1 else []
        if (
            len(filled) == 1 < len(top[at - 1])
            and at >= 2
            and (stacked := _stacked(*top[at - 2 : at + 1], end=at + 1))
        ):
            return stacked
        if len(filled) > 1 and not any(dated):
            named.append(Header(row, at + 1))
        elif len(filled) > 1 and (dated[0] or (named and named[-1].merit()[1] > 2)):
            data = at
            break
    numbered = any(re.fullmatch(r"#\d+", heading) for heading in stated)
    if numbered and not named:
        first = next((at for at, row in enumerate(top) if len(row) > 1), None)
        return (
            None if first is None else Header([f"#{n + 1}" for n in range(len(top[first]))], first)
        )
    if not named:
        return Header(["date", "value"], data) if data is not None and len(top[data]) == 2 else None
    # Details such as `Ticker, SPY` come before the header, so of two equals the later one wins.
    best = max(reversed(named), key=lambda header: _rank(header, stated, dated=data is not None))
    best = next(header for header in named if header.headings == best.headings)
    headings = best.headings
    undated = set(map(plain, headings)).isdisjoint(SPELLINGS["ex_date"])
    if undated and plain(headings[0]) in _ROW_LABELS and data and dates.readings(top[data][0]):
        # Below a label come other labelled rows, such as a central bank's units and sources.
        best = replace(best, end=data) if headings[0] else best
        headings = ["date", *headings[1:]]
    above = top[: best.end - 1]
    written = [text or headings[at] for at, text in enumerate(best.headings)]
    best = Header(headings, best.end, _bloomberg_ids(above, headings), above, written)
    if not any(best.merit(stated)[:2]):  # Then only its place shows that a row is the header.
        row_above = named[-1] if data is not None else named[0]
        worded = not any(map(numbers.readings, row_above.headings))
        return row_above if numbered and worded else None
    return best


def _rank(header: Header, stated: Collection[str], *, dated: bool) -> tuple[int, bool, int]:
    """Above rows of dates, a row that names them beats a title such as `Index Level, Price`."""
    hits, known, _ = header.merit(stated)
    words = set(map(plain, header.headings))
    return hits, dated and not words.isdisjoint(SPELLINGS["ex_date"]), known


def _stacked(*rows: list[str], end: int) -> Header | None:
    """pandas' two rows of headings, as yfinance saves them, with `Date` alone on a third."""
    upper, lower, last = rows
    if not len(upper) == len(lower) > 1 or plain(last[0]) not in SPELLINGS["date"]:
        return None
    if not {plain(upper[0]), plain(lower[0])} <= _LEVEL_NAMES:
        return None
    ids, fields = sorted(
        (upper, lower), key=lambda row: (plain(row[0]) == "price", Header(row[1:]).merit()[1])
    )
    return Header(["date", *fields[1:]], end, ["", *ids[1:]])


def _bloomberg_ids(above: Sequence[Sequence[str]], headings: list[str]) -> list[str]:
    """Bloomberg names each security once, above the first of its columns."""
    words = set(map(plain, headings))
    if words.isdisjoint(("pxlast", "lastprice")) or not words.isdisjoint(SPELLINGS["id"]):
        return []
    for row in reversed(above):
        filled = [cell for cell in row if cell]
        if filled and all(_BLOOMBERG_ID.fullmatch(cell) for cell in filled):
            ids = [*row, *[""] * len(headings)][: len(headings)]
            for at in range(1, len(ids)):
                ids[at] = ids[at] or ids[at - 1]
            return ids
    return []
