"""Telling Dagster of an asset's days, each with metadata of its own.

A `MaterializeResult` stands for every day of the run, and metadata for single days takes time that
grows with the square of their number. This does for any set of days, on any instance.
"""

import logging
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import dagster as dg
from dagster._core.events import StepMaterializationData
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value

from resources.bulk_events import BulkEvents

Kind = dg.DagsterEventType

FEW = 31
"""Days for which Dagster's own ways are quick enough."""
BATCH = 100
"""Events at a time, for an event log that may be across a network."""


@dataclass(frozen=True)
class Materialisations:
    asset: dg.AssetKey
    partitions: dg.PartitionsDefinition
    days: Mapping[str, Mapping[str, Any]]
    """The metadata of each day."""

    def record(self, instance: dg.DagsterInstance, run: dg.DagsterRun, step: str | None) -> None:
        events = [self._event(day, run, step) for day in self.days]
        storage = instance.event_log_storage
        if not isinstance(storage, BulkEvents):
            for first in range(0, len(events), BATCH):
                storage.store_event_batch(events[first : first + BATCH])
            return
        storage.store_event_batch(events)
        if len(events) > FEW:  # Or the first page that shows the asset would wait for this.
            get_and_update_asset_status_cache_value(instance, self.asset, self.partitions)

    def _event(self, day: str, run: dg.DagsterRun, step: str | None) -> dg.EventLogEntry:
        done = dg.AssetMaterialization(self.asset, partition=day, metadata=self.days[day])
        return _entry(Kind.ASSET_MATERIALIZATION, StepMaterializationData(done), run, step)


def record_checks(
    instance: dg.DagsterInstance, run: dg.DagsterRun, checks: Iterable[dg.AssetCheckEvaluation]
) -> None:
    """As results of a run that did not plan them."""
    events = [_entry(Kind.ASSET_CHECK_EVALUATION, check, run, None) for check in checks]
    storage = instance.event_log_storage
    if events and isinstance(storage, BulkEvents):
        storage.store_unplanned_checks(events)
    else:
        for event in events:
            storage.store_event(event)


def _entry(kind: Kind, data: Any, run: dg.DagsterRun, step: str | None) -> dg.EventLogEntry:
    job = run.job_name
    event = dg.DagsterEvent(kind.value, job, event_specific_data=data, step_key=step)
    return dg.EventLogEntry(None, logging.DEBUG, "", run.run_id, time.time(), step, job, event)
