"""What an instance has on record of an index, held against what the index has published."""

from functools import cached_property

import dagster as dg
import numpy as np
import pandas as pd

from assets.stage import asset_key
from indexsmith.desk.agent import Agent
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.stages.chain import STAGES
from resources.business_days import KEY_FORMAT

RESTATEMENTS = "restatements"
"""Metadata of a run's last day: how many restatements the days on record reflect. It is text, or
the UI would plot it."""


class History:
    def __init__(self, agent: Agent, instance: dg.DagsterInstance) -> None:
        self._definition, self._instance = agent.definition, instance
        self._published = agent.definition.partitions(agent.published)
        self._restated = (
            agent.store.record("restatements")["first_date"] if agent.has_published else []
        )

    @property
    def restatements(self) -> int:
        return len(self._restated)

    def unrecorded(self, stage: type[Output] = Levels) -> pd.DatetimeIndex:
        """The published days that the instance lacks, or shows as before a restatement."""
        days, key = self._published, asset_key(self._definition, stage)
        latest = self._latest.get(key) if len(days) else None
        shown = latest.asset_materialization if latest else None
        stated = (
            str(shown.metadata[RESTATEMENTS].value)
            if shown and RESTATEMENTS in shown.metadata
            else ""
        )
        # Without the number, its days were recorded without their facts, or not to the end.
        if not stated.isdecimal() or (seen := int(stated)) > self.restatements:
            return days
        recorded = self._instance.get_materialized_partitions(key)
        missing = np.array([each not in recorded for each in self._keys])
        if seen < self.restatements:
            missing |= days >= min(self._restated[seen:])
        return days[missing]

    @cached_property
    def _keys(self) -> list[str]:
        return self._published.strftime(KEY_FORMAT).tolist()

    @cached_property
    def _latest(self) -> dict[dg.AssetKey, dg.EventLogEntry | None]:
        keys = [asset_key(self._definition, stage) for stage in STAGES]
        entries = (record.asset_entry for record in self._instance.get_asset_records(keys))
        return {entry.asset_key: entry.last_materialization for entry in entries}
