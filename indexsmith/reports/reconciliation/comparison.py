"""Two series of levels, compared by their returns, so that a base or an old break is no matter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.errors import DataError
from indexsmith.reports.explanation.phrases import plural

MOST_DECIMALS = 10
"""Also the finest rounding that is allowed for: beyond it, sums in another order differ."""
NEIGHBOURS = 10
"""So many levels in a row do not end in 0 by chance."""
FEWEST_IN_STEP = 20
"""So many different levels are not all even, or all multiples of 5, by chance."""
DEVIATIONS = 4
WORST_MISFIT = 3
"""In allowances, so that one large break of another cause does not decide."""
SLACK = 0.02
"""The share by which a size may be off, for the effects of second order that it leaves out."""
MOST = 0.75
"""The share of a period's breaks that a lasting cause must fit. The rest may have other causes."""


def room(gap: float, allowance: float) -> float:
    """How far from a gap the size of its cause may be."""
    return allowance + SLACK * abs(gap)


def official_id(index_id: str) -> str:
    """The id under which the prices table holds an index's official levels."""
    return f"{index_id}_official"


@dataclass(frozen=True, eq=False)
class Comparison:
    steps: pd.DataFrame
    """From each shared day (`since`) to the next (the index): the return that is `ours`, the
    `official` one, the `gap` from ours to that, and the `allowance` that rounding can explain.
    `rounding` is the most by which the coarser of the day's two levels can be off."""
    ends: pd.DataFrame
    """Both levels, on the first and the last shared day."""
    only_ours: pd.DatetimeIndex
    only_official: pd.DatetimeIndex
    """Like `only_ours`, within the span that both series cover."""
    tick: float
    """The step in which the latest official levels move."""
    tolerance: float = 0.0
    """Gaps up to this size are no breaks, even if rounding does not explain them."""

    @property
    def breaks(self) -> pd.DataFrame:
        return self.steps[self.steps["gap"].abs() > self.steps["allowance"].clip(self.tolerance)]

    @property
    def unbroken(self) -> pd.DataFrame:
        return self.steps.drop(self.breaks.index)

    @property
    def drift(self) -> float:
        """What the gaps that are too small to be breaks add up to."""
        steps = self.unbroken
        return float(np.log1p(steps["gap"] / (1 + steps["ours"])).sum())

    @property
    def drift_allowance(self) -> float:
        """An agent that chains from rounded levels walks at random, by one rounding a day."""
        steps = self.unbroken
        tolerated = steps["gap"].abs().where(steps["gap"].abs() > steps["allowance"], 0.0)
        # The first is the variance of an even spread.
        walk = np.sqrt((steps["rounding"] ** 2 / 3 + tolerated**2).sum())
        return float(steps["allowance"].to_numpy().max(initial=0.0) + DEVIATIONS * walk)

    @property
    def drifts(self) -> bool:
        """A fee can hide in each day's rounding, but not in a year's."""
        return abs(self.drift) > self.drift_allowance

    @property
    def agrees(self) -> bool:
        return self.breaks.empty and not self.drifts

    @property
    def tracking_error(self) -> float:
        """The root mean square of the gaps."""
        return float(np.sqrt((self.steps["gap"] ** 2).mean()))

    @property
    def typical_gap(self) -> float:
        """A geometric mean, to which a day adds only the logarithm of its gap.

        So one bad day does not outweigh a small difference on many, as it does in a mean square.
        """
        scale = self.steps["allowance"].median()
        return float(scale * np.expm1(np.log1p(self.steps["gap"].abs() / scale).mean()))

    def by_step(self, daily: pd.DataFrame) -> pd.DataFrame:
        """Daily values summed over each step, which spans several days where one side lacks any."""
        days = self.steps.index
        daily = daily[(daily.index > self.ends.index[0]) & (daily.index <= days[-1])]
        return daily.groupby(days[days.searchsorted(daily.index)]).sum()

    def gain(self, gaps: pd.DataFrame) -> pd.DataFrame:
        """How much better each column of predicted gaps fits each step than predicting none."""
        gap, allowance = self.steps["gap"], self.steps["allowance"]
        misfit = gaps.sub(gap, axis=0).abs().div(allowance, axis=0).clip(upper=WORST_MISFIT)
        return misfit.rsub((gap.abs() / allowance).clip(upper=WORST_MISFIT), axis=0)

    def fits(self, gaps: pd.Series) -> pd.Series:
        """Whether the gaps predicted for some steps are those that were seen."""
        seen = self.steps.loc[gaps.index]
        return (gaps - seen["gap"]).abs() <= room(seen["gap"], seen["allowance"])

    def is_explained_by(self, gaps: pd.Series) -> bool:
        """Whether predicted gaps fit most of the breaks on their steps."""
        return bool(self.fits(gaps)[gaps.index.isin(self.breaks.index)].mean() >= MOST)

    @property
    def verdict(self) -> str:
        compared, breaks = plural(len(self.steps), "return"), self.breaks.index
        if len(breaks):
            return f"{plural(len(breaks), 'break')} in {compared}, the first on {breaks[0]:%F}."
        if self.drifts:
            return f"No break in {compared}, but the two series drift apart."
        return f"No break in {compared}."


def compare(
    levels: pd.DataFrame, official: pd.Series, decimals: int, tolerance: float = 0.0
) -> Comparison:
    """`levels` is an index's table of that name, published to `decimals`."""
    ours, official = levels.set_index("date"), official.dropna().sort_index()
    for date, level in official[official <= 0].head(1).items():
        raise DataError(f"The official level of {date:%F} is {level:g}. Correct or drop that row.")
    days = ours.index.intersection(official.index)
    if len(days) < 2:
        raise DataError(
            f"There is nothing to compare: the index has levels {_span(ours.index)}, the official "
            f"ones run {_span(official.index)}, and a return needs two days that they share. "
            "Check the dates, or calculate more days."
        )
    both = pd.DataFrame({"ours": ours["unrounded"][days], "official": official[days]})
    # Ours is taken unrounded, but a rebased file may have been made from levels rounded like it.
    ticks = both.assign(
        ours=10.0 ** -min(decimals, MOST_DECIMALS), official=_ticks(official, decimals)
    )
    errors = 0.5 * ticks / both
    rounding = errors.sum(axis=1)
    steps = both.pct_change().assign(since=days.to_series().shift(), rounding=errors.max(axis=1))
    steps["gap"] = steps["official"] - steps["ours"]
    steps["allowance"] = (1 + steps["ours"]) * ((1 + rounding) / (1 - rounding.shift()) - 1)

    def within(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return dates[(dates > days[0]) & (dates < days[-1])].difference(days)

    ends = both.assign(ours=ours["level"]).iloc[[0, -1]]
    lone = within(ours.index), within(official.index)
    return Comparison(steps.iloc[1:], ends, *lone, ticks["official"].iloc[-1], tolerance)


def _ticks(levels: pd.Series, usual: int) -> pd.Series:
    """The step to which each level was rounded: its last decimal, or a multiple such as 0.05."""
    units = 10.0 ** -_decimals(levels, usual)
    for unit, rows in levels.groupby(units):
        counts = (rows / unit).round().unique()
        if len(counts) >= FEWEST_IN_STEP and counts.max() < 1e14:
            units[rows.index] *= np.gcd.reduce([100, *counts.astype(np.int64)])
    return units


def _decimals(levels: pd.Series, usual: int) -> pd.Series:
    """The decimals to which each level was published. They can change along a file."""
    needed = pd.Series(MOST_DECIMALS, levels.index)
    for decimals in reversed(range(MOST_DECIMALS)):
        needed[np.isclose(levels, levels.round(decimals), rtol=1e-14, atol=0)] = decimals
    if len(levels) < NEIGHBOURS:
        return pd.Series(max(needed.max(), usual), levels.index)
    behind = needed.rolling(NEIGHBOURS).max()
    return np.fmin(behind, behind.shift(1 - NEIGHBOURS)).fillna(needed.max())


def _span(days: pd.DatetimeIndex) -> str:
    return f"from {days[0]:%F} to {days[-1]:%F}" if len(days) else "on no day"
