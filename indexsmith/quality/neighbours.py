"""Actions held against the days around them, which shows one that is misdated or listed twice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, Integers
from indexsmith.core.lookup import among, arrays, positions
from indexsmith.market.inputs import DISTRIBUTIONS
from indexsmith.quality.action_days import IN_SHARES, cells_of
from indexsmith.quality.actions import (
    CLEAR_PAYOUT,
    CLEAR_SPLIT,
    VISIBLE_SPLIT,
    fits_better,
    split_contradicted,
)
from indexsmith.quality.findings import Finding
from indexsmith.records.raw_prices import RawPrices

NEAR, FAR = 5, 21
"""Business days. A record or payment date that is taken for the ex-date can be weeks off."""
UNMISTAKABLE_SPLIT = 2.0
QUICK, SOON, POSTPONED = (np.timedelta64(days, "D") for days in (4, 10, 21))
"""Within these it is suspect to pay any regular dividend, a like amount, and the same amount."""
LIKE_AMOUNT = 0.15
"""Enough for one dividend at two exchange rates."""
MATERIAL = 0.001
"""Of the price. An index that is held for its dividend points pays less than this most days."""


def splits_elsewhere(
    raw: RawPrices, days: pd.DataFrame, announced: pd.DataFrame
) -> Iterator[Finding]:
    """Moves that nothing explains but a split of a nearby day, which may be yet to come."""
    if (days["split"].to_numpy() == 1).all() and not among(announced["type"], IN_SHARES).any():
        return
    splits = _splits(raw, days, announced)
    ratio, row, column, contradicted = arrays(splits, "split", "row", "column", "contradicted")
    size = np.maximum(ratio, 1 / ratio)
    clear = size >= CLEAR_SPLIT
    reach = np.where((size >= UNMISTAKABLE_SPLIT) | (clear & contradicted), FAR, NEAR)
    offsets = np.arange(-FAR, FAR + 1)
    rows = row[:, None] + offsets
    near = (abs(offsets) <= reach[:, None]) & (rows > 0) & (rows < len(raw.days))
    near &= (clear | contradicted)[:, None]
    which, rows = np.nonzero(near)[0], rows[near]
    shown = fits_better(_misses(raw, days, rows, column[which]), -np.log(ratio[which]))

    for at, moved in zip(which[shown], rows[shown], strict=True):
        name, ex_date, on = splits["id"].iat[at], splits["date"].iat[at], raw.days[moved]
        before, close = raw.close.iloc[moved - 1 : moved + 1, column[at]]
        diagnosis = (
            "which shows that split twice: the earlier closes have been multiplied by it once too "
            "often. If they came from a file of adjusted closes, load it with --closes traded."
            if moved == row[at]
            else "which looks like that split. Its ex-date is wrong, or the closes are on the "
            "wrong scale up to one of those days."
        )
        message = (
            f"One share of {name} is said to become {ratio[at]:g} on {ex_date:%F}, and on {on:%F} "
            f"its close went from {before:g} to {close:g}, {diagnosis}"
        )
        # The later day shows both halves. Only a clear split is known by its move alone.
        for day in {max(moved, row[at]), *[moved] * bool(clear[at])}:
            if day < len(raw.days):
                yield Finding(raw.days[day], name, "action_contradicted", message)


def _splits(raw: RawPrices, days: pd.DataFrame, announced: pd.DataFrame) -> pd.DataFrame:
    """Those that have applied, and those whose ex-date is after the last day."""
    due = announced[(announced["ex_date"] > raw.last_day) & announced["type"].isin(IN_SHARES)]
    due = due[among(due["id"], raw.close.columns)]
    ahead = np.busday_count(raw.last_day.date(), due["ex_date"].to_numpy("datetime64[D]"))
    applied = days.assign(
        row=days.index // max(raw.close.shape[1], 1), contradicted=split_contradicted(days)
    )
    coming = due.assign(
        date=due["ex_date"],
        split=due["ratio"] + (due["type"] == "stock_dividend"),
        row=len(raw.days) - 1 + np.maximum(ahead, 1),
        contradicted=False,
    )
    columns = ["date", "id", "split", "row", "contradicted"]
    splits = pd.concat([applied[columns], coming[columns]])
    splits = splits[abs(np.log(splits["split"])) >= np.log(VISIBLE_SPLIT)]
    return splits.assign(column=positions(raw.close.columns, splits["id"]))


@np.errstate(divide="ignore", invalid="ignore")
def _misses(raw: RawPrices, days: pd.DataFrame, rows: Integers, columns: Integers) -> Floats:
    """Each move, in logarithms, that the actions of its own day leave unexplained."""
    closes = raw.close.to_numpy()
    moves = np.log(closes[rows, columns] / closes[rows - 1, columns])
    if len(raw.requotes):
        moves -= np.log(raw.conversions(raw.close.columns)[rows, columns])
    at = days.index.get_indexer(rows * closes.shape[1] + columns)
    miss = days["miss"].mask(days["unpriced"] | days["exits"]).to_numpy()
    moves[at >= 0] = miss[at[at >= 0]]
    return moves


def dividends_twice(raw: RawPrices, days: pd.DataFrame) -> Iterator[Finding]:
    """A payout soon after another. It blocks where both are large and the closes show only one."""
    paid = raw.effects[raw.effects["type"].isin(DISTRIBUTIONS) & (raw.effects["cash"] > 0)]
    cell = cells_of(raw, paid)
    column = cell % max(raw.close.shape[1], 1)
    order = np.argsort(column, kind="stable")
    cell, column, paid = cell[order], column[order], paid.iloc[order]
    date, cash, price = arrays(paid, "date", "cash", "price_before")
    regular = (paid["type"] == "dividend").to_numpy()
    excess = (days["close"] - days["ex_price"]).mask(days["exits"]).reindex(cell).to_numpy()

    # Each of these compares a payout with the one before it.
    gap, both = np.diff(date), cash[1:] + cash[:-1]
    soon = (np.diff(column) == 0) & (gap <= POSTPONED)
    apart = np.diff(cell) != 0
    alike = (np.diff(cash) == 0) | ((abs(np.diff(cash)) <= LIKE_AMOUNT * both / 2) & (gap <= SOON))
    only_one = excess[1:] + excess[:-1] * apart > both / 3
    false = soon & alike & only_one & (both >= CLEAR_PAYOUT * price[:-1])
    quick = (gap <= QUICK) & regular[1:] & regular[:-1]
    doubtful = soon & apart & (quick | alike)
    doubtful &= cash[1:] >= MATERIAL * price[1:]
    doubtful[1:] &= ~(soon & apart & (gap <= SOON))[:-1]  # A weekly payer is reported once.

    for at in np.flatnonzero(false | doubtful):
        first, second = paid.iloc[at : at + 2].itertuples()
        message = (
            f"The {second.type} of {second.cash:g} of {second.id} on {second.date:%F} follows a "
            f"{first.type} of {first.cash:g} on {first.date:%F}"
        )
        if false[at]:
            message += ", and the closes fell by about one of them, so it seems to be there twice."
        else:
            message += ". If one repeats or replaces the other, withdraw the false row."
        check = "action_contradicted" if false[at] else "action_doubtful"
        yield Finding(second.date, second.id, check, message)
