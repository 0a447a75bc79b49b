"""Text in any usual encoding, as UTF-8 with one kind of line ending."""

import codecs
import re

from indexsmith.errors import DataError

UNICODE = "utf-8"
WESTERN = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_REMEDY = "Save it again as UTF-8."


def to_utf8(data: bytes) -> tuple[bytes, str]:
    """The converted bytes, and `UNICODE` or else the code page that was guessed."""
    encoding = UNICODE
    if marked := unicode_form(data):
        data = _transcode(data, marked)
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            encoding = _code_page(data, error.start)
            data = _transcode(data, encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := data.find(b"\0")) >= 0:
        line = _line(data, nul)
        raise DataError(f"line {line} has a NUL byte, so it is damaged or not text. {_REMEDY}")
    return data, encoding


def unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", data) else None


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise DataError(f"its encoding looks like {encoding}, but is not. {_REMEDY}") from error


def _code_page(data: bytes, stray: int) -> str:
    start = data.rfind(b"\n", 0, stray) + 1
    sample = data[start : start + 2**18].rpartition(b"\n")[0] or data[start:]
    if data[:start].isascii() and sample.decode(errors="ignore").isascii():
        # Western text has an accent here and there. Other scripts fill whole words with them.
        if not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}", sample):
            return WESTERN
        from charset_normalizer import from_bytes

        if guess := from_bytes(sample).best():
            return guess.encoding
    raise DataError(f"line {_line(data, stray)} is in an unknown or mixed encoding. {_REMEDY}")


def _line(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1
