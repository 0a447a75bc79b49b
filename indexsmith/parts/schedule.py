"""When an index selects, fixes its shares and rebalances."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, Self

import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.calendars import BusinessDays, Calendar
from indexsmith.core.settings import AnyCase, Count, Day, Settings, added, lower
from indexsmith.errors import DefinitionError, misspelt
from indexsmith.parts.named_days import DayRule, Month, Roll, named_day, suits
from indexsmith.records.rebalance import Rebalance

EVERY_MONTH = tuple(range(1, 13))
SHORTHANDS: dict[str, dict[str, Any]] = {
    "never": {"months": ()},
    "daily": {"every": "day"},
    "weekly": {"every": "week"},
    "month_end": {},
    "quarter_end": {"months": (3, 6, 9, 12)},
    "semi_annual": {"months": (6, 12)},
    "year_end": {"months": (12,)},
}
LONGEST_DELAY = 15
"""The most business days by which holidays and short days are taken to put off a rebalance."""

FixingDay = Annotated[Literal["selection_day", "rebalance_day"], AnyCase]
Offset = Annotated[int, Field(ge=-60, le=60)]


class Review(NamedTuple):
    selection_day: Day
    rebalance_day: Day


class EarlierDay(Settings):
    """A day on or before each rebalance."""

    day: DayRule | None = None
    """In the rebalance's week or month. Without this key, the rebalance day."""
    months_before: Annotated[int, Field(ge=0, le=12)] = 0
    offset: Offset = 0
    """Business days from that day."""

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {"day": word}

    @model_validator(mode="after")
    def _can_be_earlier(self) -> Self:
        if self.day is None and (self.months_before or self.offset > 0):
            raise ValueError("give a day, such as last, or only an offset below 0")
        return self


class Schedule(Settings):
    months: tuple[Month, ...] = EVERY_MONTH
    day: DayRule = "last"
    """A business day (`first`, `last`), a date (`15`), or a weekday (`third friday`, `wednesday
    before second friday`, or `friday` in a weekly schedule)."""
    offset: Offset = 0
    """Business days from that day to the rebalance day."""
    skip_short_days: bool = False
    """Whether a rebalance on a day with a scheduled early close moves to the next full day."""
    selection_lag: Annotated[int, Field(ge=0, le=120)] = 0
    """Business days from the selection day to the rebalance day."""
    phase_in: Count = 1
    """The number of closes, from the rebalance day on, over which the new weights come in."""
    every: Annotated[Literal["month", "week", "day"], AnyCase] = added("month")
    on_holiday: Roll = added("next")
    """The business day to which a named date or weekday moves."""
    all_open: tuple[Calendar, ...] = added(())
    """A rebalance moves on to the next business day on which these are open too."""
    selection_day: EarlierDay | None = added(None)
    """In place of `selection_lag`."""
    shares_fixed_day: EarlierDay | None = added(None)
    """The day whose closes turn the weights into shares."""

    WORDS = tuple(SHORTHANDS)

    @classmethod
    def from_word(cls, word: str) -> Any:
        if lower(word) not in SHORTHANDS:
            raise ValueError(
                f"{word} is none of {', '.join(SHORTHANDS)}.{misspelt(lower(word), SHORTHANDS)}"
            )
        return SHORTHANDS[lower(word)]

    @model_validator(mode="after")
    def _days_suit_period(self) -> Self:
        named = [each for each in (self.selection_day, self.shares_fixed_day) if each and each.day]
        if self.selection_day and self.selection_lag:
            raise ValueError("give selection_day or selection_lag, not both")
        if self.every == "day" and (named or self.day != "last"):
            raise ValueError("a daily schedule names no day; use selection_lag or an offset")
        if named and not self.months:
            raise ValueError("a named day needs at least one month")
        if self.every == "week" and any(each.months_before for each in named):
            raise ValueError("months_before needs a monthly schedule")
        for rule in (self.day, *(each.day for each in named)):
            if rule and not suits(rule, self.every):
                example = "friday" if self.every == "week" else f"third {rule}, or every: week"
                raise ValueError(f"{rule} is no day of the {self.every}; write {example}")
        return self

    def reviews(self, days: BusinessDays, first: Day, last: Day) -> list[Review]:
        """The reviews that rebalance on or after `first` and select on or before `last`."""
        return list(self._reviews(days, first, last))

    @lru_cache(maxsize=64)  # noqa: B019  # Every stage asks again.
    def _reviews(self, days: BusinessDays, first: Day, last: Day) -> list[Review]:
        # By rebalance day, because a market that is shut for weeks can give two months the same.
        found = {
            each.rebalance_day: each
            for period in self._periods(days, first, last)
            if (each := self._review(days, period)).rebalance_day >= first
        }
        return [review for _, review in sorted(found.items()) if review.selection_day <= last]

    def review_on(self, days: BusinessDays, rebalance_day: Day) -> Review:
        """With the usual selection lag, whether or not the day is a scheduled one."""
        return Review(self._ahead_of(days, rebalance_day, self._selection), rebalance_day)

    def fixing_day(self, days: BusinessDays, review: Review, otherwise: FixingDay) -> Day | None:
        """None if the shares are fixed as they are traded."""
        if self.shares_fixed_day:
            return self._ahead_of(days, review.rebalance_day, self.shares_fixed_day)
        return review.selection_day if otherwise == "selection_day" else None

    def last_selection_day(self, days: BusinessDays, by: Day) -> Day:
        """The latest selection day on or before `by`; `by` itself if there are none."""
        reviews = self.reviews(days, by - pd.DateOffset(months=13), by)
        return reviews[-1].selection_day if reviews else by

    def trades(
        self,
        days: BusinessDays,
        reviews: Sequence[Review],
        weights: Mapping[Day, pd.Series],
        shares_fixed_on: FixingDay = "rebalance_day",
        since: Day | None = None,
    ) -> list[Rebalance]:
        """Each review as a trade into the weights of its selection day.

        No shares are fixed before `since`, which by default is the first selection day.
        """
        trades = []
        for review in reviews:
            fixing = self.fixing_day(days, review, shares_fixed_on)
            fixing = fixing and max(fixing, since or reviews[0].selection_day)
            trades.append(Rebalance(*review, weights[review.selection_day], fixing, self.phase_in))
        return trades

    @property
    def _selection(self) -> EarlierDay:
        return self.selection_day or _lag(self.selection_lag)

    def _periods(self, days: BusinessDays, first: Day, last: Day) -> list[Day]:
        """The first day of each scheduled month, week or day whose review may lie between."""
        if not self.months:
            return []
        before = max(self.offset, 0) + LONGEST_DELAY
        earliest = days.all[max(days.all.searchsorted(first) - before, 0)]
        lead = -self._selection.offset - (0 if self._selection.day else self.offset)
        latest = days.shift(days.on_or_before(last), max(lead, 0))
        rules = f"{self.day} {self._selection.day}"
        if self.on_holiday == "previous" or "before" in rules:
            latest += pd.Timedelta(days=10)  # Such a day can fall in the period before its own.
        if self.every == "day":
            starts = days.between(earliest, latest)
        else:
            latest += pd.DateOffset(months=self._selection.months_before)
            periods = pd.period_range(earliest, latest, freq=self.every[0].upper())
            starts = periods.to_timestamp().as_unit("us")
        return list(starts[starts.month.isin(self.months) & (starts >= days.known[0])])

    @lru_cache(maxsize=2**15)  # noqa: B019  # Every stage asks again, and a schedule is small.
    def _review(self, days: BusinessDays, period: Day) -> Review:
        day = days.shift(self._named(days, self.day, period), self.offset)
        while (self.skip_short_days and day in days.short) or not self._all_are_open(day):
            day = days.shift(day, 1)
        return Review(self._earlier(days, self._selection, period, day), day)

    def _all_are_open(self, day: Day) -> bool:
        return all(each.business_days().on_or_after(day) == day for each in self.all_open)

    def _named(self, days: BusinessDays, rule: str, period: Day) -> Day:
        if self.every == "day":
            return period
        length = 5 if self.every == "week" else period.days_in_month
        last = period + pd.Timedelta(days=length - 1)
        return named_day(days, rule, (period, last), self.on_holiday)

    def _earlier(self, days: BusinessDays, rule: EarlierDay, period: Day, rebalance: Day) -> Day:
        if rule.day is None:
            return days.shift(rebalance, rule.offset)
        named = self._named(days, rule.day, period - pd.DateOffset(months=rule.months_before))
        if (day := days.shift(named, rule.offset)) > rebalance:
            key = "shares_fixed_day" if rule is self.shares_fixed_day else "selection_day"
            raise DefinitionError(
                f"The {key} of the rebalance on {rebalance:%F} is {day:%F}, which comes after it. "
                "Name an earlier day, or add months_before."
            )
        return day

    def _ahead_of(self, days: BusinessDays, rebalance: Day, rule: EarlierDay) -> Day:
        """A named day is as far ahead of an unscheduled rebalance as of the one before it."""
        if rule.day is None:
            return days.shift(rebalance, rule.offset)
        for months in (0, 13):  # The first try spares a scheduled day the longer search.
            periods = self._periods(days, rebalance - pd.DateOffset(months=months), rebalance)
            for period in reversed(periods):
                if (scheduled := self._review(days, period).rebalance_day) <= rebalance:
                    usual = days.between(self._earlier(days, rule, period, scheduled), scheduled)
                    return days.shift(rebalance, 1 - len(usual))
        return rebalance


@lru_cache
def _lag(days: int) -> EarlierDay:
    return EarlierDay.model_construct(offset=-days)
