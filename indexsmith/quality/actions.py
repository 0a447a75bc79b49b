"""Every action of a day, held against the closes around it.

The terms give a theoretical ex-price. Where the close misses it, and fits a known mistake much
better, the finding names that mistake.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats
from indexsmith.core.lookup import arrays, records
from indexsmith.market.inputs import DISTRIBUTIONS, EXITS
from indexsmith.quality.findings import Finding
from indexsmith.quality.values import UNIT_JUMP
from indexsmith.records.raw_prices import RawPrices

CLEAR_SPLIT = 1.3
"""One day's news can hide a smaller split, so prices can only cast doubt on it."""
VISIBLE_SPLIT = 1.08
BETTER_FIT = 4.0
"""How many times closer a rival reading of a split must come to the close."""
CLEAR_PAYOUT = 0.1 - 1e-9
"""From this share of the price on, a payout stands out from a day's news."""
VISIBLE_PAYOUT = 0.04
SAME_WORTH = 0.3
"""Two vendors' valuations of one spin-off differ by up to this share of it."""

FILLED = (
    "Nothing traded that day, so the close may only fill a halt: withdraw such closes, and the "
    "action waits for the next real one."
)
NO_EX_PRICE = "It cannot be accepted, because it leaves no price at which to hold the stock."


class Mistake(NamedTuple):
    check: str
    fits: Flags
    diagnosis: str


def against_closes(raw: RawPrices, days: pd.DataFrame) -> Iterator[Finding]:
    """For each of `action_days`, the first mistake that fits its split, and one for its payouts."""
    for mistakes, describe in ((split_mistakes, _of_split), (_payout_mistakes, _of_payouts)):
        judged = np.zeros(len(days), dtype=bool)
        for check, fits, diagnosis in mistakes(days):
            for day in records(days, fits & ~judged):
                sentences = [describe(raw, day), diagnosis, FILLED * day.filled]
                yield Finding(day.date, day.id, check, " ".join(filter(None, sentences)))
            judged |= fits


def split_mistakes(days: pd.DataFrame) -> list[Mistake]:
    ratio, before, miss, unpriced = arrays(days, "split", "before", "miss", "unpriced")
    split = np.log(ratio)
    # A spin-off with no price explains a fall of any size.
    visible = (abs(split) >= np.log(VISIBLE_SPLIT)) & (before > 0) & ~(unpriced & (miss < 0))
    clear = np.maximum(ratio, 1 / ratio) >= CLEAR_SPLIT
    listed_twice = np.isclose(days["bonus"].to_numpy() ** 2, ratio, rtol=1e-3)
    misses_if = {
        "The split is false or misdated, or the closes are already adjusted for it.": split,
        "The ratio looks upside down: it is the shares after, per share before.": 2 * split,
        "One event seems to be listed both as a split and as a stock dividend.": (
            listed_twice * split / 2
        ),
    }
    return [
        Mistake(check, visible & size & fits_better(miss, rival), diagnosis)
        for check, size in (("split_contradicted", clear), ("split_doubtful", ~clear))
        for diagnosis, rival in misses_if.items()
    ]


def split_contradicted(days: pd.DataFrame) -> Flags:
    return np.logical_or.reduce([mistake.fits for mistake in split_mistakes(days)])


def fits_better(miss: Floats, rival: Floats) -> Flags:
    """Whether the miss, in logarithms, is about the one that a rival reading would give."""
    return BETTER_FIT * abs(miss - rival) < abs(miss)


@np.errstate(divide="ignore", invalid="ignore")
def _payout_mistakes(days: pd.DataFrame) -> list[Mistake]:
    before, close, ex_price, split = arrays(days, "before", "close", "ex_price", "split")
    in_cash, in_kind, unpriced, filled = arrays(days, "in_cash", "in_kind", "unpriced", "filled")
    priced = (before > 0) & (close > 0) & ~days["exits"].to_numpy()
    payout, opening = in_cash + in_kind, before / split
    size, excess = payout / opening, (close - ex_price) / opening

    def nearer(rival_price: Floats) -> Flags:
        return abs(close - rival_price) < abs(close - ex_price)

    def worth_as_much(amount: Floats) -> Flags:
        return abs(amount - in_kind) < SAME_WORTH * in_kind

    # Real splits have ratios such as 3 for 2. One such as 1.046 is a vendor's adjustment factor.
    in_parts = split[:, None] * np.arange(1, 6)
    is_factor = (split > 1) & (abs(in_parts - in_parts.round()) > 1e-3).all(axis=1)
    as_split = days["has_split"].to_numpy() & (
        ((in_kind > 0) & nearer(before - payout))
        | (is_factor & (unpriced | worth_as_much(before - opening)))
    )
    as_cash = days["has_dividend"].to_numpy() & (in_kind >= VISIBLE_PAYOUT * opening)
    as_cash &= worth_as_much(in_cash) & nearer(ex_price + in_cash)
    testable = priced & (ex_price > 0) & ~split_contradicted(days)
    ignored = (size >= CLEAR_PAYOUT) & (excess > size * 2 / 3)
    too_little = excess > size / 3
    too_much = (-excess > np.maximum(CLEAR_PAYOUT, size)) & ~unpriced
    unusual = abs(excess) > VISIBLE_PAYOUT + 2 * days["noise"].to_numpy()
    in_major_unit = days["in_pence"].to_numpy() & (in_cash > 0) & fits_better(excess, -99 * size)
    twice = (
        "Some vendors write a spin-off or a rights issue as a {0}, so it seems to be there twice, "
        "and the {0} is the row to withdraw (indexsmith load --withdraw FILE). Leave the closes "
        "as they are."
    )
    return [
        Mistake("action_contradicted", priced & as_split, twice.format("split")),
        Mistake("action_contradicted", priced & as_cash, twice.format("dividend")),
        Mistake(
            "action_contradicted",
            testable & ignored,
            "The payout is false, misdated or in another unit, or the closes are adjusted for it.",
        ),
        Mistake(
            "action_doubtful",
            testable & unusual & (size >= VISIBLE_PAYOUT) & (too_little | too_much),
            "If that is no real move, correct the terms or the ex-date.",
        ),
        Mistake(
            "action_doubtful",
            testable & unusual & in_major_unit,
            "That is a hundred times the fall, as if the amount were in pounds and not in pence.",
        ),
        Mistake("action_doubtful", filled & (ex_price != before), ""),
    ]


def _of_split(_: RawPrices, day: Any) -> str:
    return (
        f"On {day.date:%F} one share of {day.id} is said to become {day.split:g}, which would take "
        f"its close from {day.before:g} to about {day.ex_price:g}, but it closed at {day.close:g}."
    )


def _of_payouts(raw: RawPrices, day: Any) -> str:
    own = raw.effects[(raw.effects["date"] == day.date) & (raw.effects["id"] == day.id)]
    return (
        f"On {day.date:%F} the {' and '.join(own['type'].unique())} of {day.id} would take its "
        f"close from {day.before:g} to about {day.ex_price:g}, but it closed at {day.close:g}."
    )


def against_worth(raw: RawPrices) -> Iterator[Finding]:
    """Terms that give no ex-price to test: they lapse, are too large or unpriced."""
    offer = raw.actions["price"] * raw.actions["conversion"]
    times, kind = offer / raw.actions["previous_close"], raw.actions["type"]
    absurd = ((kind == "rights") & (times >= UNIT_JUMP)) | (
        (kind == "buyback") & (times <= 1 / UNIT_JUMP)
    )
    for each in records(raw.actions.assign(offer=offer), absurd & np.isfinite(times)):
        message = (
            f"The {each.type} of {each.id} on {each.date:%F} would lapse, because its price is "
            f"{each.offer:g} and the last close was {each.previous_close:g}. Check its unit."
        )
        yield Finding(each.date, each.id, "action_contradicted", message)

    effects = raw.effects
    for each in records(effects, (effects["price_before"] > 0) & (effects["ex_price"] <= 0)):
        if each.type not in EXITS and each.date > raw.close[each.id].first_valid_index():
            paid = each.price_before - each.ex_price * each.share_ratio
            message = (
                f"The {each.type} of {each.id} on {each.date:%F} pays {paid:g} a share, "
                f"but a share was worth only {each.price_before:g}."
            )
            final = None if each.type in DISTRIBUTIONS else NO_EX_PRICE
            yield Finding(each.date, each.id, "distribution_too_large", message, final)
    for each in records(effects, (effects["type"] == "spin_off") & effects["other_price"].isna()):
        message = (
            f"{each.other_id}, spun off by {each.id} on {each.date:%F}, is worth 0 until its first "
            "close. If it trades already, load its prices."
        )
        yield Finding(each.date, each.id, "spin_off_unpriced", message)
