"""Stage 3: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.parts.cash import CASH
from indexsmith.parts.overlays import OverlayInputs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import (
    Signals,
    over_time,
)
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import decisions, rebalances_of


def overlay_inputs(definition: Definition, returns: TotalReturns) -> OverlayInputs:
    cash = returns.total_return.get(CASH) if definition.ever("cash") else None
    return OverlayInputs(definition.start_day, definition.base, cash)


def signals(
    definition: Definition, raw: RawPrices, returns: TotalReturns, known: Signals | None = None
) -> Signals:
    """The method's signals and then the overlays'. Every decision in `known` stands."""
    known = known or Signals()
    periods = definition.periods("overlays", last_day=raw.last_day)
    watching = [each.type for *_, rules in periods for each in rules.overlays if each.warm_up]
    # A method is handed back only what it decided itself.
    own = replace(known, signals=known.signals[~known.signals["id"].isin(watching)])
    decided = decisions(definition, raw, returns, own)
    if not watching:
        return decided

    # An overlay's signals watch the portfolio, which so has to be followed once here already.
    rebalances = rebalances_of(definition, raw, returns, decided)
    portfolio = hold(
        valuation(definition.conventions, raw, returns), rebalances, definition.base
    ).levels()
    parts = [decided]
    for first, last, rules in periods:
        measured = overlay_signals(rules, portfolio, returns, known.between(first, last))
        parts.append(measured.between(first, last))
    return Signals.join(parts)


def overlay_signals(
    rules: Definition, portfolio: pd.Series, returns: TotalReturns, known: Signals
) -> Signals:
    """What one set of overlays measures over the portfolio's whole history."""
    daily, parts = portfolio.pct_change(), []
    for overlay in rules.overlays:
        measured = overlay.measure(daily)
        measured.update(known.of(overlay.type))
        parts.append(Signals(over_time(overlay.type, measured)))
        daily = overlay.wrap(daily, measured, overlay_inputs(rules, returns))
    return Signals.join(parts)
