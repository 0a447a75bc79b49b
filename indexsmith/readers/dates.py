"""Dates, however they are spelled. The date is the one written, unless `--zone` moves it."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.readers import times
from indexsmith.readers.cells import Column, as_text, convert, distinct, is_missing, tidy
from indexsmith.readers.findings import Place
from indexsmith.readers.options import AS_WRITTEN, DATE_ORDERS

FIRST, LAST = date(1800, 1, 1), date(2200, 1, 1)
PIVOT = 50
"""A year of two digits below this is in the 2000s."""

_MONTH_NAMES = (
    "january januar janvier enero gennaio janv ene gen januari janeiro",
    "february februar fevrier febrero febbraio fevr februari fevereiro",
    "march marz mars marzo mrz maart mrt marts marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maj maio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio juil",
    "august aout agosto",
    "september septembre septiembre settembre sept",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre desember",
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
    columns: dict[str, Column],
    order: str | None,
    place: Place,
    epoch: date | None = None,
    zone: str | None = None,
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

    moments: list[datetime] = []

    def parse(cell: str) -> date | None:
        if found := readings(cell, order):
            if chosen not in found:
                raise ValueError(f"is not a date in the order {chosen}. Write it as YYYY-MM-DD.")
            if moment := times.stamp(found[chosen], cell):
                moments.append(moment)
                return times.day_in(zone or AS_WRITTEN, moment)
            return found[chosen]
        if is_missing(cell):
            return None
        if re.fullmatch(r"\d{5}", cell.strip()):
            if epoch:
                return epoch + timedelta(int(cell))
            raise ValueError("looks like a spreadsheet's serial number. Format it as a date.")
        raise ValueError("is not a date. Write it as YYYY-MM-DD.")

    days = {}
    for name, column in columns.items():
        moments.clear()
        if name in texts:
            days[name] = convert(name, texts[name], parse, pa.date32(), place, cells[name])
        else:
            days[name] = _typed(name, column, zone, moments, place)
        if not zone and name in ("date", "ex_date"):
            times.check(name, moments, place)
    return days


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


def _typed(
    name: str, column: Column, zone: str | None, moments: list[datetime], place: Place
) -> Column:
    local = pc.local_timestamp(column) if getattr(column.type, "tz", None) else column
    dates = local.cast(pa.date32(), safe=False)
    days = dates.to_numpy()
    outside = (days < np.datetime64(FIRST)) | (days >= np.datetime64(LAST))
    place.reject(
        outside,
        lambda at: f"{name} {days[at]} is not between {FIRST.year} and {LAST.year}. Correct it.",
    )
    if outside.any() or not pa.types.is_timestamp(column.type):
        return dates
    timed = pc.not_equal(local, dates.cast(local.type))
    if not pc.any(timed).as_py():
        return dates
    if not zone:
        moments += times.on_the_quarter(column.filter(timed))
    elif zone != AS_WRITTEN:
        there = pc.local_timestamp(column.cast(pa.timestamp(column.type.unit, zone)))
        dates = pc.if_else(timed, there.cast(pa.date32(), safe=False), dates)
    return dates
