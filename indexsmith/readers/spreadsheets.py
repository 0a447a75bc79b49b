"""Text that a spreadsheet would run as a formula, made harmless on export and restored on load."""

import re

import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with an apostrophe before each text cell or heading that could start a formula."""
    safe = frame.rename(columns=_escape)
    for at, (_, column) in enumerate(frame.items() if len(frame) else ()):
        if column.dtype.kind == "O":
            risky = {cell: _escape(cell) for cell in column.unique() if _escape(cell) is not cell}
            if risky:
                safe.isetitem(at, column.astype(object).replace(risky))
    return safe


def unescape(cell: str) -> str:
    """Undo `spreadsheet_safe`, and the `="007"` with which exports protect leading zeros."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell


def _escape(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
