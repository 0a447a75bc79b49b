"""Holding a multiple of the index underneath. What sets the multiple is all that differs."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from indexsmith.core.settings import AnyCase, Fraction, added
from indexsmith.parts.overlays.overlay import Overlay, OverlayInputs, Terms, years
from indexsmith.parts.schedule import Schedule


class Exposure(Overlay):
    funding: Annotated[Literal["none", "funded", "excess"], AnyCase] = added("none")
    """With `funded`, what is not invested earns the return of cash, and what is borrowed pays it.
    With `excess`, the whole exposure pays it."""
    reset: Schedule | None = added(None)
    """The closes at which the exposure is set. Between them it drifts. By default, all."""
    cost: Fraction = added(0)
    """A share of each change in exposure, taken from the next day's return."""
    borrowing_cost: Fraction = added(0)
    """A yearly share of what is borrowed: a short position, or an exposure's part above 1."""

    @property
    def reads_cash(self) -> bool:
        return self.funding != "none"

    @abstractmethod
    def settings(
        self, days: pd.DatetimeIndex, signals: pd.DataFrame, inputs: OverlayInputs
    ) -> pd.Series:
        """The exposure that is set at each close, and blank where none is."""

    def terms(self, returns: pd.Series, signals: pd.DataFrame, inputs: OverlayInputs) -> Terms:
        days = returns.index
        cash = inputs.cash_returns(days) if self.reads_cash else pd.Series(0.0, days)
        span = years(days, inputs.day_count)
        after = self.settings(days, signals, inputs)
        if self.reset is None:
            before = after.shift()
        else:
            before, after = self._drifting(after, returns, cash, span, inputs)
        # Buying the index at its start is no change.
        change = (after - before).abs().fillna(0.0).mask(days == inputs.start, 0.0)
        return self.holding(after.shift(), change.shift(), cash, span)

    def holding(
        self,
        exposure: float | pd.Series,
        change: float | pd.Series,
        cash: float | pd.Series,
        span: float | pd.Series,
    ) -> Terms:
        """The terms of a day that lasts `span` years, after a close that made this `change`."""
        lent = {"none": 0.0, "funded": 1 - exposure, "excess": -exposure}[self.funding]
        borrowed = np.maximum(-exposure, 0) + np.maximum(exposure - 1, 0)
        cost = self.cost * change + self.borrowing_cost * borrowed * span
        return Terms(exposure, lent * cash, cost)

    def resets(self, possible: pd.Series, inputs: OverlayInputs) -> pd.Series:
        """Of the closes at which an exposure could be set, the first and the scheduled ones."""
        if self.reset is None:
            return possible
        return possible & (inputs.scheduled(self.reset, possible.index) | (possible.cumsum() == 1))

    def _drifting(
        self,
        settings: pd.Series,
        returns: pd.Series,
        cash: pd.Series,
        span: pd.Series,
        inputs: OverlayInputs,
    ) -> tuple[pd.Series, pd.Series]:
        """The exposure before and after each close, when the units are kept between resets."""
        exposure, change, path = np.nan, 0.0, []
        for day, wanted, underlying, *accrual in zip(
            settings.index, settings, returns, cash, span, strict=True
        ):
            growth = 1 + self.holding(exposure, change, *accrual).step(underlying)
            drifted = exposure * (1 + underlying) / growth if growth > 0 else np.nan
            exposure = drifted if np.isnan(wanted) else wanted
            change = 0.0 if day == inputs.start or np.isnan(drifted) else abs(exposure - drifted)
            path.append((drifted, exposure))
        before, after = (pd.Series(each, settings.index) for each in zip(*path, strict=True))
        return before, after


class Leverage(Exposure):
    """A fixed exposure."""

    type: Literal["leverage"]
    exposure: Annotated[float, Field(ge=-20, le=20)]
    """2 for twice the return, and negative for a short index."""

    def settings(
        self, days: pd.DatetimeIndex, signals: pd.DataFrame, inputs: OverlayInputs
    ) -> pd.Series:
        return pd.Series(self.exposure, days).where(self.resets(pd.Series(True, days), inputs))
