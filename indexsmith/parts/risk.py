"""Risk as overlapping log returns, each annualised over its own calendar days (SOLAQ §3.1.1.1)."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from indexsmith.core.arithmetic import Floats, calendar_days
from indexsmith.core.settings import Count, Settings
from indexsmith.parts.snapshot import Snapshot


def annualised_log_returns(levels: pd.DataFrame, span: int) -> pd.DataFrame:
    scale = np.sqrt(365 / calendar_days(levels.index, span))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(levels / levels.shift(span)).mul(scale, axis=0).iloc[span:]


def reference_volatility(levels: pd.Series, window: int, span: int) -> float:
    """As printed, the sum has one term more than its divisor, and is not demeaned."""
    returns = annualised_log_returns(levels.iloc[-window - span - 1 :].to_frame(), span)
    return float(np.sqrt(np.sum(returns.to_numpy() ** 2) / window))


class Risk(Settings):
    returns: Annotated[Count, Field(ge=2)] = 250
    span: Count = 3
    """Business days in each return."""
    downside: bool = False
    """Whether only losses count, which gives the semi-covariance."""

    @property
    def look_back(self) -> int:
        return self.returns + self.span - 1

    def returns_of(self, ids: pd.Index, known: Snapshot) -> pd.DataFrame:
        """In each stock's own currency, adjusted for every action but regular dividends."""
        levels = known.trailing(known.returns.price_return, self.look_back, ids)
        return annualised_log_returns(levels, self.span)

    def too_short(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        """For each stock that lacks a return, how many it has."""
        count = np.isfinite(self.returns_of(ids, known)).sum()
        return count[count < self.returns].astype("str") + f" of {self.returns} returns"

    def factor(self, ids: pd.Index, known: Snapshot) -> Floats:
        """F, such that F'F is the covariance."""
        returns = np.ascontiguousarray(self.returns_of(ids, known))
        spread = np.minimum(returns, 0) if self.downside else returns - returns.mean(axis=0)
        return spread / np.sqrt(self.returns)
