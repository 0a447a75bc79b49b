"""An error that nobody foresaw is told in two lines, and its traceback is kept in a file."""

import datetime as dt
import tempfile
import textwrap
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder

FORESEEN = (IndexsmithError, click.ClickException, click.Abort, click.exceptions.Exit)


class UnexpectedError(IndexsmithError):
    """A fault in indexsmith or in what it calls, and not one of the user's."""


@contextmanager
def reported(home: HomeFolder, work: str) -> Iterator[None]:
    """`work` names what is being done: a command, an index, or a step of a run."""
    try:
        yield
    except (*FORESEEN, BrokenPipeError):  # click ends quietly when a reader such as `head` goes.
        raise
    except Exception as error:
        what = textwrap.shorten(f"{type(error).__name__}: {error}".removesuffix(": "), 300)
        notes = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
        raise UnexpectedError(
            f"{work} failed on an unexpected error: {what.rstrip('.')}.{notes}\n"
            f"{_kept(home, error)}"
        ) from error


def _kept(home: HomeFolder, error: Exception) -> str:
    text = "".join(traceback.format_exception(error))
    name = f"indexsmith-{dt.datetime.now(dt.UTC):%Y-%m-%dT%H%M%S.%fZ}.txt"
    # The home may be what is broken.
    for folder in (home.path / "tracebacks", None):
        with suppress(OSError):
            path = Path(folder or tempfile.gettempdir(), name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, errors="backslashreplace")
            return f"The traceback is in {path}. Please report it."
    return f"The traceback could not be kept in a file, so here it is:\n{text}"
