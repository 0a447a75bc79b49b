"""When an index selects, and when it rebalances."""

import calendar
from typing import Annotated, Any, NamedTuple

import pandas as pd
from pydantic import Field, StringConstraints

from indexsmith.calendars import BusinessDays
from indexsmith.errors import nearest
from indexsmith.settings import AnyCase, Count, Day, Lag, Settings, day, lower

NTH = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
EVERY_MONTH = tuple(range(1, 13))
SHORTHANDS = {
    "never": (),
    "month_end": EVERY_MONTH,
    "quarter_end": (3, 6, 9, 12),
    "year_end": (12,),
}
DAY_RULE = f"^({'|'.join(NTH)})( ({'|'.join(WEEKDAYS)}))?$"


class Review(NamedTuple):
    selection_day: Day
    rebalance_day: Day


class Schedule(Settings):
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = EVERY_MONTH
    day: Annotated[str, StringConstraints(pattern=DAY_RULE), AnyCase] = "last"
    """A business day of the month (`first`, `last`), or a weekday (`third friday`), which moves
    to the next business day if it is a holiday."""
    offset: Annotated[int, Field(ge=-60, le=60)] = 0
    """Business days from that day to the rebalance day."""
    skip_short_days: bool = False
    """Whether a rebalance on a day with a scheduled early close moves to the next full day."""
    selection_lag: Annotated[Lag, Field(le=120)] = 0
    """Business days from the selection day to the rebalance day."""
    phase_in: Count = 1
    """The number of closes, from the rebalance day on, over which the new weights come in."""

    @classmethod
    def from_word(cls, word: str) -> Any:
        if lower(word) not in SHORTHANDS:
            raise ValueError(
                f"{word} is none of {', '.join(SHORTHANDS)}.{nearest(word, SHORTHANDS)}"
            )
        return {"months": SHORTHANDS[lower(word)]}

    def reviews(self, days: BusinessDays, first: Day, last: Day) -> list[Review]:
        """The reviews that rebalance on or after `first` and select on or before `last`."""
        reach = pd.Timedelta(days=10 + 2 * (abs(self.offset) + self.selection_lag))
        months = pd.period_range(
            max(first - reach, days.all[0]), min(last + reach, days.all[-1]), freq="M"
        )
        rebalance_days = [
            self._rebalance_day(days, month.year, month.month)
            for month in months[months.month.isin(self.months)]
        ]
        reviews = [self.review_on(days, each) for each in rebalance_days if each >= first]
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

    def _rebalance_day(self, days: BusinessDays, year: int, month: int) -> Day:
        nth, _, weekday = self.day.partition(" ")
        first = day(f"{year}-{month:02}-01")
        if weekday:
            column = WEEKDAYS.index(weekday)
            dates = [week[column] for week in calendar.Calendar().monthdayscalendar(year, month)]
            anchor = days.on_or_after(first.replace(day=[d for d in dates if d][NTH[nth]]))
        elif nth == "last":
            anchor = days.on_or_before(first.replace(day=first.days_in_month))
        else:
            anchor = days.shift(days.on_or_after(first), NTH[nth])
        result = days.shift(anchor, self.offset)
        while self.skip_short_days and result in days.short:
            result = days.shift(result, 1)
        return result
