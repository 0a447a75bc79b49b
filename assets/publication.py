"""Taking days through an index's stages: for each a schema check, then one write."""

import logging
import time
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dagster as dg
import pandas as pd

from assets import levels, raw_prices, signals, total_returns, weights
from assets.daily_files import daily_files_key, write_files
from assets.history import RESTATEMENTS, History
from assets.metadata import daily_metadata, stage_metadata
from assets.partitions import partitions
from assets.reach import Reach, reach
from assets.stage import Stage, schema_check
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.errors import IndexsmithError
from indexsmith.records.outputs import Output
from resources.materialisations import Materialisations, record_checks

log = logging.getLogger("indexsmith")

CHAIN: tuple[Stage[Any], ...] = tuple(
    module.STAGE for module in (raw_prices, total_returns, signals, weights, levels)
)
WAITS_FOR = "waits for"

News = Materialisations | dg.MaterializeResult[None] | dg.AssetCheckResult | dg.AssetObservation


@dataclass(frozen=True)
class Publication:
    """It says what Dagster should record, and leaves the recording to its caller."""

    agent: Agent
    instance: dg.DagsterInstance
    run_id: str

    def of(
        self, asked: pd.DatetimeIndex, selected: Collection[dg.AssetKey] | None = None
    ) -> Iterator[News]:
        """Calculate the days that have their data, in the `selected` assets or in all."""
        definition = self.agent.definition
        stages = [s for s in CHAIN if selected is None or s.key(definition) in selected]
        within_reach = partial(reach, self.agent, [stage.record for stage in stages], asked)
        span = within_reach() if stages else Reach(asked)
        # The failed check of a blocked day must not stop the days before it.
        failed = list(self._inspected(CHAIN[0], span.blocked)) if span.blocked else []
        for stage in stages if len(span.days) else ():
            with _named_on_error(stage):
                began = time.perf_counter()
                try:
                    output = self._calculated(stage, span.days)
                except IndexsmithError:
                    # With the drafts that there now are, the plan finds the day that is at fault.
                    span, tried = within_reach(), span
                    if not 0 < len(span.days) < len(tried.days):
                        raise
                    output = self._calculated(stage, span.days)
                is_inspected = stage is CHAIN[0] and bool(failed)
                count = yield from self._stored(stage, output, span.days, is_inspected)
                seconds = time.perf_counter() - began
                log.info("  %-14s %12s new rows %6.1f s", output.STAGE, f"{count:,}", seconds)
        if span.waiting:
            first = f"{asked[len(span.days)]:%F}"
            key, metadata = stages[-1].key(definition), {WAITS_FOR: span.waiting}
            yield dg.AssetObservation(key, span.waiting, metadata=metadata, partition=first)
        is_refused = span.refusal and span.days.empty
        if (selected is None or daily_files_key(definition) in selected) and not is_refused:
            yield from write_files(self.agent)
        yield from failed
        if span.refusal:
            raise IndexsmithError(span.refusal)

    def checks_of(self, stage: Stage[Any]) -> Iterator[dg.AssetCheckResult]:
        """A stage's checks on the published days, without writing."""
        agent, through = self.agent, self.agent.published
        agent.store.definition()  # Refuses an index that has published nothing.
        eve = agent.definition.start_day - pd.Timedelta(days=1)
        yield from self._keyed(stage, [schema_check(agent.output(stage.record, through), eve)])
        yield from self._inspected(stage, through)
        yield from self._keyed(stage, stage.review(agent, through))

    def _calculated(self, stage: Stage[Any], days: pd.DatetimeIndex) -> Output:
        return stage.calculate(self.agent, max(days[-1], self.agent.published))

    def _stored(
        self, stage: Stage[Any], output: Output, days: pd.DatetimeIndex, inspected: bool
    ) -> Generator[News, None, int]:
        """Gives the number of new rows in the stage's main table."""
        agent, last = self.agent, days[-1]
        through, unrecorded = max(last, agent.published), self._history.unrecorded(stage.record)
        yield from _enforced(
            [
                *self._keyed(stage, [schema_check(output, agent.published)]),
                *(() if inspected else self._inspected(stage, through)),
            ]
        )
        agent.check_history_stands(output)
        new = agent.write(output, through, self.run_id)

        key, calendar = stage.key(agent.definition), partitions(agent.definition)
        if len(others := unrecorded.difference(days)):
            yield Materialisations(
                key, calendar, daily_metadata(stage.facts(output, others), others)
            )
        metadata = daily_metadata(stage.facts(output, days), days)
        metadata[f"{last:%F}"] |= {
            **stage.describe(agent, output, last),
            **stage_metadata(output, new, last),
            RESTATEMENTS: str(self._history.restatements),
        }
        yield Materialisations(key, calendar, metadata)
        yield from self._keyed(stage, stage.review(agent, through))
        return new[output.TABLES[0].name]

    @cached_property
    def _history(self) -> History:
        return History(self.agent, self.instance)

    def _inspected(self, stage: Stage[Any], through: Day) -> Iterator[dg.AssetCheckResult]:
        return self._keyed(stage, stage.inspect(self.agent, through))

    def _keyed(
        self, stage: Stage[Any], results: Iterable[dg.AssetCheckResult]
    ) -> Iterator[dg.AssetCheckResult]:
        return (result._replace(asset_key=stage.key(self.agent.definition)) for result in results)


def publish_within(
    run: dg.DagsterRun, instance: dg.DagsterInstance, agent: Agent, first: Day, last: Day
) -> list[dg.AssetCheckEvaluation]:
    """Do what the assets do, and record it, in a run that has other work too."""
    days, checks = agent.definition.business_days.between(first, last), []
    try:
        for news in Publication(agent, instance, run.run_id).of(days):
            match news:
                case Materialisations():
                    news.record(instance, run, step=None)
                case dg.AssetCheckResult():
                    checks.append(dg.AssetCheckEvaluation(**news._asdict()))
                case dg.MaterializeResult(asset_key=dg.AssetKey() as key):
                    files = dg.AssetMaterialization(key, metadata=news.metadata)
                    instance.report_runless_asset_event(files)
                case dg.AssetObservation():
                    instance.report_runless_asset_event(news)
    finally:
        record_checks(instance, run, checks)
    return checks


def _enforced(results: list[dg.AssetCheckResult]) -> Iterator[dg.AssetCheckResult]:
    yield from results
    blocked = [r for r in results if not r.passed and r.severity is dg.AssetCheckSeverity.ERROR]
    if blocked:
        raise IndexsmithError("\n".join(result.description or "" for result in blocked))


@contextmanager
def _named_on_error(stage: Stage[Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"The stage was {stage.record.STAGE}.")
        raise
