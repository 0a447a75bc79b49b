"""What the five assets have in common: no gap, a schema check, then one write."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from typing import Any

import dagster as dg
import pandas as pd

from assets.metadata import stage_metadata
from assets.partitions import business_day_partitions
from indexsmith.core.calendars import LAST, Calendar
from indexsmith.core.settings import Day, day
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.desk.agent import Agent, Agents
from indexsmith.errors import IndexsmithError, StoreError
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.stages.chain import STAGES
from indexsmith.stages.definition import Definition
from indexsmith.store.index_store import NOTHING, Progress
from indexsmith.store.stage_rows import batches
from resources.status_cache import status_cache_hook

log = logging.getLogger("indexsmith")

SCHEMA = "schema"

Calculate = Callable[[Agent, Day], Output]
Inspect = Callable[[Agent, Day], Iterable[dg.AssetCheckResult]]
Describe = Callable[[Agent, Any, Day], Mapping[str, Any]]


def asset_key(definition: Definition, stage: type[Output]) -> dg.AssetKey:
    return dg.AssetKey([definition.id, stage.STAGE])


def recorded_days(definition: Definition, instance: dg.DagsterInstance) -> set[str]:
    """The days whose levels Dagster knows to be published."""
    return instance.get_materialized_partitions(asset_key(definition, Levels))


def partitions(definition: Definition) -> dg.PartitionsDefinition:
    return _partitions(definition.calendar, definition.closures, definition.start, definition.end)


def stage_asset(
    definition: Definition,
    stage: type[Output],
    calculate: Calculate,
    description: str,
    *,
    inputs: Sequence[dg.AssetKey] = (),
    checks: Sequence[dg.AssetCheckSpec] = (),
    inspect: Inspect = lambda agent, through: (),
    describe: Describe = lambda agent, output, last: {},
) -> dg.AssetsDefinition:
    """`calculate` gives the stage's whole history through a day. Its new days are stored."""
    key, days = asset_key(definition, stage), partitions(definition)
    before = STAGES[: STAGES.index(stage)]
    guard = "The new rows pass their pandera schemas. Nothing is written if they do not."

    @dg.asset(
        key=key,
        description=description,
        group_name=definition.id,
        kinds={"pandas", "duckdb"},
        deps=[*inputs, *(asset_key(definition, each) for each in before[-1:])],
        partitions_def=days,
        backfill_policy=dg.BackfillPolicy.single_run(),
        pool=definition.id,
        check_specs=[
            dg.AssetCheckSpec(SCHEMA, asset=key, blocking=True, description=guard),
            *checks,
        ],
        hooks={status_cache_hook(key, days)},
    )
    def materialise(
        context: dg.AssetExecutionContext, agents: dg.ResourceParam[Agents]
    ) -> Iterator[dg.AssetCheckResult | dg.MaterializeResult[None]]:
        began, span = time.perf_counter(), context.partition_key_range
        with as_failure():
            agent = agents.of(definition)
            progress = agent.progress
            asked = definition.business_days.between(day(span.start), day(span.end))
            _check_order(definition, stage, progress, asked)
            agent.check_rules_unchanged()

            through = max(asked[-1], progress.published)
            output = calculate(agent, through)
            results = [schema_check(output, progress.published), *inspect(agent, through)]
            yield from results
            _stop_if_blocked(results)

            agent.check_history_stands(output)
            new = agent.write(output, through, context.run.run_id)
            last = asked[-1]
            metadata = {**describe(agent, output, last), **stage_metadata(output, new, last)}
        context.add_asset_metadata(metadata, partition_key=f"{last:%Y-%m-%d}")
        yield dg.MaterializeResult()
        count, seconds = new[stage.TABLES[0].name], time.perf_counter() - began
        log.info("  %-14s %12s new rows %6.1f s", stage.STAGE, f"{count:,}", seconds)

    return materialise


def schema_check(output: Output, after: Day) -> dg.AssetCheckResult:
    from indexsmith.stages.schemas import violations

    faults, checked = [], 0
    for table, rows in batches(output, after):
        faults += violations(table, rows)
        checked += len(rows)
    return dg.AssetCheckResult(
        check_name=SCHEMA,
        passed=not faults,
        description=f"Nothing was written: {'; '.join(faults)}." if faults else None,
        metadata={"rows checked": checked},
    )


@contextmanager
def as_failure() -> Iterator[None]:
    """A refusal becomes the run's stated reason for failing."""
    try:
        yield
    except IndexsmithError as refusal:
        raise dg.Failure(str(refusal), allow_retries=False) from None


def _stop_if_blocked(results: list[dg.AssetCheckResult]) -> None:
    blocked = [r for r in results if not r.passed and r.severity is dg.AssetCheckSeverity.ERROR]
    if blocked:
        raise IndexsmithError("\n".join(result.description or "" for result in blocked))


def _check_order(
    definition: Definition, stage: type[Output], progress: Progress, asked: pd.DatetimeIndex
) -> None:
    if asked.empty:
        raise StoreError(f"{definition.id} has no business day in the range asked for.")
    skipped = definition.partitions(asked[0])[:-1]
    skipped = skipped[skipped > progress.of(stage)]
    if len(skipped):
        raise StoreError(
            f"{definition.id}/{stage.STAGE} cannot begin on {asked[0]:%F}: that would leave a gap "
            f"from {skipped[0]:%F}. Materialise the range from that day."
        )
    for upstream in STAGES[: STAGES.index(stage)]:
        current = progress.definitions.get(upstream.STAGE) == fingerprint(definition)
        reached = progress.of(upstream) if current else progress.published
        if reached < asked[-1]:
            state = "nothing" if reached == NOTHING else f"only days through {reached:%F}"
            raise StoreError(
                f"{definition.id}/{stage.STAGE} needs {upstream.STAGE} through {asked[-1]:%F}, "
                f"which has {state} for this definition. Materialise it first."
            )


@lru_cache(maxsize=256)
def _partitions(
    calendar: Calendar, closures: tuple[date, ...], start: date, end: date | None
) -> dg.PartitionsDefinition:
    days = calendar.business_days(closures).between(day(start), LAST)
    return business_day_partitions(days, calendar.zone, end)
