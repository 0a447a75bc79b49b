"""Corporate actions whose terms the closes do not bear out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.lookup import arrays, positions, records, runs
from indexsmith.market.inputs import EXITS
from indexsmith.quality.findings import Finding
from indexsmith.records.raw_prices import RawPrices

CLEAR_SPLIT = 1.3
"""One day's news can hide a smaller split, so prices can only cast doubt on it."""
VISIBLE_SPLIT = 1.08
BETTER_FIT = 4.0
"""How many times closer a rival reading of a split must come to the close."""


def action_days(raw: RawPrices, effects: pd.DataFrame) -> pd.DataFrame:
    """A row for each security and day with actions, with what they do together to one share.

    The rows are labelled by their position in the flattened panel of closes.
    """
    rows = raw.days.searchsorted(effects["date"])
    cell = rows * raw.close.shape[1] + positions(raw.close.columns, effects["id"])
    ratio, cash, other_ratio, other_price = arrays(
        effects, "share_ratio", "cash", "other_ratio", "other_price"
    )
    split = np.where(effects["type"].isin(["split", "stock_dividend"]), ratio, 1.0)
    unpriced = (effects["type"] == "spin_off").to_numpy() & np.isnan(other_price)
    paid = cash + np.nan_to_num(other_ratio * other_price)
    paid = paid * effects["share_ratio"].groupby(cell).cumprod().to_numpy() / ratio
    first, last = runs(cell)
    rows, columns = np.divmod(cell[first], max(raw.close.shape[1], 1))
    closes = raw.close.to_numpy()
    together = {
        "split": np.multiply.reduceat(split, first),
        "share_ratio": np.multiply.reduceat(ratio, first),
        "paid": np.add.reduceat(paid, first),
        "ex_price": effects["ex_price"].to_numpy()[last],
        "unpriced": np.logical_or.reduceat(unpriced, first),
        "date": raw.days[rows],
        "id": raw.close.columns[columns],
        "before": np.where(rows > 0, closes[rows - 1, columns], np.nan),
        "close": closes[rows, columns],
    }
    days = pd.DataFrame(together, cell[first], copy=False)
    return days.assign(reading=_rival_reading(days))


def distributions(raw: RawPrices, effects: pd.DataFrame) -> Iterator[Finding]:
    for each in records(effects, (effects["price_before"] > 0) & (effects["ex_price"] <= 0)):
        if each.type not in EXITS and each.date > raw.close[each.id].first_valid_index():
            paid = each.price_before - each.ex_price * each.share_ratio
            message = (
                f"The {each.type} of {each.id} on {each.date:%F} pays {paid:g} a share, "
                f"but a share was worth only {each.price_before:g}."
            )
            yield Finding(each.date, each.id, "distribution_too_large", message)


def unpriced_spin_offs(effects: pd.DataFrame) -> Iterator[Finding]:
    for each in records(effects, (effects["type"] == "spin_off") & effects["other_price"].isna()):
        message = (
            f"{each.other_id}, spun off by {each.id} on {each.date:%F}, is worth 0 until its first "
            "close. If it trades already, load its prices."
        )
        yield Finding(each.date, each.id, "spin_off_unpriced", message)


def _rival_reading(days: pd.DataFrame) -> pd.Categorical:
    """What is wrong with each day's split, where another reading fits the close much better."""
    ratio, before, close, ex_price = arrays(days, "split", "before", "close", "ex_price")
    with np.errstate(divide="ignore", invalid="ignore"):
        split, miss = np.log(ratio), np.log(close / ex_price)
    # A spin-off with no price explains a fall of any size.
    explained = days["unpriced"].to_numpy() & (miss < 0)
    testable = (abs(split) >= np.log(VISIBLE_SPLIT)) & (before > 0) & ~explained
    misses_if = {
        "The split is false or misdated, or the closes are already adjusted for it": split,
        "The ratio looks upside down: it is the shares after, per share before": 2 * split,
    }
    fits = [testable & (BETTER_FIT * abs(miss - each) < abs(miss)) for each in misses_if.values()]
    return pd.Categorical.from_codes(np.select(fits, [1, 2]), ["", *misses_if])


def splits(days: pd.DataFrame) -> Iterator[Finding]:
    for each in records(days, days["reading"] != ""):
        message = (
            f"On {each.date:%F} one share of {each.id} is said to become {each.split:g}, which "
            f"would take its close from {each.before:g} to about {each.ex_price:g}, but it closed "
            f"at {each.close:g}. {each.reading}."
        )
        clear = max(each.split, 1 / each.split) >= CLEAR_SPLIT
        yield Finding(
            each.date, each.id, "split_contradicted" if clear else "split_doubtful", message
        )
