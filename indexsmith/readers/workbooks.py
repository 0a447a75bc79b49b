"""Excel workbooks. calamine reads the values; the sheets' XML says how large they are, and which
cells show an error, a percentage or leading zeros.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from datetime import date
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from indexsmith.errors import DataError
from indexsmith.readers import limits
from indexsmith.readers.cells import EXACT, as_cell, from_values
from indexsmith.readers.sheets import Sheet, find_header

Grid = list[list[object]]

_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*[^/>])>")
_ADDRESS = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_ERROR = re.compile(rb"v>(#[^<]*)<")
_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError)


def read_workbook(data: bytes, stated: Collection[str]) -> dict[str, Sheet | None]:
    """Each visible sheet that has cells, by title. None stands for one without a header."""
    try:
        return dict(_sheets(data, stated))
    except (*_DAMAGE, KeyError, ValueError, RuntimeError, EOFError) as error:
        raise DataError(f"it is not a sound workbook ({error}). Save it again as xlsx.") from error


def _sheets(data: bytes, stated: Collection[str]) -> Iterator[tuple[str, Sheet | None]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    limit = limits.unpacked_bytes(len(data), limits.WORKBOOK_BYTES)
    limits.check(unpacked, limit, "bytes once unpacked")
    if "xl/workbook.xml" not in archive.namelist():
        raise DataError("it is an archive, not an xlsx workbook. Unpack it, or save it as xlsx.")
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    from_1904 = any(part.get("date1904") in ("1", "true") for part in book)
    epoch = date(1904, 1, 1) if from_1904 else date(1899, 12, 30)
    members, formats = _members(archive, book), _formats(archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in workbook.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible or about.typ != SheetTypeEnum.WorkSheet:
            continue
        shown = _survey(archive.read(members[about.name]), formats)
        values = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        grid: Grid = [list(row) for row in values]
        for row, column, pattern in shown:
            if row < len(grid) and column < len(grid[row]):
                grid[row][column] = _as_shown(grid[row][column], pattern)
        if grid:
            yield about.name, _sheet(grid, epoch, stated)


def _sheet(grid: Grid, epoch: date, stated: Collection[str]) -> Sheet | None:
    top = [[as_cell(value) or "" for value in row] for row in grid[: limits.HEADER_ROWS]]
    if not (header := find_header(top, stated)):
        return None
    body = grid[header.end :]
    columns = [from_values([row[at] for row in body]) for at in range(len(header.headings))]
    rows = np.arange(header.end + 1, len(grid) + 1, dtype=np.int32)
    return Sheet(header, columns, rows, epoch=epoch)


def _members(archive: zipfile.ZipFile, book: ElementTree.Element) -> dict[str, str]:
    """The name in the archive of each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }


def _formats(archive: zipfile.ZipFile) -> dict[int, str]:
    """The styles under which a number means something else than its value: `%`, or zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes: dict[str | None, str] = {"9": "%", "10": "%"}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r'"[^"]*"|[\\_].', "", custom.get("formatCode", ""))
        if "%" in code or re.fullmatch("00+", code):
            codes[custom.get("numFmtId")] = "%" if "%" in code else code
    used = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {at: codes[number] for at, number in enumerate(used) if number in codes}


def _survey(xml: bytes, formats: dict[int, str]) -> list[tuple[int, int, str]]:
    """The cells that have an error or one of `formats`.

    Also bounds the sheet, because calamine fills in everything up to the farthest cell.
    """
    found = []
    height = width = 0
    for cell in _CELL.finditer(xml):
        if address := _ADDRESS.search(cell[1]):
            row, column = int(address[2]), 0
            for letter in address[1]:
                column = column * 26 + letter - ord("@")
            height, width = max(height, row), max(width, column)
            if formats and (style := _STYLE.search(cell[1])) and int(style[1]) in formats:
                found.append((row - 1, column - 1, formats[int(style[1])]))
            if b't="e"' in cell[1] and (error := _ERROR.search(xml, cell.end())):
                found.append((row - 1, column - 1, error[1].decode()))
    limits.check(height * width, limits.WORKBOOK_CELLS, "cells in a sheet")
    return found


def _as_shown(value: object, pattern: str) -> object:
    if pattern.startswith("#"):
        return pattern  # calamine reads `#REF!` as a blank
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if pattern == "%":
        return f"{EXACT}{value * 100:.15g}%"
    return str(int(value)).zfill(len(pattern)) if value == int(value) else value
