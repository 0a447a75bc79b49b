"""What vendors and spreadsheets call each column."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache

from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market.inputs import ACCOUNT_ITEMS

_DATE = (
    "date dates tradedate tradingdate pricedate exchangedate observationdate effectivedate"
    " asofdate asof valuationdate businessdate timeperiod datetime timestamp day datum fecha data"
    " time date1 dlycaldt datadate traddt holdingsdate"
)
_CLOSE = (
    "close closelast closeprice closingprice pxlast lastprice trdprc1 priceclose level indexlevel"
    " schlusskurs schluss cloture dernier cierre ultimo chiusura zamkniecie price kurs last nav"
    " prc dlyprc clspric"
)
_SPELLINGS = {
    "date": _DATE,
    "ex_date": f"exdate exdividenddate exdivdate exeffdate {_DATE}",
    "id": "id ticker symbol securityid security instrument ric seriesid ratetype pair currencypair"
    " code isin holdingticker tickersymbol tckrsymb emittententicker permno seriescode serieskey",
    "from": "from validfrom effectivefrom",
    "close": _CLOSE,
    "adjusted_close": "adjclose adjustedclose closeadj closeadjusted",
    "unadjusted_close": "unadjustedclose closeunadj unadjclose closeunadjusted rawclose closeraw"
    " unadjustedprice priceunadjusted unadjprice rawprice unadjustedcloseprice",
    "volume": "volume vol pxvolume volumen ttltrdqnty tottrdqty ttltradgvol dlyvol",
    "dividend": "dividend dividends dividendamount divcash exdividend cashdividend",
    "split": "split splits stocksplits stocksplit splitfactor splitcoefficient splitratio",
    "capital_gains": "capitalgains",
    "added_dividend": "addeddividend",
    "dividend_currency": "dividendcurrency divcurrency dividendccy divccy",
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
    "base": "base basecur basecurrency baseccy from fromcurrency currencydenom",
    "quote": "quote quotecur quotecurrency quoteccy to tocurrency countercurrency",
    "rate": "rate fxrate exchangerate",
    "percent": "percent ratepercent",
    "float_shares": "floatshares freefloatshares sharesfloat",
    "total_shares": "totalshares sharesoutstanding",
    "dividend_yield": "dividendyield divyield",
    "period_end": "periodend periodenddate fiscalperiodend fiscaldateending",
    "published": "published publishdate publicationdate filingdate filed",
    "index": "index indexid fundticker",
    "weight": "weight weights targetweight weighting weightpct weightpercent portfolioweight"
    " indexweight gewichtung ofnetassets percentofnetassets offund offunds",
    "proxy": "proxy proxyid",
    "field": "field",
    "number": "number",
    "text": "text",
} | {item: item.replace("_", "") for item in ACCOUNT_ITEMS}
SPELLINGS = {name: spellings.split() for name, spellings in _SPELLINGS.items()}
"""By column, the best first."""

_VAGUE = {
    "id": "key bbkid",
    "index": "fund",
    "close": "value obsvalue",
    "percent": f"rate interestrate yield value obsvalue {_CLOSE}",
    "rate": f"value obsvalue {_CLOSE}",
    "float_shares": "shares float value",
    "dividend_yield": "yield value",
}
"""Spellings that count only once the table is known."""

LIKE = {
    "currency": re.compile(
        r"(?!.*(rate|close|value|return|cap|volume|amount|pair|hedg|turnover))"
        r".*(currency|ccy|crncy|wahrung).*|curr?|curcdd?|devise|divisa|valuta"
    ),
    "unadjusted_close": re.compile(
        r"(?=.*(close|price|px|last)).*(unadj|nonadj|notadj|astraded).*"
    ),
}
"""Columns that change the meaning of others, and so are looked for under any likely heading."""

UNUSED = frozenset(
    {"open", "high", "low", "change", "chg", "net", "weekday", "erster", "hoch", "tief", "turnover"}
    | {"adjopen", "adjhigh", "adjlow", "adjvolume", "pxopen", "pxhigh", "pxlow", "bid", "ask"}
)
"""Vendors' columns that no table takes, and that are never ids."""

_WITH_CURRENCY = re.compile(r"(?i)^((?:close|price)\s*)\((?-i:[A-Z]{3}|GBp|ZAc|pence|p)\)")

KNOWN = UNUSED.union(*SPELLINGS.values(), ["value", "obsvalue", "unitmult"])


@lru_cache(maxsize=2**16)
def plain(heading: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    heading = _WITH_CURRENCY.sub(r"\1", heading.strip())
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).lower()))


def match(table: Table, headings: Sequence[str], *, vague: bool = True) -> dict[str, int]:
    """The position of each of the table's columns that the headings name."""
    words = [plain(heading) for heading in headings]
    found: dict[str, int] = {}
    for name in table.columns:
        spellings = SPELLINGS.get(name, [plain(name)]) + (
            _VAGUE.get(name, "").split() if vague else []
        )
        if word := next((word for word in spellings if word in words), None):
            found[name] = _only(name, [at for at, it in enumerate(words) if it == word], headings)
    for name in LIKE.keys() & table.columns.keys() - found.keys() if vague else ():
        like = [at for at, word in enumerate(words) if LIKE[name].fullmatch(word)]
        if like := [at for at in like if at not in found.values()]:
            found[name] = _only(name, like, headings)
    return found


def _only(name: str, positions: list[int], headings: Sequence[str]) -> int:
    if len(positions) > 1:
        choices = " or ".join(f"'{name}=#{at + 1}' for {headings[at]!r}" for at in positions[:3])
        raise DataError(f"more than one column could be {name}. Pass --column {choices}.")
    return positions[0]


def check_spelling(table: Table, headings: Sequence[str], found: dict[str, int]) -> None:
    """Refuse a near miss, which would leave an optional column blank without a word."""
    unused = (text for at, text in enumerate(headings) if at not in found.values())
    spare = {plain(heading): heading for heading in unused if plain(heading) not in KNOWN}
    for name in table.optional if spare else ():
        if name not in found and (near := get_close_matches(plain(name), spare, 1, 0.88)):
            heading = spare[near[0]]
            raise DataError(
                f"the column {heading!r} is not known. If it is {name}, pass "
                f"--column '{name}={heading}'. If not, pass --column 'ignore={heading}'."
            )
