"""What vendors and spreadsheets call each column."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market.inputs import ACCOUNT_ITEMS

_DATE = (
    "date dates tradedate tradingdate pricedate exchangedate observationdate effectivedate"
    " asofdate asof valuationdate businessdate timeperiod datetime timestamp day datum fecha data"
    " time"
)
_CLOSE = (
    "close closelast closeprice closingprice pxlast lastprice trdprc1 priceclose level indexlevel"
    " schlusskurs schluss cloture dernier cierre ultimo chiusura zamkniecie price kurs last nav"
)
_SPELLINGS = {
    "date": _DATE,
    "ex_date": f"exdate exdividenddate exdivdate exeffdate {_DATE}",
    "id": "id ticker symbol securityid security instrument ric seriesid ratetype pair currencypair"
    " code isin",
    "close": _CLOSE,
    "adjusted_close": "adjclose adjustedclose closeadj closeadjusted",
    "volume": "volume vol pxvolume volumen",
    "dividend": "dividend dividends dividendamount divcash exdividend cashdividend",
    "split": "split splits stocksplits stocksplit splitfactor splitcoefficient splitratio",
    "capital_gains": "capitalgains",
    "type": "type action actiontype eventtype event",
    "amount": "amount cashamount dividendamount dividend dividends",
    "currency": "currency ccy crncy currencycode",
    "ratio": "ratio splitratio splitfactor",
    "price": "price subscriptionprice offerprice",
    "other_id": "otherid otherticker acquirer",
    "country": "country countrycode countryoflisting listingcountry",
    "name": "name securityname companyname company",
    "sector": "sector gicssector",
    "source": "source",
    "base": "base basecurrency from fromcurrency",
    "quote": "quote quotecurrency to tocurrency",
    "rate": "rate fxrate exchangerate",
    "percent": "percent ratepercent",
    "float_shares": "floatshares freefloatshares sharesfloat",
    "dividend_yield": "dividendyield divyield",
    "period_end": "periodend periodenddate fiscalperiodend fiscaldateending",
    "published": "published publishdate publicationdate filingdate filed",
    "index": "index indexid",
    "weight": "weight weights targetweight weighting",
    "proxy": "proxy proxyid",
} | {item: item.replace("_", "") for item in ACCOUNT_ITEMS}
SPELLINGS = {name: spellings.split() for name, spellings in _SPELLINGS.items()}
"""By column, the best first."""

_VAGUE = {
    "close": "value obsvalue",
    "percent": f"rate interestrate yield value obsvalue {_CLOSE}",
    "rate": f"value obsvalue {_CLOSE}",
    "float_shares": "shares float value",
    "dividend_yield": "yield value",
}
"""Spellings that count only once the table is known."""

UNUSED = frozenset(
    {"open", "high", "low", "change", "chg", "net", "weekday", "erster", "hoch", "tief", "turnover"}
    | {"adjopen", "adjhigh", "adjlow", "adjvolume", "pxopen", "pxhigh", "pxlow", "bid", "ask"}
)
"""Vendors' columns that no table takes, and that are never ids."""

KNOWN = UNUSED.union(*SPELLINGS.values(), ["value"])


def plain(heading: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    heading = re.sub(r"(?i)^((?:close|price)\s*)\((?-i:[A-Z]{3})\)", r"\1", heading.strip())
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).lower()))


def match(table: Table, headings: Sequence[str], *, vague: bool = True) -> dict[str, int]:
    """The position of each of the table's columns that the headings name."""
    words = [plain(heading) for heading in headings]
    found: dict[str, int] = {}
    for name in table.columns:
        spellings = SPELLINGS[name] + (_VAGUE.get(name, "").split() if vague else [])
        if word := next((word for word in spellings if word in words), None):
            if words.count(word) > 1:
                heading = headings[words.index(word)]
                raise DataError(f"more than one column is headed {heading!r}. Keep one of them.")
            found[name] = words.index(word)
    return found


def check_spelling(table: Table, headings: Sequence[str], found: dict[str, int]) -> None:
    """Refuse a near miss, which would leave an optional column blank without a word."""
    spare = {plain(heading): heading for heading in headings if plain(heading) not in KNOWN}
    for name in table.optional if spare else ():
        if name not in found and (near := get_close_matches(plain(name), spare, 1, 0.88)):
            raise DataError(
                f"the column {spare[near[0]]!r} is not known. If it is {name}, call it so. "
                "If not, remove it."
            )
