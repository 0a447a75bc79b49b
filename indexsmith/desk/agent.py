"""One index's calculation agent: its store, its view of the market, and its rules of change."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.definitions.fingerprints import FORWARD_LOOKING, changed_keys
from indexsmith.desk.market_view import check_closes_suit, market_for
from indexsmith.errors import StoreError, listing
from indexsmith.market.market import Market
from indexsmith.records.differences import NOISE, described, row_differences
from indexsmith.records.levels import LEVELS
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import SIGNALS
from indexsmith.records.weights import TARGETS
from indexsmith.stages.definition import Definition
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.readiness import Readiness, readiness
from indexsmith.store.database import taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import NOTHING, IndexStore, Progress
from indexsmith.store.stage_rows import Stage

GUARDED = (SIGNALS, TARGETS, LEVELS)
"""Each run calculates these again from the start, and holds them against what was published."""


class Agent:
    def __init__(self, home: HomeFolder, definition: Definition) -> None:
        self.home = home
        self.definition = definition
        self.store = IndexStore(home.index(definition.id))
        self._outputs: dict[tuple[type[Output], Day], Any] = {}
        self._raw: tuple[RawPrices, pd.DataFrame] | None = None
        self._rules_checked = False

    @cached_property
    def market(self) -> Market:
        """Read once, so that a load during a run cannot change its inputs halfway."""
        return market_for(self.home, self.definition)

    @cached_property
    def progress(self) -> Progress:
        return self.store.progress()

    @property
    def published(self) -> Day:
        return self.progress.published

    @property
    def has_published(self) -> bool:
        return self.published != NOTHING

    def readiness(self, through: Day | None = None) -> Readiness:
        excused = [(on, name) for on, name, _ in self.store.rulings("carry")]
        return readiness(self.definition, self.market, through, excused)

    def frozen(self) -> RawPrices | None:
        """The inputs of the published days."""
        published = self.published
        return None if published == NOTHING else self.output(RawPrices, published)

    def inputs(self, last: Day) -> tuple[RawPrices, pd.DataFrame]:
        """The inputs through a day, and what the quality checks find on its unpublished days."""
        if self._raw is None or self._raw[0].last_day != last:
            raw = freeze(self.definition, self.market, last)
            check_closes_suit(self.home, self.definition, raw)
            self._raw = raw, quality.inspect(self.definition, raw)
        raw, findings = self._raw
        return raw, findings[findings["date"] > self.published]

    def blocking(self, findings: pd.DataFrame) -> pd.DataFrame:
        """An acceptance covers the value that the operator saw, and no other on that day."""
        accepted = self.store.rulings("accept")
        blocking = findings[findings["blocking"]]
        cases = blocking[["date", "id", "message"]].itertuples(index=False, name=None)
        return blocking.loc[[case not in accepted for case in cases]]

    def output(self, stage: type[Stage], through: Day) -> Stage:
        """A stage's stored rows. Those that this run wrote are not read back."""
        if (stage, through) not in self._outputs:
            self._outputs[stage, through] = self.store.output(stage, through)
        return self._outputs[stage, through]

    def write(self, output: Output, through: Day, run_id: str) -> Counter[str]:
        """Store a stage's days after the last published one."""
        raw = output if isinstance(output, RawPrices) else self.output(RawPrices, through)
        written = self.store.write(output, raw.days, self.definition, run_id)
        self.progress = self.store.progress()
        others = {key: kept for key, kept in self._outputs.items() if key[0] is not type(output)}
        self._outputs = others | {(type(output), through): output}
        return written

    def forget(self) -> None:
        """Drop what was read from the store, which has been restated."""
        self._outputs, self._raw, self._rules_checked = {}, None, False
        self.progress = self.store.progress()

    def check_rules_unchanged(self) -> None:
        """Refuse to build on days that were published under another definition or calendar."""
        published = self.published
        if published == NOTHING or self._rules_checked:
            return
        keys = set(changed_keys(self.store.definition(), self.definition)) - FORWARD_LOOKING
        if keys:
            raise self._needs_restating(f"its definition has changed, in {listing(sorted(keys))}")
        if self.definition.end and self.definition.end < published.date():
            raise self._needs_restating(f"it is now to end on {self.definition.end}")
        used = self.store.days(published)
        moved = used.symmetric_difference(self.definition.business_days.between(used[0], published))
        if len(moved):
            raise self._needs_restating(f"its calendar has changed on {listing(moved.date)}")
        self._rules_checked = True

    def check_history_stands(self, output: Output) -> None:
        published = self.published
        for table in (t for t in output.TABLES if t in GUARDED and published != NOTHING):
            again = output.rows(table)
            again = again[again["date"] <= published]
            found = row_differences(table, self.store.rows(table), again, NOISE)
            if len(found):
                changes = "; ".join(described(found, 2))
                raise self._needs_restating(f"those days now come out differently ({changes})")

    def _needs_restating(self, because: str) -> StoreError:
        name = self.definition.id
        return StoreError(
            f"{name} is published through {self.published:%Y-%m-%d}, but {because}. Published "
            f"levels never change silently: undo the change, give the new index another id, or "
            f"apply it with `indexsmith restate INDEX --reason TEXT`."
        )


class Agents:
    """Hands a run its index's agent, and keeps every other writer out until the run ends."""

    def __init__(self, home: HomeFolder) -> None:
        self.home = home
        self._current: Agent | None = None
        self._turn = ExitStack()

    def of(self, definition: Definition) -> Agent:
        if self._current is None or self._current.definition != definition:
            # One lock at a time, so that runs of several indices cannot deadlock.
            self.close()
            self._turn.enter_context(taking_turns(self.home.indices / definition.id))
            self._current = Agent(self.home, definition)
        return self._current

    def close(self) -> None:
        self._current = None
        self._turn.close()


@contextmanager
def agents_in(home: HomeFolder) -> Iterator[Agents]:
    agents = Agents(home)
    try:
        yield agents
    finally:
        agents.close()
