"""Stage 3: the evidence and the optimisations behind each decision."""

from __future__ import annotations

from dataclasses import replace

from indexsmith.core.lookup import among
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
    made = decide(definition, raw, returns, known)
    return Signals(**{table.name: getattr(made, table.name) for table in Signals.TABLES})


def decide(
    definition: Definition, raw: RawPrices, returns: TotalReturns, known: Signals | None = None
) -> Signals:
    """The same, for an index that is not stored, and so may leave rows until they are read."""
    known = _under_first_ids(known or Signals(), raw)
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


def _under_first_ids(known: Signals, raw: RawPrices) -> Signals:
    """A decision may have been published under an id whose rename was declared only later."""
    renamed = raw.renamed
    if not (later_ids := renamed.of_id.keys() - renamed.of_security.keys()):
        return known
    tables = {}
    for table in (each for each in known.TABLES if "id" in each.columns):
        rows = getattr(known, table.name)
        if (late := among(rows["id"], later_ids)).any():
            rows = rows.assign(
                id=rows["id"].mask(late, renamed.securities(rows["id"], rows["date"]))
            )
            # What was decided of the new id, which had the closes by then, is what counts.
            rows = rows.iloc[late.argsort(kind="stable")]
            tables[table.name] = table.join([rows.drop_duplicates(list(table.key), keep="last")])
    return replace(known, **tables)
