"""Every check, run over the frozen inputs."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from indexsmith.market.inputs import EXITS, REMOVALS
from indexsmith.market.market import Market
from indexsmith.quality import actions, identities, neighbours, removals, staleness, values
from indexsmith.quality.action_days import action_days
from indexsmith.quality.findings import FINDINGS, Finding, reported
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition


def inspect(definition: Definition, raw: RawPrices, market: Market | None = None) -> pd.DataFrame:
    """Every finding on the frozen inputs, as rows of `FINDINGS`.

    The `market` adds evidence that no level reads: volumes, the closes of removed stocks, and
    actions that are announced for later days.
    """
    findings = [
        *values.closes_not_positive(raw),
        *_of_moves_and_actions(definition, raw, market),
        *(values.fx_moves(definition, raw) if raw.rate.size else ()),
        *(values.rate_jumps(raw) if raw.percent.size else ()),
        *(staleness.carried_too_long(definition, raw) if len(raw.carried) else ()),
        *staleness.unchanged(raw),
        *values.yields(raw),
    ]
    if not findings:
        return FINDINGS.empty()
    return reported(definition, _to_the_point(findings, raw.effects))


def _of_moves_and_actions(
    definition: Definition, raw: RawPrices, market: Market | None
) -> Iterator[Finding]:
    announced = raw.actions if market is None else market.data.actions
    jumps = values.close_jumps(raw)
    if len(raw.effects) or len(announced):
        days = action_days(raw, market)
        jumps = jumps[~jumps.index.isin(days.index)]
        yield from actions.against_worth(raw)
        yield from actions.against_closes(raw, days)
        yield from neighbours.splits_elsewhere(raw, days, announced)
        yield from neighbours.dividends_twice(raw, days)
        yield from values.price_moves(raw, days[~actions.split_contradicted(days)])
        yield from staleness.stale_conversions(raw)
    if len(jumps):
        yield from values.price_moves(raw, values.without_actions(jumps))
    if raw.effects["type"].isin(REMOVALS).any():
        if definition.removals != "at_rebalance":  # Which holds the last close, whatever the terms.
            yield from removals.terms(raw)
        yield from removals.rivals(raw, announced)
        if market is not None:
            yield from removals.later_closes(raw, market)
            yield from identities.reused_ids(definition, raw, market)
    if len(raw.requotes):
        yield from identities.currencies_contradicted(raw)
    if len(raw.renames) and market is not None:
        yield from identities.renames_contradicted(raw, market)


def _to_the_point(findings: list[Finding], effects: pd.DataFrame) -> Iterator[Finding]:
    """A removed stock's closes are not used, and an insolvent one's may move as they like."""
    removed, exited = (
        effects[effects["type"].isin(types)].groupby("id")["date"].min().to_dict()
        for types in (REMOVALS, EXITS)
    )
    ends = dict.fromkeys(["close_not_positive", "split_contradicted", "split_doubtful"], removed)
    ends |= dict.fromkeys(["unit_jump", "large_move", "stale_price"], exited)
    for each in findings:
        end = ends.get(each.check, {}).get(each.id)
        if end is None or each.date < end:
            yield each
