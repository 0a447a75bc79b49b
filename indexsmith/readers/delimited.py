"""Text files with a separator. Arrow reads regular ones at speed, and `csv` the untidy ones."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from indexsmith.errors import DataError, listing
from indexsmith.readers import limits
from indexsmith.readers.cells import STRING, Column
from indexsmith.readers.decoding import to_utf8
from indexsmith.readers.footers import footer, is_remark
from indexsmith.readers.sheets import NO_HEADER, Header, Sheet, find_header

SEPARATORS = ",;\t|"


def read_delimited(data: bytes, stated: Collection[str] = ()) -> Sheet:
    data, encoding = to_utf8(data)
    if not re.search(rb"\S", data):
        raise DataError("it is empty. Export it again.")
    if re.match(rb"\s*(<[!?]|<html|[{\[]\s*[\"{])", data, re.IGNORECASE):
        raise DataError("it holds HTML, XML or JSON, not a table. Export it again as CSV.")
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    limits.check(lines, limits.ROWS, "rows")
    header, separator, skipped = _header(data, stated)
    limits.check(len(header.headings), limits.COLUMNS, "columns")
    short: list[int] = []
    if columns := _regular(data, separator, len(header.headings), skipped, lines):
        rows = np.arange(skipped + 1, lines + 1, dtype=np.int32)
    else:
        columns, rows, short = _untidy(data, separator, header)
    _check_unheaded(header, columns, rows)
    return Sheet(header, columns, rows, separator == ",", encoding, short=short)


def _records(data: bytes, separator: str, *, strict: bool) -> Iterator[tuple[int, int, list[str]]]:
    """Each record with its first and last line."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    first = 1
    try:
        for record in reader:
            yield first, reader.line_num, record
            first = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"row {first} has a stray quotation mark or an endless cell ({error}). Correct it."
        ) from error


def _header(data: bytes, stated: Collection[str]) -> tuple[Header, str, int]:
    """The header, the separator under which it reads best, and the lines before the body."""
    found = []
    start = data[: 4 * limits.MIB].decode(errors="ignore").encode()
    for separator in SEPARATORS:
        top = []
        with suppress(DataError):
            for record in islice(_records(start, separator, strict=False), limits.HEADER_ROWS):
                top.append(record)
        if header := find_header([cells for _, _, cells in top], stated):
            found.append((header, separator, top[header.end - 1][1] if header.end else 0))
    if not found:
        raise DataError(NO_HEADER)
    return max(found, key=lambda option: option[0].merit(stated))


def _regular(data: bytes, separator: str, width: int, skipped: int, lines: int) -> list[Column]:
    """The columns, if every line is one full row. Then a row's position gives its line."""
    if b'"' in data and f'{separator} "'.encode() in data:
        return []
    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=skipped),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, STRING),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return []
    return table.columns if len(table) == lines - skipped else []


def _untidy(
    data: bytes, separator: str, header: Header
) -> tuple[list[Column], np.ndarray, list[int]]:
    body = [
        (line, record)
        for line, _, record in islice(_records(data, separator, strict=True), header.end, None)
        if not is_remark(record)
    ]
    del body[footer(len(body), lambda at: body[at][1]) :]
    # A separator at the end of every row is harmless. In only some, it has shifted their cells.
    widths = Counter(len(record) for _, record in body)
    width = max(len(header.headings), min(widths, default=0))
    if long := [line for line, record in body if len(record) > width]:
        raise DataError(_too_many(long))
    headed = len(_headed(header))
    short = [line for line, record in body if len(record) < headed]
    if short and short[-1] == body[-1][0] and not data.endswith(b"\n"):
        raise DataError(f"its last row, {short[-1]}, is cut off. Complete it, or export it again.")
    cells = zip_longest([""] * width, *(record for _, record in body))
    columns = [
        pa.chunked_array([[cell or None for cell in column[1:]]], STRING) for column in cells
    ]
    return columns, np.array([line for line, _ in body], np.int32), short


def _headed(header: Header) -> list[str]:
    headings = list(header.headings)
    while not headings[-1]:
        headings.pop()
    return headings


def _check_unheaded(header: Header, columns: list[Column], rows: np.ndarray) -> None:
    for column in columns[len(_headed(header)) :]:
        filled = pc.match_substring_regex(column, r"\S").fill_null(False).to_numpy()
        if filled.any():
            raise DataError(_too_many(rows[filled].tolist()))


def _too_many(lines: list[int]) -> str:
    return (
        f"there are more cells than headings in row {listing(lines)}. "
        "Put quotes around a cell that contains the separator."
    )
