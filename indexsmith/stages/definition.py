"""What every index definition states, and what every method must answer."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    model_validator,
)
from pydantic.json_schema import WithJsonSchema

from indexsmith.core.calendars import FIRST, LAST, BusinessDays, Calendar, spliced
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
    added,
    day,
    distinct_keys,
    upper,
)
from indexsmith.formulas.conventions import Conventions
from indexsmith.market.market import Market
from indexsmith.parts import amendment
from indexsmith.parts.cash import CASH, Cash
from indexsmith.parts.costs import CostRates
from indexsmith.parts.identifiers import Identifiers
from indexsmith.parts.overlays import AnyOverlay, check_order
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.parts.timetable import Timetable
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns

Decimals = Annotated[int, Field(ge=0, le=12)]
Dates = Annotated[tuple[Date, ...], AfterValidator(lambda dates: tuple(sorted(set(dates))))]
EVE = pd.Timedelta(days=1)
VARIANTS = {"pr": "price", "ntr": "net", "nr": "net", "gtr": "gross", "tr": "gross", "gr": "gross"}
VARIANT_WORDS = WithJsonSchema({"enum": ["price", "net", "gross", "PR", "NTR", "GTR"]})


def _variant(word: object) -> object:
    """From `NTR` or `net total return`, as guidelines have it."""
    if not isinstance(word, str):
        return word
    word = re.sub(r"([ _]total)?[ _]return$", "", word.strip().lower())
    return VARIANTS.get(word, word)


class Period(NamedTuple):
    """Calendar days on which some rules are in force."""

    first: Day
    last: Day
    rules: Definition


class Corrections(Settings):
    automatic_up_to: Fraction = 0.005
    """The largest jump in the level, either way, that late facts may make without an operator."""


class Definition(Settings):
    id: IndexId
    name: str | None = None
    identifiers: Identifiers = added(Identifiers())
    """Shown in the level file and the fact sheet."""
    method: Annotated[str, AnyCase]
    currency: Currency
    calendar: Calendar
    closures: Dates = ()
    """Days on which the exchange closed although its calendar says otherwise."""
    closures_declared: dict[Date, Date] = added({})
    """For a closure, the day on which it became known. It moves no selection before that day."""
    disrupted: Dates = ()
    """Days on which no level is published, up to eight in a row."""
    start: Date
    live: Date | None = None
    """Earlier levels are labelled as back-tested. Without this date, all are."""
    end: Date | None = None
    """The last day of an index that is terminated."""
    base: Positive = 100
    variant: Annotated[
        Literal["price", "net", "gross"], BeforeValidator(_variant), VARIANT_WORDS
    ] = "gross"
    """Or PR, NTR or GTR."""
    withholding: Annotated[dict[Country, Fraction], distinct_keys(upper)] = Field(
        default={"US": 0.3}
    )
    """Tax on distributions in the net variant, by country of listing."""
    formula: Annotated[Literal["divisor", "shares"], AnyCase] = "divisor"
    reinvest: Annotated[Literal["open", "close"], AnyCase] = added("open")
    """When on its ex-date a regular dividend is reinvested."""
    removals: Annotated[Literal["at_once", "at_rebalance"], AnyCase] = "at_once"
    level_decimals: Decimals = 2
    price_decimals: Decimals | None = None
    fx_decimals: Decimals | None = None
    divisor_decimals: Decimals | None = None
    cash: Cash | None = None
    """Defines the component CASH, which an excess return is measured against."""
    overlays: Annotated[tuple[AnyOverlay, ...], AfterValidator(check_order)] = ()
    """Applied in order to the daily return of the portfolio."""
    trading_cost: CostRates = added(0)
    """A share of the value traded at each rebalance. One number, or by id."""
    holding_cost: CostRates = added(0)
    """A yearly share of the value held, long or short. One number, or by id."""
    floor_at_zero: bool = added(False)
    """Whether a level at or below zero is published as 0 and ends the index, or is refused."""
    portfolio_start: Date | None = None
    """When the portfolio under the overlays begins. By default, as early as they need."""
    corrections: Corrections = Corrections()
    indices: Annotated[
        dict[Id, SerializeAsAny[Definition]],
        WithJsonSchema({"type": "object"}),
    ] = Field(default={})
    """Components that are themselves indices: by component id, an id, a path or a definition."""
    extra_rebalances: Dates = added(())
    """Rebalance days besides the scheduled ones, each with the usual selection lag."""
    amendments: amendment.Amendments = added(())
    """Each has `from`, `reason`, and the keys that it replaces from that day on."""

    _whole: Definition | None = None
    """On the rules of one period: the definition that they were taken from."""
    _taking_over: Review | None = None
    _last_selection_day: Day = LAST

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

    def on(self, date: Day) -> Self:
        """The rules in force on a day, as a definition without amendments."""
        if not self.amendments:
            return self
        keys: dict[str, object] = {}
        for each in (each for each in self.amendments if day(each.since) <= date):
            keys |= {k: v for k, v in each.values.items() if k not in amendment.OF_THE_WHOLE}
        start = {"amendments": (), "portfolio_start": self.inception.date()}
        rules = self.model_copy(update=keys | start)
        rules._whole = self
        return rules

    def periods(self, *keys: str, last_day: Day = LAST) -> list[Period]:
        """The spans over which `keys` keep their values, as far as they begin by `last_day`."""
        periods = [Period(FIRST, LAST, self.on(FIRST))]
        for since in dict.fromkeys(day(each.since) for each in self.amendments):
            before, rules = periods[-1], self.on(since)
            if any(getattr(rules, key) != getattr(before.rules, key) for key in keys):
                periods[-1:] = [before._replace(last=since - EVE), Period(since, LAST, rules)]
        return [each for each in periods if each.first <= last_day]

    def ever(self, key: str) -> bool:
        """Whether a key is set on any day."""
        return any(getattr(rules, key) for _, _, rules in self.periods(key))

    def mandated(self, taking_over: Review | None, last_selection_day: Day) -> Self:
        """These rules, for the decisions from a review (or else the inception) up to a day."""
        rules = self.model_copy()
        if taking_over:
            fixing = self.schedule and self.schedule.fixing_day(
                self.business_days, taking_over, "selection_day"
            )
            begins = min(taking_over.selection_day, fixing or LAST)
            rules = self.model_copy(update={"portfolio_start": begins.date()})
        rules._taking_over, rules._last_selection_day = taking_over, last_selection_day
        return rules

    @property
    def taking_over(self) -> Review | None:
        """The review at which amended rules take over a portfolio that is already there."""
        return self._taking_over

    @property
    def last_selection_day(self) -> Day:
        return self._last_selection_day

    @property
    def schedule(self) -> Schedule | None:
        """None for a method that may decide on any day."""
        return getattr(self, "rebalance", None)

    @property
    def parents(self) -> tuple[str, ...]:
        """The indices whose members it selects from, without holding those indices."""
        return ()

    @property
    def timetable(self) -> Timetable:
        """Methods take their reviews from here, never from the schedule alone."""
        whole = self._whole or self
        changes = {day(each) for each in self.closures_declared.values()}
        changes |= {day(each.since) for each in whole.amendments if "calendar" in each.values}
        return Timetable(
            self.schedule or Schedule(months=()),
            self.business_days,
            whole._extra_days,
            tuple((whole._days_as_known(each - EVE), each) for each in sorted(changes)),
            self._last_selection_day,
        )

    def reviews(self, last: Day, opening: Review | None = None) -> list[Review]:
        """Those that select by `last`. By default the first selects and trades on the inception."""
        first = self._taking_over or opening or Review(self.inception, self.inception)
        return self.timetable.following(first, last)

    @property
    def conventions(self) -> Conventions:
        own = Conventions(
            self.id,
            self.variant,
            self.withholding,
            self.formula,
            self.removals,
            self.divisor_decimals,
            self.HOLDS_TOTAL_RETURNS,
            self.reinvest,
            CASH if self.holds_rest_in_cash else None,
            self.floor_at_zero,
        )
        later = (day(each.since) for each in self.amendments)
        return replace(own, amended=tuple((since, self.on(since).conventions) for since in later))

    @property
    def business_days(self) -> BusinessDays:
        return (self._whole or self)._days_as_known(LAST)

    @property
    def holds_rest_in_cash(self) -> bool:
        """Whether CASH takes whatever the weights leave, where otherwise they are scaled."""
        return False

    @property
    def is_all_cash(self) -> bool:
        """Such an index needs no prices, and runs as far as its rate allows."""
        return False

    @property
    def has_cash_account(self) -> bool:
        """Whether CASH is calculated, and is not the id of a security."""
        whole = self._whole or self
        return whole.ever("cash") or whole.ever("holds_rest_in_cash")

    @property
    def warm_up(self) -> int:
        """Business days of the portfolio's returns that the overlays need before they begin."""
        return sum(overlay.warm_up for overlay in self.overlays)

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
    def _extra_days(self) -> dict[Day, Day]:
        extra: dict[Day, Day] = {}
        for first, _, rules in self.periods("extra_rebalances"):
            listed = (each for each in map(day, rules.extra_rebalances) if each >= first)
            over = {each: since for each, since in extra.items() if each < first}
            extra = over | {each: extra.get(each, first) for each in listed}
        return extra

    def _days_as_known(self, on: Day) -> BusinessDays:
        late = {closure for closure, known in self.closures_declared.items() if known > on.date()}
        closures = tuple(each for each in self.closures if each not in late)
        published = (self.start, self.end)
        days = self.calendar.business_days(closures, weekdays_only=published)
        for each in self.amendments:
            if "calendar" in each.values and each.since <= on.date():
                later = each.values["calendar"].business_days(closures, weekdays_only=published)
                days = spliced(days, day(each.since), later)
        return days

    @property
    def _latest_inception(self) -> Day:
        return self.business_days.shift(self.start_day, -self.warm_up)

    @model_validator(mode="after")
    def _amendments_hold(self) -> Self:
        if not self.amendments:
            return self
        if (since := self.amendments[0].since) <= self.start:
            raise ValueError(
                f"amendments: {since} is not after the start, {self.start}; change the key itself"
            )
        vars(self).update(amendment.read(self, self.amendments))
        days = self.business_days
        for first, _, rules in self.periods("overlays")[1:]:
            if first <= (ready := days.shift(self.inception, rules.warm_up)):
                raise ValueError(
                    f"amendments: the overlays from {first:%F} need {rules.warm_up} days of the "
                    f"portfolio's returns; amend them from {days.shift(ready, 1):%F} or later"
                )
        return self

    @model_validator(mode="after")
    def _dates_agree(self, info: ValidationInfo) -> Self:
        if info.context == amendment.AMENDED:  # They are checked for the index as a whole.
            return self
        for date in sorted(self.closures_declared.keys() - set(self.closures)):
            raise ValueError(f"closures_declared: {date} is not among the closures")
        for date in (each for each in self.extra_rebalances if each <= self.start):
            raise ValueError(f"extra_rebalances: {date} is not after the start, {self.start}")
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
    def _ids_name_one_thing(self) -> Self:
        # An id names a store, and some file systems ignore letter case.
        by_id: dict[str, Definition] = {self.id.lower(): self}
        for index in self.held_indices():
            if by_id.setdefault(index.id.lower(), index) != index:
                raise ValueError(f"indices: two different indices have the id {index.id}")
        for name in self.indices.keys() & {self.id, *[CASH] * self.has_cash_account}:
            raise ValueError(f"indices: {name} already names something else in this index")
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for overlay in (each for each in self.overlays if each.reads_cash and self.cash is None):
            what = "an excess return" if overlay.type == "excess_return" else "funding"
            raise ValueError(f"{what} needs the key cash, such as cash: {{rate: SOFR}}")
        if self.HOLDS_TOTAL_RETURNS and self.variant != "gross":
            raise ValueError(f"{self.method} holds total returns, so its variant must be gross")
        return self
