"""Stage 5: the published levels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import worth
from indexsmith.core.calendars import LAST
from indexsmith.core.settings import Day, day
from indexsmith.errors import DataError
from indexsmith.formulas.valuation import share_values
from indexsmith.records.levels import LEVELS, PORTFOLIO, Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.definition import Definition
from indexsmith.stages.overlaying import overlaid
from indexsmith.stages.rounding import rounded
from indexsmith.stages.weights import Followed

LONGEST_DISRUPTION = 8


def levels(
    definition: Definition,
    raw: RawPrices,
    returns: TotalReturns,
    signals: Signals,
    weights: Weights,
) -> Levels:
    portfolio = portfolio_level(definition, raw, returns, weights)
    unrounded = overlaid(definition, raw, returns, weights, portfolio, signals).level
    for date in unrounded.index[unrounded <= 0][:1]:
        if definition.on(date).floor_at_zero:
            unrounded = unrounded[:date].clip(lower=0.0)
            break
        raise DataError(
            f"{definition.id} comes to {unrounded[date]:g} on {date:%F}, which is no level. Check "
            "that day's inputs, end the index before it, or give it floor_at_zero: true."
        )
    if portfolio.iloc[-1] <= 0 < unrounded.iloc[-1]:
        raise DataError(
            f"On {portfolio.index[-1]:%F} the portfolio under the overlays of {definition.id} is "
            "worth nothing. Check that day's closes, or end the index before it."
        )
    for date in unrounded.index[~np.isfinite(unrounded)][:1]:
        raise DataError(
            f"{definition.id} has no level on {date:%F}. "
            "Check that day's inputs, or end the index before it."
        )
    if definition.disrupted:
        # The end of an index is published on any day.
        unrounded = unrounded[~_suspended(definition, unrounded.index) | (unrounded == 0)]
    is_live = unrounded.index >= day(definition.live or LAST)
    published = {
        "date": unrounded.index,
        "level": rounded(definition, "level_decimals", unrounded.index, unrounded.to_numpy()),
        "unrounded": unrounded.to_numpy(),
        "status": pd.Index(["backtest", "live"]).take(is_live.astype(np.intp)),
    }
    return Levels(
        LEVELS.conform(pd.DataFrame(published)),
        PORTFOLIO.conform(portfolio.rename("level").reset_index()),
    )


def portfolio_level(
    definition: Definition, raw: RawPrices, returns: TotalReturns, weights: Weights
) -> pd.Series:
    """AWSUSF §3.1 and SOLAQ §3.1: shares times price times exchange rate, over the divisor."""
    if isinstance(weights, Followed):
        level = weights.ledger.levels().rename_axis("date")
    else:
        values = share_values(definition.conventions, raw, returns)
        values = values.reindex(columns=weights.shares.columns)
        total = pd.Series(worth(weights.shares.to_numpy(), values.to_numpy()), raw.days)
        divisor = weights.divisors.set_index("date")["divisor"]
        level = total[divisor.index] / divisor
    level.iloc[0] = definition.base  # By definition, and not merely to the last bit but one.
    return level


def is_suspended(definition: Definition, date: Day) -> bool:
    """Whether a business day has no level."""
    return bool(
        _suspended(definition, definition.business_days.between(definition.start_day, date)).iloc[
            -1
        ]
    )


def _suspended(definition: Definition, days: pd.DatetimeIndex) -> pd.Series:
    """SOLAQ §3.5: disrupted days have no level until the disruption outlasts eight days."""
    disrupted = pd.Series(days.isin(pd.DatetimeIndex(definition.disrupted)), days)
    in_a_row = disrupted.groupby((~disrupted).cumsum()).cumsum()
    return disrupted & (in_a_row <= LONGEST_DISRUPTION)
