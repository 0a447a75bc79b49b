"""Market data in memory."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from indexsmith import readers
from indexsmith.errors import DataError, nearest
from indexsmith.formulas.effects import REMOVALS
from indexsmith.fx import ExchangeRates
from indexsmith.inputs import INPUTS
from indexsmith.series import History


class MarketData:
    """The input tables, each given as a DataFrame and read back as an attribute of its name.

    The data cannot be changed in place: `replace` gives a copy with other tables.
    """

    def __init__(self, **tables: pd.DataFrame | None) -> None:
        for name in tables.keys() - INPUTS.keys():
            raise DataError(
                f"{name} is none of the input tables, {', '.join(INPUTS)}.{nearest(name, INPUTS)}"
            )
        self._tables = {
            name: readers.from_frame(INPUTS[name], frame)
            for name, frame in tables.items()
            if frame is not None
        }

    @classmethod
    def read(cls, *paths: str | PathLike[str], **options: Any) -> "MarketData":
        """Read files or folders. The options are those of `indexsmith load`."""
        return from_clean_tables(readers.read([Path(path) for path in paths], **options))

    def replace(self, **tables: pd.DataFrame) -> "MarketData":
        return from_clean_tables(self._tables | MarketData(**tables)._tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in INPUTS:
            raise AttributeError(name)
        return self._tables.get(name, _EMPTY[name]).copy(deep=False)

    def __setattr__(self, name: str, value: object) -> None:
        if name in INPUTS:
            raise AttributeError(f"MarketData is read-only: use data.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(frame):,} rows" for name, frame in self._tables.items())
        return f"<MarketData {sizes}>"

    @cached_property
    def _lookup(self) -> "Market":
        return Market(self)


class Market:
    """Market data arranged for look-up. It is built once, however many indices use it."""

    def __init__(self, data: MarketData) -> None:
        self.data = data
        self.securities = data.securities.set_index("id")
        self.proxies: dict[str, str] = data.proxies.set_index("id")["proxy"].to_dict()

    @staticmethod
    def of(data: MarketData) -> "Market":
        return data._lookup

    @cached_property
    def closes(self) -> History:
        return History(self.data.prices["date"], self.data.prices["id"], self.data.prices["close"])

    @cached_property
    def rates(self) -> History:
        return History(self.data.rates["date"], self.data.rates["id"], self.data.rates["percent"])

    @cached_property
    def fx(self) -> ExchangeRates:
        return ExchangeRates(self.data.fx)

    @cached_property
    def links(self) -> list[tuple[pd.Timestamp, str, str, str]]:
        """The ex-date, id, type and other id of each action that pays in another's shares."""
        actions = self.data.actions
        links = actions[actions["type"].isin(["spin_off", "merger"]) & actions["ratio"].notna()]
        return list(links[["ex_date", "id", "type", "other_id"]].itertuples(index=False, name=None))

    @cached_property
    def removals(self) -> pd.Series:
        return self._first_ex_dates(REMOVALS)

    @cached_property
    def insolvencies(self) -> pd.Series:
        return self._first_ex_dates(["insolvency"])

    def table(self, name: str) -> pd.DataFrame:
        return getattr(self.data, name)

    def first_closes(self, names: Iterable[str]) -> dict[str, pd.Timestamp]:
        """When each series, or a proxy of it, begins. Those with no prices are left out."""
        begins = self.closes.begins
        dates = {n: [begins[s] for s in sources(n, self.proxies) if s in begins] for n in names}
        return {name: min(known) for name, known in dates.items() if known}

    def _first_ex_dates(self, types: Iterable[str]) -> pd.Series:
        actions = self.data.actions
        return actions[actions["type"].isin(types)].groupby("id")["ex_date"].min()


def sources(series: str, proxies: Mapping[str, str]) -> list[str]:
    """A series, its proxy, that proxy's proxy, and so on."""
    chain = [series]
    while chain[-1] in proxies:
        chain.append(proxies[chain[-1]])
        if chain[-1] in chain[:-1]:
            raise DataError(
                f"The proxies run in a circle: {' → '.join(chain)}. Withdraw one of them."
            )
    return chain


def from_clean_tables(tables: Mapping[str, pd.DataFrame]) -> MarketData:
    """For tables that have been through the readers already."""
    data = MarketData()
    data._tables = dict(tables)
    return data


_EMPTY = {name: table.empty() for name, table in INPUTS.items()}
