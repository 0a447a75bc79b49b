"""How far an index can be calculated: a day waits until its closes have come or will not come."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.core.calendars import LAST, home_market_holidays
from indexsmith.core.lookup import among
from indexsmith.core.settings import Day, day
from indexsmith.errors import DataError, listing
from indexsmith.market.market import Market, sources
from indexsmith.records.needs import Needs
from indexsmith.stages.definition import Definition
from indexsmith.stages.needs import needs_met, priced_components, with_relatives

GRACE = 5
"""Business days by which the other components must be ahead before a close is given up."""

ONE_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Readiness:
    days: pd.DatetimeIndex
    """The days from the start that can be calculated."""
    held_up: Day | None = None
    late: tuple[str, ...] = ()
    """The series whose closes `held_up` waits for."""

    @property
    def reason(self) -> str:
        return f"{self.held_up:%Y-%m-%d} waits for the close of {listing(self.late)}"


def readiness(
    definition: Definition,
    market: Market,
    through: Day | None = None,
    excused: Collection[tuple[Day, str]] = (),
) -> Readiness:
    """The days up to `through`, or to the latest close, that wait for nothing.

    `excused` lists the closes, by day and id, that an operator has given up.
    """
    if through is not None and through < definition.start_day:
        raise DataError(
            f"{definition.id} starts on {definition.start}, after {through:%Y-%m-%d}. "
            "Ask for a later day."
        )
    needs = needs_met(definition, market, definition.start_day)
    components = priced_components(definition, needs)
    joins = dict.fromkeys(needs.signal_series, needs.first_day) | with_relatives(components, market)
    ends = _ends(joins, market)
    latest = ends["last"].max() if len(ends) else market.closes.dates[-1]
    days = definition.partitions(through or max(latest, definition.start_day))
    # Refuses closes that outrun the calendar, where the index would otherwise stop unremarked.
    definition.business_days.check(min(latest, through or latest, day(definition.end or latest)))
    if not (ends["last"] < days[-1]).any():
        return Readiness(days)

    watched = _watched(ends, joins, components, needs, market)
    waits, progress = {}, _progress(definition, watched, days)
    for series in watched[watched["last"] < days[-1]].itertuples():
        due = days[(days > series.last) & (days >= series.joins) & (days <= series.leaves)]
        if series.Index in definition.indices:
            # A held index's level stands over its own holidays, and is never given up.
            due = due[due >= definition.indices[series.Index].business_days.shift(series.last, 1)]
        else:
            due = due[~due.isin([date for date, name in excused if name == series.Index])]
            due = _still_expected(definition, series, progress.loc[due])
        if len(due):
            waits[series.Index] = due[0]
    if not waits:
        return Readiness(days)

    held_up = min(waits.values())
    late = tuple(name for name, since in waits.items() if since == held_up)
    if held_up == definition.start_day:
        raise DataError(
            f"{definition.id} starts on {definition.start}, but the prices of {listing(late)} end "
            f"by {watched.loc[list(late), 'last'].max():%Y-%m-%d}. "
            "Load later prices, or set an earlier start."
        )
    return Readiness(days[days < held_up], held_up, late)


def _ends(names: Iterable[str], market: Market) -> pd.DataFrame:
    """For each series with prices, their `source`, which may be a proxy, and its `last` date."""
    source_of = {
        name: next((s for s in sources(name, market.proxies) if s in market.closes.begins), None)
        for name in names
    }
    priced = pd.Series(source_of, dtype="str").dropna()
    last = market.closes.spans["last"].reindex(priced).to_numpy()
    return pd.DataFrame({"source": priced, "last": last})


def _watched(
    ends: pd.DataFrame,
    joins: Mapping[str, Day],
    components: Mapping[str, Day],
    needs: Needs,
    market: Market,
) -> pd.DataFrame:
    """Each series whose closes are waited for, with the days on which they are."""
    names, last = ends.index, ends["last"]
    removed, insolvent = (dates.reindex(names) for dates in (market.removals, market.insolvencies))
    # An insolvent stock that still trades is waited for, or a late file would value it at 0.
    exits = np.fmin(removed, insolvent.where(last < insolvent))
    leaving = pd.Series(needs.leaving, dtype="datetime64[us]").reindex(names).fillna(LAST)
    always_wanted = [*needs.signal_series, *(() if needs.open_universe else components)]
    return pd.DataFrame(
        {
            "joins": pd.Series(joins, dtype="datetime64[us]").reindex(names),
            "leaves": np.fmin(exits - ONE_DAY, leaving),
            "last": last,
            "country": market.securities["country"].reindex(ends["source"]).to_numpy(),
            "component": among(names, components),
            "may_cease": ~among(names, always_wanted) | (last >= insolvent),
        },
        index=names,
    )


def _progress(
    definition: Definition, watched: pd.DataFrame, days: pd.DatetimeIndex
) -> pd.DataFrame:
    """For each day, how many components are `trading`, and how many of those have `moved_on`.

    A component counts as trading if it has a close on or after the day `recently`.
    """
    calendar = definition.business_days.all
    position = calendar.searchsorted(days)
    recently = calendar[np.maximum(position - GRACE, 0)].to_numpy()
    ahead = calendar[np.minimum(position + GRACE, len(calendar) - 1)].to_numpy()
    joins, leaves, last = (
        watched.loc[watched["component"], column].to_numpy()[:, None]
        for column in ("joins", "leaves", "last")
    )
    trading = (joins <= days.to_numpy()) & (days.to_numpy() <= leaves) & (last >= recently)
    counts = {"trading": trading.sum(axis=0), "moved_on": (trading & (last >= ahead)).sum(axis=0)}
    return pd.DataFrame(counts | {"recently": recently}, days)


def _still_expected(
    definition: Definition, series: Any, progress: pd.DataFrame
) -> pd.DatetimeIndex:
    """Those days of `progress` for which a row of `_watched` may yet get a close.

    Most of the other components must have moved on before a close is given up, so that loading
    one file ahead of the rest does not make the rest look lost.
    """
    is_recent = series.last >= progress["recently"].to_numpy()
    others = progress["trading"].to_numpy() - (series.component & is_recent)
    expected = 2 * progress["moved_on"].to_numpy() <= others
    if series.may_cease:
        # Once its silence has been accepted, it holds up no further day.
        expected &= is_recent
    days = progress.index[expected & ~progress.index.isin(pd.DatetimeIndex(definition.disrupted))]
    return days.difference(home_market_holidays(series.country, days)) if len(days) else days
