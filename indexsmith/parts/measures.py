"""Numbers by which stocks are screened, ranked and weighted."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from indexsmith.calendars import BusinessDays
from indexsmith.parts.piotroski import piotroski_criteria
from indexsmith.parts.snapshot import Snapshot
from indexsmith.settings import AnyCase, Count, Day, Settings, by_type


class Measure(Settings):
    type: str

    TABLES: ClassVar[tuple[str, ...]] = ()
    COLUMNS: ClassVar[tuple[tuple[str, str], ...]] = ()

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        """The earliest day whose close it reads on a selection day."""
        return day

    @abstractmethod
    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        """Its value for each stock; blank where there is none."""


class FreeFloatValue(Measure):
    """Float shares times the close, in the index currency."""

    type: Literal["free_float_value"]

    TABLES = ("shares",)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.free_float_value.reindex(ids)


class TradedValue(Measure):
    """The mean of close times volume, in the index currency, over the days that have both."""

    type: Literal["traded_value"]
    months: Annotated[int, Field(ge=1, le=120)] = 6

    COLUMNS = (("prices", "volume"),)

    def look_back(self, days: BusinessDays, day: Day) -> Day:
        return days.on_or_before(day - pd.DateOffset(months=self.months))

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        raw = known.raw
        since = known.day - pd.DateOffset(months=self.months)
        days = (raw.days > since) & (raw.days <= known.day)
        traded = (raw.close[days] * raw.volume[days]).reindex(columns=ids)
        return raw.in_index_currency(traded).mean()


class DividendYield(Measure):
    """The latest estimate, or 0."""

    type: Literal["dividend_yield"]

    TABLES = ("estimates",)

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.latest(known.raw.estimates, "dividend_yield").reindex(ids, fill_value=0.0)


class Piotroski(Measure):
    """From 0 to 9."""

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
    """The weight that the definition's optimiser gives."""

    type: Literal["optimised_weight"]
    decimals: Annotated[int, Field(ge=0, le=8)] = 6
    """Rounding keeps the solver's noise from ordering weights that are equal."""

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        return known.optimised_weights.reindex(ids).round(self.decimals)


AnyMeasure = Annotated[
    FreeFloatValue | TradedValue | DividendYield | Piotroski | OptimisedWeight,
    Field(discriminator="type"),
    BeforeValidator(by_type),
]
