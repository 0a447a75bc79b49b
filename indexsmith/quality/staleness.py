"""Values that have stopped moving."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.lookup import cells, records
from indexsmith.quality.findings import Finding
from indexsmith.records.raw_prices import RawPrices

STALE = pd.Timedelta(days=7)
UNCHANGED_DAYS = 10


def carried_too_long(raw: RawPrices) -> Iterator[Finding]:
    """Once for each value, on the day on which it turns stale."""
    stale = raw.carried[raw.carried["date"] - raw.carried["dated"] > STALE]
    stale = stale.sort_values("date").drop_duplicates(["table", "id", "dated"])
    for each in stale.itertuples():
        what = {"prices": "close of", "fx": "exchange rate for", "rates": "rate"}[each.table]
        message = (
            f"On {each.date:%F} the {what} {each.id} is still that of {each.dated:%F}. "
            f"Load any later rows into the {each.table} table."
        )
        check = "stale_price" if each.table == "prices" else "stale_rate"
        yield Finding(each.date, each.id, check, message)


def stale_conversions(raw: RawPrices) -> Iterator[Finding]:
    stale = raw.actions["date"] - raw.actions["conversion_dated"] > STALE
    for each in records(raw.actions, stale & (raw.actions["conversion"] != 1)):
        message = (
            f"The {each.type} of {each.id} on {each.date:%F} is converted from {each.currency} at "
            f"a rate of {each.conversion_dated:%F}. Load any later rows into the fx table."
        )
        yield Finding(each.date, each.id, "stale_rate", message)


def unchanged(raw: RawPrices) -> Iterator[Finding]:
    """Once for each run of closes that a vendor repeats. Carried closes are reported apart."""
    closes, span = raw.close.to_numpy(), UNCHANGED_DAYS
    same = closes[1:] == closes[:-1]
    begins = same.copy()
    begins[1:] &= ~same[:-1]
    rows, columns = cells(begins[: max(len(same) - span + 1, 0)])
    lasts = same[rows[:, None] + np.arange(span), columns[:, None]].all(axis=1)
    rows, names = rows[lasts] + span, raw.close.columns[columns[lasts]]
    if names.empty:
        return
    dated = raw.dated(names.unique())
    for date, name in zip(raw.days[rows], names, strict=True):
        if date - dated.at[date, name] <= STALE:
            message = (
                f"On {date:%F} the close of {name} has been {raw.close.at[date, name]:g} for "
                f"{span} business days. If it did trade, correct its closes."
            )
            yield Finding(date, name, "stale_price", message)
