"""Finding data files, and opening each by what it holds rather than by what it is called."""

import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from indexsmith.errors import DataError
from indexsmith.market.inputs import INPUTS
from indexsmith.readers import limits
from indexsmith.readers.delimited import read_delimited
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.headings import plain
from indexsmith.readers.layout_files import LayoutFile
from indexsmith.readers.options import Options
from indexsmith.readers.sheets import Header, Sheet

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".parquet", ".xlsx")
TABLES = {name: name for name in INPUTS} | dict.fromkeys(
    ("dividends", "splits", "corporateactions"), "actions"
)
"""The table for each name that a file, a folder or a sheet can have."""


@dataclass(frozen=True)
class File:
    path: Path
    label: str | None
    """The key of `TABLES` that it, or the folder that it is in, is named after."""
    options: Options = field(default_factory=Options)
    """What the folders around it state."""


def find_files(paths: Paths, table: str | None, findings: Findings) -> list[File]:
    found: dict[Path, File] = {}
    layout_in = cache(LayoutFile.read)
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given)
        place = Place(str(path), findings)
        try:
            described = partial(_described, given=path, layout_in=layout_in)
            if path.is_dir():
                files = _in_folder(path, table, described, findings)
            elif path.exists():
                label = label_of(stem(path)) or label_of(path.resolve().parent.name)
                files = [described(File(path, label))]
            else:
                raise DataError("there is no such file or folder. Check the path.")
            found |= {file.path.resolve(): file for file in files}
        except OSError as error:
            place.fault(f"it cannot be read: {error.strerror}. Check its permissions.")
        except DataError as error:
            place.fault(str(error))
    return list(found.values())


def stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def label_of(name: str) -> str | None:
    return plain(name) if plain(name) in TABLES else None


def _described(file: File, given: Path, layout_in: Callable[[Path], LayoutFile | None]) -> File:
    """The file with what is stated from its own folder up to the one around the path given."""
    path, top = _absolute(file.path), _absolute(given).parent
    top = top.parent if label_of(top.name) else top
    options = Options()
    for folder in path.parents[: len(path.parts) - len(top.parts)]:
        if layout := layout_in(folder):
            options = options.over(layout.options(path))
    return File(file.path, file.label or options.table, replace(options, table=None))


def _absolute(path: Path) -> Path:
    """A link counts as being where it lies, not where it points."""
    return Path(os.path.normpath(path.absolute()))


def _in_folder(
    folder: Path, table: str | None, described: Callable[[File], File], findings: Findings
) -> list[File]:
    named: list[File] = []
    others: list[File] = []
    for entry in _entries(folder):
        if not entry.is_dir():
            file = File(entry, label_of(stem(entry)))
            file = described(file) if _is_data(entry) else file
            (named if file.label and _is_data(entry) else others).append(file)
        elif label := label_of(entry.name):
            for path in _below(entry):
                (named if _is_data(path) else others).append(described(File(path, label)))
    own = label_of(folder.resolve().name)
    if named:
        files = [file for file in named if table in (None, TABLES[file.label or ""])]
    else:
        paths = _below(folder) if own else (file.path for file in others)
        files = [described(File(path, own)) for path in paths if _is_data(path)]
    for file in others:
        if not _is_data(file.path) and file.label:
            Place(str(file.path), findings).warn(f"left out: it is not {' or '.join(SUFFIXES)}")
        elif _is_data(file.path) and named:
            Place(str(file.path), findings).warn("left out: it is not named after a table")
    if not files:
        raise DataError(
            f"the folder has no data file, such as {table or 'prices'}.csv. Check the path."
        )
    return files


def _entries(folder: Path) -> list[Path]:
    """Without hidden files, and those that office programs keep beside an open document."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "_")))


def _below(folder: Path) -> Iterator[Path]:
    for entry in _entries(folder):
        if not entry.is_dir():
            yield entry
        elif not entry.is_symlink():
            yield from _below(entry)


def _is_data(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def open_file(path: Path, stated: Collection[str] = ()) -> tuple[dict[str, Sheet | None], str]:
    """A file's sheets by title, and its SHA-256. `stated` headings help to find the header."""
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read() if path.is_file() else _bounded(file, limits.FILE_BYTES, "bytes")
    except OSError as error:
        raise DataError(f"it cannot be read: {error.strerror}. Check its permissions.") from error
    digest = hashlib.sha256(data).hexdigest()
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        from indexsmith.readers.workbooks import read_workbook

        return read_workbook(data, stated), digest
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("it is an old or encrypted Excel file. Save it as xlsx, with no password.")
    sheet = _parquet(data) if data.startswith(b"PAR1") else read_delimited(data, stated)
    return {"": sheet}, digest


def _bounded(stream: io.BufferedIOBase, limit: int, unit: str) -> bytes:
    whole = io.BytesIO()
    while part := stream.read(8 * limits.MIB):
        whole.write(part)
        limits.check(whole.tell(), limit, unit)
    return whole.getvalue()


def _unpacked(data: bytes) -> bytes:
    limit = limits.unpacked_bytes(len(data), limits.FILE_BYTES)
    try:
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), limit, "bytes once unpacked")
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"it is damaged or cut off ({error}). Copy it again.") from error


def _parquet(data: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        about = file.metadata
        limits.check(about.num_rows, limits.ROWS, "rows")
        limits.check(about.num_columns, limits.COLUMNS, "columns")
        groups = (about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        size = max(sum(groups), 8 * about.num_rows * about.num_columns)
        limits.check(size, limits.FILE_BYTES, "bytes once unpacked")
        table = file.read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(f"it is damaged or cut off ({error}). Copy it again.") from error
    # pandas saves an index that has no name under one of its own making.
    headings = [
        ("date" if pa.types.is_temporal(field.type) else "")
        if field.name.startswith("__index_level_")
        else field.name
        for field in table.schema
    ]
    rows = np.arange(1, len(table) + 1, dtype=np.int32)
    return Sheet(Header(headings), table.columns, rows, point_is_usual=True)
