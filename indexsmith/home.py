"""A home as a notebook or another pipeline uses it: data goes in, published results come out."""

import datetime as dt
from os import PathLike
from pathlib import Path
from typing import Any

from indexsmith.calculation import Result, day_given
from indexsmith.desk.findings import published_findings
from indexsmith.desk.indices import find, store_of
from indexsmith.desk.intraday import open_day
from indexsmith.errors import DataError, IndexsmithError
from indexsmith.readers.market_data import MarketData
from indexsmith.readers.quotes import Spelling
from indexsmith.reports.intraday.session import Intraday
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore, Summary


class Home:
    """The folder that the commands work in: `path`, or else `$INDEXSMITH_HOME`.

    Nothing stays open between calls, so a `Home` that is kept never holds up a run.
    """

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        self._folder = HomeFolder.current() if path is None else HomeFolder.at(path)

    @property
    def path(self) -> Path:
        return self._folder.path

    def load(self, data: MarketData | str | PathLike[str], **options: Any) -> Summary:
        """Add to the market store, as `indexsmith load` does. A path takes its flags as options."""
        store = MarketStore(self._folder.market)
        if isinstance(data, str | PathLike):
            return store.load([Path(data)], **options)
        if not isinstance(data, MarketData):
            raise DataError("load needs a path or a MarketData, such as MarketData(prices=frame).")
        if options:
            raise DataError(f"{', '.join(options)} can only be given with a path.")
        return store.store(data._as_rows(), "a MarketData", data._unconfirmed)

    def result(self, index: str) -> Result:
        """What an index has published by now. Later runs do not change the result."""
        store = store_of(self._folder, str(index))
        return Result(store.chain(), published_findings(self._folder, store))

    def intraday(self, *indices: str, date: dt.date | str | None = None) -> Intraday:
        """Open the next day of these indices for quotes, as `indexsmith intraday` does.

        Give what it returns `quote(time, id, price)` and read its `levels`, or loop over
        `follow(quotes)`. The levels are indicative, and nothing is stored.
        """
        if not indices or not all(isinstance(name, str | PathLike) for name in indices):
            raise IndexsmithError("intraday needs ids, as in intraday('soludpnr', 'awsrsk').")
        definitions = [find(self._folder, name) for name in dict.fromkeys(map(str, indices))]
        today = None if date is None else day_given(date, "date")
        return open_day(self._folder, definitions, today, Spelling())

    def __repr__(self) -> str:
        return f"Home({str(self.path)!r})"
