"""Which table a sheet holds, and which of its columns are what.

A long table is one series with a column of ids. A wide one is a series for each id. A vendor's
export of one security is one series whose id comes from elsewhere.
"""

import re
from dataclasses import dataclass, field

from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import ACTIONS, COMPOSITIONS, FX, INPUTS, PRICES, SECURITIES
from indexsmith.readers.files import TABLES
from indexsmith.readers.headings import KNOWN, SPELLINGS, UNUSED, check_spelling, match, plain
from indexsmith.readers.options import Options
from indexsmith.readers.parsing import OBSERVED
from indexsmith.readers.sheets import Header

_BESIDE_CLOSES = dict.fromkeys(("adjusted_close", "dividend", "split", "capital_gains"), NUMBER)
QUOTES = Table("prices", PRICES.columns | _BESIDE_CLOSES, PRICES.key, ("volume", *_BESIDE_CLOSES))
"""Prices as vendors give them."""
EVENTS = Table(
    "actions",
    {"date": DATE, "id": TEXT, "currency": TEXT}
    | dict.fromkeys(("dividend", "split", "capital_gains"), NUMBER),
    ("date", "id"),
    ("currency", "dividend", "split", "capital_gains"),
)
"""Dividends and splits in columns of their own."""
PAIRS = Table("fx", {"date": DATE, "id": TEXT, "rate": NUMBER}, ("date", "id"))
"""Exchange rates by an id such as EURUSD."""

_TYPE_IN_NAME = {"dividends": "dividend", "splits": "split"}
WIDE_VALUE = OBSERVED | {"compositions": "weight"}
"""What the cells of a wide table are."""
_TENOR = re.compile(r"(ON|\d+[DWMY])", re.IGNORECASE)
_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9.=^-]{0,11}")


@dataclass(frozen=True)
class Series:
    columns: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    shape: Table
    """An input table, or one of the shapes above that becomes one."""
    series: list[Series]
    wide: bool = False
    named: bool = False
    """Whether `--id` has gone into the ids already."""


@dataclass(frozen=True)
class Hints:
    """What is known about a sheet besides its header."""

    options: Options
    label: str | None = None
    stem: str = ""
    alone: bool = True
    """Whether it is the only sheet in the load."""
    keys_only: bool = False
    """Whether the rows only need to be named, in order to be withdrawn."""
    levels_only: bool = False
    """Whether the rows are an index's levels, which need no id and have no actions."""


def recognise(header: Header, hints: Hints) -> Layout:
    words = [plain(heading) for heading in header.headings]
    if hints.levels_only and len(words) == 2 and words[1] not in SPELLINGS["date"]:
        header = Header(["date", "level"])
    groups = _groups(header)
    headings = next(iter(groups.values()))
    name = hints.options.table or TABLES.get(hints.label or "") or _infer(headings, hints)
    shape = _shape(name, headings, hints)
    if not header.ids and (layout := _wide(shape, headings, hints)):
        return layout
    series = [_series(shape, headings, id, hints) for id, headings in groups.items()]
    return Layout(shape, series)


def _groups(header: Header) -> dict[str, list[str]]:
    """For each id above the header, the headings with every other id's blanked out."""
    if not header.ids:
        return {"": header.headings}
    dated = [at for at, text in enumerate(header.headings) if plain(text) in SPELLINGS["date"]]
    own: dict[str, list[int]] = {}
    for at, id in enumerate(header.ids):
        if header.headings[at] and at not in dated:
            own.setdefault(id, []).append(at)
    groups = {}
    for id, positions in own.items():
        groups[id] = [""] * len(header.headings)
        for at in [at for at in dated if at < positions[0]][-1:] + positions:
            groups[id][at] = header.headings[at]
    return groups or {"": header.headings}


def _infer(headings: list[str], hints: Hints) -> str:
    """The one table whose columns are there."""
    fits = []
    for shape in (QUOTES, *INPUTS.values()):
        found = _match(shape, headings, vague=False)
        needed = set(shape.key if hints.keys_only and shape is ACTIONS else _required(shape))
        if needed - {"id", "index"} <= set(found) and shape.name not in fits:
            fits.append(shape.name)
    words = set(map(plain, headings))
    if words & set(SPELLINGS["ex_date"]) and SECURITIES.name in fits:
        fits.remove(SECURITIES.name)
    if len(fits) == 1:
        return fits[0]
    if not fits:
        if _has_events(headings):
            return "actions"
        if "ratetype" in words:
            return "rates"
        if _is_ecb(headings, hints) or ("rate" in words and words & {"pair", "currencypair"}):
            return "fx"
    raise DataError(
        f"its columns ({listing(filter(None, headings))}) do not say which table it is. "
        f"Pass --table with one of {', '.join(fits or INPUTS)}."
    )


def _shape(name: str, headings: list[str], hints: Hints) -> Table:
    if name == "prices":
        return QUOTES
    if name == "fx" and not {"base", "quote"} & set(match(FX, headings)):
        return PAIRS
    if name == "actions" and "type" not in (found := match(ACTIONS, headings)):
        in_columns = hints.label in _TYPE_IN_NAME and not {"amount", "ratio"} & set(found)
        if _has_events(headings) or (in_columns and "id" not in found):
            return EVENTS
    return INPUTS[name]


def _has_events(headings: list[str]) -> bool:
    return bool({"dividend", "split"} & set(match(EVENTS, headings)))


def _required(shape: Table) -> list[str]:
    return [name for name in shape.columns if name not in shape.optional]


def _match(shape: Table, headings: list[str], *, vague: bool = True) -> dict[str, int]:
    found = match(shape, headings, vague=vague)
    if shape is QUOTES and "adjusted_close" in found:
        found.setdefault("close", found["adjusted_close"])
    if shape is EVENTS and "ex_date" in (actions := match(ACTIONS, headings)):
        found["date"] = actions["ex_date"]
    return found


def _series(shape: Table, headings: list[str], id: str, hints: Hints) -> Series:
    found = _match(shape, headings)
    check_spelling(shape, headings, found)
    offered = {"type": _TYPE_IN_NAME.get(hints.label or "")}
    if shape is COMPOSITIONS:
        offered["index"] = hints.options.id
    else:
        named = _TICKER.fullmatch(hints.stem) and plain(hints.stem) not in TABLES
        from_name = hints.stem if named and re.search("[A-Z]", hints.stem) else None
        offered["id"] = id or hints.options.id or ("level" if hints.levels_only else from_name)
    constants = {name: value for name, value in offered.items() if value and name in shape.columns}
    constants = {name: value for name, value in constants.items() if name not in found}
    needed = shape.key if hints.keys_only else _required(shape)
    missing = [name for name in needed if name not in found and name not in constants]
    if shape is EVENTS and not _has_events(headings):
        missing.append("amount or ratio")
    if missing:
        flag = missing == ["index" if shape is COMPOSITIONS else "id"]
        raise DataError(
            f"the table {shape.name} needs the column {listing(missing)}, and the header has "
            f"{listing(filter(None, headings), 12)}. "
            + ("Add it, or pass --id." if flag else "Add or rename it, or pass another --table.")
        )
    return Series(found, constants)


def _wide(shape: Table, headings: list[str], hints: Hints) -> Layout | None:
    """A column of dates, and a column of values for each id."""
    value = _TYPE_IN_NAME.get(hints.label or "") if shape is EVENTS else WIDE_VALUE.get(shape.name)
    dated = [at for at, text in enumerate(headings) if plain(text) in SPELLINGS["date"]]
    if not value or not dated or shape is FX:
        return None
    others = {at: text for at, text in enumerate(headings) if text and at != dated[0]}
    others = {at: text for at, text in others.items() if plain(text) != "weekday"}
    # LOW, NET and NAV are tickers too, but only in capitals and among other tickers.
    known = [text for text in others.values() if plain(text) in KNOWN]
    tickers = all(_TICKER.fullmatch(text) and len(text) < 5 and text != "ID" for text in known)
    if not others or not tickers or 2 * len(known) > len(others):
        return None
    columns = _wide_ids(shape, others, headings, hints)
    index = {"index": hints.options.id or ""} if shape is COMPOSITIONS else {}
    series = [
        Series({"date": dated[0], value: at}, {"id": id} | index) for at, id in columns.items()
    ]
    return Layout(shape, series, wide=True, named=columns != others)


def _wide_ids(
    shape: Table, columns: dict[int, str], headings: list[str], hints: Hints
) -> dict[int, str]:
    given = hints.options.id
    if shape is COMPOSITIONS and not given:
        raise DataError("it does not say which index these weights are for. Pass --id.")
    if shape is PAIRS and _is_ecb(headings, hints):
        pairs = {at: f"EUR{text}" for at, text in columns.items()}
        if given in (None, "EUR"):
            return pairs
        if one := {at: pair for at, pair in pairs.items() if given in (pair, columns[at])}:
            return one
        raise DataError(f"the ECB's rates are for one euro, and none is {given}. Leave out --id.")
    if shape is PAIRS and all(re.fullmatch("[A-Za-z]{3}", text) for text in columns.values()):
        if not given:
            raise DataError(
                "its columns are currencies, but against what? Pass the base, as in --id EUR if "
                "they are prices of one euro, or head them with pairs such as EURUSD."
            )
        if len(given) == 3:
            return {at: given + text for at, text in columns.items()}
    if given and len(columns) > 1 and all(map(_TENOR.fullmatch, columns.values())):
        ending = re.search(r"(ON|[1-9]\d*[DWMY])$", given.upper())
        one = {at: given for at, text in columns.items() if ending and text.upper() == ending[1]}
        return one or {at: f"{given}_{text.upper()}" for at, text in columns.items()}
    return columns


def _is_ecb(headings: list[str], hints: Hints) -> bool:
    words = list(map(plain, headings))
    usual = words[:3] == ["date", "usd", "jpy"] and {"czk", "dkk", "huf", "pln"} <= set(words)
    return "eur" not in words and (usual or "eurofxref" in hints.stem.lower())


def ignored(header: Header, layout: Layout) -> list[str]:
    """The headings that were not used, apart from those that everyone expects to be left."""
    used = {at for series in layout.series for at in series.columns.values()}
    left = (text for at, text in enumerate(header.headings) if text and at not in used)
    return list(dict.fromkeys(text for text in left if plain(text) not in UNUSED))
