"""How far an index can be calculated: a day waits for what its level or its decision needs."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from indexsmith.core.calendars import FIRST, LAST
from indexsmith.core.lookup import among
from indexsmith.core.settings import Day, day
from indexsmith.errors import DataError, listing
from indexsmith.market.market import Market
from indexsmith.records.signals import Signals
from indexsmith.stages.awaited import Watch
from indexsmith.stages.cash_account import last_day_accrued, rates_read
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import needs_ahead
from indexsmith.stages.needs import needs_met
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.rehearsal import rehearse


@dataclass(frozen=True)
class Standing:
    """Where an index in daily use stands. The defaults are those of a back-test."""

    published: Day = FIRST
    decided: Callable[[], Signals] = Signals
    """Gives the published decisions."""
    carried: Collection[tuple[Day, str]] = ()
    """The closes and exchange rates, by day and id, that an operator has given up."""
    suspended: Collection[tuple[Day, str]] = ()
    """The same, but from that day until the series has a close again."""
    rates_due_from: Day = LAST
    """The first day whose exchange rates may yet come."""
    awaits_debuts: bool = False
    """Whether a spin-off's first close is waited for. A back-test only warns that it has none."""
    holdings: Callable[[], Collection[str]] = tuple
    """Gives the ids that it held after the last published close."""
    floored: bool = False
    """Whether the index has published a level of zero, which ended it."""


@dataclass(frozen=True)
class Readiness:
    days: pd.DatetimeIndex
    """The days from the start that can be calculated."""
    latest: Day
    """The last day that has any close, or for which a ruling does without."""
    held_up: Day | None = None
    late: tuple[str, ...] = ()
    """The series whose closes `held_up` waits for."""
    late_rates: tuple[str, ...] = ()
    """The currencies whose exchange rates it waits for."""
    late_interest: tuple[str, ...] = ()
    """The rate that it waits for, if it holds nothing but cash."""
    strays: tuple[str, ...] = ()
    """The closes that were taken for a mistyped date, in words."""

    @property
    def reason(self) -> str:
        awaited = {"the close of": self.late, "the exchange rate for": self.late_rates}
        awaited |= {"the rate": self.late_interest}
        wanted = " and ".join(f"{what} {listing(ids)}" for what, ids in awaited.items() if ids)
        return f"{self.held_up:%F} waits for {wanted}"


def readiness(
    definition: Definition,
    market: Market,
    through: Day | None = None,
    standing: Standing = Standing(),
) -> Readiness:
    """The days up to `through`, or to the latest close, that wait for nothing."""
    start = definition.start_day
    if through is not None and through < start:
        raise DataError(
            f"{definition.id} starts on {definition.start}, after {through:%Y-%m-%d}. "
            "Ask for a later day."
        )
    if standing.floored:
        last = min(through or LAST, standing.published)
        return Readiness(definition.partitions(last), last)
    needs = needs_met(definition, market, start)
    if all(rules.is_all_cash for *_, rules in definition.periods("is_all_cash")):
        return _of_cash(definition, market, through, standing.published)
    if definition.amendments:
        needs = needs_ahead(definition, market, through or max([start, *market.closes.dates[-1:]]))
    watch = Watch(definition, market, needs, standing.awaits_debuts)
    latest = watch.latest
    days = definition.partitions(through or max(latest, start))
    # Refuses closes that outrun the calendar, where the index would otherwise stop unremarked.
    definition.business_days.check(min(latest, through or latest, day(definition.end or latest)))
    new = days[days > standing.published]
    if new.empty:
        return Readiness(days, latest)

    closes = watch.awaited(new)
    excused = _ruled_on(closes, watch, standing)
    latest = max([latest, *closes.index[excused.any(axis=1)]])
    closes, rates = closes & ~excused, _awaited_rates(watch, new, standing)
    needed = _Needed(watch, standing)
    doubtful = closes.index[closes.any(axis=1)].union(rates.index[rates.any(axis=1)])
    for on in doubtful:
        # The first doubt mostly stands, which spares calculating the days after it.
        ahead = on if on == doubtful[0] else max(on, min(latest, days[-1]))
        late, late_rates = (needed.among(each, on, ahead) for each in (closes, rates))
        if late and on == start:
            raise _ends_too_soon(definition, watch.last[late])
        if late or late_rates:
            currencies = market.securities_on(on)["currency"].reindex(late_rates)
            late = [market.renames.id_of(name, on) for name in late]
            awaited = tuple(late), tuple(sorted({*currencies}))
            strays = tuple(f"{name} on {dated:%F}" for name, dated in watch.strays.items())
            return Readiness(days[days < on], latest, on, *awaited, strays=strays)
    return Readiness(days, latest)


def _of_cash(
    definition: Definition, market: Market, through: Day | None, published: Day
) -> Readiness:
    """With no close to go by, the index runs as far as its rate allows."""
    latest = max(last_day_accrued(definition, market), published)
    days = definition.partitions(through or latest)
    if days[-1] <= latest:
        return Readiness(days, latest)
    held_up = days[days > latest][0]
    read = rates_read(definition, definition.business_days.between(definition.inception, held_up))
    rate = max(read, key=lambda name: read[name][-1])
    return Readiness(days[days <= latest], latest, held_up, late_interest=(rate,))


def _ruled_on(awaited: pd.DataFrame, watch: Watch, standing: Standing) -> pd.DataFrame:
    last, security = watch.last, watch.market.renames.security
    excused = pd.DataFrame(False, awaited.index, awaited.columns)
    for on, ruled in standing.carried:
        name = security(ruled, on)
        if name in excused and on in excused.index:
            excused.loc[on, name] = True
    for since, ruled in standing.suspended:
        name = security(ruled, since)
        if name in excused and last[name] < since:
            excused.loc[since:, name] = True
    return excused & awaited


def _awaited_rates(watch: Watch, days: pd.DatetimeIndex, standing: Standing) -> pd.DataFrame:
    """Days down, series across: whether the exchange rate for its close may yet come."""
    definition, market = watch.definition, watch.market
    days = days[days >= standing.rates_due_from].difference(pd.DatetimeIndex(definition.disrupted))
    if days.empty:
        return pd.DataFrame(index=days, dtype=bool)
    awaited = watch.active(days)
    each_day = [market.securities_on(on)["currency"].reindex(awaited.columns) for on in days]
    missing = pd.DataFrame(False, days, pd.concat(each_day).dropna().unique())
    for currency in missing:
        # As with closes, a later rate shows that a gap is real.
        dated = market.fx.as_of(days[-1:], currency, definition.currency)["dated"].iloc[0]
        given_up = days.isin([on for on, name in standing.carried if name == currency])
        missing[currency] = ~(days <= dated) & ~given_up
    late = [
        missing.loc[on].reindex(currencies, fill_value=False)
        for on, currencies in zip(days, each_day, strict=True)
    ]
    return awaited & np.array(late, dtype=bool)


class _Needed:
    """Which series a day needs. That takes a calculation, so it is asked only of late ones."""

    def __init__(self, watch: Watch, standing: Standing) -> None:
        self._watch, self._standing = watch, standing
        self._chain: Chain | None = None
        self._tried = FIRST

    def among(self, awaited: pd.DataFrame, on: Day, ahead: Day) -> list[str]:
        """Those that are awaited on a day and needed. `ahead` is how far to calculate for it."""
        if on not in awaited.index:
            return []
        watch, names = self._watch, awaited.columns[awaited.loc[on].to_numpy(dtype=bool)]
        # With no close at all the day waits in any case, and choosing on old closes is wasted.
        if names.empty or (on > watch.latest and watch.definition.CHOOSES):
            return list(names)
        # So it does if nothing is in question but what it holds, which spares the calculation.
        if on > watch.latest and among(names, self._standing.holdings()).all():
            return list(names)
        chain = self._through(on, ahead)
        if chain is None:
            return list(names)  # What is refused without them may pass with them.
        needed = chain.weights.holds(pd.DatetimeIndex([on] * len(names)), names)
        needed |= among(names, watch.needs.signal_series)
        if _decides(chain, on):
            needed |= among(names, watch.components)
        return list(names[needed])

    def _through(self, on: Day, ahead: Day) -> Chain | None:
        if on > self._tried:
            definition, self._tried = self._watch.definition, ahead
            days = definition.business_days.between(on, ahead)
            inputs = partial(freeze, definition, self._watch.market)
            decided = self._chain.signals if self._chain else self._standing.decided()
            self._chain = rehearse(definition, days, inputs, decided).result or self._chain
        return self._chain if self._chain and on <= self._chain.raw_prices.last_day else None


def _decides(chain: Chain, on: Day) -> bool:
    """Whether the method weighs its candidates on a day. An overlay only watches the portfolio."""
    definition, signals = chain.definition, chain.signals.signals
    subjects = set(signals.loc[signals["date"] == on, "id"])
    return definition.CHOOSES and bool(
        subjects - {each.type for each in definition.on(on).overlays}
    )


def _ends_too_soon(definition: Definition, last: pd.Series) -> DataError:
    return DataError(
        f"{definition.id} starts on {definition.start}, but the prices of {listing(last.index)} "
        f"end by {last.max():%Y-%m-%d}. Load later prices, or set an earlier start."
    )
