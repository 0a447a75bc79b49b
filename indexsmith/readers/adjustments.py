"""Whether a vendor's closes already contain splits or dividends, and what follows from that."""

import re

import numpy as np
import pyarrow as pa

from indexsmith.errors import listing
from indexsmith.readers import cells
from indexsmith.readers.evidence import Evidence
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.listed_actions import listed_actions
from indexsmith.readers.options import ADJUSTED, SPLIT_ADJUSTED, TRADED, UNKNOWN, Hints
from indexsmith.readers.rules import Rows
from indexsmith.readers.shapes import QUOTES, Layout
from indexsmith.readers.sheets import Header, Spare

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


_ABOUT_CLOSES = {
    ADJUSTED: "closes taken as adjusted for splits and dividends, so they give a total return in "
    "every variant, and no action is read from beside them (--closes says otherwise)",
    SPLIT_ADJUSTED: "closes taken as adjusted for splits but not for dividends, which a total "
    "return needs from another file (--closes says otherwise)",
    UNKNOWN: "the layout does not show whether closes are adjusted, so no dividend or split can "
    "go with them (--closes settles it)",
}
_FLAGS = dict.fromkeys(("true", "yes", "y"), ADJUSTED) | dict.fromkeys(("false", "no", "n"), TRADED)
_PER_SHARE = ("dividend", "capital_gains", "added_dividend")


def settled(
    rows: Rows, header: Header, layout: Layout, hints: Hints, spare: Spare, place: Place
) -> tuple[Rows, str, list[tuple[Rows, Place]]]:
    """The closes to keep, what they contain, and the actions that they do not."""
    stated, quotes = hints.options.closes, layout.shape is QUOTES
    at = layout.series[0].columns.get("close")
    heading = "" if at is None or layout.wide else plain(header.written[at])
    if heading == "prc" and "permno" in map(plain, header.written):
        rows = rows | {"close": _crsp_closes(rows["close"])}
    if "unadjusted_close" in rows:
        rows, basis = _unadjusted(rows, header, stated, place), TRADED
    else:
        basis = stated or _flagged(spare, place) or _guess(header, heading, hints.stem)
        if "close" in rows and not layout.wide:
            basis = _as_shown(rows, basis, stated, place)
    if not quotes and basis == ADJUSTED:
        basis = SPLIT_ADJUSTED  # which is all that Yahoo does to dividends
    if basis == SPLIT_ADJUSTED and "split" in rows:
        rows, basis = _as_traded(rows, place), TRADED
    if quotes and basis != TRADED:
        place.warn(_ABOUT_CLOSES[basis])
    if quotes and basis == ADJUSTED:
        if "adjusted_close" in rows:
            rows = rows | {"close": rows["adjusted_close"]}
        return rows, basis, []
    currency = "dividend_currency" if quotes else "currency"
    return rows, basis if quotes else TRADED, listed_actions(rows, currency, place)


def _guess(header: Header, heading: str, stem: str) -> str:
    """What the vendor whose layout this is does to the closes under `heading`."""
    words = set(map(plain, header.written)) - {""}
    if re.search("(?<!un)(?<!non)(?<!not)adj", heading):
        return SPLIT_ADJUSTED if "split" in heading and "div" not in heading else ADJUSTED
    if words == _BARE:
        return ADJUSTED if re.search(r"stooq|_[dwm]$", stem.lower()) else UNKNOWN
    words |= set(map(plain, header.stated.values()))
    has_adjusted = not words.isdisjoint(SPELLINGS["adjusted_close"])
    if not words.isdisjoint(SPELLINGS["unadjusted_close"]):
        return SPLIT_ADJUSTED
    if words & _TRADED:
        return TRADED
    if "stocksplits" in words or (header.ids and "close" in words):
        # yfinance leaves `Adj Close` out when it has put those values in `Close`.
        return ADJUSTED if "close" in words and not has_adjusted else SPLIT_ADJUSTED
    if has_adjusted:
        return SPLIT_ADJUSTED if words.isdisjoint(SPELLINGS["split"]) else UNKNOWN
    return SPLIT_ADJUSTED if any(columns <= words for columns in _SPLIT_ADJUSTED) else TRADED


def _flagged(spare: Spare, place: Place) -> str | None:
    """What a column such as `adjusted`, of true or false, says."""
    for heading in spare.columns:
        if plain(heading) in ("adjusted", "isadjusted"):
            said = {_FLAGS.get(plain(it)) for it in cells.distinct(spare.cells(heading, place))}
            if said and None not in said:
                return said.pop() if len(said) == 1 else UNKNOWN
    return None


def _as_shown(rows: Rows, basis: str, stated: str | None, place: Place) -> str:
    """`basis`, unless the closes jump at splits where it says that they do not, or the reverse."""
    evidence = Evidence(rows)
    shown = evidence.basis()
    if not shown or ((shown == TRADED) == (basis == TRADED) and basis != UNKNOWN):
        return basis
    seen = "jump at its splits" if shown == TRADED else "do not move at its splits"
    if stated:
        place.warn(f"its closes {seen}, but are taken as {stated}, as --closes says")
        return basis
    place.warn(f"its closes {seen}, so they are taken as {shown} (--closes says otherwise)")
    if "split" not in rows:
        _ask_for_splits(rows, evidence.unlisted_splits("close", "adjusted_close"), place)
    return shown


def _unadjusted(rows: Rows, header: Header, stated: str | None, place: Place) -> Rows:
    """The rows with the closes as traded, and their dividends and volumes on that scale."""
    traded, adjusted = rows["unadjusted_close"].to_numpy(), rows["close"].to_numpy()
    usable = (traded > 0) & (adjusted > 0)
    factor = np.divide(traded, adjusted, out=np.ones(len(traded)), where=usable)
    if "split" not in rows:
        _ask_for_splits(rows, Evidence(rows).unlisted_splits("unadjusted_close", "close"), place)
    # Sharadar adjusts every other column. Of other vendors that is not known.
    if stated in (SPLIT_ADJUSTED, ADJUSTED) or (
        not stated and "closeunadj" in map(plain, header.written)
    ):
        rows = _scaled(rows, factor)
    elif not stated and "dividend" in rows:
        place.reject(
            (rows["dividend"].to_numpy() > 0) & (abs(factor - 1) > 0.001),
            "this dividend could be on the scale of either close. Pass --closes traded if the "
            "dividends are as they were paid, or --closes split-adjusted if they are not.",
        )
    place.note("read the unadjusted closes")
    return rows | {"close": rows["unadjusted_close"]}


def _ask_for_splits(rows: Rows, ratios: np.ndarray, place: Place) -> None:
    splits = [
        f"{rows['id'][at]} {ratios[at]:.4g} on {rows['date'][at]}"
        for at in map(int, np.flatnonzero(ratios))
    ]
    if splits:
        place.warn(
            f"it shows splits that it does not list, which actions must have: {listing(splits, 4)}"
        )


def _crsp_closes(closes: cells.Column) -> cells.Column:
    """CRSP puts a minus before the midpoint of a day without trades, and has 0 for no price."""
    values = closes.to_numpy()
    return pa.chunked_array([pa.array(abs(values), mask=~(abs(values) > 0))])


def _as_traded(rows: Rows, place: Place) -> Rows:
    """Split-adjusted rows with the splits that they list taken out again."""
    days = pa.table({name: rows[name] for name in ("id", "date", "split")}).to_pandas()
    splits = days[(days["split"] > 0) & (days["split"] != 1)].drop_duplicates()
    factor = np.ones(len(days))
    for id, ex_date, ratio in splits.itertuples(index=False):
        factor[((days["id"] == id) & (days["date"] < ex_date)).to_numpy()] *= ratio
    if (factor != 1).any():
        place.note("values before a split were taken as adjusted, and turned back into traded ones")
    return _scaled(rows, factor)


def _scaled(rows: Rows, factor: np.ndarray) -> Rows:
    """The rows for shares that are `factor` times as large."""
    scales = dict.fromkeys(("close", *_PER_SHARE), factor) | {"volume": 1 / factor}
    return rows | {
        name: pa.chunked_array([pa.array(rows[name].to_numpy() * scale, from_pandas=True)])
        for name, scale in scales.items()
        if name in rows
    }
