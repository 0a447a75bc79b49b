"""Every check, run over the frozen inputs."""

from __future__ import annotations

import pandas as pd

from indexsmith.market.inputs import EXITS, REMOVALS
from indexsmith.quality import actions, staleness, values
from indexsmith.quality.findings import CHECKS, FINDINGS
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition


def inspect(definition: Definition, raw: RawPrices) -> pd.DataFrame:
    """Every finding on the frozen inputs, as rows of `FINDINGS`."""
    effects, jumps = raw.effects, values.jumps(raw.close, values.LARGE_MOVE)
    findings = list(values.closes_not_positive(raw, effects))
    if len(effects):
        action_days = actions.action_days(raw, effects)
        jumps = jumps[~jumps.index.isin(action_days.index)]
        findings += [
            *actions.distributions(raw, effects),
            *actions.splits(action_days),
            *actions.unpriced_spin_offs(effects),
            *values.price_moves(raw, action_days[action_days["reading"] == ""]),
            *staleness.stale_conversions(raw),
        ]
    findings += [
        *(values.price_moves(raw, values.without_actions(jumps)) if len(jumps) else ()),
        *(values.fx_moves(definition, raw) if raw.rate.size else ()),
        *(staleness.carried_too_long(raw) if len(raw.carried) else ()),
        *staleness.unchanged(raw),
        *values.yields(raw),
    ]
    if not findings:
        return FINDINGS.empty()
    found = FINDINGS.join([pd.DataFrame(findings).assign(blocking=False)]).drop_duplicates(
        list(FINDINGS.key)
    )
    found = found[~_beside_the_point(found, effects)]

    blocking = found["check"].isin([check.name for check in CHECKS if check.blocking])
    remedy = (
        " Correct or withdraw the row. If it is right, run: indexsmith accept "
        + (f"{definition.id} " + found["id"] + " " + found["date"].dt.strftime("%F").astype("str"))
        + " --reason TEXT"
    )
    message = found["message"] + remedy.where(blocking, "")
    return FINDINGS.conform(found.assign(blocking=blocking, message=message))


def _beside_the_point(found: pd.DataFrame, effects: pd.DataFrame) -> pd.Series:
    """A removed stock's closes are not used, and an insolvent one's may move as they like."""
    removed, exited = (
        found["date"] >= values.first_dates(effects, types, found["id"])
        for types in (REMOVALS, EXITS)
    )
    of_closes = found["check"].isin(["close_not_positive", "split_contradicted", "split_doubtful"])
    of_moves = found["check"].isin(["unit_jump", "large_move", "stale_price"])
    return (removed & of_closes) | (exited & of_moves)
