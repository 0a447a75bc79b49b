"""Values to the decimals that are in force on their day."""

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, round_half_up
from indexsmith.market.market import Market
from indexsmith.stages.definition import Definition


def rounded(definition: Definition, key: str, days: pd.DatetimeIndex, values: Floats) -> Floats:
    """`values` has a row for each day, and `key` names its decimals."""
    parts = [
        round_half_up(values[days.slice_indexer(first, last)], getattr(rules, key))
        for first, last, rules in definition.periods(key)
    ]
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def exchange_rates(
    definition: Definition, market: Market, days: pd.DatetimeIndex, currency: str
) -> pd.DataFrame:
    """From a currency into the index's."""
    return pd.concat(
        market.fx.as_of(on, currency, definition.currency, rules.fx_decimals)
        for first, last, rules in definition.periods("fx_decimals")
        if len(on := days[days.slice_indexer(first, last)])
    )
