"""Components that the official levels seem to hold more or less of, from a rebalance on."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.reports.explanation.phrases import percent
from indexsmith.reports.reconciliation.comparison import Comparison
from indexsmith.stages.chain import Chain

FEWEST_BREAKS = 5
"""Among hundreds of components, one would fit fewer by chance."""


def likely_tilts(
    chain: Chain, comparison: Comparison, earned: pd.DataFrame, exposure: pd.Series
) -> Iterator[tuple[str, pd.Series]]:
    """Each cause, with the gaps that it opens. `earned` is each component's part in each return.

    More of one component, at the cost of the rest, adds some of what it earns above the index.
    """
    weights = chain.weights.weight.shift().reindex_like(earned).fillna(0.0)
    above, grown = (
        comparison.by_step(panel.mul(exposure, axis=0))
        for panel in (earned - weights.mul(earned.sum(axis=1), axis=0), weights + earned)
    )
    trades = pd.DatetimeIndex(chain.weights.targets["rebalance_date"].unique())
    for traded, period in above.groupby(trades[trades.searchsorted(above.index) - 1]):
        later = period.iloc[1:]  # The first return may also undo a wrong close.
        if later.index.isin(comparison.breaks.index).sum() < FEWEST_BREAKS:
            continue
        gaps = comparison.steps.loc[later.index, "gap"]
        sizes = (gaps @ later / (later**2).sum()).fillna(0.0)
        name = ((later * sizes).sub(gaps, axis=0) ** 2).sum().idxmin()
        excess = sizes[name]
        if not comparison.is_explained_by(excess * later[name]):
            continue
        amount = f"{percent(abs(excess), 1)} {'more' if excess > 0 else 'less'}"
        yield (
            f"the official levels hold {amount} of {name} since the rebalance of {traded:%F}",
            excess * period[name],
        )
        # A lower close buys that much more, and shows in the returns into and out of its day.
        lower = excess / (1 + excess)
        around = pd.Series({traded: -lower, period.index[0]: excess}) * grown[name]
        amount = f"{percent(abs(lower), 1)} {'lower' if lower > 0 else 'higher'}"
        yield f"the official close of {name} on {traded:%F} is {amount}", around.dropna()
