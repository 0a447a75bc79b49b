"""What would change if the published days were calculated from today's inputs and definition."""

from dataclasses import dataclass

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.definitions.fingerprints import changed_keys
from indexsmith.desk.agent import Agent
from indexsmith.desk.market_view import check_closes_suit
from indexsmith.errors import DataError
from indexsmith.records.differences import (
    DIFFERENCES,
    NOISE,
    differences,
    first_day,
    row_differences,
)
from indexsmith.records.levels import LEVELS
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.chain import STAGES, Chain
from indexsmith.stages.raw_prices import freeze
from indexsmith.store.index_store import IndexStore


@dataclass(frozen=True, eq=False)
class Revision:
    old: Chain
    new: Chain
    keys: list[str]
    """The keys of the definition that have changed."""
    inputs: pd.DataFrame
    """The differences between the frozen inputs and the market's."""
    since: Day | None
    """The first day on which any stage would change."""

    @property
    def is_empty(self) -> bool:
        return self.since is None and not self.keys

    def effect(self) -> str:
        old, new = (chain.levels.levels.set_index("date") for chain in (self.old, self.new))
        old, new = old.align(new)
        moved = old.index[old["level"] != new["level"]]
        if moved.empty:
            return "no published level changes"
        shown = f",.{self.new.definition.level_decimals}f"
        before, after = (format(levels.at[moved[-1], "level"], shown) for levels in (old, new))
        return (
            f"{len(moved):,} published level{'s change' if len(moved) > 1 else ' changes'} from "
            f"{moved[0]:%F} on, that of {moved[-1]:%F} from {before} to {after}"
        ).replace("nan", "none")


def revised_inputs(agent: Agent) -> pd.DataFrame:
    """Where the market now differs from what the published days used."""
    frozen = agent.frozen()
    return DIFFERENCES.empty() if frozen is None else differences(frozen, refrozen(agent))


def refrozen(agent: Agent) -> RawPrices:
    """The inputs of the published days as they would be frozen today."""
    days = agent.definition.partitions(agent.published)
    if days.empty:
        raise DataError(
            f"{agent.definition.id} would start after its last published day, which leaves "
            "nothing to restate. Give the new index another id."
        )
    return freeze(agent.definition, agent.market, days[-1])


def revision(agent: Agent, thorough: bool) -> Revision:
    """Unless `thorough`, the stages are taken to stand if their inputs and definition do."""
    old, raw = agent.store.chain(), refrozen(agent)
    keys, inputs = changed_keys(old.definition, agent.definition), differences(old.raw_prices, raw)
    same_rules = not keys and raw.days.equals(old.raw_prices.days)
    if same_rules and inputs.empty and not thorough:
        return Revision(old, old, keys, inputs, None)
    untouched = raw.days[raw.days < inputs["date"].min()] if len(inputs) else raw.days
    known = old.signals.on(untouched) if same_rules else None
    new = Chain.from_raw(agent.definition, raw, known)
    return Revision(old, new, keys, inputs, first_day(DIFFERENCES.join([inputs, _gaps(old, new)])))


def check_publishable(agent: Agent, change: Revision) -> None:
    """Restated days pass the same gates as new ones."""
    raw = change.new.raw_prices
    check_closes_suit(agent.home, agent.definition, raw)
    ready = agent.readiness(raw.last_day)
    if ready.held_up:
        raise DataError(f"{agent.definition.id} cannot be restated: {ready.reason}. Load it.")
    findings = quality.inspect(agent.definition, raw)
    blocking = agent.blocking(findings[findings["date"] >= (change.since or raw.last_day)])
    if len(blocking):
        raise quality.refusal(agent.definition, blocking)


def verify(store: IndexStore) -> tuple[Chain, pd.DataFrame]:
    """The stored history, and where it differs from itself calculated anew from its inputs."""
    stored = store.chain()
    again = Chain.from_raw(stored.definition, stored.raw_prices)
    audited = store.levels_as_of(pd.Timestamp.max.floor("D").to_pydatetime())
    audit = row_differences(LEVELS, audited, stored.levels.levels).assign(table="audit")
    return stored, DIFFERENCES.join([_gaps(stored, again), audit])


def _gaps(old: Chain, new: Chain) -> pd.DataFrame:
    return DIFFERENCES.join(
        differences(getattr(old, stage.STAGE), getattr(new, stage.STAGE), NOISE)
        for stage in STAGES[1:]
    )
