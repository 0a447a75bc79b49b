"""Numbers by which stocks are screened, ranked and weighted."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import pandas as pd
from pydantic import Field

from indexsmith.core.arithmetic import ordered_sum
from indexsmith.core.calendars import BusinessDays
from indexsmith.core.settings import AnyCase, Count, Day, Id, Settings
from indexsmith.errors import DataError
from indexsmith.parts.piotroski import piotroski_criteria
from indexsmith.parts.snapshot import Snapshot

Months = Annotated[int, Field(ge=1, le=120)]


class Measure(Settings):
    type: str
    name: Id | None = None
    """What it is recorded as, which tells two of one type apart. By default, its type."""

    TABLES: ClassVar[tuple[str, ...]] = ()
    COLUMNS: ClassVar[tuple[tuple[str, str], ...]] = ()

    @property
    def label(self) -> str:
        return self.name or self.type

    def with_ingredients(self) -> Iterator["Measure"]:
        yield self

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        """The earliest day whose close it reads on a selection day."""
        return day

    @abstractmethod
    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        """Its value for each stock; blank where there is none."""


class LoadedField(Measure):
    """A column of the fields table, which a formula needs no key to read but for a clash."""

    type: Literal["field"]
    column: Annotated[Id, AnyCase] | None = None
    """By default, the measure's own name."""

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.field(self.column or self.label).reindex(ids)


class FreeFloatValue(Measure):
    """Float shares times the close, in the index currency."""

    type: Literal["free_float_value"]

    TABLES = ("shares",)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.free_float_value.reindex(ids)


class MarketValue(Measure):
    """All shares times the close, in the index currency."""

    type: Literal["market_value"]

    TABLES = ("shares",)
    COLUMNS = (("shares", "total_shares"),)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.value_of("total_shares").reindex(ids)


class Price(Measure):
    """The close, in the index currency."""

    type: Literal["price"]

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.price.reindex(ids)


class TradedValue(Measure):
    """The mean of close times volume, in the index currency, over the days that have both."""

    type: Literal["traded_value"]
    months: Months = 6

    COLUMNS = (("prices", "volume"),)

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        return months_before(days, day, self.months)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        raw = known.raw
        since = known.day - pd.DateOffset(months=self.months)
        days = slice(*raw.days.searchsorted([since, known.day], side="right"))
        traded = (raw.close.iloc[days] * raw.volume.iloc[days]).reindex(columns=ids)
        return mean(raw.in_index_currency(traded))


class DaysSinceClose(Measure):
    """Calendar days since the latest close. A stock that has stopped trading looks riskless."""

    type: Literal["days_since_close"]

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        rows = known.raw.carried
        rows = rows[(rows["date"] == known.day) & (rows["table"] == "prices")]
        return (known.day - rows.set_index("id")["dated"]).dt.days.reindex(ids, fill_value=0)


class DividendYield(Measure):
    """The latest estimate, or 0."""

    type: Literal["dividend_yield"]

    TABLES = ("estimates",)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        estimates = known.latest("estimates", "dividend_yield")["dividend_yield"]
        if estimates.empty:  # With every yield at 0, the order of the ids would pick the index.
            raise DataError(
                f"No stock has a dividend yield by {known.day:%F}. "
                "Load earlier rows into the estimates table, or set a later start."
            )
        return estimates.reindex(ids, fill_value=0.0)


class _ReportedYield(Measure):
    stale_after_days: Count = 450
    """There is no value if the latest report was published longer ago than this."""

    TABLES = ("fundamentals",)
    ITEM: ClassVar[str]

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        # Every split since a report must be known, or its share count would be wrong.
        return days.on_or_before(day - pd.Timedelta(days=self.stale_after_days))

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        report = known.reports[known.reports["age"] == 0].set_index("id")
        report = report[(known.day - report["published"]).dt.days <= self.stale_after_days]
        shares = report["shares"] * known.share_growth(since=report["published"])
        market_value = shares * known.price_in_accounts
        return (report[self.ITEM] / market_value[market_value > 0]).reindex(ids)


class EarningsYield(_ReportedYield):
    """The latest year's net income over the market value of its shares."""

    type: Literal["earnings_yield"]

    ITEM = "net_income"
    COLUMNS = (("fundamentals", "net_income"), ("fundamentals", "shares"))


class BookYield(_ReportedYield):
    """The latest year's book value over the market value of its shares."""

    type: Literal["book_yield"]

    ITEM = "book_value"
    COLUMNS = (("fundamentals", "book_value"), ("fundamentals", "shares"))


class Piotroski(Measure):
    """From 0 to 9 (SOLAQ §3.1.1.1)."""

    type: Literal["piotroski"]
    share_criterion: Annotated[Literal["slower_issuance", "fewer_shares"], AnyCase] = (
        "slower_issuance"
    )
    stale_after_days: Count = 730
    """There is no score if the latest fiscal year ended longer ago than this."""

    TABLES = ("fundamentals",)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        reports = known.reports
        criteria = piotroski_criteria(reports, self.share_criterion == "slower_issuance")
        year_end = reports[reports["age"] == 0].set_index("id")["period_end"]
        recent = (known.day - year_end).dt.days <= self.stale_after_days
        return criteria.sum(axis=1).where(recent).reindex(ids)


class OptimisedWeight(Measure):
    """The weight that the definition's optimiser gives among the eligible stocks."""

    type: Literal["optimised_weight"]
    decimals: Annotated[int, Field(ge=0, le=8)] = 6
    """Rounding keeps the solver's noise from ordering weights that are equal."""

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.optimised_weights.reindex(ids).round(self.decimals)


def months_before(days: BusinessDays, day: Day, months: int) -> Day:
    return days.on_or_before(day - pd.DateOffset(months=months))


def mean(panel: pd.DataFrame) -> pd.Series:
    """Of each column's values. pandas' own mean has last bits that vary with memory layout."""
    total = pd.Series(ordered_sum(panel.fillna(0.0).to_numpy(dtype=float).T), panel.columns)
    return total / panel.count()
