"""A fund's list of what it holds, as a composition: its securities, without cash and the like."""

import re

import numpy as np

from indexsmith.errors import listing
from indexsmith.readers import cells, numbers, parsing, titles
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import plain
from indexsmith.readers.options import Options
from indexsmith.readers.rules import Rows
from indexsmith.readers.sheets import Header, Spare

_POSITION = re.compile(r"marketvalue.*|notionalvalue|sharesheld|sharesparvalue|quantity|fundticker")
_CLASS = re.compile(r"assetclass|(asset|security|holding|instrument)type|sector|anlageklasse")
_NAME = re.compile(r"(security|holding|company)?(name|description)|company|holdings?")
_NO_SECURITY = re.compile(
    r"(?i)cash|money market|futures?\b|forwards?\b|fx\b|swaps?\b|currenc|derivat|margin|geldmarkt"
)
_CASH_ID = re.compile(r"(?i)[-$]cash.*|cash[-_ &.].*|.*[-_ ]cash|cash[A-Z]{3}|.* curncy")
_CASH_NAME = re.compile(
    r"(?i)([A-Z]{3} )?cash( (&|and|[A-Z]{3}$|collateral|equivalent|balance|offset).*)?"
    r"|(u\.?s\.?|canadian|australian|hong kong) dollars?|euro|pound sterling|japanese yen"
    r"|swiss franc|(net )?other (assets|payable).*|.* (money market|cash mgmt|liquidity fund).*"
)


def are_in(header: Header, options: Options) -> bool:
    """Whether a sheet of weights is a fund's holdings, and not an index's own composition."""
    words = set(map(plain, header.written))
    if words & {"index", "indexid"}:
        return False
    return any(map(_POSITION.fullmatch, words)) or bool(options.date or titles.date(header))


def securities_only(rows: Rows, spare: Spare, place: Place) -> tuple[Rows, Place]:
    """Without the lines for cash and derivatives, and those that hold nothing that can be named."""
    ids = [id or "" for id in rows["id"].to_pylist()]
    weights = rows["weight"].to_numpy()
    nameless = np.array([cells.is_missing(id) and id != "NA" for id in ids], bool)
    cash = np.array([bool(_CASH_ID.fullmatch(id)) for id in ids], bool)
    empty = nameless.copy()
    for heading in spare.columns:
        word = plain(heading)
        if _POSITION.fullmatch(word):
            sizes = spare.cells(heading, place).to_pylist()
            empty |= np.array([not any(numbers.readings(it or "").values()) for it in sizes], bool)
        if _CLASS.fullmatch(word) or _NAME.fullmatch(word):
            test = _NO_SECURITY.match if _CLASS.fullmatch(word) else _CASH_NAME.fullmatch
            texts = spare.cells(heading, place).to_pylist()
            cash |= np.array([bool(test(cells.tidy(text or ""))) for text in texts], bool)
    left = cash | (empty & np.isnan(weights)) | (nameless & (weights == 0))
    place.reject(
        nameless & ~left,
        "a holding has a weight but no id. Pass --column id=HEADING for a column that names every "
        "holding, such as the ISIN, or fill it in.",
    )
    if (shown := left & ~(nameless & np.isnan(weights))).any():
        names = [ids[at] or f"row {place.rows[at]}" for at in np.flatnonzero(shown)]
        share = np.nansum(abs(weights[left])) / (np.nansum(abs(weights)) or 1)
        place.warn(
            f"left out {listing(names, 6)}, as cash, derivatives or empty lines: "
            f"{share:.2%} of the fund"
        )
    _check_whole(rows, place)
    return parsing.keep(~left & ~nameless, rows, place)


def _check_whole(rows: Rows, place: Place) -> None:
    """A basket scales its weights, which would hide that a list is cut short."""
    lists = len(cells.distinct(rows["date"])) * len(cells.distinct(rows["index"]))
    total = np.nansum(rows["weight"].to_numpy())
    share = total / 100 if total > 1.5 else total
    if lists == 1 and share < 0.97:
        place.warn(f"its weights add up to {share:.1%}. Check that the list is complete.")
