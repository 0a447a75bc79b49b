"""A grid of cells from any kind of file, parted into its heading and its body."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from indexsmith.readers import dates
from indexsmith.readers.cells import Column, is_text, tidy
from indexsmith.readers.decoding import UNICODE
from indexsmith.readers.headings import KNOWN, SPELLINGS, plain

NO_HEADER = (
    "no row names its columns. Add a header such as date,id,close, with commas, semicolons or tabs."
)

_BLOOMBERG_ID = re.compile(r"\S.* (Index|Equity|Curncy|Comdty|Govt|Corp)", re.IGNORECASE)
_LEVEL_NAMES = {"", "price", "attributes", "ticker", "symbols"}


@dataclass(frozen=True)
class Header:
    headings: list[str]
    end: int = 0
    """How many of the file's rows come before the body."""
    ids: list[str] = field(default_factory=list)
    """The id of each column, where a row of its own gives them."""

    @property
    def merit(self) -> tuple[int, int]:
        """How much it looks like a header."""
        words = set(map(plain, self.headings))
        return len(words & KNOWN), len(words)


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

    def without_footer(self) -> "Sheet":
        if not all(map(is_text, self.columns)):
            return self
        end = len(self.rows)
        while end > max(0, len(self.rows) - 20) and is_remark(
            [column[end - 1].as_py() or "" for column in self.columns], last=True
        ):
            end -= 1
        return replace(
            self, columns=[column[:end] for column in self.columns], rows=self.rows[:end]
        )


def find_header(top: Sequence[Sequence[str]]) -> Header | None:
    """The row that names the most columns, among the first rows of a file."""
    top = [[tidy(cell) for cell in row] for row in top]
    named: list[Header] = []
    data = None
    for at, row in enumerate(top):
        filled = [cell for cell in row if cell]
        dated = [bool(dates.readings(cell)) for cell in filled[:20]]
        if (
            len(filled) == 1
            and at >= 2
            and (stacked := _stacked(*top[at - 2 : at + 1], end=at + 1))
        ):
            return stacked
        if len(filled) > 1 and not any(dated):
            named.append(Header(row, at + 1))
        elif len(filled) > 1 and (dated[0] or (named and named[-1].merit[0] > 2)):
            data = at
            break
    if not named:
        return Header(["date", "value"], data) if data is not None and len(top[data]) == 2 else None
    # Details such as `Ticker, SPY` come before the header, so of two equals the later one wins.
    best = max(reversed(named), key=lambda header: header.merit[0])
    best = next(header for header in named if header.headings == best.headings)
    words = set(map(plain, best.headings))
    undated = words.isdisjoint(SPELLINGS["ex_date"])
    if undated and not best.headings[0] and data is not None and dates.readings(top[data][0]):
        best = replace(best, headings=["date", *best.headings[1:]])  # pandas' unnamed index
    if not best.merit[0]:
        return None
    return replace(best, ids=_bloomberg_ids(top[: best.end - 1], best.headings))


def is_remark(row: Sequence[str], *, last: bool = False) -> bool:
    """Whether a row is blank or a comment or, among the `last`, a footnote or a total."""
    first, *others = [cell.strip() for cell in row if cell.strip()] or ["#"]
    if not others and first.startswith(("#", "```")):
        return True
    if not last or any(dates.readings(cell) for cell in (first, *others)):
        return False
    if others:
        return plain(first) in ("total", "sum") and not re.search("[A-Za-z]", "".join(others))
    return plain(first) == "total" or bool(re.fullmatch(r"\D.*(: | \S+ \S+ ).*", first))


def _stacked(*rows: list[str], end: int) -> Header | None:
    """pandas' two rows of headings, as yfinance saves them, with `Date` alone on a third."""
    upper, lower, last = rows
    if not len(upper) == len(lower) > 1 or plain(last[0]) not in SPELLINGS["date"]:
        return None
    if not {plain(upper[0]), plain(lower[0])} <= _LEVEL_NAMES:
        return None
    ids, fields = sorted(
        (upper, lower), key=lambda row: (plain(row[0]) == "price", Header(row[1:]).merit[0])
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
