"""What the rows above a header say about the table: its date, its fund and its currency."""

import re
from collections.abc import Iterator

from indexsmith.readers import dates
from indexsmith.readers.sheets import Header

_DATED = re.compile(
    r"(?i)\bas (?:of|at|on)\b|\basof\b|holdings?\b|position|\bstand\b|stichtag"
    r"|^\W*(?:(?:trade|effective|valuation|pricing|portfolio|nav) )?(?:date|datum)\b"
)
_OTHER_DAY = re.compile(r"(?i)incept|launch|creat|generat|download|print|export|retriev|\brun\b")
_DAY = re.compile(
    r"(?=\b(\d{1,4}[-/. ]+(?:\d\d?|[^\W\d]{3,10})[-/., ]+\d{2,4}"
    r"|[^\W\d]{3,10}\.? \d\d?(?:st|nd|rd|th)?,? +\d{4}|\d{8})\b)"
)


def date(header: Header) -> str | None:
    """The day on which the table stood so, as written, if the title gives just one."""
    found = {
        tuple(meanings.values()): day
        for line in _lines(header)
        if _DATED.search(line) and not _OTHER_DAY.search(line)
        for day in _DAY.findall(line)
        if (meanings := dates.readings(day))
    }
    return next(iter(found.values())) if len(found) == 1 else None


def fund(header: Header) -> str | None:
    return _stated(header, r"(?i:(?:fund )?ticker(?: symbol)?)\W+([A-Z0-9.]{1,12})")


def currency(header: Header) -> str | None:
    return _stated(header, r"(?i:currency)\W+([A-Z]{2}[A-Za-z])")


def _stated(header: Header, pattern: str) -> str | None:
    found = {match[1] for line in _lines(header) if (match := re.fullmatch(pattern, line))}
    return found.pop() if len(found) == 1 else None


def _lines(header: Header) -> Iterator[str]:
    return (" ".join(filter(None, row))[:300] for row in header.above)
