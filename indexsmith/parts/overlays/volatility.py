"""An exposure that falls as realised volatility rises."""

from itertools import accumulate
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Discriminator, Field, Tag, model_validator

from indexsmith.core.arithmetic import Floats, ordered_sum
from indexsmith.core.settings import AnyCase, Count, Fraction, Lag, Positive, Settings, added
from indexsmith.parts.overlays.exposure import Exposure
from indexsmith.parts.overlays.overlay import OverlayInputs, years


class Estimator(Settings):
    """A variance, from squared log returns that are not demeaned (SMIDAI2 §2.4)."""

    window: Count | None = None
    """The number of them that is averaged. A decay begins from the first such average."""
    decay: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The weight that the previous day's variance keeps."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.window is None and self.decay is None:
            raise ValueError("give a window or a decay, such as {window: 20} or {decay: 0.94}")
        return self

    @property
    def signal(self) -> str:
        kind = f"decay_{self.decay:g}" if self.decay else f"window_{self.window}"
        return f"{kind}_volatility"

    def variance(self, squares: Floats) -> Floats:
        assert self.window is not None
        padded = np.concatenate([np.full(self.window - 1, np.nan), squares])
        variance = ordered_sum(sliding_window_view(padded, self.window)) / self.window
        if kept := self.decay:
            for first in np.flatnonzero(~np.isnan(variance))[:1]:
                later = (1 - kept) * squares[first + 1 :]
                path = accumulate(later, lambda v, new: kept * v + new, initial=variance[first])
                variance[first:] = list(path)
        return variance


def _form(annualise: Any) -> str:
    return "<word>" if isinstance(annualise, str) and not annualise[:1].isdigit() else "<number>"


Annualisation = Annotated[
    Annotated[Literal["calendar_days"], AnyCase, Tag("<word>")]
    | Annotated[float, Field(ge=200, le=366), Tag("<number>")],
    Discriminator(_form),
]


class VolatilityTarget(Exposure):
    """Exposure that falls as realised volatility rises."""

    type: Literal["volatility_target"]
    target: Annotated[Fraction, Field(gt=0)]
    max_exposure: Positive = 1
    min_exposure: Annotated[float, Field(ge=0)] = added(0)
    window: Count = 20
    """Daily returns in each realised volatility, where `estimators` states no other number."""
    estimators: tuple[Estimator, ...] = added(())
    """Several measures of volatility, of which the highest counts."""
    annualise: Annualisation = added("calendar_days")
    """The number of returns in a year; or each return is annualised over its own calendar days."""
    highest_of: Count = 1
    """The exposure follows the highest of this many realised volatilities."""
    lag: Lag = 1
    """Business days from the latest of those to the exposure, which earns the next day's return."""
    band: Fraction = added(0)
    """The exposure is left alone unless it would change by more than this."""
    band_is_relative: bool = added(False)
    """Whether the band is a share of the exposure, and not of the level."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.min_exposure > self.max_exposure:
            raise ValueError("min_exposure is above max_exposure")
        if len({each.signal for each in self.measures}) < len(self.measures):
            raise ValueError("two estimators have the same window or decay")
        return self

    @property
    def measures(self) -> list[Estimator]:
        """The estimators, each with its window."""
        given = self.estimators or [Estimator(window=self.window)]
        return [Estimator(window=each.window or self.window, decay=each.decay) for each in given]

    @property
    def warm_up(self) -> int:
        return max(each.window or 0 for each in self.measures) + self.highest_of + self.lag - 1

    def measure(
        self, returns: pd.Series, known: pd.DataFrame, inputs: OverlayInputs
    ) -> pd.DataFrame:
        each = self.volatilities(returns)
        realised = each.max(axis=1, skipna=False)
        wanted = self.wanted(realised)
        wanted = wanted.where(self.resets(wanted.notna(), inputs))
        decided = known.reindex(returns.index, columns=["exposure"])["exposure"]
        signals = (each if len(each.columns) > 1 else each[[]]).assign(
            realised_volatility=realised, exposure=self._banded(wanted, decided, inputs)
        )
        signals.update(known)
        return signals

    def volatilities(self, returns: pd.Series) -> pd.DataFrame:
        squares = np.log1p(returns.where(returns > -1)) ** 2
        if self.annualise == "calendar_days":
            yearly = (squares / years(returns.index, 365)).to_numpy()
        else:
            yearly = squares.to_numpy() * self.annualise
        measured = {each.signal: np.sqrt(each.variance(yearly)) for each in self.measures}
        return pd.DataFrame(measured, returns.index)

    def wanted(self, realised: pd.Series) -> pd.Series:
        """SMIDAI2 §2.3."""
        highest = realised.rolling(self.highest_of).max().shift(self.lag)
        return (self.target / highest).clip(self.min_exposure, self.max_exposure)

    def settings(
        self, days: pd.DatetimeIndex, signals: pd.DataFrame, inputs: OverlayInputs
    ) -> pd.Series:
        return signals["exposure"].reindex(days)

    def _banded(self, wanted: pd.Series, decided: pd.Series, inputs: OverlayInputs) -> pd.Series:
        """The band lies around the exposure that was last set, so around the published one."""
        if not self.band:
            return wanted
        wanted, last, path = wanted.dropna(), np.nan, []
        for (day, new), published in zip(wanted.items(), decided[wanted.index], strict=True):
            width = self.band * (last if self.band_is_relative else 1)
            if not np.isnan(published):
                last = published
            elif day == inputs.start or not abs(new - last) <= width:
                last = new
            path.append(last)
        return pd.Series(path, wanted.index, dtype=float)
