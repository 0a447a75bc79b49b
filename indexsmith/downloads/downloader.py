"""Bringing series up to date one at a time, so that one's failure loses no other."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.downloads import subscriptions
from indexsmith.downloads.catalogue import Entry, entry_for
from indexsmith.downloads.errors import UnknownSeriesError, UnreachableError
from indexsmith.downloads.merging import OVERLAP, changes
from indexsmith.downloads.series import Download, Request, Requirement
from indexsmith.downloads.stored import ORIGIN, Stored
from indexsmith.downloads.transport import retried
from indexsmith.errors import DataError
from indexsmith.market.inputs import PROXIES
from indexsmith.market.market import sources
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore

BEGINNING = day("1970-01-02")
"""A first download takes the whole history, so that it serves any other index too."""
OUTAGE = 3
"""After this many series in a row without an answer, a vendor is left alone."""

log = logging.getLogger("indexsmith")


@dataclass
class Downloader:
    home: HomeFolder
    now: datetime
    failures: dict[str, str] = field(default_factory=dict)
    """Why nothing was stored, by id."""
    awaited: dict[str, str] = field(default_factory=dict)
    """Why the latest days were not stored, by id."""
    _unanswered: Counter[str] = field(default_factory=Counter)
    _done: dict[tuple[str, str], Day] = field(default_factory=dict)

    @property
    def store(self) -> MarketStore:
        return MarketStore(self.home.market)

    def with_proxies(self, required: Requirement) -> Iterator[Requirement]:
        """Update a series, then each proxy for the days before it begins. Yields them all."""
        while True:
            yield required
            begins = self.update(required)
            # No proxy may stand in for a series that has merely failed to come.
            if required.id in self.failures or (begins is not None and begins <= required.first):
                return
            if (proxy := self._proxy_for(required)) is None:
                return
            required = replace(required, id=proxy, last=min(required.last, begins or required.last))

    def update(self, required: Requirement) -> Day | None:
        """Download what is missing, and give the first day of the stored series."""
        entry, stored = entry_for(required), Stored.read(self.home.market, required)
        begins = stored.days[0] if len(stored.days) else None
        since = self._since(required, stored) if entry.free else None
        if since is None or required.id in self.failures:
            return begins
        try:
            new = self._download(entry, required, since, stored)
            self._done[required.table.name, required.id] = since
            self._store(entry, required, new)
        except DataError as error:
            if isinstance(error, UnknownSeriesError) and self._can_do_without(required, stored):
                log.warning("%s: %s It is left to what you load.", required.id, error)
            else:
                self.failures[required.id] = str(error)
            return begins
        if new.awaited:
            self.awaited[required.id] = (
                f"{entry.vendor} has left the close of {new.awaited:%F} blank, so the later ones "
                "wait for it."
            )
        first = new.rows["date"].min()
        return min(first, begins or first)

    def _since(self, required: Requirement, stored: Stored) -> Day | None:
        """The day to download from, unless the store has all that is wanted."""
        days = stored.days
        if days.empty or (days[0] > required.first and not stored.rows["fetched"].iloc[0]):
            since = BEGINNING
        elif days[-1] >= required.last and required.last < pd.Timestamp(self.now.date()) - OVERLAP:
            return None
        else:
            since = days[-1] - OVERLAP
        done = self._done.get((required.table.name, required.id))
        return None if done is not None and done <= since else since

    def _download(
        self, entry: Entry, required: Requirement, since: Day, stored: Stored
    ) -> Download:
        if self._unanswered[entry.vendor] >= OUTAGE:
            raise UnreachableError(f"Not tried, because {entry.vendor} is not answering.")
        cache = subscriptions.folder(self.home) / "cache"
        request = Request(required, entry.symbol, since, self.now, cache, stored.days)
        unanswered = self._unanswered.pop(entry.vendor, 0)
        try:
            return retried(lambda: entry.download(request))
        except UnreachableError:
            self._unanswered[entry.vendor] = unanswered + 1
            raise

    def _store(self, entry: Entry, required: Requirement, new: Download) -> None:
        # Read again, because the user may have loaded rows while the vendor was answering.
        tables = changes(required, entry.vendor, new, Stored.read(self.home.market, required))
        if not tables:
            log.info("%s: nothing new after %s", required.id, new.rows["date"].max().date())
            return
        summary = self.store.store(tables, f"{ORIGIN}{entry.vendor} {entry.symbol}")
        for name, change in summary.tables.items():
            if name != "securities":
                log.info("%s from %s: %s", name, entry.vendor, change)

    def _can_do_without(self, required: Requirement, stored: Stored) -> bool:
        """Whether the series is complete, or the user supplies it or a proxy of their choice."""
        if len(stored.rows):
            return stored.days[-1] >= required.last or not stored.rows["fetched"].any()
        return self._proxies().get(required.id) not in (None, entry_for(required).proxy)

    def _proxy_for(self, required: Requirement) -> str | None:
        """The stored proxy. If there is none, the catalogue's is stored first."""
        entry = entry_for(required)
        if entry.proxy and required.id not in self._proxies():
            row = pd.DataFrame({"id": [required.id], "proxy": [entry.proxy]})
            if self.store.store({PROXIES.name: row}, f"{ORIGIN}stated proxy").changed:
                why = "begins too late" if entry.free else "is not free"
                log.warning(
                    "%s %s. %s, %s, stands in for it.", required.id, why, entry.proxy, entry.which
                )
        return next(iter(sources(required.id, self._proxies())[1:]), None)

    def _proxies(self) -> dict[str, str]:
        return self.store.read(PROXIES.name).set_index("id")["proxy"].to_dict()
