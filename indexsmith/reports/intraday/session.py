"""A day's quotes, taken one at a time into several indices."""

import datetime as dt
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from indexsmith.errors import listing
from indexsmith.readers.quotes import Spelling
from indexsmith.reports.intraday.plausibility import Clock, Watch
from indexsmith.reports.intraday.running import RunningLevel

log = logging.getLogger("indexsmith")

PAIR = re.compile(r"([A-Z]{3})[/._-]?([A-Z]{3})(?:=X?)?")


class Intraday:
    """Indicative levels of one day, which are never published or stored. See `Home.intraday`."""

    def __init__(
        self,
        shown: Mapping[str, RunningLevel],
        every: Iterable[RunningLevel],
        spelling: Spelling,
        refuse_day: Callable[[dt.date, bool], None] | None,
    ) -> None:
        """`every` adds the indices that those `shown` hold. Where nobody has named the day,
        `refuse_day` is told if the quotes begin on a later one, and whether they say so."""
        self._shown, self._spelling, self._refuse_day = shown, spelling, refuse_day
        first = next(iter(shown.values())).opening
        self.date: dt.date = first.day.date()
        self.taken = self.skipped = 0
        """How many quotes were in order, whether or not an index holds them, and how many not."""
        self._zone = ZoneInfo(first.rules.calendar.zone)
        self._clock = Clock(log.warning)
        every = list(every)
        self._foreign = [index for index in every if index.currencies]
        self._holders: dict[str, list[tuple[RunningLevel, str]]] = defaultdict(list)
        self._watches: dict[str, Watch] = {}
        for index in every:
            positions = index.opening.positions.drop(
                list(index.opening.rules.indices), errors="ignore"
            )
            for row in positions[positions["units"] != 0].itertuples():
                self._holders[row.id].append((index, row.Index))
                watch = Watch(row.id, row.price, log.warning, may_collapse=row.may_collapse)
                self._watches.setdefault(row.id, watch)

    @property
    def levels(self) -> dict[str, float]:
        """By index, at the latest quotes, rounded as its closes are."""
        return {name: index.level for name, index in self._shown.items()}

    @property
    def unquoted(self) -> list[str]:
        """The ids and currency pairs that move a level, and still stand where they opened."""
        pairs = {
            currency + index.opening.rules.currency
            for index in self._foreign
            for currency in index.currencies
            if not index.rates.is_live(currency, index.opening.rules.currency)
        }
        return sorted(name for name in self._holders if self._watches[name].last is None) + sorted(
            pairs
        )

    def quote(self, time: dt.datetime | dt.time | str, id: str, price: float | str) -> bool:
        """Take a price or an exchange rate. Gives False, and logs why, if it is skipped."""
        return self._offer((time, id, price), "a quote")

    def follow(self, quotes: Iterable[Any]) -> Iterator[tuple[Any, dict[str, float]]]:
        """Each time with its levels, from rows of time, id and price, or a frame of them.

        A time's levels come once the next time begins, or at a None, which marks a pause.
        """
        if hasattr(quotes, "itertuples"):
            quotes = quotes[["time", "id", "price"]].itertuples(index=False)  # type: ignore[index]
        is_due = False
        for count, row in enumerate(quotes, start=1):
            if is_due and (row is None or self._is_later(row)):
                yield self._clock.time, self.levels
                is_due = False
            if row is not None:
                line = getattr(row, "line", None)
                is_due |= self._offer(row, f"line {line}" if line else f"quote {count}")
        if is_due:
            yield self._clock.time, self.levels

    def _is_later(self, row: Any) -> bool:
        try:
            latest = self._clock.moment
            return latest is not None and self._moment(row[0]) > latest
        except (ValueError, TypeError, LookupError):
            return False

    def _offer(self, row: Any, place: str) -> bool:
        try:
            time, name, price = self._spelling.cells(row)
            self._clock.check(moment := self._moment(time), time)
            self._take(name, price)
        except ValueError as fault:
            self.skipped += 1
            log.warning("Skipped %s: %s.", place, fault)
            return False
        self.taken += 1
        self._clock.set(moment, time)
        return True

    def _moment(self, time: Any) -> dt.datetime:
        """A time without an offset is the first index's own."""
        if self._clock.moment and time == self._clock.time:
            return self._clock.moment
        moment = self._spelling.time(time)
        is_dated, refuse = isinstance(moment, dt.datetime), None if self.taken else self._refuse_day
        if not isinstance(moment, dt.datetime):
            if refuse and (today := dt.datetime.now(self._zone).date()) != self.date:
                refuse(today, is_dated)
            moment = dt.datetime.combine(self.date, moment)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self._zone)
        if moment.date() != self.date and moment.astimezone(self._zone).date() != self.date:
            if refuse and moment.date() > self.date:
                refuse(moment.date(), is_dated)
            raise ValueError(f"it is of {moment:%F}, and these are the levels of {self.date}")
        return moment

    def _take(self, name: str, price: Any) -> None:
        if holders := self._holders.get(name):
            self._watches[name].take(number := self._spelling.price(price))
            for index, security in holders:
                index.take(security, number)
        elif self._foreign and (pair := PAIR.fullmatch(name.upper())):
            self._take_rate(pair[1], pair[2], price)

    def _take_rate(self, base: str, quote: str, price: Any) -> None:
        rates, name = self._foreign[0].rates, base + quote
        if base == quote or not (rates.knows(base) or rates.knows(quote)):
            return
        if (key := f"{base} {quote}") not in self._watches:
            self._watches[key] = Watch(name, rates.rate(base, quote), log.warning, is_rate=True)
        self._watches[key].take(number := self._spelling.price(price))
        for index in self._foreign:
            index.rates.take(base, quote, number)

    def __repr__(self) -> str:
        levels = listing(f"{name} {level}" for name, level in self.levels.items())
        return f"<Intraday {self.date}, indicative: {levels}>"
