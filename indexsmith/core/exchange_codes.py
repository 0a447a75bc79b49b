"""The codes by which a definition names a market."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from indexsmith.core.settings import upper
from indexsmith.errors import misspelt

HOME_EXCHANGES = {
    "AE": "XDFM", "AR": "XBUE", "AT": "XWBO", "AU": "XASX", "BE": "XBRU", "BM": "XBDA",
    "BR": "BVMF", "CA": "XTSE", "CH": "XSWX", "CL": "XSGO", "CN": "XSHG", "CO": "XBOG",
    "CY": "XCYS", "CZ": "XPRA", "DE": "XETR", "DK": "XCSE", "EE": "XTAL", "ES": "XMAD",
    "FI": "XHEL", "FR": "XPAR", "GB": "XLON", "GR": "ASEX", "HK": "XHKG", "HR": "XZAG",
    "HU": "XBUD", "ID": "XIDX", "IE": "XDUB", "IL": "XTAE", "IN": "XBOM", "IS": "XICE",
    "IT": "XMIL", "JP": "XTKS", "KR": "XKRX", "KZ": "AIXK", "LT": "XLIT", "LU": "XLUX",
    "LV": "XRIS", "MX": "XMEX", "MY": "XKLS", "NL": "XAMS", "NO": "XOSL", "NZ": "XNZE",
    "PE": "XLIM", "PH": "XPHS", "PK": "XKAR", "PL": "XWAR", "PT": "XLIS", "RO": "XBSE",
    "RS": "XBEL", "RU": "XMOS", "SA": "XSAU", "SE": "XSTO", "SG": "XSES", "SI": "XLJU",
    "SK": "XBRA", "TH": "XBKK", "TR": "XIST", "TW": "XTAI", "US": "XNYS", "ZA": "XJSE",
}  # fmt: skip
OTHER_NAMES = {"TARGET2": "TARGET", "T2": "TARGET", "XETRA": "XETR"}


def _known_exchange(code: str) -> str:
    import exchange_calendars

    from indexsmith.core.money_markets import MONEY_MARKETS

    code = OTHER_NAMES.get(code, code)
    codes = [*exchange_calendars.get_calendar_names(include_aliases=False), *MONEY_MARKETS]
    if code in (*codes, *exchange_calendars.get_calendar_names()):
        return code
    # Codes of four letters that differ in one are different markets, and no slips of the keys.
    meant = misspelt(code, codes) if len(code) > 4 else ""
    meant = f" For that country, write {HOME_EXCHANGES[code]}." if code in HOME_EXCHANGES else meant
    raise ValueError(
        f"{code} is no exchange code, such as XNYS, XLON or XETR, and none of "
        f"{', '.join(MONEY_MARKETS)} or weekdays. Several exchanges go in a list, as [XNYS, XLON]."
        f"{meant}"
    )


def _form(exchange: Any) -> str:
    return "<list>" if isinstance(exchange, list | tuple) else "<word>"


Exchange = Annotated[str, BeforeValidator(upper), AfterValidator(_known_exchange)]
Exchanges = Annotated[
    Annotated[Exchange, Tag("<word>")]
    | Annotated[tuple[Exchange, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(_form),
]
