"""Stage 3: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from dataclasses import replace

from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import (
    Signals,
    over_time,
)
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import decisions, rebalances_of
from indexsmith.stages.overlaying import overlaid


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
    ledger = hold(valuation(definition.conventions, raw, returns), rebalances, definition.base)
    measured = (
        Signals(over_time(layer.name, layer.signals[layer.period.first : layer.period.last]))
        for layer in overlaid(definition, raw, returns, ledger, ledger.levels(), known).layers
        if layer.signals is not None
    )
    return Signals.join([decided, *measured])
