"""Rows of quotes from a file or a pipe, each as soon as its line is complete."""

import codecs
import csv
import io
import re
import select
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from indexsmith.errors import DataError
from indexsmith.readers import limits
from indexsmith.readers.decoding import WESTERN, unicode_form
from indexsmith.readers.delimited import SEPARATORS
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.quotes import Spelling

PAUSE = 0.05
"""Seconds of silence after which a feed is taken to have sent all the quotes of a time."""
CHUNK = 2**16
HEADINGS = {
    "time": ["time", "timestamp", "datetime", "quotetime", "tradetime", "ts", "zeit", "date"],
    "id": SPELLINGS["id"],
    "price": ["price", "last", "lastprice", "pxlast", "mid", *SPELLINGS["close"], "rate", "value"],
}
_NOT_TEXT = (b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    time: str
    id: str
    price: str
    line: int
    fault: str | None = None


class Layout(NamedTuple):
    separator: str
    width: int
    columns: tuple[int, ...] = (0, 1, 2)
    """Of the time, the id and the price."""
    date: int | None = None
    """Where it stands apart from the time."""

    def row(self, text: str, line: int) -> Row | None:
        """None for a row with nothing in it."""
        cells = _cells(text, self.separator)
        if cells is None:
            return Row("", "", "", line, "it has a stray quotation mark")
        if not any(cells):
            return None
        # A decimal comma without quotes would otherwise lose a price its fraction.
        if len(cells) != self.width:
            return Row("", "", "", line, f"it has {len(cells)} cells, and not {self.width}")
        time, name, price = (cells[at] for at in self.columns)
        return Row(time if self.date is None else f"{cells[self.date]} {time}", name, price, line)


def read_quotes(stream: io.BufferedIOBase, spelling: Spelling) -> Iterator[Row | None]:
    """None marks a pause. Without a header, the columns are time, id and price."""
    layout, header, count = None, None, 0
    for text in _lines(stream):
        if text is None:
            yield None
            continue
        count += 1
        if not text.strip() or text.lstrip().startswith(("#", "sep=")) or text == header:
            continue
        if layout is None:
            if layout := _headed(text):
                header = text
            else:
                layout = _unheaded(text)
            if layout is None and count >= limits.HEADER_ROWS:
                break
            spelling.point_is_usual = layout is None or layout.separator == ","
            if layout is None and re.search(r"\w", text):
                yield Row("", "", "", count, "it is neither a header nor a quote")
            if layout is None or header:
                continue
        if row := layout.row(text, count):
            yield row
    if layout is None:
        raise DataError("There are no quotes. Give rows of time,id,price, under that header.")


def _headed(text: str) -> Layout | None:
    for separator in SEPARATORS:
        words = [plain(cell) for cell in _cells(text, separator) or ()]
        found = [next((w for w in spelt if w in words), None) for spelt in HEADINGS.values()]
        if None not in found:
            for word in (word for word in found if words.count(word or "") > 1):
                raise DataError(f"The quotes have two columns named {word}. Rename one.")
            date = words.index("date") if "date" in words and found[0] == "time" else None
            return Layout(separator, len(words), tuple(map(words.index, found)), date)  # type: ignore[arg-type]
    return None


def _unheaded(text: str) -> Layout | None:
    for separator in reversed(SEPARATORS):  # A comma may be a decimal mark.
        cells = _cells(text, separator) or []
        if len(cells) == 3 and re.search(r"\d:\d\d|^\d{10}", cells[0]):
            return Layout(separator, 3)
    return None


def _cells(text: str, separator: str) -> list[str] | None:
    """Line by line, so that one stray quotation mark cannot swallow the rest of the day."""
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    with suppress(csv.Error):
        reader = csv.reader(
            [text.strip(" ")], delimiter=separator, skipinitialspace=True, strict=True
        )
        return [cell.strip() for cell in next(reader)]
    return None


def _lines(stream: io.BufferedIOBase) -> Iterator[str | None]:
    chunk, rest = stream.read1(CHUNK), ""
    while 0 < len(chunk) < 8 and (more := stream.read1(CHUNK)):  # Enough to show an encoding.
        chunk += more
    if chunk.startswith(_NOT_TEXT):
        raise DataError("The quotes are not plain text. Unpack them, or save them as CSV.")
    wide = codecs.getincrementaldecoder(unicode_form(chunk) or "utf-8")
    errors = "surrogateescape" if unicode_form(chunk) in (None, "utf-8-sig") else "replace"
    decoder = io.IncrementalNewlineDecoder(wide(errors), translate=True)
    while chunk:
        *lines, rest = (rest + decoder.decode(chunk)).split("\n")
        if len(rest) > limits.MIB:
            raise DataError("The quotes have a line without an end. Give one quote to a line.")
        yield from map(_legible, lines)
        if _is_silent(stream):
            yield None
        chunk = stream.read1(CHUNK)
    yield from map(_legible, (rest + decoder.decode(b"", final=True)).split("\n"))


def _legible(line: str) -> str:
    """What is not UTF-8 is taken to be Western."""
    if line.isascii() or not re.search("[\udc80-\udcff]", line):
        return line
    return line.encode(errors="surrogateescape").decode(WESTERN, errors="replace")


def _is_silent(stream: io.BufferedIOBase) -> bool:
    if stream.seekable():
        return False
    try:
        return not select.select([stream], [], [], PAUSE)[0]
    except (OSError, ValueError):  # Windows cannot watch a pipe.
        return True
