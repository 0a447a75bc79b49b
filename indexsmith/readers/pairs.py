"""Which currencies an exchange rate is between, and for how many units, as central banks say it."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from indexsmith.errors import DataError
from indexsmith.market.fx import major, minor_units
from indexsmith.market.inputs import FX
from indexsmith.readers import cells
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.headings import match, plain
from indexsmith.readers.sheets import Header, Sheet

_BANK_OF_ENGLAND = (
    "USS:USD ERS:EUR JYS:JPY CDS:CAD SFS:CHF ADS:AUD NDS:NZD NKS:NOK SKS:SEK DKS:DKK HDS:HKD"
    " SGS:SGD SRS:SAR ZRS:ZAR TWS:TWD BK25:CZK BK33:HUF BK47:PLN BK78:ILS BK83:MYR BK87:THB"
    " BK89:CNY BK93:KRW BK95:TRY BK97:INR ZOS4:RON"
)
_PER_POUND = {f"XUDL{entry[:-4]}": entry[-3:] for entry in _BANK_OF_ENGLAND.split()}
"""The Bank of England's series of daily spot rates for one pound."""

_COUNT = r"(?<![\d.,])(1(?:[ ,.']?0){0,6})(?![\d])"
_CODE = r"(A\$|NZ\$|US\$|\b[A-Z]{3}|(?<=\d)[A-Z]{3})"
_EQUATIONS = (
    re.compile(rf"{_COUNT} ?{_CODE} ?= ?[.… ]*([A-Z]{{3}})\b"),
    re.compile(rf"{_CODE} ?{_COUNT} ?= ?[.… ]*([A-Z]{{3}})\b"),
)
_SIGNS = {"A$": "AUD", "NZ$": "NZD", "US$": "USD"}
DESCRIPTIVE = re.compile("title|descr|name|label|unit|quot|series")
"""The headings under which a quotation is looked for."""
_AGREEMENT = 0.01
"""Two fixings of one day differ by less."""


class Quotation(NamedTuple):
    base: str
    quote: str
    power: int = 0
    """The rate is for ten to this power units of `base`."""


def quotation(text: str) -> Quotation | None:
    """From `100 JPY = ... DEM`, `A$1=USD` or a series' code."""
    if text in _PER_POUND:
        return Quotation("GBP", _PER_POUND[text])
    for equation in _EQUATIONS if "=" in text else ():
        if found := equation.search(cells.tidy(text[:300])):
            count, base = sorted(found.groups()[:2], key=lambda part: not part[0].isdigit())
            return Quotation(_SIGNS.get(base, base), found[3], count.count("0"))
    return None


def in_header(header: Header) -> dict[int, Quotation]:
    """The quotation of each column that has one, in its heading or above it."""
    found = {}
    for at, heading in enumerate(header.headings):
        texts = (heading, *(row[at] for row in header.above if at < len(row)))
        if heading and (stated := next(filter(None, map(quotation, texts)), None)):
            found[at] = stated
    return found


def power_in(heading: str) -> int:
    """2 for `100 JPY` or `JPY100`."""
    found = re.search(rf"{_COUNT} ?[A-Z]{{3}}\b|\b[A-Z]{{3}}[ (]*{_COUNT}", heading)
    return (found[1] or found[2]).count("0") if found else 0


def with_sides(sheet: Sheet) -> Sheet:
    """The sheet with a `base` and a `quote`, if only a description of each row gives them."""
    header = sheet.header
    for heading, column in zip(header.headings, sheet.columns, strict=False):
        if not (DESCRIPTIVE.search(plain(heading)) and cells.is_text(column)):
            continue
        if not any(map(quotation, cells.distinct(column[:20]))):
            continue
        if {"base", "quote"} & set(match(FX, header.headings)):
            break
        texts = cells.distinct(column)
        found = [quotation(text) or (None, None) for text in texts]
        sides = [cells.spread(column, texts, [q[at] for q in found], cells.STRING) for at in (0, 1)]
        added = ["base", "quote"]
        header = replace(header, headings=header.headings + added, written=header.written + added)
        return replace(
            sheet, header=header, columns=sheet.columns[: len(sheet.header.headings)] + sides
        )
    return sheet


def is_ecb(headings: list[str], stem: str) -> bool:
    words = list(map(plain, headings))
    usual = words[:3] == ["date", "usd", "jpy"] and {"czk", "dkk", "huf", "pln"} <= set(words)
    return "eur" not in words and (usual or "eurofxref" in stem.lower())


def of_currencies(
    columns: dict[int, str], given: str | None, *, from_ecb: bool
) -> dict[int, str] | None:
    """The pair of each column, where the columns are headed by single currencies."""
    if from_ecb:
        pairs = {at: f"EUR{text}" for at, text in columns.items()}
        if given in (None, "EUR"):
            return pairs
        if one := {at: pair for at, pair in pairs.items() if given in (pair, columns[at])}:
            return one
        raise DataError(f"the ECB's rates are for one euro, and none is {given}. Leave out --id.")
    if not all(re.fullmatch("[A-Za-z]{3}", text) for text in columns.values()):
        return None
    if not given:
        raise DataError(
            "its columns are currencies, but against what? Pass the base, as in --id EUR if they "
            "are prices of one euro, or name each pair, as in --column USDCHF=USD."
        )
    return {at: given + text for at, text in columns.items()} if len(given) == 3 else None


def check_inverses(rows: pa.Table, findings: Findings) -> None:
    """A rate that one load quotes both ways round is one rate, and cannot have two values."""
    sides = rows.group_by(["base", "quote"]).aggregate([]).to_pylist()
    if len({frozenset(map(major, side.values())) for side in sides}) == len(sides):
        return
    rates = rows.select(list(FX.columns)).to_pandas()
    base, quote = rates["base"].map(major), rates["quote"].map(major)
    rate = rates["rate"] * rates["base"].map(minor_units) / rates["quote"].map(minor_units)
    rates = pd.DataFrame(
        {
            "date": rates["date"],
            "pair": (base + quote).where(base < quote, quote + base),
            "rate": rate.where(base < quote, 1 / rate),
            "rounding": 0.00005 / rates["rate"],  # of a small rate with four decimals
        }
    )
    each = rates.groupby(["pair", "date"])
    gaps = each["rate"].max() / each["rate"].min() - 1 - each["rounding"].max()
    for pair, gap in gaps[gaps > 1e-4].groupby("pair"):
        day, place = gap.idxmax()[1], Place(f"{pair} and its inverse", findings)
        if gap.max() > _AGREEMENT:
            place.fault(f"they differ by {gap.max():.1%} on {day}, but are one rate. Keep one.")
        else:
            place.warn(f"they differ by up to {gap.max():.2%}, on {day}. Each is used as quoted.")
