"""Rows that are no data: comments, and the notes and totals below a table."""

import re
from collections.abc import Callable, Sequence

from indexsmith.readers import dates, limits
from indexsmith.readers.cells import Column
from indexsmith.readers.headings import plain


def footer_of_columns(columns: list[Column]) -> int:
    return footer(len(columns[0]), lambda at: [column[at].as_py() or "" for column in columns])


def footer(length: int, row: Callable[[int], Sequence[str]]) -> int:
    """Where the blank rows, notes and totals at the end begin."""
    end = length
    for at in reversed(range(length)[-limits.FOOTER_ROWS :]):
        filled = [cell.strip() for cell in row(at) if cell.strip()]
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
