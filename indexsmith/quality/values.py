"""Closes, exchange rates and yields that cannot be right, or move too far."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import blocks
from indexsmith.core.lookup import arrays, cells, records
from indexsmith.quality.findings import Finding
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition

UNIT_JUMP = 60.0
"""A hundredfold change of unit still shows as this much after a day's real move of 40%."""
LARGE_MOVE = 1.4
"""Up 40% or down 29%, which is enough to show a missing 3-for-2 split."""
LARGE_FX_MOVE = 1.15
HIGHEST_YIELD = 0.25
RATE_NOISE, RATE_LEAP = 0.4, 20.0
"""Percentage points. A rate near zero can multiply without moving at all."""
NEGATIVE = (
    "It cannot be accepted, because a holding has no return at a price below zero. Once it is "
    "withdrawn (indexsmith load --withdraw FILE), the day counts as one without a close."
)


def closes_not_positive(raw: RawPrices) -> Iterator[Finding]:
    closes = raw.close.loc[:, (raw.close.to_numpy() <= 0).any(axis=0)]
    if closes.empty:
        return
    insolvent = first_dates(raw.effects, ("insolvency",), closes.columns.to_series())
    for row, column in np.argwhere((closes <= 0) & raw.traded(closes.columns)):
        date, name, close = raw.days[row], closes.columns[column], closes.iat[row, column]
        if not (close == 0 and date >= insolvent[name]):
            message = f"{name} has a close of {close:g} on {date:%F}."
            final = NEGATIVE if close < 0 and name in raw.reference.index else None
            yield Finding(date, name, "close_not_positive", message, final)


def jumps(panel: pd.DataFrame, factor: float) -> pd.DataFrame:
    """The values that are at least `factor` times the one before, or at most that fraction."""
    values = panel.to_numpy(dtype=float)
    earlier, later = values[:-1], values[1:]
    jumped = np.empty(later.shape, dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block in blocks(later):
            move = later[block] / earlier[block]
            jumped[block] = (move >= factor) | (move <= 1 / factor)
    rows, columns = cells(jumped)
    positive = (values[rows, columns] > 0) & (values[rows + 1, columns] > 0)
    rows, columns = rows[positive] + 1, columns[positive]
    found = {
        "date": panel.index[rows],
        "id": panel.columns[columns],
        "before": values[rows - 1, columns],
        "close": values[rows, columns],
    }
    return pd.DataFrame(found, rows * values.shape[1] + columns)


def close_jumps(raw: RawPrices) -> pd.DataFrame:
    """A change of currency is no move, so the close before it is taken into the new one."""
    if raw.requotes.empty:
        return jumps(raw.close, LARGE_MOVE)
    converted = raw.converted(raw.close.columns)
    found = jumps(raw.close / converted, LARGE_MOVE)
    scale = converted.ravel()[found.index]
    return found.assign(before=found["before"] * scale, close=found["close"] * scale)


def without_actions(jumped: pd.DataFrame) -> pd.DataFrame:
    """As rows of `action_days`."""
    nothing = {"split": 1.0, "share_ratio": 1.0, "paid": 0.0, "unpriced": False}
    return jumped.assign(ex_price=jumped["before"], **nothing)


def price_moves(raw: RawPrices, days: pd.DataFrame) -> Iterator[Finding]:
    before, close, ex_price = arrays(days, "before", "close", "ex_price")
    split, share_ratio, paid, unpriced = arrays(days, "split", "share_ratio", "paid", "unpriced")
    priced = (before > 0) & (close > 0) & (ex_price > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = [close / ex_price, close * split / before]
        earned = (close * share_ratio + paid) / before

    # After a large payout the ex-price is a small difference of large numbers, and the previous
    # close is far away. Only a close that is far from both is in another unit.
    in_other_unit = (np.minimum(*moves) >= UNIT_JUMP) | (np.maximum(*moves) <= 1 / UNIT_JUMP)
    large = (earned >= LARGE_MOVE) | (earned <= 1 / LARGE_MOVE)
    explained = unpriced & (earned < 1)
    found = priced & (large | in_other_unit) & ~explained
    for each in records(days.assign(earned=earned, in_other_unit=in_other_unit), found):
        went = f"{each.id} went from {each.before:g} to {each.close:g} on {each.date:%F}"
        if each.in_other_unit:
            message = f"{went}, which looks like a change of unit, such as pence and pounds."
            yield Finding(each.date, each.id, "unit_jump", message)
        elif each.id in raw.reference.index:  # A signal such as VIX leaps by nature.
            message = (
                f"{went}, a return of {each.earned - 1:+.0%} after its actions. "
                "If that is no real move, correct the close or load the missing action."
            )
            yield Finding(each.date, each.id, "large_move", message)


def fx_moves(definition: Definition, raw: RawPrices) -> Iterator[Finding]:
    for each in jumps(raw.rate, LARGE_FX_MOVE).itertuples():
        went = (
            f"The rate from {each.id} to {definition.currency} went from {each.before:g} "
            f"to {each.close:g} on {each.date:%F}"
        )
        if max(each.close / each.before, each.before / each.close) >= UNIT_JUMP:
            message = f"{went}, which looks like a change of unit or a quote that is upside down."
            yield Finding(each.date, each.id, "unit_jump", message)
        else:
            message = f"{went}. If that is no real move, correct it in the fx table."
            yield Finding(each.date, each.id, "large_move", message)


def rate_jumps(raw: RawPrices) -> Iterator[Finding]:
    rates = raw.percent.to_numpy(dtype=float)
    before, after = rates[:-1], rates[1:]
    low, high = np.sort(abs(np.stack([before, after])), axis=0)
    step = abs(after - before)
    in_other_unit = (low > 0) & (high >= UNIT_JUMP * low) & (step >= RATE_NOISE)
    for row, column in zip(*cells(in_other_unit | (step >= RATE_LEAP)), strict=True):
        date, name = raw.days[row + 1], raw.percent.columns[column]
        message = (
            f"The rate {name} went from {before[row, column]:g} to {after[row, column]:g} on "
            f"{date:%F}. If one of them is not in percent, correct it in the rates table."
        )
        yield Finding(date, name, "rate_jump", message)


def yields(raw: RawPrices) -> Iterator[Finding]:
    for each in records(raw.estimates, raw.estimates["dividend_yield"] > HIGHEST_YIELD):
        message = (
            f"The dividend yield of {each.id} on {each.dated:%F} is {each.dividend_yield:g}, or "
            f"{each.dividend_yield:.0%}. If it is a percentage, load it as a fraction."
        )
        yield Finding(each.date, each.id, "yield_in_percent", message)


def first_dates(effects: pd.DataFrame, types: tuple[str, ...], ids: pd.Series) -> pd.Series:
    first = effects[effects["type"].isin(types)].groupby("id")["date"].min()
    return first.reindex(ids).set_axis(ids.index)
