"""Dagster's PostgreSQL event log, with the changes that resources/event_log.py makes to SQLite's.

The tables are the stock ones. tests/system/test_cluster.py compares it with the stock class.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, Self

from dagster import AssetKey, DagsterEventType, EventLogEntry, PartitionsDefinition
from dagster._core.loader import LoadingContext
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EventTable
from dagster._core.storage.partition_status_cache import AssetStatusCacheValue
from dagster._serdes import ConfigurableClassData
from dagster_postgres import PostgresEventLogStorage
from dagster_postgres.utils import create_pg_engine
from sqlalchemy.exc import InternalError

from resources.business_days import BusinessDays
from resources.event_log import PER_PARTITION, BulkEventLog, _planned_once, _run_kind_and_asset
from resources.run_locks import RunLocks


class BulkPostgresEventLog(PostgresEventLogStorage):  # type: ignore[misc]
    # These use nothing of SQLite's.
    _rows: Any = BulkEventLog._rows
    _match_planned_check: Any = BulkEventLog._match_planned_check
    _limit_pools: Any = BulkEventLog._limit_pools

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> Self:
        log = cls(config_value["postgres_url"], inst_data=inst_data)
        # The stock class connects anew for each statement, which costs more than the statement.
        log._engine = create_pg_engine(
            log.postgres_url, None, isolation_level="AUTOCOMMIT", pool_size=2, pool_pre_ping=True
        )
        return log

    def dispose(self) -> None:
        super().dispose()
        self._engine.dispose()

    def store_event(self, event: EventLogEntry) -> None:
        kind = event.dagster_event_type
        if kind == DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
            event = _planned_once(event)
        elif kind == DagsterEventType.ASSET_CHECK_EVALUATION:
            self._match_planned_check(event)
        elif kind == DagsterEventType.RUN_ENQUEUED:
            self._limit_pools(event.run_id)
        elif kind == DagsterEventType.RUN_START:
            RunLocks(self._instance).hold(event.run_id)
        super().store_event(event)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for (_, kind, _), series in groupby(events, _run_kind_and_asset):
            if kind in PER_PARTITION:
                self._store_series(list(series))
            else:
                # The stock batch refuses some kinds, and drops others.
                for event in series:
                    self.store_event(event)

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

    def get_asset_status_cache_values(
        self,
        partitions_defs_by_key: Iterable[tuple[AssetKey, PartitionsDefinition | None]],
        context: LoadingContext,
    ) -> Sequence[AssetStatusCacheValue | None]:
        restored = [(key, BusinessDays.restore(days)) for key, days in partitions_defs_by_key]
        return super().get_asset_status_cache_values(restored, context)

    def _store_series(self, events: Sequence[EventLogEntry]) -> None:
        """Store events of one run, kind and asset in one transaction."""
        insert = EventTable.insert().returning(EventTable.c.id, sort_by_parameter_order=True)
        with self.index_transaction() as connection:
            ids = connection.execute(insert, list(self._rows(events))).scalars().all()
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])
