"""Stage 1's output: the inputs as the index used them, day by day."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.lookup import positions
from indexsmith.core.series import Timeline
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.market import inputs, renames
from indexsmith.market.renames import NO_RENAMES, Renames
from indexsmith.records.effects import effects_of
from indexsmith.records.outputs import Output, Panel


def _as_used(table: Table) -> Table:
    """An input table with a `date` for the day each row was first read; its own is `dated`."""
    renamed = {"dated" if name == "date" else name: kind for name, kind in table.columns.items()}
    key = ("dated" if name == "date" else name for name in table.key)
    return Table(table.name, {"date": DATE} | renamed, ("date", *key), table.optional)


CLOSES = Panel(
    "raw_prices",
    {"date": DATE, "id": TEXT, "close": NUMBER, "volume": NUMBER},
    key=("date", "id"),
    optional=("volume",),
)
FX = Panel("fx", {"date": DATE, "currency": TEXT, "rate": NUMBER}, key=("date", "currency"))
RATES = Panel("rates", {"date": DATE, "id": TEXT, "percent": NUMBER}, key=("date", "id"))
CARRIED = Table(
    "carried", {"date": DATE, "table": TEXT, "id": TEXT, "dated": DATE}, ("date", "table", "id")
)
ACTIONS = Table(
    "actions",
    {"date": DATE}
    | inputs.ACTIONS.columns
    | {"conversion": NUMBER, "conversion_dated": DATE}
    | {"previous_close": NUMBER, "other_close": NUMBER},
    key=("date", "id", "ex_date", "type"),
    optional=(*inputs.ACTIONS.optional, "other_close"),
)
SECURITIES = Table(
    "securities",
    {"date": DATE} | inputs.SECURITIES.columns | {"conversion": NUMBER},
    key=("date", "id"),
    optional=(*inputs.SECURITIES.optional, "conversion"),
)
RENAMES = _as_used(renames.RENAMES)
PROXIES = _as_used(inputs.PROXIES)
SHARES = _as_used(inputs.SHARES)
ESTIMATES = _as_used(inputs.ESTIMATES)
FUNDAMENTALS = _as_used(inputs.FUNDAMENTALS)
COMPOSITIONS = _as_used(inputs.COMPOSITIONS)
FIELDS = _as_used(inputs.FIELDS)


Dates: TypeAlias = pd.Series | pd.DatetimeIndex | Day


def described(securities: pd.DataFrame, column: str, ids: pd.Series, dates: Dates) -> pd.Series:
    """From frozen rows in order of date. A security's first row also answers for earlier days."""
    is_change = securities["id"].duplicated()
    first = securities[~is_change]
    found = first[column].array.take(positions(pd.Index(first["id"]), ids), allow_fill=True)
    values = pd.Series(found, ids.index)
    if is_change.any():
        changes = securities.loc[is_change, ["date", "id", column]]
        on = np.broadcast_to(np.asarray(dates, "datetime64[us]"), len(ids))
        asked = pd.DataFrame({"id": ids.astype("str").array, "on": on}).reset_index()
        pairs = asked.merge(changes, on="id").sort_values("date", kind="stable")
        pairs = pairs[pairs["date"] <= pairs["on"]].drop_duplicates("index", keep="last")
        values.iloc[pairs["index"].to_numpy()] = pairs[column].to_numpy()
    return values


@dataclass(frozen=True, eq=False)
class RawPrices(Output):
    STAGE = "raw_prices"
    TABLES = (
        CLOSES,
        ACTIONS,
        FX,
        RATES,
        CARRIED,
        SECURITIES,
        RENAMES,
        PROXIES,
        SHARES,
        ESTIMATES,
        FUNDAMENTALS,
        COMPOSITIONS,
        FIELDS,
    )

    close: pd.DataFrame
    volume: pd.DataFrame
    """Without columns, unless the method reads volumes."""
    rate: pd.DataFrame
    """What one unit of each foreign currency buys of the index's."""
    percent: pd.DataFrame
    carried: pd.DataFrame
    """Each close, rate or exchange rate above that is not of its own day."""
    actions: pd.DataFrame
    """Dated by the day on which they take effect. `conversion` turns their amounts into the
    security's currency, which `previous_close` and `other_close` are in."""
    securities: pd.DataFrame
    """A row for each one's first day and for each change. Where the currency changes,
    `conversion` is what one unit of the old bought of the new on the day before."""
    renames: pd.DataFrame
    """Every other table has a renamed security under its first id."""
    proxies: pd.DataFrame
    shares: pd.DataFrame
    """Counts from before the first day are adjusted for the splits up to it."""
    estimates: pd.DataFrame
    fundamentals: pd.DataFrame
    compositions: pd.DataFrame
    fields: pd.DataFrame
    """Only those that the method reads."""

    @property
    def days(self) -> pd.DatetimeIndex:
        return self.close.index

    @property
    def last_day(self) -> Day:
        return self.days[-1]

    def through(self, last: Day) -> "RawPrices":
        """The inputs of the days up to `last`."""
        if last >= self.last_day:
            return self

        def cut(frame: pd.DataFrame) -> pd.DataFrame:
            if not isinstance(frame.index, pd.DatetimeIndex):
                return frame[frame["date"] <= last].reset_index(drop=True)
            return frame.iloc[: self.days.searchsorted(last, side="right")]

        parts = {field.name: cut(getattr(self, field.name)) for field in fields(self)}
        for name in ("close", "rate", "percent"):
            # Most series have a value on the last day, which spares searching them.
            blank = parts[name].columns[parts[name].iloc[-1].isna()]
            if len(unread := blank[parts[name][blank].isna().all()]):
                parts[name] = parts[name].drop(columns=unread)
        parts["volume"] = parts["volume"].filter(parts["close"].columns)
        return RawPrices(**parts)

    @cached_property
    def reference(self) -> pd.DataFrame:
        """The securities by id, as they are on the last day. `date` is each one's first day."""
        return self._latest(self.securities)

    def reference_on(self, day: Day) -> pd.DataFrame:
        """The same as on a day, for those that have begun by then."""
        if len(self.reference) == len(self.securities):
            begun = self.reference["date"].to_numpy() <= day.asm8
            return self.reference if begun.all() else self.reference[begun]
        return self._latest(self.securities[self.securities["date"] <= day])

    @staticmethod
    def _latest(securities: pd.DataFrame) -> pd.DataFrame:
        first, last = (securities.drop_duplicates("id", keep=end) for end in ("first", "last"))
        return last.set_index("id").assign(date=first.set_index("id")["date"]).sort_index()

    def described(self, column: str, ids: pd.Series, dates: Dates) -> pd.Series:
        """A column of the securities, for each id on the date beside it."""
        return described(self.securities, column, ids, dates)

    @cached_property
    def requotes(self) -> pd.DataFrame:
        """The rows of the securities that change their currency."""
        return self.securities[self.securities["conversion"].notna()]

    @cached_property
    def renamed(self) -> Renames:
        return Renames(self.renames) if len(self.renames) else NO_RENAMES

    def by_security(self, by_id: Mapping[str, float]) -> dict[str, float]:
        """Rates that a definition gives by id, of which any of a security's ids will do."""
        return {self.renamed.security(name, self.days[0]): rate for name, rate in by_id.items()}

    @cached_property
    def proxy_of(self) -> dict[str, str]:
        return self.proxies.set_index("id")["proxy"].to_dict()

    @cached_property
    def effects(self) -> pd.DataFrame:
        """What each action does to one share."""
        return effects_of(self.actions)

    @cached_property
    def exits(self) -> pd.Series:
        """The date of each removal and insolvency, by id."""
        return self.actions[self.actions["type"].isin(inputs.EXITS)].set_index("id")["date"]

    @cached_property
    def share_changes(self) -> pd.DataFrame:
        """The effects that change a count, which they do on the ex-date even if they then wait."""
        key, changes = ["date", "id", "type"], self.effects[self.effects["share_ratio"] != 1]
        actions = self.actions[self.actions["date"].isin(changes["date"])]
        return changes.join(actions.groupby(key)["ex_date"].max(), on=key)

    def timeline(self, table: str, column: str) -> Timeline:
        """The rows of a dated table that have a value in a column, or those of one field."""
        if (table, column) not in self._timelines:
            rows = getattr(self, table)
            if table == FIELDS.name:
                rows = rows[rows["field"] == column].drop(columns="field")
            else:
                rows = rows.loc[rows[column].notna(), ["date", "dated", "id", column]]
            self._timelines[table, column] = Timeline(rows)
        return self._timelines[table, column]

    @cached_property
    def _timelines(self) -> dict[tuple[str, str], Timeline]:
        return {}

    def rates_for(self, ids: pd.Index, days: pd.DatetimeIndex | None = None) -> Floats:
        """Each day's rate from each security's currency into the index's."""
        foreign = self.rate if days is None else self.rate.loc[days]
        rates = np.column_stack([foreign.to_numpy(dtype=float), np.ones(len(foreign))])
        currencies = self.reference["currency"].reindex(ids)
        by_id = rates.take(foreign.columns.get_indexer(currencies), axis=1)
        for name in ids.intersection(self.requotes["id"].unique()) if len(self.requotes) else ():
            own = self.described("currency", pd.Series([name] * len(foreign)), foreign.index)
            by_id[:, ids.get_loc(name)] = rates[range(len(own)), foreign.columns.get_indexer(own)]
        return by_id

    def opening_rates(self, ids: pd.Index) -> Floats:
        """Those of the day before, from the currency that each security has on the day."""
        rates = self.rates_for(ids)
        rates = np.vstack([rates[:1], rates[:-1]])
        return rates / self.conversions(ids) if len(self.requotes) else rates

    def conversions(self, ids: pd.Index) -> Floats:
        """What takes the close of the day before into each day's currency, which is mostly 1."""
        grid, changes = np.ones((len(self.days), len(ids))), self.requotes
        changes = changes[changes["id"].isin(ids)]
        cells = self.days.searchsorted(changes["date"]), ids.get_indexer(changes["id"])
        grid[cells] = changes["conversion"]
        return grid

    def converted(self, ids: pd.Index) -> Floats:
        """What a unit of each security's first currency has become."""
        return self.conversions(ids).cumprod(axis=0)

    def returns_in_index_currency(self, panel: pd.DataFrame) -> pd.DataFrame:
        """A series of returns runs on over a change of currency, where a price steps."""
        if len(self.requotes):
            panel = panel * self.converted(panel.columns)[self.days.searchsorted(panel.index)]
        return self.in_index_currency(panel)

    def in_index_currency(self, panel: pd.DataFrame) -> pd.DataFrame:
        return panel * self.rates_for(panel.columns, panel.index) if self.rate.size else panel

    def value_or_proxy(self, panel: pd.DataFrame, name: str) -> pd.Series:
        """A series whose value matters, not its return, with its proxy's until it begins."""
        own = panel[name] if name in panel else pd.Series(np.nan, self.days)
        if name not in self.proxy_of:
            return own
        return own.fillna(self.value_or_proxy(panel, self.proxy_of[name]))

    def dated(self, ids: pd.Index) -> pd.DataFrame:
        """The date of each day's close."""
        missing = self.close.reindex(columns=ids).isna().to_numpy()
        dates = np.where(missing, np.datetime64("NaT", "us"), self.days.to_numpy()[:, None])
        carried = self.carried[(self.carried["table"] == "prices") & self.carried["id"].isin(ids)]
        rows, columns = self.days.searchsorted(carried["date"]), ids.get_indexer(carried["id"])
        dates[rows, columns] = carried["dated"]
        return pd.DataFrame(dates, self.days, ids, copy=False)

    def traded(self, ids: pd.Index) -> pd.DataFrame:
        """Whether there has been a close since the previous business day."""
        dated = self.dated(ids)
        return dated.notna() & dated.ne(dated.shift())
