"""Values that have stopped moving."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.lookup import cells, records
from indexsmith.quality.findings import Finding
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.awaited import GRACE, trading_days
from indexsmith.stages.definition import Definition

STALE = pd.Timedelta(days=7)
UNCHANGED_DAYS = 10


def silent_closes(definition: Definition, raw: RawPrices, at_least: int) -> pd.DataFrame:
    """The closes that have been carried over that many trading `days` of their market."""
    closes = raw.carried[raw.carried["table"] == "prices"]
    closes = closes[closes["date"] - closes["dated"] >= pd.Timedelta(days=at_least)]
    days = np.zeros(len(closes), dtype=int)
    countries = raw.described("country", closes["id"], closes["date"]).fillna("").to_numpy()
    for country, rows in closes.groupby(countries).indices.items():
        open_days = trading_days(definition, str(country))
        until, since = (
            open_days.searchsorted(closes[each].iloc[rows], "right") for each in ("date", "dated")
        )
        days[rows] = until - since
    return closes.assign(days=days)[days >= at_least].sort_values("date", kind="stable")


def carried_too_long(definition: Definition, raw: RawPrices) -> Iterator[Finding]:
    """Once for each value, on the day on which it turns stale. Holidays make no close stale."""
    rates = raw.carried[raw.carried["table"] != "prices"]
    closes = silent_closes(definition, raw, at_least=GRACE + 1)
    stale = pd.concat([rates[rates["date"] - rates["dated"] > STALE], closes[rates.columns]])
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
