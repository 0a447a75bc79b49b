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
