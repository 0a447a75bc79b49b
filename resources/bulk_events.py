"""What makes Dagster's event logs fit for runs that span thousands of partitions.

The tables are the stock ones, so a stock class can carry on from ours. This leans on Dagster's
internals: tests/resources/test_event_log.py compares the result with the stock class's.
"""

import json
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from dagster import AssetKey, DagsterEventType, EventLogEntry, MetadataValue, PartitionsDefinition
from dagster._core.events import StepMaterializationData
from dagster._core.loader import LoadingContext
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable as CheckTable
from dagster._core.storage.partition_status_cache import AssetStatusCacheValue
from dagster._record import copy
from dagster._serdes import serialize_value
from sqlalchemy import Connection

from resources.business_days import BusinessDays
from resources.run_locks import RunLocks

# Stand-ins for what differs between the days of a series. No real text holds a NUL.
DAY: Any = "\0day"
TIME: Any = "\0time"
VALUE = "\0value of "


class BulkEvents(SqlEventLogStorage):
    """Goes before a stock class among the bases of an event log."""

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        """Dagster then plans all of an asset's days with one event, which is cheaper to copy."""
        return True

    def store_event(self, event: EventLogEntry) -> None:
        kind = event.dagster_event_type
        if kind == DagsterEventType.ASSET_MATERIALIZATION_PLANNED:
            if days := self._planned_days(event):
                self._store_series(days)
            return
        if kind == DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
            event = _planned_once(event)
        elif kind == DagsterEventType.ASSET_CHECK_EVALUATION:
            self._match_planned_check(event)
        elif kind == DagsterEventType.RUN_ENQUEUED:
            self._limit_pools(event.run_id)
        elif kind == DagsterEventType.RUN_START:
            # Only here do we see every run start from inside its own process.
            RunLocks(self._instance).hold(event.run_id)
        super().store_event(event)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for (_, materialised), series in groupby(events, _run_and_materialised_asset):
            if materialised:
                self._store_series(list(series))
            else:
                # PostgreSQL's stock batch refuses some kinds, and drops others.
                for event in series:
                    self.store_event(event)

    def store_unplanned_checks(self, events: Sequence[EventLogEntry]) -> None:
        """Results of one run, for which there are no planned rows to replace."""
        self.store_event_batch(events)

    def get_asset_status_cache_values(
        self,
        partitions_defs_by_key: Iterable[tuple[AssetKey, PartitionsDefinition | None]],
        context: LoadingContext,
    ) -> Sequence[AssetStatusCacheValue | None]:
        restored = [(key, BusinessDays.restore(days)) for key, days in partitions_defs_by_key]
        return super().get_asset_status_cache_values(restored, context)

    @abstractmethod
    def _store_series(self, events: Sequence[EventLogEntry]) -> None:
        """Store events of one run, kind and asset together."""

    def _rows(self, events: Sequence[EventLogEntry]) -> Iterator[dict[str, Any]]:
        """The stock rows. Serialising is their main cost, so it is done once for like events."""
        day_slot, time_slot = json.dumps(DAY), json.dumps(TIME)
        for form, group in groupby(events, _blank):
            alike = list(group)
            shared, text = self._event_to_row(alike[0]), serialize_value(form)
            slots = {label: serialize_value(slot) for label, slot in _metadata(form).items()}
            for event in alike:
                day = _subject(event).partition
                filled = text.replace(day_slot, json.dumps(day))
                filled = filled.replace(time_slot, repr(event.timestamp))
                for label, value in _metadata(event).items():
                    filled = filled.replace(slots[label], serialize_value(value))
                yield shared | {
                    "event": filled,
                    "partition": day,
                    "timestamp": self._event_insert_timestamp(event),
                }

    def _store_check_results(
        self,
        connection: Connection,
        events: Sequence[EventLogEntry],
        rows: Sequence[Mapping[str, Any]],
        ids: Sequence[int],
    ) -> None:
        results = [
            {
                "asset_key": _data(event).asset_key.to_string(),
                "check_name": _data(event).check_name,
                "run_id": event.run_id,
                "execution_status": "SUCCEEDED" if _data(event).passed else "FAILED",
                "evaluation_event": row["event"],
                "evaluation_event_timestamp": row["timestamp"],
                "evaluation_event_storage_id": event_id,
            }
            for event, row, event_id in zip(events, rows, ids, strict=True)
        ]
        connection.execute(CheckTable.insert(), results)

    def _planned_days(self, event: EventLogEntry) -> list[EventLogEntry]:
        """An event for each day, which is how Dagster finds the days in progress or failed."""
        plan = _subject(event)
        if plan.partitions_subset is None:
            return [event]
        days = plan.partitions_subset.get_partition_keys()
        if plan.asset_key in self._unpartitioned_assets(event.run_id):
            days = [None]  # Dagster gives it the days of the rest of its run.
        plans = (plan._replace(partition=day, partitions_subset=None) for day in days)
        return [_with_data(event, each) for each in plans]

    def _unpartitioned_assets(self, run_id: str) -> set[AssetKey | None]:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.execution_plan_snapshot_id is None:
            return set()
        plan = self._instance.get_execution_plan_snapshot(run.execution_plan_snapshot_id)
        outputs = (output.properties for step in plan.steps for output in step.outputs)
        return {each.asset_key for each in outputs if each and not each.is_asset_partitioned}

    def _match_planned_check(self, event: EventLogEntry) -> None:
        """Give the planned row the day of a one-day result, so that the result replaces it."""
        result = event.get_dagster_event().asset_check_evaluation_data
        if result.partition is None:
            return
        planned = CheckTable.update().where(
            CheckTable.c.asset_key == result.asset_key.to_string(),
            CheckTable.c.check_name == result.check_name,
            CheckTable.c.run_id == event.run_id,
            CheckTable.c.partition.is_(None),
            CheckTable.c.execution_status == "PLANNED",
        )
        with self.index_connection() as connection:
            connection.execute(planned.values(partition=result.partition))

    def _limit_pools(self, run_id: str) -> None:
        """The queue ignores the default limit on the pass in which it first meets a pool."""
        run = self._instance.get_run_by_id(run_id)
        if run and run.run_op_concurrency:
            for pool in run.run_op_concurrency.all_pools or ():
                self.initialize_concurrency_limit_to_default(pool)


def _data(event: EventLogEntry) -> Any:
    """Dagster's own accessors check the event's type each time, which adds up to seconds."""
    return event.dagster_event.event_specific_data if event.dagster_event else None


def _with_data(event: EventLogEntry, data: Any) -> EventLogEntry:
    inner = event.get_dagster_event()._replace(event_specific_data=data)
    return event._replace(dagster_event=inner)


def _subject(event: EventLogEntry) -> Any:
    """The materialisation or the plan, which names the asset and the day."""
    data = _data(event)
    return data.materialization if isinstance(data, StepMaterializationData) else data


def _run_and_materialised_asset(event: EventLogEntry) -> tuple[str, AssetKey | None]:
    is_materialisation = isinstance(_data(event), StepMaterializationData)
    return event.run_id, _subject(event).asset_key if is_materialisation else None


def _metadata(event: EventLogEntry) -> Mapping[str, Any]:
    return getattr(_subject(event), "metadata", {})


def _blank(event: EventLogEntry) -> EventLogEntry:
    data, subject = _data(event), _subject(event)._replace(partition=DAY)
    if isinstance(data, StepMaterializationData):
        subject = subject._replace(metadata=_blank_metadata(tuple(subject.metadata)))
        subject = data._replace(materialization=subject)
    return _with_data(event, subject)._replace(timestamp=TIME)


@lru_cache(maxsize=64)
def _blank_metadata(labels: tuple[str, ...]) -> dict[str, MetadataValue[str]]:
    return {label: MetadataValue.text(VALUE + label) for label in labels}


def _planned_once(event: EventLogEntry) -> EventLogEntry:
    """A check gives one result for the whole run, so a row planned per day would never get one."""
    return _with_data(event, copy(_data(event), partitions_subset=None))
