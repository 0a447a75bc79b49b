"""Columns that change the meaning of a row in a way that only the user can act on."""

import re
from typing import NamedTuple

from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.readers import cells
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import plain
from indexsmith.readers.sheets import Spare

_YES = r"(?i)true|y|yes|1"


class _Doubt(NamedTuple):
    tables: tuple[str, ...]
    heading: re.Pattern[str]
    cell: str
    remedy: str


_DOUBTS = (
    _Doubt(
        ("prices", "actions", "shares"),
        re.compile(r"(?!.*(open|high|low|vol|close|price)).*unadj.*"),
        r".*[1-9].*",
        "Values must be unadjusted, so say which column it is, with --column 'NAME={heading}'",
    ),
    _Doubt(
        ("actions",),
        re.compile(r".*status"),
        r"(?i)(cancel|withdraw|delet|postpon|rescind).*",
        "Remove the actions that will not take place",
    ),
    _Doubt(
        ("actions",),
        re.compile(r"(is)?(cancelled|canceled|deleted)"),
        _YES,
        "Remove the actions that will not take place",
    ),
    _Doubt(
        ("actions",),
        re.compile(r".*denominator|ratioold|oldshares|splitfrom"),
        r"(?!1([.,]0*)?$).*[1-9].*",
        "Give each ratio as one number",
    ),
    _Doubt(
        ("fx",),
        re.compile(r"(is)?(inverted|inverse|reciprocal)"),
        _YES,
        "Swap base and quote in those rows",
    ),
)


def refuse(table: Table, spare: Spare, place: Place) -> None:
    for doubt in _DOUBTS:
        for heading in spare.columns if table.name in doubt.tables else ():
            if not doubt.heading.fullmatch(plain(heading)):
                continue
            for cell in map(cells.tidy, cells.distinct(spare.cells(heading, place))):
                if re.fullmatch(doubt.cell, cell):
                    raise DataError(
                        f"its column {heading!r} has {cell[:40]!r}, which may change what the row "
                        f"means. {doubt.remedy.format(heading=heading)}. If it does not, pass "
                        f"--column 'ignore={heading}'."
                    )
