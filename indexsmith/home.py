"""A home as a notebook or another pipeline uses it: data goes in, published results come out."""

from os import PathLike
from pathlib import Path
from typing import Any

from indexsmith.calculation import Result
from indexsmith.desk import indices
from indexsmith.desk.findings import published_findings
from indexsmith.errors import DataError
from indexsmith.readers.market_data import MarketData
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
        return store.store(data._tables, "a MarketData", data._unconfirmed)

    def result(self, index: str) -> Result:
        """What an index has published by now. Later runs do not change the result."""
        store = indices.store_of(self._folder, str(index))
        return Result(store.chain(), published_findings(self._folder, store))

    def __repr__(self) -> str:
        return f"Home({str(self.path)!r})"
