"""Whether a vendor's closes already contain splits or dividends, and what follows from that."""

import re

import numpy as np
import pyarrow as pa

from indexsmith.market.inputs import ACTIONS
from indexsmith.readers import parsing
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.options import ADJUSTED, SPLIT_ADJUSTED, TRADED, UNKNOWN
from indexsmith.readers.rules import Rows
from indexsmith.readers.sheets import Header

_TRADED = {"divcash", "splitfactor", "splitcoefficient", "exdividend"}
"""Columns of Tiingo, Alpha Vantage and Quandl, who keep adjusted closes apart."""
_SPLIT_ADJUSTED = (
    {"closelast"},
    {"pxlast"},
    {"trdprc1"},
    {"net", "chg"},
    {"price", "vol", "change"},
)
"""Columns of Nasdaq, Bloomberg, Refinitiv and Investing.com."""
_BARE = {"date", "open", "high", "low", "close", "volume"}
"""Stooq's adjusted closes and many a traded series look alike."""


def basis_of(header: Header, stem: str) -> str:
    """What the vendor whose layout this is does to its closes."""
    words = set(map(plain, header.headings)) - {""}
    has_adjusted = not words.isdisjoint(SPELLINGS["adjusted_close"])
    if has_adjusted and words.isdisjoint(SPELLINGS["close"]):
        return ADJUSTED
    if words & _TRADED:
        return TRADED
    if "stocksplits" in words or (header.ids and "close" in words):
        # yfinance leaves `Adj Close` out when it has put those values in `Close`.
        return ADJUSTED if "close" in words and not has_adjusted else SPLIT_ADJUSTED
    if has_adjusted:
        return SPLIT_ADJUSTED if words.isdisjoint(SPELLINGS["split"]) else UNKNOWN
    if any(columns <= words for columns in _SPLIT_ADJUSTED):
        return SPLIT_ADJUSTED
    if words == _BARE:
        return ADJUSTED if re.search(r"stooq|_[dwm]$", stem.lower()) else UNKNOWN
    return TRADED


def as_traded(rows: Rows, place: Place) -> Rows:
    """Split-adjusted rows with the splits that they list taken out again."""
    days = pa.table({name: rows[name] for name in ("id", "date", "split")}).to_pandas()
    splits = days[(days["split"] > 0) & (days["split"] != 1)].drop_duplicates()
    factor = np.ones(len(days))
    for id, ex_date, ratio in splits.itertuples(index=False):
        factor[((days["id"] == id) & (days["date"] < ex_date)).to_numpy()] *= ratio
    if (factor != 1).any():
        place.note("values before a split were taken as adjusted, and turned back into traded ones")
    scales = {"close": factor, "dividend": factor, "volume": 1 / factor}
    return rows | {
        name: pa.chunked_array([pa.array(rows[name].to_numpy() * scale, from_pandas=True)])
        for name, scale in scales.items()
        if name in rows
    }


def listed_actions(rows: Rows, place: Place) -> list[tuple[Rows, Place]]:
    """The dividends and splits in their own columns, where 0, or a split of 1, means none."""
    if "capital_gains" in rows:
        place.reject(
            abs(rows["capital_gains"].to_numpy()) > 0,
            "Yahoo counts a capital gain in Dividends for some funds and not for others. "
            "Put the whole distribution in Dividends, and remove the column Capital Gains.",
        )
    found = []
    for kind, term in (("dividend", "amount"), ("split", "ratio")):
        if kind not in rows:
            continue
        values = rows[kind].to_numpy()
        listed, where = parsing.keep(
            (abs(values) > 0) & ((values != 1) | (kind == "dividend")), rows, place
        )
        if count := len(where.rows):
            actions = {
                "ex_date": listed["date"],
                "id": listed["id"],
                "type": parsing.constant(kind, count),
                term: listed[kind],
            }
            if kind == "dividend" and "currency" in listed:
                actions["currency"] = listed["currency"]
            found.append((parsing.complete(ACTIONS, actions, count), where))
    return found
