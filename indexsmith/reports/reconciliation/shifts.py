"""Rebalances that the official levels seem to make on other days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.errors import DataError
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.records.signals import Signals
from indexsmith.reports.reconciliation.comparison import Comparison
from indexsmith.stages.chain import Chain
from indexsmith.stages.mandates import rebalances_of
from indexsmith.stages.overlaying import overlaid

SHIFTS = (1, -1, 2, -2)


def likely_shifts(chain: Chain, comparison: Comparison) -> pd.DataFrame:
    """By step: the rebalance that was `traded`, the days that it is `late`, and the `gap` from it.

    Some shift fits almost any one gap by chance. But a shift leaves other weights until the next
    rebalance, so it counts only if it is the best account of all those days, and a good one.
    """
    steps, shifted = comparison.steps, _shifted_returns(chain)
    if not shifted:
        return pd.DataFrame(columns=["traded", "late", "gap"])
    returns = np.expm1(comparison.by_step(np.log1p(pd.DataFrame(shifted))))
    gaps = returns.sub(steps["ours"], axis=0)
    trades = pd.DatetimeIndex(chain.weights.targets["rebalance_date"].unique())
    days = chain.definition.business_days.all

    def latest_trade(late: int) -> pd.Series:
        """The last that can bear on each step."""
        reach = days[(days.searchsorted(steps.index) - min(late, 0)).clip(max=len(days) - 1)]
        return pd.Series(trades[trades.searchsorted(reach) - 1], steps.index)

    periods = latest_trade(min(SHIFTS))
    gains = comparison.gain(gaps).groupby(periods).sum()
    leading = gains.idxmax(axis=1)[(gains.max(axis=1) > 0) & (gains.index > trades[0])]
    best = {
        traded: late
        for traded, late in leading.items()
        if _is_borne_out(gaps.loc[periods == traded, late], comparison)
    }
    found = (
        pd.DataFrame({"traded": latest_trade(late), "late": late, "gap": gaps[late]})
        for late in gaps
    )
    return pd.concat(rows[rows["traded"].map(best) == rows["late"]] for rows in found)


def _is_borne_out(gaps: pd.Series, comparison: Comparison) -> bool:
    """Other weights can mimic a shift's later gaps, but not the first that it predicts."""
    predicted = gaps[gaps.abs() > comparison.steps.loc[gaps.index, "allowance"]]
    return comparison.fits(predicted[:1]).all() and comparison.is_explained_by(gaps)


def _shifted_returns(chain: Chain) -> dict[int, pd.Series]:
    """By the business days that every rebalance but the first is late. Decisions stay as made.

    A rebalance wipes out the effect of the one before, so this also serves for a single one.
    """
    definition, raw, returns = chain.definition, chain.raw_prices, chain.total_returns
    first, *later = rebalances_of(definition, raw, returns, chain.signals)
    market = valuation(definition.conventions, raw, returns)
    shifted = {}
    for by in SHIFTS if later else ():
        days = (max(definition.business_days.shift(each.day, by), first.day) for each in later)
        moved = [
            replace(each, day=day, fixing_day=each.fixing_day and min(each.fixing_day, day))
            for each, day in zip(later, days, strict=True)
        ]
        try:
            ledger = hold(market, [first, *moved], definition.base)
        except DataError:  # Something that it buys has no price yet on the earlier day.
            continue
        level = overlaid(definition, raw, returns, ledger, ledger.levels(), Signals()).level
        shifted[by] = level.pct_change()
    return shifted
