"""Dagster's SQLite event log, made fit for runs that span thousands of partitions."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from dagster import AssetKey, DagsterEventType, EventLogEntry, StringSource
from dagster._config.config_schema import UserConfigSchema
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable as EventTable
from dagster._record import copy
from dagster._serdes import ConfigurableClassData
from sqlalchemy import func, select

PER_PARTITION = {
    DagsterEventType.ASSET_MATERIALIZATION_PLANNED,
    DagsterEventType.ASSET_MATERIALIZATION,
}


class BulkEventLog(SqliteEventLogStorage):
    @classmethod
    def config_type(cls) -> UserConfigSchema:
        return {"dagster_home": StringSource}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> "BulkEventLog":
        # The stock log's own folder, so that either class carries on from the other.
        return cls(str(Path(config_value["dagster_home"], "history", "runs")), inst_data)

    def store_event(self, event: EventLogEntry) -> None:
        if event.dagster_event_type == DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
            event = _for_whole_run(event)
        super().store_event(event)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for (_, kind, _), group in groupby(events, _series):
            if kind in PER_PARTITION:
                self._store_series(list(group))
            else:
                super().store_event_batch(list(group))

    def _store_series(self, events: Sequence[EventLogEntry]) -> None:
        rows = [self._event_to_row(event) for event in events]
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(EventTable.insert(), rows)
        with self.index_transaction() as connection:
            connection.execute(EventTable.insert(), rows)
            last = connection.execute(select(func.max(EventTable.c.id))).scalar_one()
            self._store_asset_event_tags(connection, events, range(last - len(rows) + 1, last + 1))
            self._store_asset_event(connection, events[-1], last)


def _series(event: EventLogEntry) -> tuple[str, DagsterEventType | None, AssetKey | None]:
    asset = event.dagster_event.asset_key if event.dagster_event else None
    return event.run_id, event.dagster_event_type, asset


def _for_whole_run(event: EventLogEntry) -> EventLogEntry:
    planned = event.get_dagster_event()
    check = copy(planned.asset_check_planned_data, partitions_subset=None)
    return event._replace(dagster_event=planned._replace(event_specific_data=check))
