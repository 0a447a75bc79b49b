"""When an index selects, and when it rebalances."""

import calendar
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import pandas as pd
from pydantic import AfterValidator, Field, WithJsonSchema

from indexsmith.core.calendars import BusinessDays
from indexsmith.core.settings import AnyCase, Count, Day, Settings, day, lower
from indexsmith.errors import nearest
from indexsmith.records.rebalance import Rebalance

NTH = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
DAY_RULES = [*NTH, *(f"{nth} {weekday}" for nth in NTH for weekday in WEEKDAYS)]
EVERY_MONTH = tuple(range(1, 13))
SHORTHANDS = {
    "never": (),
    "month_end": EVERY_MONTH,
    "quarter_end": (3, 6, 9, 12),
    "year_end": (12,),
}

FixingDay = Annotated[Literal["selection_day", "rebalance_day"], AnyCase]


class Review(NamedTuple):
    selection_day: Day
    rebalance_day: Day


def _day_rule(text: str) -> str:
    rule = " ".join(text.lower().replace("_", " ").split())
    if rule not in DAY_RULES:
        raise ValueError(
            f"{text} is no rule such as first, last or third friday.{nearest(rule, DAY_RULES)}"
        )
    return rule


class Schedule(Settings):
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = EVERY_MONTH
    day: Annotated[str, AfterValidator(_day_rule), WithJsonSchema({"enum": DAY_RULES})] = "last"
    """A business day of the month (`first`, `last`), or a weekday (`third friday`), which moves
    to the next business day if it is a holiday."""
    offset: Annotated[int, Field(ge=-60, le=60)] = 0
    """Business days from that day to the rebalance day."""
    skip_short_days: bool = False
    """Whether a rebalance on a day with a scheduled early close moves to the next full day."""
    selection_lag: Annotated[int, Field(ge=0, le=120)] = 0
    """Business days from the selection day to the rebalance day."""
    phase_in: Count = 1
    """The number of closes, from the rebalance day on, over which the new weights come in."""

    WORDS = tuple(SHORTHANDS)

    @classmethod
    def from_word(cls, word: str) -> Any:
        if lower(word) not in SHORTHANDS:
            raise ValueError(
                f"{word} is none of {', '.join(SHORTHANDS)}.{nearest(lower(word), SHORTHANDS)}"
            )
        return {"months": SHORTHANDS[lower(word)]}

    def reviews(self, days: BusinessDays, first: Day, last: Day) -> list[Review]:
        """The reviews that rebalance on or after `first` and select on or before `last`."""
        # A set, because a market that is shut for weeks can give two months the same day.
        rebalance_days = {self._rebalance_day(days, m) for m in self._months(days, first, last)}
        reviews = [self.review_on(days, each) for each in sorted(rebalance_days) if each >= first]
        return [review for review in reviews if review.selection_day <= last]

    def reviews_from(self, days: BusinessDays, start: Day, last: Day) -> list[Review]:
        """Reviews for a portfolio that selects on its start day and trades at once."""
        later = [each for each in self.reviews(days, start, last) if each.selection_day > start]
        return [Review(start, start), *later]

    def review_on(self, days: BusinessDays, rebalance_day: Day) -> Review:
        return Review(days.shift(rebalance_day, -self.selection_lag), rebalance_day)

    def last_selection_day(self, days: BusinessDays, by: Day) -> Day:
        """The latest selection day on or before `by`; `by` itself if there are none."""
        reviews = self.reviews(days, by - pd.DateOffset(months=13), by)
        return reviews[-1].selection_day if reviews else by

    def trades(
        self,
        reviews: Iterable[Review],
        weights: Mapping[Day, pd.Series],
        shares_fixed_on: FixingDay = "rebalance_day",
    ) -> list[Rebalance]:
        """Each review as a trade into the weights of its selection day."""
        early = shares_fixed_on == "selection_day"
        return [
            Rebalance(*review, weights[review.selection_day], early, self.phase_in)
            for review in reviews
        ]

    def _months(self, days: BusinessDays, first: Day, last: Day) -> list[Day]:
        """The first of each scheduled month whose review may fall between the two days."""
        if not self.months:
            return []
        # A holiday or a short day can push a month's rebalance into the next.
        earliest = days.all[max(days.all.searchsorted(first) - max(self.offset, 0) - 5, 0)]
        latest = days.shift(days.on_or_before(last), max(self.selection_lag - self.offset, 0))
        months = pd.period_range(earliest, latest, freq="M").to_timestamp().as_unit("us")
        return list(months[months.month.isin(self.months) & (months >= days.known[0])])

    @lru_cache(maxsize=2**14)  # noqa: B019  # Every stage asks again, and a schedule is small.
    def _rebalance_day(self, days: BusinessDays, month: Day) -> Day:
        result = days.shift(self._named_day(days, month), self.offset)
        while self.skip_short_days and result in days.short:
            result = days.shift(result, 1)
        return result

    def _named_day(self, days: BusinessDays, month: Day) -> Day:
        nth, _, weekday = self.day.partition(" ")
        if weekday:
            dates = calendar.Calendar().itermonthdates(month.year, month.month)
            wanted = (month.month, WEEKDAYS.index(weekday))
            matches = [date for date in dates if (date.month, date.weekday()) == wanted]
            return days.on_or_after(day(matches[NTH[nth]]))
        if nth == "last":
            return days.on_or_before(month.replace(day=month.days_in_month))
        return days.shift(days.on_or_after(month), NTH[nth])
