"""What trading and holding the components costs, as shares of the level."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Discriminator, Tag

from indexsmith.core.arithmetic import calendar_days, worth
from indexsmith.core.settings import Fraction, Id


def _form(rates: Any) -> str:
    return "<mapping>" if isinstance(rates, dict) else "<number>"


def _no_flag(rate: Any) -> Any:
    """To Python, True is also the number 1, which would be a cost of 100%."""
    if isinstance(rate, bool):
        raise ValueError(f"it must be a number, not {rate}")
    return rate


Rate = Annotated[Fraction, BeforeValidator(_no_flag)]
CostRates = Annotated[
    Annotated[Rate, Tag("<number>")] | Annotated[dict[Id, Rate], Tag("<mapping>")],
    Discriminator(_form),
]


def traded(shares: pd.DataFrame, values: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """The weight of each component that each close buys or sells.

    The `shares` are those of the day, and the `weights` those after any rebalance.
    """
    prices = values.reindex_like(shares).to_numpy()
    before = shares * prices / worth(shares.to_numpy(), prices)[:, None]
    return weights.sub(before, fill_value=0.0).abs().fillna(0.0)


def trading_cost(rates: CostRates, trades: pd.DataFrame) -> pd.Series:
    """A close's trades come after its level, so they are paid for on the next day."""
    return _charged(rates, trades).shift()


def holding_cost(rates: CostRates, weights: pd.DataFrame) -> pd.Series:
    """On long and short positions alike, as the previous close left them."""
    return _charged(rates, weights.abs()).shift() * calendar_days(weights.index) / 365


def _charged(rates: CostRates, amounts: pd.DataFrame) -> pd.Series:
    each = pd.Series(rates, amounts.columns, dtype=float).to_numpy()
    if not len(each):
        return pd.Series(0.0, amounts.index)
    return pd.Series(worth(amounts.to_numpy(), np.broadcast_to(each, amounts.shape)), amounts.index)
