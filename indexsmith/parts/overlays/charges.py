"""Overlays that take something off the return."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from indexsmith.core.settings import DayCount, Fraction, Positive, added
from indexsmith.parts.overlays.overlay import Overlay, OverlayInputs, Terms, years
from indexsmith.parts.schedule import Schedule


class ExcessReturn(Overlay):
    """The return over cash (SMIDAI2 §2.5)."""

    type: Literal["excess_return"]

    @property
    def reads_cash(self) -> bool:
        return True

    def terms(self, returns: pd.Series, signals: pd.DataFrame, inputs: OverlayInputs) -> Terms:
        return Terms(interest=-inputs.cash_returns(returns.index))


class Fee(Overlay):
    """A running charge, by calendar days (SMIDAI2 §2.5)."""

    type: Literal["fee"]
    rate: Fraction
    """Per year."""
    day_count: DayCount = 365

    def terms(self, returns: pd.Series, signals: pd.DataFrame, inputs: OverlayInputs) -> Terms:
        return Terms(cost=self.rate * years(returns.index, self.day_count))


class Decrement(Overlay):
    """A synthetic dividend, as a share of the level or in index points (SMIDAI2 §2.2)."""

    type: Literal["decrement"]
    rate: Fraction | None = None
    """Per year."""
    points: Positive | None = None
    """Per year."""
    day_count: DayCount = 365
    taken: Schedule | None = added(None)
    """The days on which it is taken, each for the calendar days since the last. By default, all."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.rate is None) == (self.points is None):
            raise ValueError("give either rate or points")
        return self

    def terms(self, returns: pd.Series, signals: pd.DataFrame, inputs: OverlayInputs) -> Terms:
        accrued = self._accrued(returns.index, inputs)
        if self.points is None:
            return Terms(cost=self.rate * accrued)
        live = returns.index > inputs.since
        level, shares = inputs.level, []
        for gross, points in zip(returns[live], self.points * accrued[live], strict=True):
            shares.append(points / level if level > 0 else np.nan)
            level *= 1 + (gross - shares[-1])
        return Terms(
            cost=pd.Series(shares, returns.index[live], dtype=float).reindex(accrued.index)
        )

    def _accrued(self, days: pd.DatetimeIndex, inputs: OverlayInputs) -> pd.Series:
        """The years that each day's deduction is for."""
        if self.taken is None:
            return years(days, self.day_count)
        taken = days[inputs.scheduled(self.taken, days)].union(days[:1])
        return years(taken, self.day_count).reindex(days, fill_value=0.0)
