"""Which closes have not come and still may, as far as the market data shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexsmith.core.calendars import LAST, home_market_holidays
from indexsmith.core.lookup import among
from indexsmith.core.settings import Day
from indexsmith.market.market import Market, sources
from indexsmith.records.needs import Needs
from indexsmith.stages.definition import Definition
from indexsmith.stages.needs import priced_components, with_relatives

GRACE = 5
"""Trading days by which the other components must be ahead before a close is given up."""
STRAY = pd.Timedelta(days=16)
"""A close that lies this far beyond all others probably has a mistyped date."""

ONE_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Watch:
    """The price series that an index reads."""

    definition: Definition
    market: Market
    needs: Needs
    awaits_debuts: bool = True

    @cached_property
    def components(self) -> dict[str, Day]:
        return priced_components(self.definition, self.needs)

    @cached_property
    def joins(self) -> dict[str, Day]:
        signals = dict.fromkeys(self.needs.signal_series, self.needs.first_day)
        return with_relatives(self.components, self.market) | signals

    @cached_property
    def last(self) -> pd.Series:
        """The date of each series' last close, which may be a proxy's."""
        last = self._believed
        if not self.awaits_debuts:
            return last
        # A company that is spun off is due from its ex-date, although it has never had a close.
        children = {child for _, _, kind, child in self.market.links if kind == "spin_off"}
        unborn = sorted(children.intersection(self.joins).difference(last.index))
        eves = {child: self.joins[child] - ONE_DAY for child in unborn}
        return pd.concat([last, pd.Series(eves, dtype=last.dtype)]) if eves else last

    @cached_property
    def latest(self) -> Day:
        """The last date on which any of them has a close."""
        last = self.last[among(self.last.index, self._sources.index)]
        return last.max() if len(last) else self.market.closes.dates[-1]

    @property
    def strays(self) -> pd.Series:
        """The date of each series' last close that is taken for a mistyped date."""
        return self._loaded[self._loaded > self._believed.max()]

    def active(self, days: pd.DatetimeIndex) -> pd.DataFrame:
        """Days down, series across: whether the index may need that close."""
        joins, leaves = (self._series[column].to_numpy() for column in ("joins", "leaves"))
        dates = days.to_numpy()[:, None]
        return pd.DataFrame((joins <= dates) & (dates <= leaves), days, self.last.index)

    def awaited(self, days: pd.DatetimeIndex) -> pd.DataFrame:
        """Days down, series across: whether a close that has not come still may."""
        behind = self.last < days[-1]
        if not behind.any():
            return pd.DataFrame(index=days[:0], dtype=bool)
        days = days[days > self.last.min()]
        series, dates = self._series, days.to_numpy()[:, None]
        last, active = series["last"].to_numpy(), self.active(days).to_numpy()
        due = active & (dates > last)
        # An exchange's calendar takes a while to build, so only those of late series are.
        late = np.flatnonzero(due.any(axis=0))
        markets = [
            (trading_days(self.definition, country), late[at])
            for country, at in self._by_country(series.index[late]).items()
        ]
        silent_after = np.full_like(last, LAST.asm8)
        for open_days, columns in markets:
            silent_after[columns] = _after(open_days, last[columns], GRACE)
        # A silence that the rest of the market has outlasted holds up no further day.
        ceased = series["may_cease"].to_numpy() & (silent_after <= self.latest)
        due &= ~(ceased & (dates > silent_after))
        trading = active & series["component"].to_numpy() & (dates <= silent_after)

        is_index = among(series.index, self.definition.indices)
        for open_days, late in markets:
            columns = late[~is_index[late]]
            due[:, columns] &= days.isin(open_days)[:, None]
            rows = np.flatnonzero(due[:, columns].any(axis=1))
            # Most others must have moved on, or one early file would make the rest look lost.
            moved_on = trading[rows] & (last >= _after(open_days, days[rows], GRACE)[:, None])
            others = trading[rows].sum(axis=1)[:, None] - trading[np.ix_(rows, columns)]
            due[np.ix_(rows, columns)] &= 2 * moved_on.sum(axis=1)[:, None] <= others
        for column in np.flatnonzero(is_index):
            # A held index's level stands over its own holidays, and is never given up.
            calendar = self.definition.indices[series.index[column]].business_days
            due[:, column] &= days >= calendar.shift(series["last"].iloc[column], 1)
        return pd.DataFrame(due, days, series.index).loc[due.any(axis=1), due.any(axis=0)]

    @cached_property
    def _sources(self) -> pd.Series:
        """Whose closes each series is read from. Those with none are left out."""
        priced, proxies = self.market.closes.begins, self.market.proxies
        first = {n: next((s for s in sources(n, proxies) if s in priced), None) for n in self.joins}
        return pd.Series(first, dtype="str").dropna()

    @cached_property
    def _loaded(self) -> pd.Series:
        last = self.market.closes.spans["last"].reindex(self._sources)
        return pd.Series(last.to_numpy(), self._sources.index)

    @cached_property
    def _believed(self) -> pd.Series:
        """Without the last few dates, if they lie far beyond the rest and most series lack them."""
        believed = last = self._loaded
        patience = GRACE
        while patience and 0 < 2 * (count := (last == last.max()).sum()) <= len(last):
            eve, names = pd.DatetimeIndex([last.max() - ONE_DAY]), self._sources[last.index]
            dated = self.market.closes.as_of(eve, names.tolist()).dated.iloc[0]
            before, patience = dated.set_axis(names.index).dropna(), patience - 1
            if last.max() - before.max() > STRAY and 2 * count <= self._trading(before, last.max()):
                believed, patience = before, GRACE
            last = before
        return believed

    def _trading(self, last: pd.Series, on: Day) -> int:
        """How many series should have a close on a day, going by their `last` ones before it."""
        removed = self.market.removals.reindex(last.index) <= on
        return int(((last >= last.max() - STRAY) & ~removed).sum())

    @cached_property
    def _series(self) -> pd.DataFrame:
        last, needs, market = self.last, self.needs, self.market
        names = last.index
        removed, insolvent = (on.reindex(names) for on in (market.removals, market.insolvencies))
        # An insolvent stock that still trades is waited for, or a late file would value it at 0.
        exits = np.fmin(removed, insolvent.where(last < insolvent))
        always = [*needs.signal_series, *(() if needs.open_universe else self.components)]
        return pd.DataFrame(
            {
                "joins": _dates(self.joins, names),
                "leaves": np.fmin(exits - ONE_DAY, _dates(needs.leaving, names).fillna(LAST)),
                "last": last,
                "component": among(names, self.components),
                "may_cease": ~among(names, always) | (last >= insolvent),
            },
            index=names,
        )

    def _by_country(self, names: pd.Index) -> dict[str, NDArray[np.intp]]:
        """The positions of the series of each country."""
        listed = self._sources.reindex(names).fillna(names.to_series())
        countries = self.market.securities_on(self.latest)["country"].reindex(listed).fillna("")
        return {str(key): at for key, at in countries.groupby(countries.to_numpy()).indices.items()}


def trading_days(definition: Definition, country: str) -> pd.DatetimeIndex:
    """The days in which silence is counted: the market was open, and the index not disrupted."""
    days = definition.business_days.all
    closed = home_market_holidays(country, days).union(pd.DatetimeIndex(definition.disrupted))
    return days[~days.isin(closed)]


def _after(
    open_days: pd.DatetimeIndex, dates: Iterable[object], count: int
) -> NDArray[np.datetime64]:
    """The trading day that comes `count` of them after each date."""
    positions = open_days.searchsorted(dates, side="right") + count - 1
    return open_days.to_numpy()[np.minimum(positions, len(open_days) - 1)]


def _dates(by_name: Mapping[str, Day], names: pd.Index) -> pd.Series:
    return pd.Series(by_name, dtype="datetime64[us]").reindex(names)
