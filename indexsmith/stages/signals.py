"""Stage 3: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from dataclasses import replace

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


def overlay_inputs(definition: Definition, returns: TotalReturns) -> OverlayInputs:
    cash = returns.total_return[CASH] if definition.cash else None
    return OverlayInputs(definition.start_day, definition.base, cash)


def signals(
    definition: Definition, raw: RawPrices, returns: TotalReturns, known: Signals | None = None
) -> Signals:
    """The method's signals and then the overlays'. Every decision in `known` stands."""
    known = known or Signals()
    decided = definition.signals(raw, returns, _without_overlays(definition, known))
    if not any(overlay.warm_up for overlay in definition.overlays):
        return decided

    # An overlay's signals watch the portfolio, which so has to be followed once here already.
    rebalances = definition.rebalances(raw, returns, decided)
    portfolio = hold(
        valuation(definition.conventions, raw, returns), rebalances, definition.base
    ).levels()
    daily, parts = portfolio.pct_change(), [decided]
    for overlay in definition.overlays:
        measured = overlay.measure(daily)
        measured.update(known.of(overlay.type))
        parts.append(Signals(over_time(overlay.type, measured)))
        daily = overlay.wrap(daily, measured, overlay_inputs(definition, returns))
    return Signals.join(parts)


def _without_overlays(definition: Definition, known: Signals) -> Signals:
    """A method is handed back only what it decided itself."""
    watching = [overlay.type for overlay in definition.overlays if overlay.warm_up]
    return replace(known, signals=known.signals[~known.signals["id"].isin(watching)])
