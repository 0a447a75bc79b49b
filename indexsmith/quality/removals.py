"""A removal held against the last close, against other removals, and against later closes."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from indexsmith.core.lookup import among, records
from indexsmith.market.inputs import REMOVALS
from indexsmith.market.market import Market
from indexsmith.quality.findings import Finding
from indexsmith.quality.values import LARGE_MOVE, UNIT_JUMP, first_dates
from indexsmith.records.raw_prices import RawPrices

SEVERAL_TIMES = 2.5
"""By its last day a target trades at about its terms, whatever the premium once was."""
TOKEN_PRICE = 1 / 160
"""Less than a hundredth of the last close is a write-off, and no mistake of unit."""
FORMALITY = pd.Timedelta(days=10)
"""Within this of a takeover, a delisting without a price only records it."""


def terms(raw: RawPrices) -> Iterator[Finding]:
    removals = raw.effects[raw.effects["type"].isin(REMOVALS) & (raw.effects["price_before"] > 0)]
    times = removals["ex_price"] / removals["price_before"]
    insolvent = removals["date"] >= first_dates(raw.effects, ("insolvency",), removals["id"])
    off = ((times >= LARGE_MOVE) | (times <= 1 / LARGE_MOVE)) & ~insolvent
    # A stock may well be delisted or nationalised at a fraction of its last close.
    too_low = (times <= 1 / SEVERAL_TIMES) & (removals["type"] == "merger")
    false = (times >= SEVERAL_TIMES) | too_low | times.between(TOKEN_PRICE, 1 / UNIT_JUMP)
    for each in records(removals.assign(false=false), off):
        if each.date > raw.close[each.id].first_valid_index():
            message = (
                f"The terms of the {each.type} of {each.id} on {each.date:%F} are worth "
                f"{each.ex_price:g} a share, but its last close was {each.price_before:g}. Check "
                "their unit and currency, and that a ratio is the acquirer's shares for one share."
            )
            check = "action_contradicted" if each.false else "action_doubtful"
            yield Finding(each.date, each.id, check, message)


def rivals(raw: RawPrices, announced: pd.DataFrame) -> Iterator[Finding]:
    """Only a stock's first removal applies, so the old date of a postponed one would win."""
    removals = applied(raw)
    others = announced[announced["type"].isin(REMOVALS)]
    pairs = removals.merge(others, on="id", suffixes=("", "_2"))
    gap = pairs["ex_date_2"] - pairs["ex_date"]
    same_type = pairs["type"] == pairs["type_2"]
    itself = same_type & (gap == pd.Timedelta(0))
    bare = (pairs["type_2"] == "delisting") & pairs["price_2"].isna()
    formality = bare & ~same_type & (gap <= FORMALITY)
    for each in records(pairs, (gap >= pd.Timedelta(0)) & ~itself & ~formality):
        message = (
            f"{each.id} is removed twice: by a {each.type} on {each.ex_date:%F}, and by a "
            f"{each.type_2} on {each.ex_date_2:%F}. Only the first would count. If it was "
            "postponed, the earlier row is the one to withdraw."
        )
        # The first day may have been published before the second row came.
        for day in {each.date, *raw.days[raw.days >= max(each.date, each.ex_date_2)][:1]}:
            yield Finding(day, each.id, "action_contradicted", message)


def later_closes(raw: RawPrices, market: Market) -> Iterator[Finding]:
    """Once for each stock, on the first day after its removal on which it has a close."""
    removals = applied(raw)
    last = market.closes.spans["last"].reindex(removals["id"]).to_numpy()
    removals = removals[last > removals["date"].to_numpy()]
    if removals.empty:
        return
    dated = market.closes.as_of(raw.days, removals["id"].tolist()).dated
    for each in removals.itertuples():
        for day in raw.days[dated[each.id] > each.date][:1]:
            message = (
                f"{each.id} has a close on {dated.at[day, each.id]:%F}, after its {each.type} of "
                f"{each.ex_date:%F}. If that was postponed or called off, withdraw it."
            )
            yield Finding(day, each.id, "action_doubtful", message)


def applied(raw: RawPrices) -> pd.DataFrame:
    """The frozen row of each removal that took effect."""
    key = ["date", "id", "type"]
    effects = raw.effects.loc[among(raw.effects["type"], REMOVALS), key]
    return raw.actions.merge(effects).sort_values("ex_date").drop_duplicates("id")
