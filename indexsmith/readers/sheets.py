"""A grid of cells from any kind of file, parted into its heading and its body."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from indexsmith.readers import dates, limits, numbers
from indexsmith.readers.cells import Column, as_text, is_text, tidy
from indexsmith.readers.decoding import UNICODE
from indexsmith.readers.findings import Place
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
        start = max(0, len(self.rows) - limits.FOOTER_ROWS)
        end = start + footer(_Rows([column[start:] for column in self.columns]))
        return replace(
            self, columns=[column[:end] for column in self.columns], rows=self.rows[:end]
        )


@dataclass(frozen=True)
class _Rows(Sequence[list[str]]):
    """Columns seen as rows, of which only the last few will be looked at."""

    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, at: Any) -> Any:
        return [column[at].as_py() or "" for column in self.columns]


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
        headings = ["date", *headings[1:]]
    above = top[: best.end - 1]
    written = [text or headings[at] for at, text in enumerate(best.headings)]
    best = Header(headings, best.end, _bloomberg_ids(above, headings), above, written)
    if not any(best.merit(stated)[:2]):  # Then only its place shows that a row is the header.
        first = named[-1] if data is not None else named[0]
        return first if numbered and not any(map(numbers.readings, first.headings)) else None
    return best


def _rank(header: Header, stated: Collection[str], *, dated: bool) -> tuple[int, bool, int]:
    """Above rows of dates, a row that names them beats a title such as `Index Level, Price`."""
    hits, known, _ = header.merit(stated)
    words = set(map(plain, header.headings))
    return hits, dated and not words.isdisjoint(SPELLINGS["ex_date"]), known


def footer(rows: Sequence[Sequence[str]]) -> int:
    """Where the blank rows, notes and totals at the end begin."""
    end = len(rows)
    for at in reversed(range(len(rows))):
        filled = [cell.strip() for cell in rows[at] if cell.strip()]
        if is_remark(filled) and end > at + 1:
            continue
        if is_remark(filled) or _is_note(filled):
            end = at
        elif len(filled) > 1 or dates.readings(filled[0]):
            break
        # A lone word, such as a document's number, is part of the footer if a note comes before it.
    return end


def is_remark(row: Sequence[str]) -> bool:
    """Whether a row is blank or a comment."""
    first, *others = [cell.strip() for cell in row if cell.strip()] or ["#"]
    return not others and first.startswith(("#", "```"))


def _is_note(cells: list[str]) -> bool:
    """Whether a row is a footnote or a total."""
    first, *others = cells
    if not others:
        prose = bool(re.match(r"\D", first)) and (": " in first or len(first.split()) > 3)
        return plain(first) == "total" or (prose and not dates.readings(first))
    if any(map(dates.readings, cells)):
        return False
    if plain(first) in ("total", "sum") and not re.search("[A-Za-z]", "".join(others)):
        return True
    # A sentence without quotes, which its commas have cut into cells
    words = len(first.split()) > 4 and all(re.search("[a-z]{2}", cell) for cell in others)
    return words and len(" ".join(cells).split()) > 8 and cells[-1].endswith(".")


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
