"""Short, exclusive connections to a DuckDB file of a known format."""

import errno
import logging
import os
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import duckdb
from filelock import FileLock, Timeout

from indexsmith.errors import StoreError
from indexsmith.store.migration import migrate

FORMAT = 2
"""The layout of the stores. An earlier one is migrated when it is first opened."""

STORAGE_VERSION = "v2.0.0"
"""DuckDB's own file format. Left to itself, each DuckDB writes new files in its latest one."""

OUTSIDER_PATIENCE = 10.0
"""Seconds to wait for a program other than indexsmith to let go of a file."""

OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Connection = duckdb.DuckDBPyConnection

log = logging.getLogger("indexsmith")

_kept: ContextVar[tuple[Path, Connection] | None] = ContextVar("kept", default=None)


@contextmanager
def taking_turns(path: Path) -> Iterator[None]:
    """Queue behind other indexsmith processes. The system frees the lock if its holder dies."""
    lock = FileLock(path.with_name(path.name + ".lock"))
    with _explained(path):
        try:
            lock.acquire(timeout=2)
        except Timeout:
            log.info("Waiting for another indexsmith process to finish with %s", path.name)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A connection to a store that exists, for reading only."""
    with _explained(path), _turn(path, read_only=True) as connection:
        yield connection


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """One transaction, on a store that is created if need be."""
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _turn(path, read_only=False) as connection:
            connection.begin()
            try:
                yield connection
            except BaseException:
                with suppress(duckdb.Error):  # The connection may be kept, or be past saving.
                    connection.rollback()
                raise
            connection.commit()


@contextmanager
def kept_open(path: Path) -> Iterator[None]:
    """Spare this thread the opening of a store for each use. Others wait, so it must be brief."""
    with _explained(path), _turn(path, read_only=False) as connection:
        token = _kept.set((path, connection))
        try:
            yield
        finally:
            _kept.reset(token)


def drop_cached_blocks(connection: Connection) -> None:
    """After a large read. Any connection but a kept one does so by closing."""
    if (kept := _kept.get()) and connection is kept[1]:
        with suppress(duckdb.OutOfMemoryException):
            connection.execute("SET memory_limit = '16MB'")
        connection.execute("RESET memory_limit")


@contextmanager
def _turn(path: Path, read_only: bool) -> Iterator[Connection]:
    if (kept := _kept.get()) and kept[0] == path:
        yield kept[1]
        return
    with taking_turns(path):
        if not (read_only or path.exists()):
            _create(path)
        with _open(path, read_only) as connection:
            yield connection


def check_formats(paths: Iterable[Path]) -> None:
    """Refuse now any of these stores that would be refused later."""
    for path in filter(Path.exists, paths):
        with reading(path):
            pass


def is_out_of_space(error: BaseException) -> bool:
    """DuckDB and SQLite give no error number, only words."""
    return getattr(error, "errno", None) in OUT_OF_SPACE or any(
        words in str(error) for words in (*map(os.strerror, OUT_OF_SPACE), "disk is full")
    )


def out_of_space(path: Path) -> StoreError:
    return StoreError(
        f"The disk that holds {path} is full, or a quota is used up. Nothing stored was lost: "
        "free some space and try again."
    )


def replace_file(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees all of the old one or all of the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def table_names(connection: Connection) -> set[str]:
    query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    return {name for (name,) in connection.execute(query).fetchall()}


def rows_if_any(
    connection: Connection, query: str, values: Sequence[object] = ()
) -> list[tuple[Any, ...]]:
    """A table that is not there yet has no rows."""
    try:
        return connection.execute(query, values).fetchall()
    except duckdb.CatalogException:
        return []


def has_table(connection: Connection, name: str) -> bool:
    """Binding one name takes a sixth of the time that listing them all does."""
    try:
        connection.table(name)
    except duckdb.CatalogException:
        return False
    return True


def _connect(path: Path | str) -> Connection:
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    pinned = {"storage_compatibility_version": STORAGE_VERSION}
    connection = duckdb.connect(path, config={**offline, **pinned})
    connection.execute("SET enable_progress_bar = false")
    return connection


@cache
def _engine() -> Connection:
    return _connect(":memory:")


@contextmanager
def _attached(path: Path) -> Iterator[Connection]:
    """Starting DuckDB costs ten times what attaching a file does, so readers share one."""
    name, literal = f"store_{uuid4().hex}", str(path).replace("'", "''")
    with _engine().cursor() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"ATTACH '{literal}' AS {name} (TYPE duckdb, READ_ONLY)")
        try:
            connection.execute(f"USE {name}")
            yield connection
        finally:
            connection.execute(f"USE memory; DETACH {name}")


def _create(path: Path) -> None:
    # Built aside and renamed, so that a crash never leaves a store without its format.
    draft = path.with_name(path.name + ".new")
    for leftover in (draft, draft.with_name(draft.name + ".wal")):
        leftover.unlink(missing_ok=True)
    with _connect(draft) as connection:
        connection.execute("CREATE TABLE store_format AS SELECT ?::INTEGER AS version", [FORMAT])
        connection.execute("CHECKPOINT")
    draft.replace(path)


@contextmanager
def _open(path: Path, read_only: bool) -> Iterator[Connection]:
    with _connected(path, read_only) as connection:
        if _format(connection, path) == FORMAT:
            yield connection
            return
    with _connected(path, read_only=False) as connection:
        connection.begin()
        migrate(connection)
        connection.execute("UPDATE store_format SET version = ?", [FORMAT])
        connection.commit()
    with _connected(path, read_only) as connection:
        yield connection


@contextmanager
def _connected(path: Path, read_only: bool) -> Iterator[Connection]:
    deadline = time.monotonic() + OUTSIDER_PATIENCE
    with ExitStack() as stack:
        while True:
            try:
                connection = stack.enter_context(_attached(path) if read_only else _connect(path))
                break
            except duckdb.IOException as error:
                if "Could not set lock" not in str(error) and "already open" not in str(error):
                    raise
                if time.monotonic() > deadline:
                    holder = re.search(r"held in (.+? \(PID \d+\))", str(error))
                    raise StoreError(
                        f"{path} is held open by {holder[1] if holder else 'another program'}, "
                        "perhaps a notebook. Close its DuckDB connection and try again."
                    ) from error
                time.sleep(0.2)
        yield connection


def _format(connection: Connection, path: Path) -> int:
    if not (rows := rows_if_any(connection, "SELECT version FROM store_format")):
        raise StoreError(f"{path} is not an indexsmith store. Move it out of the home.")
    [(version,)] = rows
    if version > FORMAT:
        raise StoreError(
            f"{path} has store format {version}, and this indexsmith reads up to format {FORMAT}. "
            "Upgrade indexsmith."
        )
    return version


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.Error) as error:
        if is_out_of_space(error):
            raise out_of_space(path) from error
        if isinstance(error, OSError | duckdb.IOException):
            raise StoreError(
                f"Cannot use {path}: {error}. Check its permissions, or restore it from a backup."
            ) from error
        raise
