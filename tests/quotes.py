"""A day's closes as quotes, and the level that they give without a home."""

import numpy as np
import pandas as pd

from indexsmith import calculate
from indexsmith.market.live_rates import LiveRates
from indexsmith.market.market import Market
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.reports.intraday.opening import opening
from indexsmith.reports.intraday.running import RunningLevel
from indexsmith.stages.chain import Chain
from indexsmith.stages.nesting import Held, with_indices


def closing_quotes(tables, day):
    prices, fx = (tables[name][tables[name]["date"] == day] for name in ("prices", "fx"))
    ids = [*prices["id"], *(fx["base"] + fx["quote"])]
    closes = np.concatenate([prices["close"], fx["rate"]])
    return pd.DataFrame({"time": f"{day:%F}T16:00", "id": ids, "price": closes})


def levels_from_quotes(chain, tables, days):
    """Each day is opened from its eve. A held index is quoted at its published level."""
    definition, data = chain.definition, from_clean_tables(tables)
    held = {
        name: Held.of(index, calculate(index, data)._chain.rows)
        for name, index in definition.indices.items()
    }
    market, levels = Market.of(with_indices(data, held)), []
    prices, fx = market.data.prices, market.data.fx
    for day in days:
        raw = chain.raw_prices.through(definition.business_days.shift(day, -1))
        opened = opening(Chain.from_raw(definition, raw, chain.signals.on(raw.days)), market)
        index = RunningLevel(opened, LiveRates(fx, day), {})
        quoted = prices[(prices["date"] == day) & prices["id"].isin(opened.positions.index)]
        for row in quoted.itertuples():
            index.take(row.id, row.close)
        for row in fx[fx["date"] == day].itertuples():
            index.rates.take(row.base, row.quote, row.rate)
        levels.append(index.level)
    return levels
