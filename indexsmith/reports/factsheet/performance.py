"""Returns and risk, from the published levels, so that a reader can check them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day

TRADING_DAYS = 252
CALENDAR_DAYS = 365.25
FEWEST_RETURNS = 15
"""A volatility from fewer says nothing."""

MONTHS = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36, "5 years": 60, "10 years": 120}


@dataclass(frozen=True, eq=False)
class Period:
    name: str
    levels: pd.Series
    """From the close that the period is measured against."""
    years: float | None = None
    """Its length by name, which a weekend at its start does not stretch."""

    @property
    def first(self) -> Day:
        return self.levels.index[0]

    @property
    def last(self) -> Day:
        return self.levels.index[-1]

    @property
    def returns(self) -> pd.Series:
        return self.levels.pct_change().iloc[1:]

    @property
    def change(self) -> float:
        return self.levels.iloc[-1] / self.levels.iloc[0] - 1

    @property
    def annualised(self) -> float | None:
        """None for less than a year, which it would exaggerate."""
        years = self.years or (self.last - self.first).days / CALENDAR_DAYS
        return (1 + self.change) ** (1 / years) - 1 if years >= 1 else None

    @property
    def volatility(self) -> float | None:
        if len(self.returns) < FEWEST_RETURNS:
            return None
        return self.returns.std() * np.sqrt(TRADING_DAYS)

    @property
    def drawdown(self) -> pd.Series:
        return self.levels / self.levels.cummax() - 1


@dataclass(frozen=True)
class Fall:
    depth: float
    peak: Day
    trough: Day
    recovered: Day | None


def measured(levels: pd.DataFrame) -> pd.Series:
    """From the table of levels. One that rounds to nothing still has a return."""
    levels = levels.set_index("date")
    return levels["level"].where(levels["level"] > 0, levels["unrounded"])


def deepest_fall(period: Period) -> Fall | None:
    drawdown = period.drawdown
    if drawdown.min() == 0:
        return None
    trough, highs = drawdown.idxmin(), drawdown.index[drawdown == 0]
    recovered = next(iter(highs[highs > trough]), None)
    return Fall(drawdown.min(), highs[highs < trough][-1], trough, recovered)


def trailing(levels: pd.Series, live: Day | None) -> Iterator[Period]:
    """The usual periods that end on the last day, as far as the history covers them."""
    first, last = levels.index[[0, -1]]
    for name, months in MONTHS.items():
        if (start := last - pd.DateOffset(months=months)) >= first:
            yield Period(name, levels[levels.index.asof(start) :], months / 12)
    if live is not None and first < live < last:
        yield Period("Since live date", levels[live:])
    if first < last:
        yield Period("Since start", levels)


def calendar_years(levels: pd.Series) -> Iterator[Period]:
    """Each from the last level of the year before, or from the start."""
    for year in levels.index[1:].year.unique():
        rows = np.flatnonzero(levels.index.year == year)
        yield Period(str(year), levels.iloc[max(rows[0] - 1, 0) : rows[-1] + 1])
