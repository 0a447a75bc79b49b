"""What a sensor remembers from one tick to the next."""

from collections.abc import Iterator
from typing import Final, Self

import dagster as dg
from pydantic import BaseModel, ValidationError

OUTCOMES: Final = (dg.DagsterEventType.RUN_SUCCESS, dg.DagsterEventType.RUN_FAILURE)
PAGE = 200

BUDGET = 20.0
"""Seconds after which a tick leaves the rest to the next. Dagster allows it sixty."""


class Cursor(BaseModel):
    @classmethod
    def of(cls, context: dg.SensorEvaluationContext) -> Self:
        try:
            return cls.model_validate_json(context.cursor or "{}")
        except ValidationError:  # The UI lets anyone edit it.
            return cls()


class RunCursor(Cursor):
    seen: dict[str, int] = {}
    """For each outcome, the last event that was read."""

    def finished_runs(
        self, instance: dg.DagsterInstance, since: float | None = None
    ) -> Iterator[dg.DagsterRun]:
        """The runs that have succeeded or failed since the last call, and after `since`."""
        for outcome in OUTCOMES:
            after = dg.RunStatusChangeRecordsFilter(
                outcome, after_storage_id=self.seen.get(outcome.value), after_timestamp=since
            )
            for record in instance.fetch_run_status_changes(after, PAGE, ascending=True).records:
                self.seen[outcome.value] = record.storage_id
                if run := instance.get_run_by_id(record.run_id):
                    yield run
