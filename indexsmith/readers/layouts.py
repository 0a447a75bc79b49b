"""Which table a sheet holds, and which of its columns are what."""

import re
from dataclasses import replace

from indexsmith.core.tables import DATE, Table
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import (
    ACTIONS,
    COMPOSITIONS,
    FUNDAMENTALS,
    FX,
    INPUTS,
    PRICES,
    SECURITIES,
)
from indexsmith.readers import holdings, pairs, titles, units, wide
from indexsmith.readers.files import TABLES
from indexsmith.readers.headings import SPELLINGS, check_spelling, match, plain
from indexsmith.readers.options import Hints
from indexsmith.readers.shapes import ACCOUNTS, EVENTS, PAIRS, QUOTES, TYPE_IN_NAME, Layout, Series
from indexsmith.readers.sheets import Header, Sheet


def named_table(hints: Hints) -> str | None:
    return hints.options.table or TABLES.get(hints.label or "")


def recognise(sheet: Sheet, hints: Hints) -> Layout:
    header = sheet.header
    words = [plain(heading) for heading in header.headings]
    if hints.levels_only and len(words) == 2 and words[1] not in SPELLINGS["date"]:
        header = header if header.stated else Header(["date", "level"])
    groups = _groups(header)
    headings = next(iter(groups.values()))
    name = named_table(hints) or _infer(header, headings, hints)
    shape = _shape(name, headings, hints)
    if not header.ids and (layout := wide.recognise(shape, replace(sheet, header=header), hints)):
        return layout
    series = [_series(shape, header, headings, id, hints) for id, headings in groups.items()]
    return Layout(
        shape, series, holdings=shape is COMPOSITIONS and holdings.are_in(header, hints.options)
    )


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


def _infer(header: Header, headings: list[str], hints: Hints) -> str:
    """The one table whose columns are there."""
    words = set(map(plain, headings))
    if "weight" in match(COMPOSITIONS, headings, vague=False) and holdings.are_in(
        header, hints.options
    ):
        return COMPOSITIONS.name
    supplied = {"id", "index", *(["date"] if hints.options.date else [])}
    fits = []
    for shape in (QUOTES, *INPUTS.values()):
        found = _match(shape, headings, vague=False)
        needed = set(shape.key if hints.keys_only and shape is ACTIONS else _required(shape))
        if needed - supplied <= set(found) and shape.name not in fits:
            fits.append(shape.name)
    if SECURITIES.name in fits and (hints.options.date or words & set(SPELLINGS["ex_date"])):
        fits.remove(SECURITIES.name)
    if len(fits) == 1:
        return fits[0]
    if not fits:
        if _has_events(headings):
            return "actions"
        if "ratetype" in words:
            return "rates"
        if _has_exchange_rates(header, headings, hints):
            return "fx"
    raise DataError(
        f"its columns ({listing(filter(None, header.written), 20)}) do not say which table it is. "
        f"Pass --table with one of {', '.join(fits or INPUTS)}"
        + ("." if fits else ", and --column NAME=HEADING or --date for what that table lacks.")
    )


def _has_exchange_rates(header: Header, headings: list[str], hints: Hints) -> bool:
    words = set(map(plain, headings))
    return bool(
        pairs.is_ecb(headings, hints.stem)
        or ("rate" in words and words & {"pair", "currencypair"})
        or {"base", "quote"} <= set(_match(FX, headings))
        or pairs.in_header(header)
    )


def _shape(name: str, headings: list[str], hints: Hints) -> Table:
    if name == "fx" and not {"base", "quote"} & set(match(FX, headings)):
        return PAIRS
    if name == "actions" and "type" not in (found := match(ACTIONS, headings)):
        in_columns = hints.label in TYPE_IN_NAME and not {"amount", "ratio"} & set(found)
        if _has_events(headings) or (in_columns and "id" not in found):
            return EVENTS
    return {PRICES.name: QUOTES, FUNDAMENTALS.name: ACCOUNTS}.get(name, INPUTS[name])


def _has_events(headings: list[str]) -> bool:
    return bool({"dividend", "split"} & set(match(EVENTS, headings, vague=False)))


def _required(shape: Table) -> list[str]:
    return [name for name in shape.columns if name not in shape.optional]


def _match(shape: Table, headings: list[str], *, vague: bool = True) -> dict[str, int]:
    found = match(shape, headings, vague=vague)
    for other in ("unadjusted_close", "adjusted_close") if shape in (QUOTES, EVENTS) else ():
        if other in found:
            found.setdefault("close", found[other])
    if shape is EVENTS and "ex_date" in (actions := match(ACTIONS, headings, vague=False)):
        found["date"] = actions["ex_date"]
    words = list(map(plain, headings))
    if shape is FX and "currency" in words and len(sides := {"base", "quote"} - set(found)) == 1:
        found[sides.pop()] = words.index("currency")
    return found


def _series(shape: Table, header: Header, headings: list[str], id: str, hints: Hints) -> Series:
    found = _match(shape, headings)
    check_spelling(shape, headings, found)
    offered = _offered(shape, header, found, id, hints)
    constants = {name: value for name, value in offered.items() if value and name in shape.columns}
    constants = {name: value for name, value in constants.items() if name not in found}
    key = [name for name in shape.key if name not in shape.optional]
    needed = key if hints.keys_only else _required(shape)
    missing = [name for name in needed if name not in found and name not in constants]
    if shape is EVENTS and not _has_events(headings):
        missing.append("amount or ratio")
    if missing:
        raise DataError(
            f"the table {shape.name} needs the column {listing(missing)}, and the header has "
            f"{listing(filter(None, header.written), 20)}. {_remedy(shape, missing)}"
        )
    powers = {name: units.power_in(header.written[at], name) for name, at in found.items()}
    if "rate" in found:
        powers["rate"] = -pairs.power_in(header.written[found["rate"]])
    return Series(found, constants, powers)


def _offered(
    shape: Table, header: Header, found: dict[str, int], id: str, hints: Hints
) -> dict[str, str | None]:
    """What can stand in for a column that the sheet does not have."""
    options = hints.options
    offered = {"type": TYPE_IN_NAME.get(hints.label or "")}
    if day := _day(shape):
        offered[day] = options.date or (titles.date(header) if "id" in found else None)
    if shape is COMPOSITIONS:
        return offered | {"index": options.id or titles.fund(header)}
    if shape is FX and len({"base", "quote"} & set(found)) == 1:
        return offered | dict.fromkeys(("base", "quote"), options.id)
    if shape is QUOTES and "close" in found:
        heading = header.written[found["close"]]
        offered["currency"] = units.currency_in(heading) or titles.currency(header)
    named = wide.TICKER.fullmatch(hints.stem) and plain(hints.stem) not in TABLES
    from_name = hints.stem if named and re.search("[A-Z]", hints.stem) else None
    return offered | {"id": id or options.id or ("level" if hints.levels_only else from_name)}


def _day(shape: Table) -> str | None:
    """The column that `--date` can fill."""
    days = [name for name in _required(shape) if shape.columns[name] is DATE]
    return days[-1] if days else None


def _remedy(shape: Table, missing: list[str]) -> str:
    flags = {_day(shape): "--date", "index" if shape is COMPOSITIONS else "id": "--id"}
    if shape is FX and len({"base", "quote"} & set(missing)) == 1:
        flags |= dict.fromkeys(("base", "quote"), "--id")
    columns = " ".join(f"--column {name.split()[0]}=HEADING" for name in missing)
    instead = "".join(
        f" If there is no column of {name}, pass {flags[name]}."
        for name in missing
        if name in flags
    )
    return f"Say which it is with {columns}, or pass another --table.{instead}"
