"""Each security's actions of a day, beside the closes before and after them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats, Integers
from indexsmith.core.lookup import among, arrays, positions, runs
from indexsmith.market.fx import MINOR_UNITS
from indexsmith.market.inputs import DISTRIBUTIONS, EXITS
from indexsmith.market.market import Market
from indexsmith.records.raw_prices import RawPrices

IN_SHARES = ("split", "stock_dividend")
IN_KIND = ("spin_off", "rights")


def cells_of(raw: RawPrices, rows: pd.DataFrame) -> Integers:
    """Where each row's date and id are in the flattened panel of closes."""
    columns = positions(raw.close.columns, rows["id"])
    return raw.days.searchsorted(rows["date"]) * raw.close.shape[1] + columns


def action_days(raw: RawPrices, market: Market | None) -> pd.DataFrame:
    """A row for each security and day with actions, labelled by its cell.

    But for an exit, `ex_price` is `before / split - in_cash - in_kind`. One share of the day
    before has become `share_ratio` shares, and `paid` is what it has had besides. `miss` is the
    logarithm of the close over the ex-price, and `bonus` the stock dividends' part of `split`.
    """
    effects = raw.effects
    cell, kind = cells_of(raw, effects), effects["type"]
    first, last = runs(cell)
    ratio, cash, price_before, ex_price = arrays(
        effects, "share_ratio", "cash", "price_before", "ex_price"
    )
    in_shares, in_kind, exits = (kind.isin(each).to_numpy() for each in (IN_SHARES, IN_KIND, EXITS))
    other_ratio, other_price = arrays(effects, "other_ratio", "other_price")
    so_far = pd.DataFrame({"shares": ratio, "split": np.where(in_shares, ratio, 1.0)})
    shares, split = arrays(so_far.groupby(cell).cumprod(), "shares", "split")
    paid = (cash + np.nan_to_num(other_ratio * other_price)) * shares / ratio
    fall = np.where(in_shares | exits, 0.0, price_before - ex_price) * split

    rows, columns = np.divmod(cell[first], max(raw.close.shape[1], 1))
    closes = raw.close.to_numpy()
    before = np.where(rows > 0, closes[rows - 1, columns], np.nan)
    if len(raw.requotes):
        before *= raw.conversions(raw.close.columns)[rows, columns]
    currencies = raw.described("currency", effects["id"].iloc[first], raw.days[rows])
    together = {
        "date": raw.days[rows],
        "id": raw.close.columns[columns],
        "before": before,
        "close": closes[rows, columns],
        "ex_price": ex_price[last],
        "split": split[last],
        "bonus": np.multiply.reduceat(np.where(kind == "stock_dividend", ratio, 1.0), first),
        "share_ratio": shares[last],
        "paid": np.add.reduceat(paid, first),
        "in_cash": np.add.reduceat(fall * ~in_kind, first) / split[last],
        "in_kind": np.add.reduceat(fall * in_kind, first) / split[last],
        "has_split": np.logical_or.reduceat((kind == "split").to_numpy(), first),
        "has_dividend": np.logical_or.reduceat(kind.isin(DISTRIBUTIONS).to_numpy(), first),
        "in_pence": among(currencies, MINOR_UNITS),
        "exits": np.logical_or.reduceat(exits, first),
        "unpriced": np.logical_or.reduceat(
            (kind == "spin_off").to_numpy() & np.isnan(other_price), first
        ),
    }
    days = pd.DataFrame(together, cell[first], copy=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        miss = np.log(days["close"].to_numpy() / ex_price[last])
    noise, large = np.zeros(len(days)), (days["in_cash"] + days["in_kind"] > days["before"] / 50)
    noise[large] = _noise(closes, rows[large], columns[large])
    return days.assign(miss=miss, noise=noise, filled=_filled(days, market))


@np.errstate(divide="ignore", invalid="ignore")
def _noise(closes: Floats, rows: Integers, columns: Integers) -> Floats:
    """The standard deviation of a day's move in the quarter before, unmoved by a few leaps."""
    quarter = closes[np.maximum(rows[:, None] + np.arange(-64, 0), 0), columns[:, None]]
    moves = np.nan_to_num(abs(np.diff(np.log(quarter))))
    return np.quantile(moves, 0.9, axis=1) / 1.645


def _filled(days: pd.DataFrame, market: Market | None) -> Flags:
    """Where the close repeats the one before and nothing traded, as vendors fill a halt."""
    repeats = ((days["close"] == days["before"]) & ~days["exits"]).to_numpy(copy=True)
    if market is None or not repeats.any():
        return np.zeros(len(days), dtype=bool)
    repeated = days.loc[repeats, ["date", "id"]]
    prices = market.prices.of(repeated["id"].unique())
    volume = repeated.merge(prices, how="left")["volume"].to_numpy()
    # A blank volume says something only of a series that has had volumes.
    since = prices[prices["volume"] > 0].groupby("id")["date"].min().reindex(repeated["id"])
    blank = np.isnan(volume) & (since.to_numpy() < repeated["date"].to_numpy())
    repeats[repeats] = (volume == 0) | blank
    return repeats
