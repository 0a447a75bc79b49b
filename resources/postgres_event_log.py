"""Dagster's PostgreSQL event log, with bulk inserts.

The tables are the stock ones. tests/system/test_cluster.py compares it with the stock class.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from dagster import EventLogEntry
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EventTable
from dagster._serdes import ConfigurableClassData
from dagster_postgres import PostgresEventLogStorage
from dagster_postgres.utils import create_pg_engine
from sqlalchemy.exc import InternalError

from resources.bulk_events import BulkEvents


class BulkPostgresEventLog(BulkEvents, PostgresEventLogStorage):  # type: ignore[misc]
    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> Self:
        log = cls(config_value["postgres_url"], inst_data=inst_data)  # type: ignore[call-arg]
        # The stock class connects anew for each statement, which costs more than the statement.
        log._engine = create_pg_engine(
            log.postgres_url, None, isolation_level="AUTOCOMMIT", pool_size=2, pool_pre_ping=True
        )
        return log

    def dispose(self) -> None:
        super().dispose()
        self._engine.dispose()

    def initialize_concurrency_limit_to_default(self, concurrency_key: str) -> bool:
        # For a pool that exists, Dagster goes on in a transaction that PostgreSQL has aborted.
        if concurrency_key in self.get_concurrency_keys():
            return True
        try:
            return super().initialize_concurrency_limit_to_default(concurrency_key)
        except InternalError:
            if concurrency_key not in self.get_concurrency_keys():
                raise
            return True  # Another process has just made it.

    def _store_series(self, events: Sequence[EventLogEntry]) -> None:
        insert = EventTable.insert().returning(EventTable.c.id, sort_by_parameter_order=True)
        with self.index_transaction() as connection:
            ids = connection.execute(insert, list(self._rows(events))).scalars().all()
            if events[0].get_dagster_event().is_step_materialization:  # A plan has no tags.
                self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])
