"""Market data in memory, and arranged for look-up."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import cached_property, reduce

import pandas as pd

from indexsmith.core.series import History
from indexsmith.errors import DataError
from indexsmith.market.fx import ExchangeRates
from indexsmith.market.inputs import INPUTS, PRICES, REMOVALS, SECURITIES
from indexsmith.market.joining import filled_forward, joined_prices, joined_tables
from indexsmith.market.prices import Prices
from indexsmith.market.renames import Renames

_EMPTY = {name: table.empty() for name, table in INPUTS.items()}


class InputTables:
    """Tables that have been through the readers, each an attribute of its name."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], prices: Prices | None = None) -> None:
        self._tables, self._given_prices = dict(tables), prices

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in INPUTS:
            raise AttributeError(name)
        rows = self._prices.rows if name == PRICES.name else self._tables.get(name, _EMPTY[name])
        return rows.copy(deep=False)

    @cached_property
    def _prices(self) -> Prices:
        return self._given_prices or Prices(self._tables.get(PRICES.name, _EMPTY[PRICES.name]))

    @cached_property
    def _lookup(self) -> "Market":
        return Market(self)


class Market:
    """Market data arranged for look-up. It is built once, however many indices use it."""

    def __init__(self, data: InputTables) -> None:
        self.loaded, self.loaded_prices = data, data._prices
        self.renames = Renames.among(data.actions)
        self._edits: tuple[Edit, ...] = ()
        tables, prices = data._tables, data._prices
        if self.renames:
            tables = joined_tables(tables, self.renames)
            prices = joined_prices(prices, self.renames)
        self._arrange(tables, prices)

    def _arrange(self, tables: Mapping[str, pd.DataFrame], prices: Prices) -> None:
        listed = filled_forward(tables.get(SECURITIES.name, _EMPTY[SECURITIES.name]))
        self.data, self.prices = InputTables({**tables, SECURITIES.name: listed}, prices), prices
        """With each renamed security under its first id."""
        self.securities = listed.drop_duplicates("id", keep="last").set_index("id")
        """The latest row of each."""
        self.proxies: dict[str, str] = self.data.proxies.set_index("id")["proxy"].to_dict()

    def edited(self, edit: "Edit") -> "Market":
        """With the tables that `edit` gives in place of its own."""
        other, tables = Market.__new__(Market), edit(self)
        other.loaded, other.loaded_prices = self.loaded, self.loaded_prices
        other.renames, other._edits = self.renames, (*self._edits, edit)
        prices = Prices(tables[PRICES.name]) if PRICES.name in tables else self.prices
        other._arrange(self.data._tables | tables, prices)
        return other

    def with_loaded_actions(self, actions: pd.DataFrame) -> "Market":
        """Other renames join the tables in another way, so every edit is made again."""
        loaded = InputTables(self.loaded._tables | {"actions": actions}, self.loaded_prices)
        return reduce(Market.edited, self._edits, Market(loaded))

    def securities_on(self, day: pd.Timestamp) -> pd.DataFrame:
        """The row of each that is in force, or else its first."""
        rows = self.data.securities
        rows = rows[~(rows["from"] > day) | ~rows["id"].duplicated()]
        return rows.drop_duplicates("id", keep="last").set_index("id")

    @staticmethod
    def of(data: InputTables) -> "Market":
        return data._lookup

    @property
    def closes(self) -> History:
        return self.prices.closes

    @cached_property
    def rates(self) -> History:
        return History.of(
            self.data.rates["date"], self.data.rates["id"], self.data.rates["percent"]
        )

    @cached_property
    def fx(self) -> ExchangeRates:
        return ExchangeRates(self.data.fx)

    @cached_property
    def field_names(self) -> frozenset[str]:
        return frozenset(self.data.fields["field"].unique())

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

    def with_prices(self, prices: Prices) -> "Market":
        """They are under each security's first id, as its own are."""
        other = copy(self)
        other.data, other.prices = InputTables(self.data._tables, prices), prices
        return other

    def with_fields(self, fields: pd.DataFrame) -> "Market":
        """It shares what has been arranged of the other tables."""
        other = copy(self)
        other.data = InputTables(self.data._tables | {"fields": fields}, self.prices)
        vars(other).pop("field_names", None)
        return other

    def table(self, name: str) -> pd.DataFrame:
        return getattr(self.data, name)

    def lacks(self, table: str, column: str | None = None) -> bool:
        """Whether a table has no rows, or an optional column of it no value."""
        if table == PRICES.name:
            return self.prices.empty or (column == "volume" and self.prices.volumes.is_blank)
        rows = self.table(table)
        return rows.empty or (column is not None and bool(rows[column].isna().all()))

    def first_closes(self, names: Iterable[str]) -> dict[str, pd.Timestamp]:
        """When each series, or a proxy of it, begins. Those with no prices are left out."""
        begins = self.closes.begins
        dates = {n: [begins[s] for s in sources(n, self.proxies) if s in begins] for n in names}
        return {name: min(known) for name, known in dates.items() if known}

    def _first_ex_dates(self, types: Iterable[str]) -> pd.Series:
        actions = self.data.actions
        return actions[actions["type"].isin(types)].groupby("id")["ex_date"].min()


Edit = Callable[[Market], dict[str, pd.DataFrame]]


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
