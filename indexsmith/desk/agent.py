"""One index's calculation agent: what it has published, and today's market held against that."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial, reduce
from importlib.metadata import version

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.archive import archive_orphaned_files
from indexsmith.desk.late_facts import LateFacts
from indexsmith.desk.market_view import check_closes_suit, market_for
from indexsmith.desk.publication import Publication
from indexsmith.desk.replanning import replan, with_closures_declared
from indexsmith.desk.tracing import ignoring
from indexsmith.errors import DataError, IndexsmithError
from indexsmith.market.market import Market
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.revisions import Revision
from indexsmith.records.weights import Weights
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.raw_prices import freeze
from indexsmith.store.database import taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore
from indexsmith.store.revision_rows import Correction

log = logging.getLogger("indexsmith")

AUTOMATIC = "automatic"
"""Who makes the corrections that need nobody."""


class Agent(Publication):
    def __init__(self, home: HomeFolder, definition: Definition) -> None:
        store = IndexStore(home.index(definition.id))
        super().__init__(store, with_closures_declared(store, definition))
        self.home, self.given = home, definition
        self._raw: tuple[RawPrices, pd.DataFrame] | None = None
        self._late: LateFacts | None = None
        self._edition_read: str | None = None
        self.warnings = quality.FINDINGS.empty()
        """On what the index holds, of the days that this agent last published."""

    @cached_property
    def loaded(self) -> Market:
        """Read once, so that a load during a run cannot change its inputs halfway."""
        self._edition_read = self._edition()
        return market_for(self.home, self.definition, self.dealings.securities)

    @cached_property
    def market(self) -> Market:
        """As this index sees it, which is without the facts that it has waived."""
        return reduce(
            partial(ignoring, self.definition), self.dealings.waivers.values(), self.loaded
        )

    def inputs(self, last: Day) -> tuple[RawPrices, pd.DataFrame]:
        """The inputs through a day, and what the quality checks find on its unpublished days.

        A new day is built on today's market, and so is refused if late facts need an operator.
        """
        if last <= self.published:
            return self.output(RawPrices, self.published).through(last), quality.FINDINGS.empty()
        if self._raw is None or self._raw[0].last_day != last:
            try:
                raw = freeze(self.definition, self.market, last)
            except DataError:
                self._check_late_facts()
                raise
            check_closes_suit(self.home, self.definition, raw)
            findings = quality.inspect(self.definition, raw, self.market)
            self._check_late_facts(raw, findings)
            self._raw = raw, findings
        raw, findings = self._raw
        return raw, findings[findings["date"] > self.published]

    def chain(self, last: Day) -> Chain:
        """Every stage through a day, as a run would publish it."""
        return Chain.from_raw(self.definition, self.inputs(last)[0], self.decisions())

    def late_facts(self, today: RawPrices | None = None) -> LateFacts:
        """Those that the index has neither taken up nor waived. It must have published."""
        if self._late is None or self._late.baseline.inputs.last_day != self.published:
            today = today and today.through(self.published)
            self._late = LateFacts(self.baseline(), self.market, today)
        return self._late

    def has_seen_all(self) -> bool:
        """Whether nothing has been loaded since the last run looked. A run never relies on it."""
        return not self.definition.indices and self.dealings.seen == (
            self._edition(),
            self.published,
        )

    def hold(self, late: LateFacts, findings: pd.DataFrame | None = None) -> IndexsmithError | None:
        """Why new levels may not follow the late facts unasked."""
        fault, name = self.unsound(late, findings), self.definition.id
        if late.needs_operator and fault:
            return DataError(f"{late.refusal()}\nBefore `correct` or `restate`: {fault}")
        if fault:
            waive = f"indexsmith waive {name} --reason TEXT"
            return DataError(f"{fault}\n  These are late facts. To ignore them, run: {waive}")
        return late.refusal() if late.needs_operator else None

    def unsound(self, late: LateFacts, findings: pd.DataFrame | None = None) -> DataError | None:
        """A late fact must pass the checks that it would have had to pass on time."""
        if late.chain is None:
            return None
        if findings is None:
            findings = quality.inspect(self.definition, late.chain.raw_prices, late.market)
        published = findings[findings["date"] <= self.published]
        blocking = self.newly_blocking(published, late.baseline.inputs)
        return quality.refusal(self.definition, blocking) if len(blocking) else None

    def take_up(self, late: LateFacts, made_by: str, reason: str) -> int | None:
        """Continue from the late facts. Gives the number of the correction, if it is one."""
        chain, correction = late.chain, None
        assert chain is not None
        if late.moves_levels or made_by != AUTOMATIC:
            facts = late.in_words()
            correction = Correction("correction", self.next_day, late.jump, facts, made_by, reason)
        material = late.moves_levels or not self.holds(chain.weights)
        level = float(chain.levels.levels["unrounded"].iloc[-1])
        number = self.store.revise(Revision(late.patch, level, material), correction)
        self.forget()
        return number

    def rulings(self, ruling: str) -> set[tuple[Day, str, str]]:
        """What was ruled for the head of a family holds for its versions too."""
        head = self.definition.version_of
        inherited = IndexStore(self.home.index(head)).rulings(ruling) if head else set()
        return self.store.rulings(ruling) | inherited

    def blocking(self, findings: pd.DataFrame) -> pd.DataFrame:
        """An acceptance covers the value that the operator saw, and no other on that day."""
        return quality.standing(findings, self.rulings("accept"))

    def newly_blocking(self, findings: pd.DataFrame, used: RawPrices) -> pd.DataFrame:
        """What published days `used` blocks nothing, even if a later check finds fault with it."""
        if (blocking := self.blocking(findings)).empty:
            return blocking
        before = quality.inspect(self.definition, used, self.market)
        return quality.standing(blocking, before[["date", "id", "message"]].itertuples(index=False))

    def write(self, output: Output, through: Day, run_id: str) -> Counter[str]:
        """The inputs of new days follow today's market, so late facts are taken up first."""
        is_new = isinstance(output, RawPrices) and through > self.published
        if is_new and self.has_published and (late := self.late_facts()):
            self._follow(late)
        if is_new:
            self._late = None  # With it go the stored inputs, which are as large as today's.
        findings = None
        if isinstance(output, Levels) and through > self.published:
            findings = self._findings(through)
            new = findings[findings["date"] > self.published]
            raw, weights = self.output(RawPrices, through), self.output(Weights, through)
            self.warnings = quality.warnings_on_holdings(new, raw, weights)
        return self._store(
            output, through, run_id, findings, self._edition_read if is_new else None
        )

    def forget(self) -> None:
        super().forget()
        self._raw, self._late = None, None
        vars(self).pop("market", None)

    def _edition(self) -> str:
        return f"{MarketStore(self.home.market).stamp()} {version('indexsmith')}"

    def _findings(self, through: Day) -> pd.DataFrame:
        """Of the whole history, on the inputs and holdings that are stored through a day."""
        raw = self.output(RawPrices, through)
        checked = self._raw if self._raw and self._raw[0] is raw else None
        found = checked[1] if checked else quality.inspect(self.definition, raw, self.market)
        holdings = quality.inspect_holdings(self.definition, raw, self.output(Weights, through))
        return quality.FINDINGS.join([found, holdings])

    def _check_late_facts(
        self, raw: RawPrices | None = None, findings: pd.DataFrame | None = None
    ) -> None:
        if self.has_published and (hold := self.hold(self.late_facts(raw), findings)):
            raise hold

    def _follow(self, late: LateFacts) -> None:
        if late.needs_operator:
            raise late.refusal()
        limit, raw = late.limit, self._raw
        if number := self.take_up(late, AUTOMATIC, f"The jump is within {100 * limit:g}%."):
            log.info("  Correction %d, of %s: %s.", number, f"{late.jump:+.4%}", late.in_words())
        self._raw = raw


class Agents:
    """Hands a run its index's agent, and keeps every other writer out until the run ends."""

    def __init__(self, home: HomeFolder) -> None:
        self.home = home
        self._current: Agent | None = None
        self._turn = ExitStack()

    def of(self, definition: Definition) -> Agent:
        if self._current is None or definition not in (
            self._current.given,
            self._current.definition,
        ):
            # One lock at a time, so that runs of several indices cannot deadlock.
            self.close()
            self._turn.enter_context(taking_turns(self.home.indices / definition.id))
            archive_orphaned_files(self.home, definition.id)
            self._current = Agent(self.home, definition)
            replan(self._current)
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
