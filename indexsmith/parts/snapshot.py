"""What was known about the stocks on one selection day."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.market.fx import MINOR_UNITS
from indexsmith.market.inputs import EXITS
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import TotalReturns


@dataclass(eq=False)
class Snapshot:
    raw: RawPrices
    returns: TotalReturns
    day: Day
    optimised_weights: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    """Set once the optimiser has run."""

    @cached_property
    def securities(self) -> pd.DataFrame:
        return self.raw.reference[self._known(self.raw.reference)]

    @cached_property
    def sectors(self) -> pd.Series:
        return self.securities["sector"].dropna().map(spelling)

    @cached_property
    def price(self) -> pd.Series:
        """In the index currency, for each stock that has had a close."""
        return self.raw.in_index_currency(self.returns.price.loc[[self.day]]).iloc[0].dropna()

    @cached_property
    def price_in_accounts(self) -> pd.Series:
        """In the stock's own currency, and in pounds where it is quoted in pence."""
        units = {minor: per_major for minor, (_, per_major) in MINOR_UNITS.items()}
        return self.returns.price.loc[self.day] / self.securities["currency"].map(units).fillna(1.0)

    @cached_property
    def gone(self) -> pd.Index:
        """The stocks that have been removed or are insolvent."""
        actions = self.raw.actions
        return pd.Index(actions.loc[actions["type"].isin(EXITS) & self._known(actions), "id"])

    @cached_property
    def free_float_value(self) -> pd.Series:
        counts = self.latest(self.raw.shares)
        shares = counts["float_shares"] * self.share_growth(since=counts["dated"])
        return (shares * self.price).dropna()

    @cached_property
    def reports(self) -> pd.DataFrame:
        """Each fiscal year in its latest published version. `age` is 0 for a stock's latest."""
        known = self.raw.fundamentals[self._known(self.raw.fundamentals)]
        known = known.sort_values(["id", "period_end", "published", "date"])
        reports = known.drop_duplicates(["id", "period_end"], keep="last")
        return reports.assign(age=reports.groupby("id").cumcount(ascending=False))

    def latest(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each stock's latest row of a dated table, by id."""
        known = np.flatnonzero(self._known(rows))
        order = np.lexsort([rows[name].to_numpy()[known] for name in ("date", "dated")])
        return rows.take(known[order]).drop_duplicates("id", keep="last").set_index("id")

    def share_growth(self, since: pd.Series) -> pd.Series:
        """What one share has become, by splits and the like, after each stock's given date."""
        effects, actions, key = self.raw.effects, self.raw.actions, ["date", "id", "type"]
        changes = effects[self._known(effects) & (effects["share_ratio"] != 1)]
        # A count changes on the ex-date, even where the action then waits for a close.
        ex_dates = actions[actions["date"].isin(changes["date"])].groupby(key)["ex_date"].max()
        changes = changes.join(ex_dates, on=key)
        later = changes[changes["ex_date"].to_numpy() > since.reindex(changes["id"]).to_numpy()]
        return later.groupby("id")["share_ratio"].prod().reindex(since.index, fill_value=1.0)

    def trailing(self, panel: pd.DataFrame, days: int, ids: pd.Index) -> pd.DataFrame:
        """Today's row of a panel, and those of the `days` business days before it."""
        return panel.loc[: self.day].iloc[-days - 1 :].reindex(columns=ids)

    def _known(self, rows: pd.DataFrame) -> pd.Series:
        return rows["date"] <= self.day


def spelling(sector: str) -> str:
    """A sector's name without what vendors vary: case, spacing and punctuation."""
    return "".join(filter(str.isalnum, sector.casefold()))
