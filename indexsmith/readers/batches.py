"""Everything that one load brings, checked as a whole."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market.inputs import ACTIONS, FX, INPUTS, PRICES
from indexsmith.readers import currencies, keys, pairs
from indexsmith.readers.cells import STRING, distinct
from indexsmith.readers.extraction import Extract, Part, extract
from indexsmith.readers.files import TABLES, File, Paths, find_files, label_of, open_file, stem
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.options import IGNORE, TRADED, Hints
from indexsmith.readers.sheets import NO_HEADER


@dataclass(frozen=True)
class Origin:
    """A file, a sheet or a download."""

    name: str
    sha256: str | None = None
    basis: str = TRADED
    """What its closes already contain."""
    through: date | None = None
    """The date of its last close. Adjusted closes contain the actions up to then."""
    absent: tuple[str, ...] = ()
    """The optional columns that it does not have, and so says nothing about."""
    basis_stated: bool = False
    """Whether the user gave its basis, which then revises even the closes that stay the same."""


@dataclass(frozen=True)
class Batch:
    tables: dict[str, pa.Table]
    """Unique on their keys. The extra column `origin` is a position in `origins`."""
    origins: list[Origin]
    findings: Findings
    stated: Sequence[currencies.Stated] = ()
    """The currencies that its prices and accounts say they are in."""


def read_batch(paths: Paths, hints: Hints) -> Batch:
    findings = Findings()
    origins: list[Origin] = []
    parts: dict[str, list[tuple[int, Part]]] = defaultdict(list)
    stated: list[currencies.Stated] = []
    files = find_files(paths, hints.options.table, findings)
    hints = replace(hints, alone=len(files) == 1)
    for file in files:
        for origin, found in _read_file(file, hints, findings):
            for part in found.parts:
                parts[part.table.name].append((len(origins), part))
            origins.append(origin)
            stated += found.stated
    tables = {
        name: _combine(table, parts[name], findings, hints.keys_only)
        for name, table in INPUTS.items()
        if name in parts
    }
    findings.refuse()
    if FX.name in tables and not hints.keys_only:
        pairs.check_inverses(tables[FX.name], findings)
        findings.refuse()
    _compare_case(tables, findings)
    return Batch(tables, origins, findings, stated)


def with_origin(rows: pa.Table, origin: int) -> pa.Table:
    return rows.append_column("origin", pa.array(np.full(len(rows), origin, np.int32)))


def origins_table(origins: list[Origin]) -> pa.Table:
    """For queries. `origin` is the position in the list."""
    columns = dict.fromkeys(("name", "sha256", "basis"), pa.string()) | {"through": pa.date32()}
    table = pa.Table.from_pylist([vars(origin) for origin in origins], pa.schema(columns))
    return table.append_column("origin", pa.array(range(len(origins)), pa.int32()))


def _read_file(file: File, hints: Hints, findings: Findings) -> list[tuple[Origin, Extract]]:
    hints = replace(hints, options=hints.options.over(file.options))
    headings = [heading for name, heading in hints.options.column if name != IGNORE]
    try:
        sheets, digest = open_file(file.path, headings)
        if not any(sheets.values()):
            raise DataError(NO_HEADER if sheets else "it is empty. Export it again.")
    except DataError as error:
        Place(str(file.path), findings).fault(str(error))
        return []
    found = []
    hints = replace(hints, stem=stem(file.path), alone=hints.alone and len(sheets) == 1)
    # As in a folder: if some sheets are named after tables, the others are notes and workings.
    by_title = len(sheets) > 1 and any(map(label_of, sheets))
    for title, sheet in sheets.items():
        suffix = f" [{title}]" if len(sheets) > 1 else ""
        place = Place(f"{file.path}{suffix}", findings)
        label = label_of(title) if by_title else file.label or label_of(title)
        if by_title and label and hints.options.table not in (None, TABLES[label]):
            continue
        if by_title and not label:
            place.warn("left out: it is not named after a table")
        elif sheet is None:
            (place.fault if by_title else place.warn)(f"left out: {NO_HEADER}")
        else:
            try:
                one = extract(sheet, replace(hints, label=label), place)
            except DataError as error:
                place.fault(str(error))
                continue
            except pa.ArrowInvalid as error:
                place.fault(f"a column cannot be read ({error}). Export it again.")
                continue
            if not any(len(part.place.rows) for part in one.parts):
                place.warn("it has no rows")
            closes = [part.rows["date"] for part in one.parts if part.table is PRICES]
            through = pc.max(closes[0]).as_py() if closes else None
            name = _printable(f"{file.path.absolute()}{suffix}")
            stated = hints.options.closes is not None
            found.append((Origin(name, digest, one.basis, through, one.absent, stated), one))
    return found


def _combine(
    table: Table, parts: list[tuple[int, Part]], findings: Findings, keys_only: bool
) -> pa.Table:
    rows = pa.concat_tables(with_origin(pa.table(part.rows), origin) for origin, part in parts)
    starts = np.cumsum([0, *(len(part.place.rows) for _, part in parts)])

    def where(at: int) -> str:
        which = int(np.searchsorted(starts, at, side="right")) - 1
        place = parts[which][1].place
        return f"{place.name}, row {place.rows[at - starts[which]]}"

    if keys_only:
        table = replace(table, columns={name: table.columns[name] for name in table.key})
    elif table is ACTIONS and len(parts) > 1:
        _check_instalments(rows, [part for _, part in parts], where, findings)
    return keys.unique(table, rows, where, findings)


def _check_instalments(
    rows: pa.Table, parts: list[Part], where: Callable[[int], str], findings: Findings
) -> None:
    """Two files may spell one dividend's type differently, but an interim is not a final."""
    chunks = [
        chunk
        for part in parts
        for chunk in (
            [pa.nulls(len(part.place.rows), STRING)]
            if part.written_type is None
            else part.written_type.chunks
        )
    ]
    found = pc.extract_regex(
        pc.utf8_lower(pa.chunked_array(chunks, STRING)), "(?P<is>interim|final)"
    )
    seen: dict[tuple[object, ...], tuple[int, object]] = {}
    for at in map(int, np.flatnonzero(found.is_valid().to_numpy())):
        key, kind = tuple(rows[name][at].as_py() for name in ACTIONS.key), found[at].as_py()
        first, first_kind = seen.setdefault(key, (at, kind))
        if kind != first_kind and where(first).split(", row")[0] != where(at).split(", row")[0]:
            findings.fault(
                f"{where(at)}: {key[1]} has an interim and a final dividend on {key[0]}, the other "
                f"in {where(first)}. Add them up in one row."
            )


def _compare_case(tables: dict[str, pa.Table], findings: Findings) -> None:
    """Only a warning, because some vendors tell a preferred share by its case: BCpC, BCPC."""
    spellings = defaultdict(set)
    for rows in tables.values():
        for name in {"id", "index", "other_id", "proxy"}.intersection(rows.column_names):
            for id in distinct(rows[name]):
                spellings[id.casefold()].add(id)
    for same in spellings.values():
        if len(same) > 1:
            place = Place(" and ".join(sorted(same)), findings)
            place.warn("taken as different ids, although only their letter case differs")


def _printable(name: str) -> str:
    """A path whose bytes are not text in this locale can still be recorded."""
    return name.encode(errors="surrogateescape").decode(errors="replace")
