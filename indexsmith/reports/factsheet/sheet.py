"""The page, put together."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.definitions.catalogue import BUILT_IN, built_in_ids
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.market.inputs import SIMULATED
from indexsmith.parts.overlays import Exposure
from indexsmith.readers import read_yaml
from indexsmith.reports.explanation.attribution import overlays_of
from indexsmith.reports.explanation.phrases import (
    VARIANTS,
    cost_terms,
    overlay_terms,
    plural,
)
from indexsmith.reports.explanation.provenance import correction_in_words
from indexsmith.reports.factsheet import charts, holdings, performance
from indexsmith.reports.factsheet.performance import Period
from indexsmith.reports.factsheet.templating import template
from indexsmith.reports.factsheet.variants import compared
from indexsmith.reports.notices import notices
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.nesting import held_on_proxies

MOST_HOLDINGS = 30
MOST_CORRECTIONS = 10


def fact_sheet(
    chain: Chain,
    restatements: pd.DataFrame | None = None,
    corrections: pd.DataFrame | None = None,
    variants: Mapping[str, Chain] | None = None,
) -> str:
    """`restatements` and `corrections` are those records of the index's store.

    A back-test has `variants` instead, by label, of which the index may be the only one.
    """
    definition, published = chain.definition, chain.levels.levels.set_index("date")
    levels, rules = performance.measured(chain.levels.levels), definition.on(published.index[-1])
    live = next(iter(published.index[published["status"] == "live"]), None)
    inside, securities = holdings.looked_through(chain), chain.raw_prices.securities
    return template("sheet.html").render(
        index=rules,
        amendments=definition.amendments,
        variant=_variant(rules),
        level=published["level"].iloc[-1],
        whole=Period("Since start", levels),
        live=live,
        history=_history(chain, levels, live) if len(levels) > 1 else None,
        holdings=holdings.largest_first(chain, chain.weights.weight.loc[levels.index[-1]]),
        inside=inside and (inside[0], holdings.largest_first(chain, inside[1])),
        draft=variants is not None,
        variants=compared(variants) if variants and len(variants) > 1 else None,
        costs=list(cost_terms(rules)),
        most_holdings=MOST_HOLDINGS,
        overlays=[overlay_terms(overlay, rules) for overlay in rules.overlays],
        simulated=(securities["source"] == SIMULATED).any(),
        on_proxies=len(chain.total_returns.proxied) + len(held_on_proxies(securities)) > 0,
        notices=[
            *notices(definition, chain.rows, chain.revisions),
            *_restated(restatements),
            *_corrected(corrections),
        ],
        follows_solactive=_reads_a_guideline(definition),
        fingerprint=fingerprint(definition),
        version=version("indexsmith"),
    )


def _history(chain: Chain, levels: pd.Series, live: Day | None) -> dict[str, Any]:
    """All that takes more than one day."""
    whole, timeline = Period("Since start", levels), charts.Timeline(levels.index)
    banded_by, allocation = holdings.allocation(chain)
    turnover = holdings.turnover(chain)
    years = list(performance.calendar_years(levels))
    exposure = _exposure(chain)
    days = chain.definition.business_days
    return {
        "dates": timeline.ticks,
        "backtest": 100.0 if live is None else 100 * float(timeline.share(live)),
        "level": charts.level_chart(levels),
        "drawdown": charts.percent_chart(whole.drawdown),
        "allocation": charts.stacked_chart(allocation),
        "bands": list(allocation),
        "banded_by": banded_by,
        "exposure": None if exposure is None else charts.percent_chart(exposure),
        "last_exposure": None if exposure is None else exposure.iloc[-1],
        "periods": list(performance.trailing(levels, live)),
        "fall": performance.deepest_fall(whole),
        "years": years,
        "whole_years": [
            year.name
            for year in years
            if year.first.year < year.last.year < days.shift(year.last, 1).year
        ],
        "widest": max(abs(year.change) for year in years) or 1.0,
        "turnover": turnover.groupby(turnover.index.year).sum(),
    }


def _exposure(chain: Chain) -> pd.Series | None:
    """During each day, where an overlay sets one. The start has that of the day after it."""
    overlaid = overlays_of(chain)
    if not any(isinstance(layer.overlay, Exposure) for layer in overlaid.layers):
        return None
    return overlaid.exposure.reindex(chain.levels.levels["date"]).bfill()


def _variant(definition: Definition) -> str:
    fundings = [getattr(overlay, "funding", overlay.type) for overlay in definition.overlays]
    if {"excess", "excess_return"} & set(fundings):
        return "excess return"
    return VARIANTS[definition.variant]


def _restated(restatements: pd.DataFrame | None) -> Iterator[str]:
    for each in [] if restatements is None else restatements.itertuples():
        yield (
            f"Restated on {each.made_at:%F}, from {each.first_date:%F} on, which changed "
            f"{plural(each.levels_changed, 'level')}. Reason: {each.reason}"
        )


def _corrected(corrections: pd.DataFrame | None) -> Iterator[str]:
    if corrections is None:
        return
    standing = corrections[corrections["restatement"].isna()]
    yield from map(correction_in_words, standing.tail(MOST_CORRECTIONS).itertuples())
    if (earlier := len(standing) - MOST_CORRECTIONS) > 0:
        yield f"The table of corrections lists {earlier:,} more, from before those."


def _reads_a_guideline(definition: Definition) -> bool:
    """A definition that extends a built-in one keeps its name, if not its id."""
    built_in = built_in_ids()
    files: list[Any] = [read_yaml(BUILT_IN / f"{each}.yaml") for each in built_in]
    names = tuple(keys["name"] for keys in files)
    return any(
        index.id in built_in or (index.name or "").startswith(names)
        for index in (definition, *definition.held_indices())
    )
