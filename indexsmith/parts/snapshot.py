"""What was known about the stocks on one selection day."""

import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags
from indexsmith.core.settings import Day
from indexsmith.market.fx import MINOR_UNITS, minor_units
from indexsmith.market.inputs import ACCOUNT_ITEMS
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import TotalReturns

Kept = TypeVar("Kept")


@dataclass(eq=False)
class Snapshot:
    raw: RawPrices
    returns: TotalReturns
    day: Day
    optimised_weights: pd.Series = dataclasses.field(default_factory=lambda: pd.Series(dtype=float))
    """Set once the optimiser has run."""

    def on(self, day: Day) -> "Snapshot":
        """Of another day, which takes over what follows from the securities if none has changed."""
        other = Snapshot(self.raw, self.returns, day)
        if other.securities is self.securities:
            other._of_securities = self._of_securities
        return other

    def lasting(self, name: Hashable, work: Callable[[], Kept]) -> Kept:
        """Work that depends on nothing but the securities, and so serves many reviews."""
        if name not in self._of_securities:
            self._of_securities[name] = work()
        return self._of_securities[name]

    @cached_property
    def _of_securities(self) -> dict[Hashable, Any]:
        return {}

    @cached_property
    def securities(self) -> pd.DataFrame:
        return self.raw.reference_on(self.day)

    @property
    def sectors(self) -> pd.Series:
        """Spellings of one sector all become the first of them."""
        return self.lasting("sectors", lambda: _spelled_alike(self.securities["sector"]))

    @cached_property
    def price(self) -> pd.Series:
        """In the index currency, for each stock that has had a close."""
        prices = self.returns.price
        if self.raw.rate.size:
            return self.raw.in_index_currency(prices.loc[[self.day]]).iloc[0].dropna()
        return _present(prices.loc[self.day])

    @cached_property
    def price_in_accounts(self) -> pd.Series:
        """In the stock's own currency, and in pounds where it is quoted in pence."""
        units = {minor: per_major for minor, (_, per_major) in MINOR_UNITS.items()}
        return self.returns.price.loc[self.day] / self.securities["currency"].map(units).fillna(1.0)

    @cached_property
    def gone(self) -> pd.Index:
        """The stocks that have been removed or are insolvent."""
        exits = self.raw.exits
        return exits.index[exits.to_numpy() <= self.day.asm8]

    @cached_property
    def free_float_value(self) -> pd.Series:
        return self.value_of("float_shares")

    def value_of(self, count: str) -> pd.Series:
        """One of the share counts, with the splits since, times the price."""
        counts = self.latest("shares", count)
        shares = counts[count]
        if len(self.raw.share_changes):
            shares = shares * self.share_growth(since=counts["dated"]).to_numpy()
        return _present(shares * self.price)

    def field(self, name: str) -> pd.Series:
        """One of the user's own columns, by id. It is text if any stock's value is."""
        rows = self.latest("fields", name)
        if rows["text"].array.isna().all():
            return rows["number"]
        numbers = rows["number"].dropna().map("{:.15g}".format)
        return rows["text"].astype(object).fillna(numbers)

    def composition(self, index: str) -> pd.Series:
        """The weights of an index's latest rows, by id."""
        rows = self.raw.compositions
        rows = rows[self._known(rows) & (rows["index"] == index).to_numpy()]
        return rows[rows["date"] == rows["date"].max()].set_index("id")["weight"].sort_index()

    @cached_property
    def reports(self) -> pd.DataFrame:
        """Each fiscal year in its latest published version. `age` is 0 for a stock's latest."""
        known = self.raw.fundamentals[self._known(self.raw.fundamentals)]
        known = known.sort_values(["id", "period_end", "published", "date"])
        reports = known.drop_duplicates(["id", "period_end"], keep="last")
        reports = self._in_the_days_currency(reports)
        return reports.assign(age=reports.groupby("id").cumcount(ascending=False))

    def latest(self, table: str, column: str) -> pd.DataFrame:
        """Each stock's latest row that has a value in a column or a field, by id."""
        return self.raw.timeline(table, column).as_of(self.day)

    def share_growth(self, since: pd.Series) -> pd.Series:
        """What one share has become, by splits and the like, after each stock's given date."""
        if not (known := self._known(self.raw.share_changes)).any():
            return pd.Series(1.0, since.index)
        changes = self.raw.share_changes[known]
        later = changes[changes["ex_date"].to_numpy() > since.reindex(changes["id"]).to_numpy()]
        return later.groupby("id")["share_ratio"].prod().reindex(since.index, fill_value=1.0)

    def trailing(self, panel: pd.DataFrame, days: int, ids: pd.Index) -> pd.DataFrame:
        """Today's row of a panel, and those of the `days` business days before it."""
        return panel.loc[: self.day].iloc[-days - 1 :].reindex(columns=ids)

    def _in_the_days_currency(self, reports: pd.DataFrame) -> pd.DataFrame:
        """Accounts from before a change of currency are converted as the price was."""
        changes = self.raw.requotes[self._known(self.raw.requotes)]
        money = [item for item in ACCOUNT_ITEMS if item != "shares"]
        for each in changes.itertuples():
            eve = each.date - pd.Timedelta(days=1)
            [old] = self.raw.described("currency", pd.Series([each.id]), eve)
            earlier = (reports["id"] == each.id) & (reports["published"] < each.date)
            rate = each.conversion * minor_units(old) / minor_units(each.currency)
            reports.loc[earlier, money] *= rate
        return reports

    def _known(self, rows: pd.DataFrame) -> Flags:
        return rows["date"].to_numpy() <= self.day.asm8


def _spelled_alike(sectors: pd.Series) -> pd.Series:
    codes, names = pd.factorize(sectors, sort=True)
    first = {spelling(name): name for name in reversed(names.tolist())}
    names = np.array([*(first[spelling(name)] for name in names.tolist()), None], dtype=object)
    return pd.Series(names[codes], sectors.index, dtype=object)


def _present(values: pd.Series) -> pd.Series:
    """`dropna`, which is slow even where there is nothing to drop."""
    return values[~blank] if (blank := np.isnan(values.to_numpy())).any() else values


def spelling(sector: str) -> str:
    """A sector's name without what vendors vary: case, spacing and punctuation."""
    return "".join(filter(str.isalnum, sector.casefold()))
