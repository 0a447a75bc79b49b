"""Overlays turn one series of daily returns into another, so they can wrap any index."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import BeforeValidator, Field, model_validator

from indexsmith.core.arithmetic import calendar_days, ordered_sum
from indexsmith.core.settings import (
    Count,
    Day,
    DayCount,
    Fraction,
    Lag,
    Positive,
    Settings,
    by_type,
)


@dataclass(frozen=True)
class OverlayInputs:
    """What an overlay may read besides the returns that it wraps."""

    start: Day
    base: float
    cash: pd.Series | None


class Overlay(Settings):
    type: str

    @property
    def warm_up(self) -> int:
        """Business days of returns needed before the start."""
        return 0

    def measure(self, returns: pd.Series) -> pd.DataFrame:
        """The signals that `wrap` acts on, one to a column."""
        return pd.DataFrame(index=returns.index)

    @abstractmethod
    def wrap(self, returns: pd.Series, signals: pd.DataFrame, around: OverlayInputs) -> pd.Series:
        """The daily returns with this overlay on. The first day has none."""


class ExcessReturn(Overlay):
    """The return over cash (SMIDAI2 §2.5)."""

    type: Literal["excess_return"]

    def wrap(self, returns: pd.Series, signals: pd.DataFrame, around: OverlayInputs) -> pd.Series:
        assert around.cash is not None
        return returns - around.cash.pct_change().loc[returns.index]


class Fee(Overlay):
    """A running charge, by calendar days (SMIDAI2 §2.5)."""

    type: Literal["fee"]
    rate: Fraction
    """Per year."""
    day_count: DayCount = 365

    def wrap(self, returns: pd.Series, signals: pd.DataFrame, around: OverlayInputs) -> pd.Series:
        return returns - self.rate * _years(returns, self.day_count)


class Decrement(Overlay):
    """A synthetic dividend, as a share of the level or in index points (SMIDAI2 §2.2)."""

    type: Literal["decrement"]
    rate: Fraction | None = None
    """Per year."""
    points: Positive | None = None
    """Per year."""
    day_count: DayCount = 365

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.rate is None) == (self.points is None):
            raise ValueError("give either rate or points")
        return self

    def wrap(self, returns: pd.Series, signals: pd.DataFrame, around: OverlayInputs) -> pd.Series:
        years = _years(returns, self.day_count)
        if self.points is None:
            return returns - self.rate * years
        live = returns.index > around.start
        level, net = around.base, []
        for gross, points in zip(returns[live], self.points * years[live], strict=True):
            net.append(gross - points / level if level > 0 else np.nan)
            level *= 1 + net[-1]
        return pd.Series(net, returns.index[live], dtype=float).reindex(returns.index)


class VolatilityTarget(Overlay):
    """Exposure that falls as realised volatility rises."""

    type: Literal["volatility_target"]
    target: Annotated[Fraction, Field(gt=0)]
    max_exposure: Positive = 1
    window: Count = 20
    """Daily returns in each realised volatility."""
    highest_of: Count = 1
    """The exposure follows the highest of this many realised volatilities."""
    lag: Lag = 1
    """Business days from the latest of those to the exposure, which earns the next day's return."""

    @property
    def warm_up(self) -> int:
        return self.window + self.highest_of + self.lag - 1

    def measure(self, returns: pd.Series) -> pd.DataFrame:
        realised = self.realised_volatility(returns)
        return pd.DataFrame({"realised_volatility": realised, "exposure": self.exposure(realised)})

    def realised_volatility(self, returns: pd.Series) -> pd.Series:
        """SMIDAI2 §2.4: not demeaned, and each return annualised over its own calendar days."""
        squares = np.log1p(returns[returns > -1]) ** 2 / _years(returns, 365)
        padded = np.concatenate([np.full(self.window - 1, np.nan), squares])
        variance = ordered_sum(sliding_window_view(padded, self.window)) / self.window
        return pd.Series(np.sqrt(variance), returns.index)

    def exposure(self, realised: pd.Series) -> pd.Series:
        """SMIDAI2 §2.3."""
        highest = realised.rolling(self.highest_of).max().shift(self.lag)
        return (self.target / highest).clip(upper=self.max_exposure)

    def wrap(self, returns: pd.Series, signals: pd.DataFrame, around: OverlayInputs) -> pd.Series:
        """SMIDAI2 §2.2. What is not invested earns nothing, and what is borrowed costs nothing."""
        return signals["exposure"].reindex(returns.index).shift() * returns


AnyOverlay = Annotated[
    ExcessReturn | Fee | Decrement | VolatilityTarget,
    Field(discriminator="type"),
    BeforeValidator(by_type),
]


def check_order(overlays: tuple[Overlay, ...]) -> tuple[Overlay, ...]:
    if sum(isinstance(overlay, VolatilityTarget) for overlay in overlays) > 1:
        raise ValueError("an index has at most one volatility target")
    if any(isinstance(overlay, Decrement) and overlay.points for overlay in overlays[:-1]):
        raise ValueError("a decrement in points is taken from the final level, so it comes last")
    return overlays


def _years(returns: pd.Series, day_count: int) -> pd.Series:
    return calendar_days(returns.index) / day_count
