"""What every index definition states, and what every method must answer."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import pandas as pd
from pydantic import AfterValidator, Field, SerializeAsAny, model_validator
from pydantic.json_schema import WithJsonSchema

from indexsmith.core.calendars import LAST, BusinessDays, Calendar
from indexsmith.core.settings import (
    AnyCase,
    Country,
    Currency,
    Date,
    Day,
    Fraction,
    Id,
    IndexId,
    Positive,
    Settings,
    day,
    distinct_keys,
    upper,
)
from indexsmith.errors import listing
from indexsmith.formulas.conventions import Conventions
from indexsmith.market.market import Market
from indexsmith.parts.cash import CASH, Cash
from indexsmith.parts.overlays import AnyOverlay, check_order
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns

Decimals = Annotated[int, Field(ge=0, le=12)]
Dates = Annotated[tuple[Date, ...], AfterValidator(lambda dates: tuple(sorted(set(dates))))]


class Corrections(Settings):
    automatic_up_to: Fraction = 0.005
    """The largest jump in the level, either way, that late facts may make without an operator."""


class Definition(Settings):
    id: IndexId
    name: str | None = None
    method: Annotated[str, AnyCase]
    currency: Currency
    calendar: Calendar
    closures: Dates = ()
    """Days on which the exchange closed although its calendar says otherwise."""
    disrupted: Dates = ()
    """Days on which no level is published, up to eight in a row."""
    start: Date
    live: Date | None = None
    """Earlier levels are labelled as back-tested. Without this date, all are."""
    end: Date | None = None
    """The last day of an index that is terminated."""
    base: Positive = 100
    variant: Annotated[Literal["price", "net", "gross"], AnyCase] = "gross"
    withholding: Annotated[dict[Country, Fraction], distinct_keys(upper)] = Field(
        default={"US": 0.3}
    )
    """Tax on distributions in the net variant, by country of listing."""
    formula: Annotated[Literal["divisor", "shares"], AnyCase] = "divisor"
    removals: Annotated[Literal["at_once", "at_rebalance"], AnyCase] = "at_once"
    level_decimals: Decimals = 2
    price_decimals: Decimals | None = None
    fx_decimals: Decimals | None = None
    divisor_decimals: Decimals | None = None
    cash: Cash | None = None
    """Defines the component CASH, which an excess return is measured against."""
    overlays: Annotated[tuple[AnyOverlay, ...], AfterValidator(check_order)] = ()
    """Applied in order to the daily return of the portfolio."""
    portfolio_start: Date | None = None
    """When the portfolio under the overlays begins. By default, as early as they need."""
    corrections: Corrections = Corrections()
    indices: Annotated[
        dict[Id, SerializeAsAny[Definition]],
        WithJsonSchema({"type": "object"}),
    ] = Field(default={})
    """Components that are themselves indices: by component id, an id, a path or a definition."""

    REFERENCE_TABLES: ClassVar[tuple[str, ...]] = ()
    """Which of shares, estimates and fundamentals the asset graph shows the method to read."""
    HOLDS_TOTAL_RETURNS: ClassVar[bool] = False
    """Whether the portfolio holds each component's total return rather than its shares."""

    @abstractmethod
    def needs(self, market: Market) -> Needs:
        """The inputs that the method reads."""

    @abstractmethod
    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        """The evidence behind each decision. The decisions in `known` stand."""

    @abstractmethod
    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        """The trades that follow from the signals. The first is on `inception`."""

    @property
    def conventions(self) -> Conventions:
        return Conventions(
            self.id,
            self.variant,
            self.withholding,
            self.formula,
            self.removals,
            self.divisor_decimals,
            self.HOLDS_TOTAL_RETURNS,
        )

    @property
    def business_days(self) -> BusinessDays:
        return self.calendar.business_days(self.closures)

    @property
    def start_day(self) -> Day:
        return day(self.start)

    @property
    def inception(self) -> Day:
        """The day on which the portfolio is first bought."""
        return day(self.portfolio_start) if self.portfolio_start else self._latest_inception

    def partitions(self, last: Day) -> pd.DatetimeIndex:
        """The index's business days from its start to `last`, or to its end if that is earlier."""
        return self.business_days.between(self.start_day, min(last, day(self.end or last)))

    def held_indices(self) -> Iterator[Definition]:
        """The indices that it holds at any depth, each after those that it holds in turn."""
        for held in self.indices.values():
            yield from held.held_indices()
            yield held

    @property
    def _latest_inception(self) -> Day:
        warm_up = sum(overlay.warm_up for overlay in self.overlays)
        return self.business_days.shift(self.start_day, -warm_up)

    @model_validator(mode="after")
    def _dates_agree(self) -> Self:
        dates = [("start", self.start), ("portfolio_start", self.portfolio_start)]
        for key, date in [*dates, *(("disrupted", date) for date in self.disrupted)]:
            if date and day(date) not in self.business_days:
                following = self.business_days.on_or_after(day(date))
                raise ValueError(
                    f"{key}: {date} is not a business day; the next one is {following:%Y-%m-%d}"
                )
        if self.inception > self._latest_inception:
            raise ValueError(
                f"portfolio_start must be {self._latest_inception:%Y-%m-%d} or earlier "
                f"for a start on {self.start}"
            )
        if self.end and self.end < self.start:
            raise ValueError(f"end, {self.end}, is before start, {self.start}")
        if self.start in self.disrupted:
            raise ValueError("the start day cannot be disrupted")
        return self

    @model_validator(mode="after")
    def _publishes_on_weekdays(self) -> Self:
        days = self.partitions(LAST)
        weekend = days[days.day_of_week >= 5]
        if len(weekend):
            raise ValueError(
                f"calendar: an index is calculated from Monday to Friday, but "
                f"{self.calendar.exchange} trades on {listing(weekend.strftime('%a %F'), 3)}. "
                f"List such days under closures, start after {weekend[-1]:%F}, "
                "or use calendar: weekdays"
            )
        return self

    @model_validator(mode="after")
    def _ids_name_one_thing(self) -> Self:
        # An id names a store, and some file systems ignore letter case.
        by_id: dict[str, Definition] = {self.id.lower(): self}
        for index in self.held_indices():
            if by_id.setdefault(index.id.lower(), index) != index:
                raise ValueError(f"indices: two different indices have the id {index.id}")
        for name in self.indices.keys() & {self.id, *[CASH] * bool(self.cash)}:
            raise ValueError(f"indices: {name} already names something else in this index")
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.cash is None and any(overlay.type == "excess_return" for overlay in self.overlays):
            raise ValueError("an excess return needs the key cash, such as cash: {rate: SOFR}")
        if self.HOLDS_TOTAL_RETURNS and self.variant != "gross":
            raise ValueError(f"{self.method} holds total returns, so its variant must be gross")
        return self
