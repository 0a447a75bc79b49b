"""Columns and headings that give the unit of a value: per hundred, in thousands, in basis points.

Each is either applied or refused, since a value in the wrong unit looks as sound as any other.
"""

import re
from itertools import product
from math import prod

import numpy as np
import pyarrow as pa

from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market.inputs import ACCOUNT_ITEMS, FX, RATES
from indexsmith.readers import cells, codes, doubts, numbers, pairs
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import plain
from indexsmith.readers.rules import Rows
from indexsmith.readers.sheets import Spare
from indexsmith.readers.stating import PER, TIMES

_VALUES = {
    "prices": ("close", "adjusted_close", "unadjusted_close", "dividend"),
    "actions": ("amount", "price", "dividend"),
    "fx": ("rate",),
    "rates": ("percent",),
    "shares": ("float_shares", "total_shares"),
    "estimates": ("dividend_yield",),
    "fundamentals": ACCOUNT_ITEMS,
}
"""What a column of units is about."""

_UNIT = re.compile(
    r"(bbk|price|quote|quotation)?units?((of)?measure.*)?|(?!contract).*(mult|multiplier)"
    r"|(price|quote|unit)?scal(e|ing)(factor)?|(price|quote|quotation|unit)(factor|divisor)"
    rf"|.*magnifier|{TIMES}|{PER}"
)
_POWER = re.compile(r".*unitmult(unitmultiplier)?")
"""SDMX's attribute, which is a power of ten."""
_COUNT = re.compile(r"units?|unitmultiplier|nominal|amount|quantity|quant|einheit|mnozstvi")
"""Beside an exchange rate, how many units of the base it is for."""

_LARGE = {
    word: power
    for power, words in {
        1: "tens",
        2: "hundred hundreds",
        3: "thousand thousands 000 000s k",
        6: "million millions mn mm mio mln m",
        9: "billion billions bn",
    }.items()
    for word in words.split()
}
_OF_RATES = dict.fromkeys(("bp", "bps", "basispoints"), -2) | {"decimal": 2, "fraction": 2}
_WHOLE = re.compile(
    r"|units?|one|ones|shares?|pershare|index|points?|indexpoints|pc|pct|pcpa|pa|prozent"
    r"|percent(age|perannum|peryear)?|actuals?|absolute"
)
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₪": "ILS"}
_SIGN = re.compile("|".join([*_SIGNS, "USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|HKD"]))
_SUB_UNITS = {"pence": "GBX", "p": "GBX", "agorot": "ILA"}


def power_in(heading: str, name: str) -> int:
    """The power of ten in a heading such as `Shares (millions)` or `Rate (bp)`."""
    if plain(heading) == "shrout":  # CRSP counts shares in thousands
        return 3
    powers = _OF_RATES if name == "percent" else _LARGE if name in numbers.LARGE else {}
    last = re.split(r"[\s_(\[,'$€£]+", heading.lower().strip(" )]"))[1:][-1:]
    return powers.get("".join(last), 0)


def currency_in(heading: str) -> str | None:
    """From a heading such as `Close (GBp)` or `Price in pence`."""
    found = re.search(r"(?:\(|\[|\bin )([A-Z]{2}[A-Za-z]|pence|p|agorot)[)\]]?$", heading)
    if not found or found[1] in ("NAV", "ADJ", "EOD", "RAW", "NET", "MID", "BID", "ASK"):
        return None
    return _SUB_UNITS.get(found[1], found[1])


def currency_signs(closes: cells.Column) -> cells.Column | None:
    """The currency of each close, in a column of cells such as `€5` or `5 USD`. `$` is many."""
    ends = (closes[:1], closes[max(0, len(closes) - 1) :]) if cells.is_text(closes) else ()
    if not any(_SIGN.search(cell or "") for end in ends for cell in end.to_pylist()):
        return None
    texts = cells.distinct(closes)
    signs = [(found := _SIGN.search(text)) and _SIGNS.get(found[0], found[0]) for text in texts]
    return cells.spread(closes, texts, signs, cells.STRING)


def is_unit(heading: str) -> bool:
    return bool(_UNIT.fullmatch(plain(heading)))


def times_ten_to(column: cells.Column, powers: np.ndarray) -> cells.Column:
    return _scaled(column, 10.0 ** np.maximum(powers, 0), 10.0 ** np.maximum(-powers, 0))


def applied(table: Table, rows: Rows, spare: Spare, place: Place) -> tuple[Rows, list[str]]:
    """The rows in their table's own units, and the headings of the columns that said how."""
    doubts.refuse(table, spare, place)
    _check_no_ratio_is_meant(table, rows, spare, place)
    names = [name for name in _VALUES.get(table.name, ()) if name in rows]
    agreed, used = None, []
    for heading in spare.columns if names else ():
        word = plain(heading)
        about_fx = table is FX and (_COUNT.fullmatch(word) or pairs.DESCRIPTIVE.search(word))
        if not (_UNIT.fullmatch(word) or about_fx):
            continue
        column = spare.cells(heading, place)
        texts = cells.distinct(column)
        if table is FX:
            _check_direction(rows, column, texts, place)
        elif "currency" not in rows and (named := _currencies(texts)):
            rows = rows | {"currency": cells.spread(column, texts, named, cells.STRING)}
            used.append(heading)
            continue
        factors = [_factor(table, heading, text) for text in texts]
        if any(factor != (1, 1) for factor in factors):
            found = [_spread(column, texts, [factor[at] for factor in factors]) for at in (0, 1)]
            if agreed and not np.allclose(agreed[0] / agreed[1], found[0] / found[1], atol=0):
                raise DataError(
                    f"its columns {used[-1]} and {heading} give different units. "
                    "Pass --column ignore=HEADING for the one that does not apply."
                )
            agreed = found
            used.append(heading)
    if agreed:
        place.note(f"{', '.join(names)} brought to whole units, by the column {used[-1]}")
        rows = rows | {name: _scaled(rows[name], *agreed) for name in names}
    return rows, used


def _check_no_ratio_is_meant(table: Table, rows: Rows, spare: Spare, place: Place) -> None:
    """`per` beside a split of 3 may well mean 3 for 2, but it would divide only the cash."""
    ratios = [rows[name] for name in ("ratio", "split") if name in rows and table.name == "actions"]
    for heading, ratio in product({TIMES, PER}.intersection(spare.columns), ratios):
        column = spare.cells(heading, place)
        texts = cells.distinct(column)
        scales = _spread(column, texts, [prod(_factor(table, heading, text)) for text in texts])
        place.reject(
            (scales != 1) & (ratio.to_numpy() > 0),
            f"--column {heading} applies to cash, and not to this row's ratio. Give the ratio as "
            "one number or as in '3 for 2', and any cash beside it for one share.",
        )


def _factor(table: Table, heading: str, cell: str) -> tuple[float, float]:
    """What to multiply a value by, and what to divide it by."""
    word, text = plain(heading), plain(cell)
    down = word == PER or (table is FX and word != TIMES)
    meanings = set(numbers.readings(cell).values())
    if down and len(meanings) > 1:
        meanings &= {1000.0}  # `1,000` units
    number = meanings.pop() if len(meanings) == 1 else None
    count = None
    if table is FX and (quoted := pairs.quotation(cell)):
        count = 10.0**quoted.power
    elif not (_UNIT.fullmatch(word) or _COUNT.fullmatch(word)) or cells.is_missing(cell):
        count = 1
    elif _POWER.fullmatch(word) and (
        power := re.fullmatch(r"(-?\d\d?)([.,]0+|:.*)?", cells.tidy(cell))
    ):
        count = 10.0 ** int(power[1])
    elif text in _LARGE and not text.isdigit():
        count = 10.0 ** _LARGE[text]
    elif table is RATES and text in _OF_RATES:
        return (100, 1) if _OF_RATES[text] > 0 else (1, 100)
    elif number is not None:
        is_count = table is FX and _COUNT.fullmatch(word) and number in (10, 100, 1e3, 1e4, 1e5)
        count = number if 0 < number < 1e15 and (word in (TIMES, PER) or is_count) else None
        count = 1 if number == 1 else count
    elif _WHOLE.fullmatch(text) or (table is FX and not re.search(r"\d", text)):
        count = 1
    if count is None:
        raise DataError(
            f"its column {heading!r} has {cell[:40]!r}, which may change what the values mean. "
            f"Pass --column 'times={heading}' to multiply them by it, --column 'per={heading}' to "
            f"divide them, or --column 'ignore={heading}' to take them as they are."
            if word not in (TIMES, PER)
            else f"{word} cannot be {cell[:40]!r}. Give --column {word} numbers above zero."
        )
    return (1, count) if down else (count, 1)


def _currencies(texts: list[str]) -> list[str] | None:
    """The currency that each cell names, if all do."""
    texts = [_SUB_UNITS.get(text.lower(), text) for text in map(cells.tidy, texts)]
    if not all(re.fullmatch("[A-Z]{2}[A-Za-z]", text) and text != "PCT" for text in texts):
        return None
    try:
        return [codes.currency(text) or text for text in texts]
    except ValueError:
        return None


def _check_direction(rows: Rows, column: cells.Column, texts: list[str], place: Place) -> None:
    """A row that says `1 EUR = ... USD` is not the price of a dollar, whatever else it says."""
    quotes = [quoted.quote if (quoted := pairs.quotation(text)) else None for text in texts]
    if any(quotes):
        stated = cells.spread(column, texts, quotes, cells.STRING).to_numpy()
        place.reject(
            (stated == rows["base"].to_numpy()) & ~cells.blank(rows["base"]),
            lambda at: (
                f"{column[at].as_py()[:80]!r} quotes the rate the other way round. "
                "Swap --column base and quote, or leave them out."
            ),
        )


def _spread(column: cells.Column, texts: list[str], values: list[float]) -> np.ndarray:
    return cells.spread(column, texts, values, pa.float64()).fill_null(1).to_numpy()


def _scaled(column: cells.Column, times: np.ndarray, per: np.ndarray) -> cells.Column:
    """Rounded to 15 digits, so that 14.214 for a hundred is the very float that 0.14214 is."""
    with np.errstate(all="ignore"):
        values = column.to_numpy() * times / per
        digits = 14 - np.floor(np.log10(abs(values)))
        rounded = np.round(values * 10.0**digits) / 10.0**digits
    if np.isinf(values).any():
        raise DataError("a value is infinite in its unit. Correct it.")
    values = np.where((digits >= 0) & (digits <= 22) & (times != per), rounded, values)
    return pa.chunked_array([pa.array(values, from_pandas=True)])
