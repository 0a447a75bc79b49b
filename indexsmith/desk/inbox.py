"""The folder in which data is dropped.

A drop is only ever renamed: into a folder of its own under `loading/`, and with that folder to
`loaded/` or `rejected/`. So a crash loses nothing, and no name is ever taken.
"""

import datetime as dt
import hashlib
import logging
import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from indexsmith.errors import DataError, StoreError
from indexsmith.readers import layout_files
from indexsmith.readers.files import label_of
from indexsmith.store.database import replace_file, taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore

LOADING, LOADED, REJECTED = "loading", "loaded", "rejected"
NOTES = {LOADED: "_summary.txt", REJECTED: "_reason.txt"}
HIDDEN = (".", "~", "_")
UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", "~")


@dataclass(frozen=True)
class Drop:
    path: Path
    state: str
    """Changes whenever anything in the drop does."""
    modified: int


@dataclass(frozen=True)
class Receipt:
    folder: Path
    rejected: bool
    note: str


@dataclass(frozen=True)
class Inbox:
    home: HomeFolder

    @property
    def path(self) -> Path:
        return self.home.inbox

    def drops(self) -> list[Drop]:
        """The files and folders that wait, oldest first, so that a later one revises an earlier."""
        paths: list[Path] = []
        for entry in _visible(self.path):
            if label_of(entry.name) and entry.is_dir():
                paths += _visible(entry)  # The table's folder stays, for the sender's next file.
            elif entry.name not in (LOADING, LOADED, REJECTED):
                paths.append(entry)
        return sorted(filter(None, map(_drop, paths)), key=lambda drop: drop.modified)

    def claimed(self) -> list[Path]:
        """The drops that a load has begun on and not finished."""
        return _visible(self.path / LOADING)

    def is_empty(self) -> bool:
        return not (self.drops() or self.claimed())

    def load(self, settled: Collection[str]) -> Iterator[Receipt]:
        """Load what an earlier attempt left, then each drop that is still in a `settled` state."""
        with taking_turns(self.path / f".{LOADING}"), self._explained():
            for drop in self.drops():
                if drop.state in settled:
                    self._claim(drop)
            for folder in self.claimed():
                if any(path.is_file() or path.is_symlink() for path in folder.rglob("*")):
                    yield self._load(folder)
                else:  # A crash came between making the folder and moving the drop.
                    for empty in [*folder.iterdir(), folder]:
                        empty.rmdir()

    def _claim(self, drop: Drop) -> None:
        name = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:6]}"
        target = self.path / LOADING / name / drop.path.relative_to(self.path)
        target.parent.mkdir(parents=True)
        drop.path.rename(target)

    def _load(self, folder: Path) -> Receipt:
        # In a table's folder, a file is read as part of the data folder around that.
        paths = [folder if label_of(p.name) and p.is_dir() else p for p in _visible(folder)]
        for part in [Path(), *(Path(p.name) for p in _visible(folder) if label_of(p.name))]:
            # The copy stays with the drop, and so records how it was read.
            if (layout := self.path / part / layout_files.NAME).is_file():
                replace_file(folder / part / layout.name, layout.read_bytes())
        try:
            with _remarks() as remarks:
                summary = MarketStore(self.home.market).load(paths)
                verdict, note = LOADED, "\n".join([*remarks, str(summary)])
        except DataError as fault:  # A `StoreError` is not the file's fault: it is tried again.
            verdict, note = REJECTED, str(fault)
        target = self.path / verdict / folder.name
        note = note.replace(str(folder), str(target))
        replace_file(folder / NOTES[verdict], f"{note}\n".encode(errors="replace"))
        target.parent.mkdir(exist_ok=True)
        folder.rename(target)
        return Receipt(target, verdict == REJECTED, note)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"Cannot move {error.filename}: {error.strerror}. Check the permissions and the "
                f"free space of {self.path}."
            ) from error


def _visible(folder: Path) -> list[Path]:
    with suppress(FileNotFoundError, NotADirectoryError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith(HIDDEN))
    return []


def _drop(path: Path) -> Drop | None:
    """None for what is empty, or says by a name that it is still being written."""
    files = [each for each in [path, *sorted(path.rglob("*"))] if each.is_file()]
    shown = [each for each in files if not each.name.startswith(HIDDEN)]
    if not shown or any(each.name.lower().endswith(UNFINISHED) for each in [path, *shown]):
        return None
    try:
        stats = [each.stat() for each in files]
    except FileNotFoundError:
        return None
    state = [(os.fspath(f), s.st_size, s.st_ctime_ns) for f, s in zip(files, stats, strict=True)]
    digest = hashlib.sha256(ascii(state).encode()).hexdigest()[:16]
    return Drop(path, digest, max(stat.st_mtime_ns for stat in stats))


class _Remarks(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """The readers' warnings, which nobody is at a terminal to see."""
    log, handler = logging.getLogger("indexsmith"), _Remarks()
    log.addHandler(handler)
    try:
        yield handler.lines
    finally:
        log.removeHandler(handler)
