"""Bringing series up to date one at a time, so that one's failure loses no other."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import pandas as pd

from indexsmith.errors import DataError
from indexsmith.inputs import PROXIES
from indexsmith.market import sources
from indexsmith.settings import Day, day
from resources.home import Home
from resources.market_store import MarketStore
from resources.sources import subscriptions
from resources.sources.catalogue import Entry, entry_for
from resources.sources.errors import UnknownSeriesError, UnreachableError
from resources.sources.merging import OVERLAP, changes
from resources.sources.series import Download, Request, Want
from resources.sources.stored import ORIGIN, Stored
from resources.sources.transport import retried

BEGINNING = day("1970-01-02")
"""A first download takes the whole history, so that it serves any other index too."""
OUTAGE = 3
"""After this many series in a row without an answer, a vendor is left alone."""

log = logging.getLogger("indexsmith")


@dataclass
class Downloader:
    home: Home
    now: datetime
    failures: dict[str, str] = field(default_factory=dict)
    """Why nothing was stored, by id."""
    _unanswered: Counter[str] = field(default_factory=Counter)
    _done: dict[tuple[str, str], Day] = field(default_factory=dict)

    @property
    def store(self) -> MarketStore:
        return MarketStore(self.home.market)

    def with_proxies(self, want: Want) -> Iterator[Want]:
        """Update a series, then each proxy for the days before it begins. Yields them all."""
        while True:
            yield want
            begins = self.update(want)
            # No proxy may stand in for a series that has merely failed to come.
            if want.id in self.failures or (begins is not None and begins <= want.first):
                return
            if (proxy := self._proxy_for(want)) is None:
                return
            want = replace(want, id=proxy, last=min(want.last, begins or want.last))

    def update(self, want: Want) -> Day | None:
        """Download what is missing, and give the first day of the stored series."""
        entry, stored = entry_for(want), Stored.read(self.home.market, want)
        begins = stored.days[0] if len(stored.days) else None
        since = self._since(want, stored) if entry.free else None
        if since is None or want.id in self.failures:
            return begins
        try:
            new = self._download(entry, want, since)
            self._done[want.table.name, want.id] = since
            self._store(entry, want, new)
        except DataError as error:
            if isinstance(error, UnknownSeriesError) and self._can_do_without(want, stored):
                log.warning("%s: %s It is left to what you load.", want.id, error)
            else:
                self.failures[want.id] = str(error)
            return begins
        first = new.rows["date"].min()
        return min(first, begins or first)

    def _since(self, want: Want, stored: Stored) -> Day | None:
        """The day to download from, unless the store has all that is wanted."""
        days = stored.days
        if days.empty or (days[0] > want.first and not stored.rows["fetched"].iloc[0]):
            since = BEGINNING
        elif days[-1] >= want.last and want.last < pd.Timestamp(self.now.date()) - OVERLAP:
            return None
        else:
            since = days[-1] - OVERLAP
        done = self._done.get((want.table.name, want.id))
        return None if done is not None and done <= since else since

    def _download(self, entry: Entry, want: Want, since: Day) -> Download:
        if self._unanswered[entry.vendor] >= OUTAGE:
            raise UnreachableError(f"Not tried, because {entry.vendor} is not answering.")
        cache = subscriptions.folder(self.home) / "cache"
        request = Request(want, entry.symbol, since, self.now, cache)
        unanswered = self._unanswered.pop(entry.vendor, 0)
        try:
            return retried(lambda: entry.download(request))
        except UnreachableError:
            self._unanswered[entry.vendor] = unanswered + 1
            raise

    def _store(self, entry: Entry, want: Want, new: Download) -> None:
        # Read again, because the user may have loaded rows while the vendor was answering.
        tables = changes(want, entry.vendor, new, Stored.read(self.home.market, want))
        if not tables:
            log.info("%s: nothing new after %s", want.id, new.rows["date"].max().date())
            return
        summary = self.store.store(tables, f"{ORIGIN}{entry.vendor} {entry.symbol}")
        for name, change in summary.tables.items():
            if name != "securities":
                log.info("%s from %s: %s", name, entry.vendor, change)

    def _can_do_without(self, want: Want, stored: Stored) -> bool:
        """Whether the series is complete, or the user supplies it or a proxy of their choice."""
        if len(stored.rows):
            return stored.days[-1] >= want.last or not stored.rows["fetched"].any()
        return self._proxies().get(want.id) not in (None, entry_for(want).proxy)

    def _proxy_for(self, want: Want) -> str | None:
        """The stored proxy. If there is none, the catalogue's is stored first."""
        entry = entry_for(want)
        if entry.proxy and want.id not in self._proxies():
            row = pd.DataFrame({"id": [want.id], "proxy": [entry.proxy]})
            if self.store.store({PROXIES.name: row}, f"{ORIGIN}stated proxy").changed:
                why = "begins too late" if entry.free else "is not free"
                log.warning(
                    "%s %s. %s, %s, stands in for it.", want.id, why, entry.proxy, entry.which
                )
        return next(iter(sources(want.id, self._proxies())[1:]), None)

    def _proxies(self) -> dict[str, str]:
        return self.store.read(PROXIES.name).set_index("id")["proxy"].to_dict()
