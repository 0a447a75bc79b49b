"""A definition over time: its business days, its reviews, and the rules in force on a day."""

from __future__ import annotations

from typing import Generic, NamedTuple, Self, TypeVar

import pandas as pd
from pydantic import (
    ValidationInfo,
    model_validator,
)

from indexsmith.core.calendars import FIRST, LAST, BusinessDays, spliced
from indexsmith.core.settings import (
    Day,
    day,
)
from indexsmith.parts import amendment
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.parts.timetable import Timetable
from indexsmith.stages.keys import Keys

EVE = pd.Timedelta(days=1)
Rules = TypeVar("Rules")


class Period(NamedTuple, Generic[Rules]):
    """Calendar days on which some rules are in force."""

    first: Day
    last: Day
    rules: Rules


class DatedRules(Keys):
    _whole: Self | None = None
    """On the rules of one period: the definition that they were taken from."""
    _taking_over: Review | None = None
    _last_selection_day: Day = LAST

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

    def periods(self, *keys: str, last_day: Day = LAST) -> list[Period[Self]]:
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
    def business_days(self) -> BusinessDays:
        return (self._whole or self)._days_as_known(LAST)

    @property
    def inception(self) -> Day:
        """The day on which the portfolio is first bought."""
        return day(self.portfolio_start) if self.portfolio_start else self._latest_inception

    def partitions(self, last: Day) -> pd.DatetimeIndex:
        """The index's business days from its start to `last`, or to its end if that is earlier."""
        return self.business_days.between(self.start_day, min(last, day(self.end or last)))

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
        for stray in sorted(self.closures_declared.keys() - set(self.closures)):
            raise ValueError(f"closures_declared: {stray} is not among the closures")
        for early in (each for each in self.extra_rebalances if each <= self.start):
            raise ValueError(f"extra_rebalances: {early} is not after the start, {self.start}")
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
