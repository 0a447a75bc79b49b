"""Dagster's SQLite event log, in the stock files, with bulk inserts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

from dagster import DagsterInstance, EventLogEntry, StringSource
from dagster._config.config_schema import UserConfigSchema
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EventTable
from dagster._core.storage.sql import create_engine
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from dagster._serdes import ConfigurableClassData
from sqlalchemy import Connection, Engine, NullPool, func, select

from resources.bulk_events import BulkEvents

RUN_LOG_DAYS = 25
"""How many of an asset's last days a run's own log repeats. The asset's history has them all."""


class BulkEventLog(BulkEvents, SqliteEventLogStorage):
    _kept: dict[str, Connection] | None = None
    """By shard."""

    @classmethod
    def config_type(cls) -> UserConfigSchema:
        return {"dagster_home": StringSource}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> "BulkEventLog":
        return cls(str(Path(config_value["dagster_home"], "history", "runs")), inst_data)

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Opening a file reads its schema, and closing it copies and syncs its log."""
        if self._kept is not None:
            yield
            return
        self._kept = {}
        try:
            yield
        finally:
            with self._db_lock:
                kept, self._kept = self._kept, None
                for connection in kept.values():
                    connection.close()

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        engine = _engine(self.conn_string_for_shard(shard))
        with self._db_lock:
            if shard not in self._initialized_dbs:
                self._initdb(engine)
                self._initialized_dbs.add(shard)
            if self._kept is None:
                with engine.begin() as connection:
                    yield connection
                return
            connection = self._kept[shard] = self._kept.get(shard) or engine.connect()
            driver: Any = connection.connection.driver_connection
            changes = driver.total_changes
            with connection.begin():
                yield connection
            if driver.total_changes > changes:
                # A run's page watches this file, to which SQLite writes only when it is closed.
                os.utime(self.path_for_shard(shard))

    def store_unplanned_checks(self, events: Sequence[EventLogEntry]) -> None:
        rows = list(map(self._event_to_row, events))
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(EventTable.insert(), rows)
        with self.index_transaction() as connection:
            self._store_check_results(connection, events, rows, _inserted(connection, rows))

    def _store_series(self, events: Sequence[EventLogEntry]) -> None:
        rows = list(self._rows(events))
        with self.run_connection(events[0].run_id) as connection:
            # The run's page loads this file whole.
            connection.execute(EventTable.insert(), rows[-RUN_LOG_DAYS:])
        with self.index_transaction() as connection:
            ids = _inserted(connection, rows)
            if events[0].get_dagster_event().is_step_materialization:  # A plan has no tags.
                self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])


def kept_open(instance: DagsterInstance) -> AbstractContextManager[None]:
    """For a burst of events from this process."""
    storage = instance.event_log_storage
    return storage.kept_open() if isinstance(storage, BulkEventLog) else nullcontext()


def _inserted(connection: Connection, rows: Sequence[Mapping[str, Any]]) -> range:
    """Gives the new ids, which are consecutive because SQLite admits one writer at a time."""
    connection.execute(EventTable.insert(), rows)
    last = connection.execute(select(func.max(EventTable.c.id))).scalar_one()
    return range(last - len(rows) + 1, last + 1)


@lru_cache(maxsize=16)
def _engine(address: str) -> Engine:
    """It holds no connection, only compiled statements, which a new engine would compile again."""
    # The event log's own lock keeps threads apart.
    options = {"timeout": SQLITE_BUSY_TIMEOUT_SECONDS, "check_same_thread": False}
    return create_engine(address, poolclass=NullPool, connect_args=options)
