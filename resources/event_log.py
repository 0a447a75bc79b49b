"""Dagster's SQLite event log, in the stock files, with bulk inserts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from dagster import EventLogEntry, StringSource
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
    @classmethod
    def config_type(cls) -> UserConfigSchema:
        return {"dagster_home": StringSource}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> "BulkEventLog":
        return cls(str(Path(config_value["dagster_home"], "history", "runs")), inst_data)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        engine = _engine(self.conn_string_for_shard(shard))
        with self._db_lock:
            if shard not in self._initialized_dbs:
                self._initdb(engine)
                self._initialized_dbs.add(shard)
            with engine.begin() as connection:
                yield connection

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


def _inserted(connection: Connection, rows: Sequence[Mapping[str, Any]]) -> range:
    """Gives the new ids, which are consecutive because SQLite admits one writer at a time."""
    connection.execute(EventTable.insert(), rows)
    last = connection.execute(select(func.max(EventTable.c.id))).scalar_one()
    return range(last - len(rows) + 1, last + 1)


@lru_cache(maxsize=16)
def _engine(address: str) -> Engine:
    """It holds no connection, only compiled statements, which a new engine would compile again."""
    patience = {"timeout": SQLITE_BUSY_TIMEOUT_SECONDS}
    return create_engine(address, poolclass=NullPool, connect_args=patience)
