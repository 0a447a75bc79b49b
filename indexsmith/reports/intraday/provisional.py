"""The inputs of a day that has not closed, frozen as the evening's run will freeze them."""

import numpy as np
import pandas as pd

from indexsmith.core.series import History
from indexsmith.core.settings import Day
from indexsmith.market.inputs import EXITS
from indexsmith.market.market import Market
from indexsmith.market.prices import GriddedPrices
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.chain import Chain
from indexsmith.stages.raw_prices import freeze


def provisional_inputs(chain: Chain, market: Market, day: Day) -> RawPrices:
    """The history and the next business day, which has its actions but only earlier closes."""
    closed = _before(market, day, pd.Series(dtype=float))
    expected = _expected_closes(chain.raw_prices, closed, day)
    expected = expected.combine_first(_requoted(chain.raw_prices, closed, day))
    return freeze(
        chain.definition, _before(market, day, expected) if len(expected) else closed, day
    )


def _before(market: Market, day: Day, expected: pd.Series) -> Market:
    """Without the closes of that day or later, apart from those `expected` on it."""
    closes = market.closes
    if expected.empty and not (closes.dates >= day).any():
        return market
    dates = closes.dates[closes.dates < day]
    ids = closes.ids[closes.spans["first"] < day].union(expected.index.astype("str"))
    grid = History.blank(len(dates) + 1, len(ids))
    grid[:-2, :-1], grid[-2, :-1] = closes.on(dates, ids), expected.reindex(ids)
    provisional = History(dates.insert(len(dates), day), ids, grid)
    return market.with_prices(GriddedPrices(provisional, lambda _: market.prices.volumes))


def _expected_closes(raw: RawPrices, market: Market, day: Day) -> pd.Series:
    """An action waits for a close, so each security that has one due is taken to trade.

    That goes for a holiday in its country too: a quote would otherwise miss its split.
    It repeats its last close. A company that is spun off, today or before, and has never traded
    is worth 0 until it is quoted.
    """
    actions, today = market.data.actions, pd.DatetimeIndex([day]).as_unit("us")
    actions = actions[actions["id"].isin(raw.reference.index) & (actions["ex_date"] <= day)]
    if actions.empty:
        return pd.Series(dtype=float)
    ids = pd.Index(actions["id"].unique())
    close, dated = (panel.iloc[0] for panel in market.closes.as_of(today, ids))
    waiting = actions["ex_date"].to_numpy() > dated.reindex(actions["id"]).to_numpy()
    due = actions[waiting & ~actions["type"].isin(EXITS)]

    spin_offs = (rows.loc[rows["type"] == "spin_off", "other_id"] for rows in (raw.actions, due))
    new = pd.Index(pd.concat(spin_offs).unique())
    new = new.intersection(market.securities.index).difference([*market.first_closes(new)])
    return pd.concat([close[due["id"].unique()], pd.Series(np.zeros(len(new)), new)])


def _requoted(raw: RawPrices, market: Market, day: Day) -> pd.Series:
    """So is each whose currency changes. Its last close is still in the old one."""
    old = raw.reference["currency"]
    new = market.securities_on(day)["currency"].reindex(old.index)
    return raw.close.iloc[-1].reindex(old.index[new.notna() & (new != old)]).dropna()
