"""What an index has published, and the history that it continues from."""

from collections import Counter
from functools import cached_property
from typing import Any

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.desk import redefinition
from indexsmith.desk.late_facts import Baseline
from indexsmith.desk.tracing import EXACT
from indexsmith.records.differences import row_differences, unmatched
from indexsmith.records.levels import LEVELS
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import INDEX_SHARES, WEIGHTS, Weights
from indexsmith.stages.chain import STAGES, Chain, next_output
from indexsmith.stages.definition import Definition
from indexsmith.store.index_store import Dealings, IndexStore
from indexsmith.store.progress import NOTHING, Progress
from indexsmith.store.stage_rows import Stage


class Publication:
    def __init__(self, store: IndexStore, definition: Definition) -> None:
        self.store = store
        self.definition = definition
        self._outputs: dict[tuple[type[Output], Day], Any] = {}
        self._rules_checked = False
        self._notices: tuple[Progress, list[str]] | None = None

    @cached_property
    def progress(self) -> Progress:
        return self.store.progress()

    @cached_property
    def dealings(self) -> Dealings:
        return self.store.dealings()

    @property
    def published(self) -> Day:
        return self.progress.published

    @property
    def has_published(self) -> bool:
        return self.published != NOTHING

    @property
    def next_day(self) -> Day:
        return self.definition.business_days.shift(self.published, 1)

    def notices(self) -> list[str]:
        """Read anew whenever the progress has been."""
        if self._notices is None or self._notices[0] is not self.progress:
            self._notices = self.progress, self.store.notices()
        return self._notices[1]

    def decisions(self) -> Signals:
        """The published ones, which stand whatever comes late."""
        if not self.has_published:
            return Signals()
        read = self.store.output if self.dealings.revisions else self.output
        return read(Signals, self.published)

    def output(self, stage: type[Stage], through: Day) -> Stage:
        """A stage as the index continues from it. What this run wrote is not read back."""
        if (stage, through) not in self._outputs:
            self._outputs[stage, through] = self._in_force(stage, through)
        return self._outputs[stage, through]

    def in_force(self, day: Day) -> Chain:
        """The history that a day's level continues from. Mostly that is the latest."""
        if self.dealings.revisions.next_material(day) is not None:
            return self.store.chain().in_force(day)
        outputs = {stage.STAGE: self.output(stage, self.published) for stage in STAGES}
        return Chain(self.definition, **outputs)  # type: ignore[arg-type]

    def baseline(self) -> Baseline:
        inputs = self.output(RawPrices, self.published)
        return Baseline(self.definition, inputs, self.decisions, self._levels_without)

    def _store(
        self,
        output: Output,
        through: Day,
        run_id: str,
        findings: pd.DataFrame | None,
        edition: str | None,
    ) -> Counter[str]:
        """Store a stage's days after the last published one."""
        raw = output if isinstance(output, RawPrices) else self.output(RawPrices, through)
        written = self.store.write(output, raw.days, self.definition, run_id, findings, edition)
        self.progress = self.store.progress()
        others = {key: kept for key, kept in self._outputs.items() if key[0] is not type(output)}
        self._outputs = others | {(type(output), through): output}
        if isinstance(output, Signals):
            # The largest panels of all, and few later stages read them.
            self.output(TotalReturns, through).lighten()
        return written

    def forget(self) -> None:
        """Drop what was read from the store, which has been restated or corrected."""
        self._outputs, self._rules_checked = {}, False
        self.progress, self.dealings = self.store.progress(), self.store.dealings()

    def check_rules_unchanged(self) -> None:
        if self.has_published and not self._rules_checked:
            redefinition.check_rules_unchanged(self.store, self.definition, self.published)
            self._rules_checked = True

    def check_history_stands(self, output: Output) -> None:
        if self.has_published:
            redefinition.check_history_stands(
                self.store, self.definition, self.published, self.dealings.revisions, output
            )

    def holds(self, weights: Weights) -> bool:
        """Whether these are the last published day's holdings."""
        stored = self.store.tables(WEIGHTS, INDEX_SHARES, since=self.published)
        eve = self.published - pd.Timedelta(days=1)
        return all(
            row_differences(table, rows, weights.rows(table, eve), EXACT).empty
            for table, rows in stored.items()
        )

    def _in_force(self, stage: type[Output], through: Day) -> Output:
        revisions = self.dealings.revisions
        if stage is RawPrices:
            return revisions.applied_to(self.store.output(RawPrices, through))
        if not revisions:
            return self.store.output(stage, through)
        # The stored days follow from several versions of the inputs, and so make no one history.
        earlier = [self.output(each, through) for each in STAGES[: STAGES.index(stage)]]
        return next_output(self.definition, earlier, self.decisions())

    def _levels_without(self, corrected: Chain) -> pd.DataFrame:
        stored = self.store.rows(LEVELS)
        moved = unmatched(LEVELS, corrected.levels.levels, stored, tolerance=EXACT)
        if self.dealings.revisions.material.empty and not moved.any():
            return stored  # The everyday case, of facts with no effect.
        # Calculated and guarded, or a change of rules could pass for the effect of a late fact.
        inputs = self.output(RawPrices, self.published)
        before = Chain.from_raw(self.definition, inputs, self.decisions())
        self.check_history_stands(before.levels)
        return before.levels.levels
