"""Exchange rates by day and security, without a panel of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, Integers, blocks
from indexsmith.core.lookup import among
from indexsmith.records.raw_prices import RawPrices


class ExchangeRates(NamedTuple):
    """Into the index currency. Thousands of securities share a few series."""

    series: Floats
    """Days down, and the series across."""
    series_of: Integers
    """Each security's."""

    @classmethod
    def of(cls, raw: RawPrices, ids: pd.Index) -> ExchangeRates:
        groups, _ = pd.factorize(raw.reference["currency"].reindex(ids))
        requoted = np.flatnonzero(among(ids, raw.requotes["id"]))
        groups[requoted] = len(ids) + requoted  # Each has a series of its own.
        _, firsts, series_of = np.unique(groups, return_index=True, return_inverse=True)
        return cls(raw.rates_for(ids[firsts]), series_of)

    def at(self, rows: Integers, columns: Integers) -> Floats:
        """As if from a panel of all securities."""
        return self.series[rows, self.series_of[columns]]

    def converted(self, prices: Floats) -> Floats:
        """With 0 for a blank."""
        values = np.empty(prices.shape)
        for rows in blocks(values):
            block = prices[rows] * self.series[rows].take(self.series_of, axis=1)
            values[rows] = np.where(np.isnan(block), 0.0, block)
        return values
