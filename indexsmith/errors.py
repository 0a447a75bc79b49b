"""Refusals. Each message names the cause and the remedy, and is shown without a traceback."""

import difflib
from collections.abc import Iterable


class IndexsmithError(Exception):
    """Something that the user can put right."""


class DefinitionError(IndexsmithError):
    """An index definition cannot be found, read or followed."""


class DataError(IndexsmithError):
    """Market data is missing, unreadable or contradicts itself."""


class StoreError(IndexsmithError):
    """A store cannot be opened, or cannot take what it was given."""


class SolverError(IndexsmithError):
    """An optimisation gave no trustworthy answer. An infeasible problem is not this."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short so that a thousand faults still fit on a screen."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def nearest(word: object, choices: Iterable[str]) -> str:
    """A sentence that suggests the choice most like a mistyped word, if there is one."""
    matches = difflib.get_close_matches(str(word), list(choices), n=1)
    return f" Did you mean {matches[0]}?" if matches else ""


def misspelt(word: object, choices: Iterable[str]) -> str:
    """As `nearest`, but only for a slip of the keys. A similar word may mean the opposite."""
    text = str(word).lower().replace("-", "_").replace(" ", "_")
    slips = {choice: _slips(text, choice.lower().replace(" ", "_")) for choice in sorted(choices)}
    allowed = 0 if len(text) < 3 else 1 if len(text) < 8 else 2
    for choice in sorted(slips, key=slips.__getitem__)[:1]:
        opposite = text.replace("min", "max") == choice.replace("min", "max") and slips[choice]
        if slips[choice] <= allowed and not opposite and not _negates(text, choice):
            return f" Did you mean {choice}?"
    return ""


def _negates(one: str, other: str) -> bool:
    return {one[:2], other[:2]} == {"in", "ex"} or one == f"un{other}" or other == f"un{one}"


def _slips(one: str, other: str) -> int:
    """The fewest letters to add, drop, change or swap with a neighbour."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(one[:80], start=1):
        row = [i]
        for j, wanted in enumerate(other, start=1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != wanted)))
            if i > 1 and j > 1 and one[i - 2 : i] == other[j - 2 : j][::-1]:
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
