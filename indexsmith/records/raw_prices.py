"""Stage 1's output: the inputs as the index used them, day by day."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.series import Timeline
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.market import inputs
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
SECURITIES = _as_used(inputs.SECURITIES)
PROXIES = _as_used(inputs.PROXIES)
SHARES = _as_used(inputs.SHARES)
ESTIMATES = _as_used(inputs.ESTIMATES)
FUNDAMENTALS = _as_used(inputs.FUNDAMENTALS)
COMPOSITIONS = _as_used(inputs.COMPOSITIONS)
FIELDS = _as_used(inputs.FIELDS)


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
        """The securities, by id."""
        return self.securities.set_index("id").sort_index()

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
        return rates.take(foreign.columns.get_indexer(currencies), axis=1)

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
