"""Currencies, countries and action types, in their one spelling."""

import re
from contextlib import suppress

from indexsmith.errors import DataError
from indexsmith.market.inputs import ACTION_TYPES
from indexsmith.readers.cells import is_missing, tidy

_OTHER_SPELLINGS = {
    "split": "splits stocksplit sharesplit reversesplit reversestocksplit forwardsplit",
    "stock_dividend": "stockdiv bonus bonusissue bonusshares",
    "dividend": "dividends div cash cashdividend cashdiv regulardividend regularcash"
    " ordinarydividend interimdividend finaldividend",
    "special_dividend": "special specialdiv specialcash specialcashdividend extraordinarydividend",
    "return_of_capital": "capitalreturn capitalrepayment roc",
    "rename": "tickerchange symbolchange idchange",
    "rights": "rightsissue rightsoffer rightsoffering",
    "buyback": "sharebuyback repurchase sharerepurchase",
    "spin_off": "demerger",
    "merger": "takeover acquisition",
    "delisting": "delist delisted",
    "nationalisation": "nationalization",
    "insolvency": "bankruptcy",
}
_TYPES = {
    spelling: name
    for name in ACTION_TYPES
    for spelling in (name.replace("_", ""), *_OTHER_SPELLINGS.get(name, "").split())
}
# Upper-casing these would make them a hundred or a thousand times their worth.
_SUBUNITS = {
    spelling: code
    for code, spellings in {
        "GBX": "GBp GBx",
        "ZAC": "ZAc ZAr ZAX",
        "ILA": "ILa ILs ILX",
        "KWF": "KWf KWd",
        "USX": "USd USc",
        "EUX": "EUr EUc",
    }.items()
    for spelling in spellings.split()
}
_PAIR = re.compile(r"(?:FX)?([A-Za-z]{3})[-/._ ]?([A-Za-z]{3})(?:=X?| Curncy)?")


def action_type(cell: str) -> str | None:
    if not tidy(cell):
        return None
    if name := _TYPES.get(re.sub(r"[-_ ]", "", tidy(cell).lower())):
        return name
    raise ValueError(f"is not known. Choose from {', '.join(ACTION_TYPES)}.")


def currency(cell: str) -> str | None:
    if is_missing(cell := tidy(cell)):
        return None
    if re.fullmatch("[A-Z]{2}[a-z]", cell) and cell not in _SUBUNITS:
        raise ValueError("stands for a fraction of a currency. Give the amounts in whole units.")
    if re.fullmatch("[A-Za-z]{3}", cell):
        return _SUBUNITS.get(cell, cell.upper())
    raise ValueError("is not a currency. Use its three letters, such as USD, or GBX for pence.")


def country(cell: str) -> str | None:
    cell = tidy(cell).upper()
    if re.fullmatch("[A-Z]{2}", cell):  # NA is Namibia
        return "GB" if cell == "UK" else cell
    if is_missing(cell):
        return None
    raise ValueError("is not a country. Use its two letters, such as US.")


def pair(id: str) -> tuple[str | None, ...]:
    with suppress(ValueError):
        if (match := _PAIR.fullmatch(id)) and all(codes := tuple(map(currency, match.groups()))):
            return codes
    raise DataError(
        f"{id!r} is not a currency pair. For dollars per euro, say, pass --id EURUSD or, for one "
        f"column of several, --column 'EURUSD={id}'. If a column has the other currency, say "
        "which side that is, with --column base=HEADING or --column quote=HEADING."
    )
