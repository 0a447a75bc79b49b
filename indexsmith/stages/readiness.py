"""How far an index can be calculated: a day waits until its closes have come or will not come."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexsmith.calendars import LAST, home_market_holidays
from indexsmith.errors import DataError, listing
from indexsmith.formulas.effects import EXITS
from indexsmith.market import Market, sources
from indexsmith.settings import Day, day
from indexsmith.stages.needs import Needs, needs_met, priced_components, with_relatives

if TYPE_CHECKING:
    from indexsmith.definition import Definition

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
    watched = _watched(definition, needs, market)
    latest = watched["last"].max() if len(watched) else market.closes.dates[-1]
    days = definition.partitions(through or max(latest, definition.start_day))
    # Refuses closes that outrun the calendar, where the index would otherwise stop unremarked.
    definition.business_days.check(min(latest, through or latest, day(definition.end or latest)))

    lagging = watched[watched["last"] < days[-1]]
    given_up = _given_up(definition, watched, days) if len(lagging) else {}
    waits = {}
    for name, series in zip(lagging.index, lagging.itertuples(), strict=True):
        missing = days[(days > series.last) & (days >= series.joins) & (days <= series.leaves)]
        if series.candidate:
            # Once a candidate's silence has been accepted, it holds up no further day.
            missing = missing[missing <= definition.business_days.shift(series.last, GRACE)]
        missing = missing[~missing.isin(given_up[series.component])]
        missing = missing[~missing.isin([day for day, other in excused if other == name])]
        if len(missing):
            missing = missing.difference(home_market_holidays(series.country, missing))
        if name in definition.indices:
            # A held index's level stands over its own holidays, and is never given up.
            due = definition.indices[name].business_days.shift(series.last, 1)
            missing = days[(days >= max(due, series.joins)) & (days <= series.leaves)]
        if len(missing):
            waits[name] = missing[0]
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


def _watched(definition: Definition, needs: Needs, market: Market) -> pd.DataFrame:
    """Each series whose closes are waited for, with the days on which they are."""
    components = priced_components(definition, needs)
    joins = dict.fromkeys(needs.signal_series, needs.first_day) | with_relatives(components, market)
    ends = market.closes.spans["last"]
    source_of = {
        name: next((each for each in sources(name, market.proxies) if each in ends.index), None)
        for name in joins
    }
    names = pd.Index([name for name, source in source_of.items() if source], dtype="str")
    priced = [source_of[name] for name in names]

    actions = market.data.actions
    exits = actions[actions["type"].isin(EXITS)].groupby("id")["ex_date"].min() - ONE_DAY
    leaving = pd.Series(needs.leaving, dtype="datetime64[us]")
    return pd.DataFrame(
        {
            "joins": pd.Series(joins, dtype="datetime64[us]").reindex(names),
            "leaves": np.fmin(exits.reindex(names), leaving.reindex(names).fillna(LAST)),
            "last": ends.reindex(priced).to_numpy(),
            "country": market.securities["country"].reindex(priced).to_numpy(),
            "component": names.isin(list(components)),
            "candidate": ~names.isin(
                [*needs.signal_series, *(() if needs.open_universe else components)]
            ),
        },
        index=names,
    )


def _given_up(
    definition: Definition, watched: pd.DataFrame, days: pd.DatetimeIndex
) -> dict[bool, pd.DatetimeIndex]:
    """The days on which a lagging series is carried, by whether it is a component.

    Most of the other components must have moved on, so that loading one file ahead of the rest
    does not make the rest look lost.
    """
    calendar = definition.business_days.all
    position = calendar.searchsorted(days)
    before = calendar[np.maximum(position - GRACE, 0)].to_numpy()[:, None]
    ahead = calendar[np.minimum(position + GRACE, len(calendar) - 1)].to_numpy()[:, None]
    today = days.to_numpy()[:, None]
    joins, leaves, last = (
        watched.loc[watched["component"], column].to_numpy()
        for column in ("joins", "leaves", "last")
    )
    trading = (joins <= today) & (today <= leaves) & (last >= before)
    moved_on = (trading & (last >= ahead)).sum(axis=1)
    disrupted = days.isin(pd.DatetimeIndex(definition.disrupted))
    return {
        is_component: days[
            disrupted | ((moved_on > 0) & (2 * moved_on > trading.sum(axis=1) - is_component))
        ]
        for is_component in (False, True)
    }
