"""Stage 5: the published levels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import worth
from indexsmith.core.calendars import LAST
from indexsmith.core.settings import day
from indexsmith.errors import DataError
from indexsmith.formulas.valuation import share_values
from indexsmith.records.levels import LEVELS, PORTFOLIO, Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.definition import Definition
from indexsmith.stages.rounding import rounded
from indexsmith.stages.signals import overlay_inputs, overlay_signals

LONGEST_DISRUPTION = 8


def levels(
    definition: Definition,
    raw: RawPrices,
    returns: TotalReturns,
    signals: Signals,
    weights: Weights,
) -> Levels:
    portfolio = portfolio_level(definition, raw, returns, weights)
    unrounded = _with_overlays(definition, portfolio, returns, signals)
    for date, value in unrounded[~(np.isfinite(unrounded) & (unrounded > 0))].head(1).items():
        raise DataError(
            f"{definition.id} comes to {value:g} on {date:%Y-%m-%d}, which is no level. "
            "Check that day's inputs, or end the index before it."
        )
    if definition.disrupted:
        unrounded = unrounded[~_suspended(definition, unrounded.index)]
    is_live = unrounded.index >= day(definition.live or LAST)
    published = {
        "date": unrounded.index,
        "level": rounded(definition, "level_decimals", unrounded.index, unrounded.to_numpy()),
        "unrounded": unrounded.to_numpy(),
        "status": np.where(is_live, "live", "backtest"),
    }
    return Levels(
        LEVELS.conform(pd.DataFrame(published)),
        PORTFOLIO.conform(portfolio.rename("level").reset_index()),
    )


def portfolio_level(
    definition: Definition, raw: RawPrices, returns: TotalReturns, weights: Weights
) -> pd.Series:
    """AWSUSF §3.1 and SOLAQ §3.1: shares times price times exchange rate, over the divisor."""
    values = share_values(definition.conventions, raw, returns).reindex(
        columns=weights.shares.columns
    )
    total = pd.Series(worth(weights.shares.to_numpy(), values.to_numpy()), raw.days)
    divisor = weights.divisors.set_index("date")["divisor"]
    level = total[divisor.index] / divisor
    level.iloc[0] = definition.base  # By definition, and not merely to the last bit but one.
    return level


def _with_overlays(
    definition: Definition, portfolio: pd.Series, returns: TotalReturns, signals: Signals
) -> pd.Series:
    """Amended overlays go on from the level of their eve, as if they had always been watching."""
    (_, last, rules), *amended = definition.periods("overlays", last_day=portfolio.index[-1])
    level = _overlaid(rules, portfolio, returns, signals)[:last]
    for first, last, rules in amended:
        eve = {"start": level.index[-1].date(), "base": level.iloc[-1]}
        watched = overlay_signals(rules, portfolio, returns, signals.between(first, last))
        later = _overlaid(rules.model_copy(update=eve), portfolio, returns, watched)
        level = pd.concat([level, later[first:last]])
    return level


def _overlaid(
    rules: Definition, portfolio: pd.Series, returns: TotalReturns, signals: Signals
) -> pd.Series:
    if not rules.overlays and rules.inception == rules.start_day:
        return portfolio
    daily = portfolio.pct_change()
    for overlay in rules.overlays:
        daily = overlay.wrap(daily, signals.of(overlay.type), overlay_inputs(rules, returns))
    growth = 1 + daily[rules.start_day :]
    growth.iloc[0] = rules.base
    return growth.cumprod(skipna=False)


def _suspended(definition: Definition, days: pd.DatetimeIndex) -> pd.Series:
    """SOLAQ §3.5: disrupted days have no level until the disruption outlasts eight days."""
    disrupted = pd.Series(days.isin(pd.DatetimeIndex(definition.disrupted)), days)
    in_a_row = disrupted.groupby((~disrupted).cumsum()).cumsum()
    return disrupted & (in_a_row <= LONGEST_DISRUPTION)
