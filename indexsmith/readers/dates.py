"""Dates, however they are spelled. The date is the one written: a time or zone never moves it."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.readers.cells import Column, as_text, convert, distinct, is_missing, tidy
from indexsmith.readers.findings import Place
from indexsmith.readers.options import DATE_ORDERS

FIRST, LAST = date(1800, 1, 1), date(2200, 1, 1)
PIVOT = 50
"""A year of two digits below this is in the 2000s."""

_MONTH_NAMES = (
    "january januar janvier enero gennaio janv ene gen",
    "february februar fevrier febrero febbraio fevr",
    "march marz mars marzo mrz",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio juil",
    "august aout agosto",
    "september septembre septiembre settembre sept",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_TIME = r"(?:(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)?"
_ZONE = r"(?: ?(?:z|[a-z]{3,4}))?(?: ?[+-]\d\d(?::?\d\d)?)?"
_PART = r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th)?"
_WRITTEN = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:{_PART}[-/., ]+{_PART}[-/., ]+{_PART}|(\d{{4}})(\d\d)(\d\d)|(\d\d)([a-z]{{3}})(\d{{4}}))"
    rf"{_TIME}{_ZONE}"
)


@lru_cache(maxsize=2**16)
def readings(cell: str, stated: str | None = None) -> dict[str, date]:
    """The dates that `cell` can mean, by order of day, month and year."""
    text = unicodedata.normalize("NFKD", tidy(cell)).lower()
    text = re.sub("[\u0300-\u036f日]", "", re.sub("[年月]", "-", text))
    if not (match := _WRITTEN.fullmatch(text)):
        return {}
    parts = [part for part in match.groups() if part]
    found = {}
    for order in DATE_ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if len(day) > 2 or len(year) not in (2, 4):
            continue
        with suppress(ValueError):
            century = 0 if len(year) == 4 else 2000 if int(year) < PIVOT else 1900
            when = date(century + int(year), _MONTHS.get(month) or int(month), int(day))
            if FIRST <= when < LAST:
                found[order] = when
    if found and (len(parts[0]) == 4 or not (parts[0] + parts[1]).isdigit()):
        # A leading year or a month's name settles it. `02-Jan-24` is how spreadsheets write a day.
        return dict.fromkeys(DATE_ORDERS, found.get(stated or "") or next(iter(found.values())))
    return found


def parse_dates(
    columns: dict[str, Column], order: str | None, place: Place, epoch: date | None = None
) -> dict[str, Column]:
    """A file's date columns, which share one order. A workbook counts days from its `epoch`."""
    texts = {
        name: as_text(column)
        for name, column in columns.items()
        if not (pa.types.is_timestamp(column.type) or pa.types.is_date(column.type))
    }
    cells = {name: distinct(column) for name, column in texts.items()}
    meanings = {(name, cell): readings(cell, order) for name in cells for cell in cells[name]}
    chosen = order or _order(texts, meanings, place)

    def parse(cell: str) -> date | None:
        if found := readings(cell, order):
            if chosen not in found:
                raise ValueError(f"is not a date in the order {chosen}. Write it as YYYY-MM-DD.")
            return found[chosen]
        if is_missing(cell):
            return None
        if re.fullmatch(r"\d{5}", cell.strip()):
            if epoch:
                return epoch + timedelta(int(cell))
            raise ValueError("looks like a spreadsheet's serial number. Format it as a date.")
        raise ValueError("is not a date. Write it as YYYY-MM-DD.")

    return {
        name: convert(name, texts[name], parse, pa.date32(), place, cells[name])
        if name in texts
        else _typed(name, column, place)
        for name, column in columns.items()
    }


def _order(
    columns: dict[str, Column], meanings: dict[tuple[str, str], dict[str, date]], place: Place
) -> str:
    """The order that fits the most cells. If two fit as well and disagree, the user must choose."""
    fits = {order: sum(order in found for found in meanings.values()) for order in DATE_ORDERS}
    best = [order for order in DATE_ORDERS if fits[order] == max(fits.values())]
    for (name, cell), found in meanings.items():
        choices = {order: found[order] for order in best if order in found}
        if len(set(choices.values())) > 1:
            row = place.rows[pc.index(columns[name], cell).as_py()]
            flags = " or ".join(f"--dates {order} for {when}" for order, when in choices.items())
            place.fault(f"{name} {cell!r} in row {row} is ambiguous. Pass {flags}.")
            break
    return best[0]


def _typed(name: str, column: Column, place: Place) -> Column:
    if getattr(column.type, "tz", None):
        column = pc.local_timestamp(column)
    column = column.cast(pa.date32(), safe=False)
    days = column.to_numpy()
    place.reject(
        (days < np.datetime64(FIRST)) | (days >= np.datetime64(LAST)),
        lambda at: f"{name} {days[at]} is not between {FIRST.year} and {LAST.year}. Correct it.",
    )
    return column
