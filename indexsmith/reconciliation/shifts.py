"""The returns that an index would have had, had it traded on other days."""

from dataclasses import replace

import pandas as pd

from indexsmith.errors import DataError
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.stages.chain import Chain
from indexsmith.stages.signals import surroundings

SHIFTS = (1, -1, 2, -2)


def shifted_returns(chain: Chain) -> dict[int, pd.Series]:
    """By the business days that every rebalance but the first is late. Decisions stay as made.

    A rebalance wipes out the effect of the one before, so this also serves for a single one.
    """
    definition, raw, returns = chain.definition, chain.raw_prices, chain.total_returns
    first, *later = definition.rebalances(raw, returns, chain.signals)
    market, around = valuation(definition, raw, returns), surroundings(definition, returns)
    shifted = {}
    for by in SHIFTS if later else ():
        days = (max(definition.business_days.shift(each.day, by), first.day) for each in later)
        moved = [
            replace(each, day=day, selection_day=min(each.selection_day, day))
            for each, day in zip(later, days, strict=True)
        ]
        try:
            daily = hold(market, [first, *moved], definition.base).levels().pct_change()
        except DataError:  # Something that it buys has no price yet on the earlier day.
            continue
        for overlay in definition.overlays:
            daily = overlay.wrap(daily, overlay.measure(daily), around)
        shifted[by] = daily
    return shifted
