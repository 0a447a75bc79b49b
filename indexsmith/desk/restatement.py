"""Calculating the published days again, from today's inputs and definition."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial, reduce

import pandas as pd

from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.definitions.fingerprints import changed_keys
from indexsmith.desk import indices
from indexsmith.desk.agent import Agent
from indexsmith.desk.late_facts import Baseline, LateFacts
from indexsmith.desk.market_view import check_closes_suit
from indexsmith.desk.tracing import ignoring
from indexsmith.desk.verification import gaps
from indexsmith.errors import DataError, IndexsmithError, StoreError, listing
from indexsmith.market.market import Market
from indexsmith.records.differences import DIFFERENCES, differences, first_day
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.chain import STAGES, Chain
from indexsmith.stages.raw_prices import freeze
from indexsmith.store.stage_rows import batches


@dataclass(frozen=True, eq=False)
class Restatement:
    old: Chain
    new: Chain
    keys: list[str]
    """The keys of the definition that have changed."""
    since: Day | None
    """The first day on which any stage would change."""

    @property
    def same_days(self) -> bool:
        return self.new.raw_prices.days.equals(self.old.raw_prices.days)

    @property
    def moves_levels(self) -> bool:
        old, new = self._levels()
        return not old["level"].equals(new["level"])

    def effect(self) -> str:
        old, new = self._levels()
        moved = old.index[old["level"] != new["level"]]
        if moved.empty:
            return "no published level changes"
        shown = f",.{self.new.definition.level_decimals}f"
        before, after = (format(levels.at[moved[-1], "level"], shown) for levels in (old, new))
        sizes = (new["level"] / old["level"] - 1)[moved].dropna()
        largest = ""
        if len(sizes) > 1 and (day := sizes.abs().idxmax()) != moved[-1]:
            largest = f", and that of {day:%F} the most, by {100 * sizes[day]:+.3g}%"
        return (
            f"{len(moved):,} published level{'s change' if len(moved) > 1 else ' changes'} from "
            f"{moved[0]:%F} on, that of {moved[-1]:%F} from {before} to {after}{largest}"
        ).replace("nan", "none")

    def _levels(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        old, new = (chain.levels.levels.set_index("date") for chain in (self.old, self.new))
        return old.align(new)


def restate(agent: Agent, reason: str, run_id: str, ids: Collection[str] = ()) -> str:
    """Replace the published days. The agent must hold its index's lock. Says what was done.

    With `ids`, the facts about anything else stay pending or waived.
    """
    if not reason.strip():
        raise IndexsmithError("A restatement needs a reason. Say why the levels change.")
    old = agent.store.chain()
    market, still_waived = _limited_to(agent, old, ids) if ids else (agent.loaded, [])
    change = restatement(agent, old, market, thorough=True)
    if not (change.since or change.keys or old.revisions or agent.dealings.waivers):
        return "nothing to restate"
    since = change.since or change.new.raw_prices.last_day
    findings = _checked(agent, change, since)
    number = agent.store.restate(change.new, findings, since, reason.strip(), run_id, still_waived)
    agent.forget()
    outcome = f"restatement {number}: {change.effect()}"
    if ids and len(old.revisions.material):
        outcome += ". The facts that had been corrected for are now in the published levels too"
    if holders := indices.holders(agent.home, agent.definition.id):
        outcome += f". This is a late fact for the indices that hold it: {listing(holders)}"
    return outcome


def _limited_to(agent: Agent, old: Chain, ids: Collection[str]) -> tuple[Market, list[str]]:
    """The market without the other subjects' waived and pending facts, and who stays waived.

    Facts that were taken up stay in, because the levels that were published since rest on them.
    """
    named = _unapplied(agent, old).subjects_named(ids)
    waived = [facts.apart_from(named) for facts in agent.dealings.waivers.values()]
    left_out = [*waived, agent.late_facts().facts.apart_from(named)]
    market = reduce(partial(ignoring, agent.definition), left_out, agent.loaded)
    return market, [subject for facts in waived for subject in facts.subjects]


def restatement(agent: Agent, old: Chain, market: Market, thorough: bool) -> Restatement:
    """Unless `thorough`, the stages are taken to stand if their inputs and definition do."""
    raw = refrozen(agent, market)
    keys, inputs = _changed_for_the_past(agent, old), differences(old.raw_prices, raw)
    same_rules = not keys and raw.days.equals(old.raw_prices.days)
    touched = [*inputs["date"][:1], *(old.revisions.log["after"][:1] + pd.Timedelta(days=1))]
    if same_rules and not touched and not thorough:
        return Restatement(old, old, keys, None)
    # With nothing else to go by, a thorough restatement is for the decisions themselves.
    known = old.signals.on(raw.days[raw.days < min(touched)]) if same_rules and touched else None
    new = Chain.from_raw(agent.definition, raw, known)
    return Restatement(old, new, keys, first_day(DIFFERENCES.join([inputs, gaps(old, new)])))


def _changed_for_the_past(agent: Agent, old: Chain) -> list[str]:
    """The keys that have changed, but for those that only say something of coming days."""
    keys = changed_keys(old.definition, agent.definition)
    try:
        agent.check_rules_unchanged()
    except StoreError:
        return keys
    return [key for key in keys if key not in ("amendments", "extra_rebalances", "indices")]


def _unapplied(agent: Agent, old: Chain) -> LateFacts:
    """Every fact that the published rows lack, even if it is corrected for or waived.

    Their sizes mean nothing once a published level follows a correction.
    """
    baseline = Baseline(
        agent.definition, old.raw_prices, lambda: old.signals, lambda _: old.levels.levels
    )
    return LateFacts(baseline, agent.loaded)


def refrozen(agent: Agent, market: Market | None = None) -> RawPrices:
    """The inputs of the published days as they would be frozen today, with no fact waived."""
    days = agent.definition.partitions(agent.published)
    if days.empty:
        raise DataError(
            f"{agent.definition.id} would start after its last published day, which leaves "
            "nothing to restate. Give the new index another id."
        )
    return freeze(agent.definition, market or agent.loaded, days[-1])


def _checked(agent: Agent, change: Restatement, since: Day) -> pd.DataFrame:
    """Restated days pass the same checks as new ones. Gives the findings."""
    from indexsmith.stages.schemas import violations

    chain = change.new
    check_closes_suit(agent.home, agent.definition, chain.raw_prices)
    findings = quality.inspect(agent.definition, chain.raw_prices, agent.loaded)
    blocking = agent.newly_blocking(findings[findings["date"] >= since], change.old.raw_prices)
    if len(blocking):
        raise quality.refusal(agent.definition, blocking)
    for stage in STAGES:
        rows = batches(getattr(chain, stage.STAGE), since - pd.Timedelta(days=1))
        if faults := [fault for table, batch in rows for fault in violations(table, batch)]:
            raise IndexsmithError(f"Nothing was written: {'; '.join(faults)}.")
    holdings = quality.inspect_holdings(agent.definition, chain.raw_prices, chain.weights)
    return quality.FINDINGS.join([findings, holdings])
