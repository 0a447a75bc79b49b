"""The reviews that take place: a schedule's, the extra ones, and those that a closure has moved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.core.calendars import LAST, BusinessDays
from indexsmith.core.settings import Day
from indexsmith.parts.schedule import Review, Schedule

NEAR = pd.Timedelta(days=20)
"""The furthest that a change of calendar is taken to move a review."""


@dataclass(frozen=True)
class Timetable:
    schedule: Schedule
    days: BusinessDays
    extra: Mapping[Day, Day]
    """Each extra rebalance day, with the first day of the rules that list it."""
    superseded: tuple[tuple[BusinessDays, Day], ...] = ()
    """What the business days were thought to be, each with the day on which that changed."""
    until: Day = LAST
    """Other rules make the selections after this day."""
    interim: tuple[Schedule, ...] = ()
    """Of lesser reviews. One gives way to an overlapping review that is listed before it."""

    def following(self, first: Review, last: Day) -> list[Review]:
        """A review, and those after it that select on or before `last`."""
        later = self.reviews(first.rebalance_day, last)
        return [first, *(each for each in later if each.selection_day > first.selection_day)]

    def reviews(self, first: Day, last: Day) -> list[Review]:
        """Those that rebalance on or after `first` and select on or before `last`."""
        if self.interim:
            return list(self.events(first, last))
        last = min(last, self.until)
        if not self.superseded:
            return self._planned(self.days, first, last)
        calendars = [*(days for days, _ in self.superseded), self.days]
        wider = max(first - NEAR, self.days.known[0]), min(last + NEAR, self.days.known[1])
        reviews, *revisions = (self._planned(days, *wider) for days in calendars)
        for (_, changed), days, revised in zip(
            self.superseded, calendars[1:], revisions, strict=True
        ):
            reviews = _standing(reviews, revised, changed, days)
        return [r for r in reviews if r.rebalance_day >= first and r.selection_day <= last]

    def events(self, first: Day, last: Day) -> dict[Review, int | None]:
        """Each review in order, with the place of its interim schedule or None for a full one."""
        schedules = {None: self.schedule} | dict(enumerate(self.interim))
        since = max(first - pd.DateOffset(years=1), self.days.known[0] + pd.DateOffset(years=1))
        ahead = last
        taken = np.zeros(len(self.days.all), dtype=bool)
        planned, events = {}, {}
        for place in reversed(schedules):  # Whatever could displace a review has to be known.
            alone = replace(self, schedule=schedules[place], interim=(), until=LAST)
            alone = alone if place is None else replace(alone, extra={})
            planned[place] = alone.reviews(min(since, first), ahead)
            ahead = max([ahead, *(each.rebalance_day for each in planned[place])])
        for place, schedule in schedules.items():
            displacing = taken.copy()
            for review in planned[place]:
                selection, rebalance = self.days.all.searchsorted(list(review))
                if not displacing[selection : rebalance + 1].any():
                    events[review] = place
                    taken[selection : rebalance + schedule.phase_in] = True
        return {
            review: events[review]
            for review in sorted(events)
            if review.rebalance_day >= first and review.selection_day <= min(last, self.until)
        }

    def _planned(self, days: BusinessDays, first: Day, last: Day) -> list[Review]:
        reviews = self.schedule.reviews(days, first, last)
        extra = {days.on_or_after(on): since for on, since in self.extra.items() if on >= first}
        for on in extra.keys() - {each.rebalance_day for each in reviews}:
            usual = self.schedule.review_on(days, on).selection_day
            selected = usual if usual >= extra[on] else days.on_or_after(extra[on])
            reviews += [Review(selected, on)] * (selected <= last)
        return sorted(reviews)


def _standing(
    planned: list[Review], revised: list[Review], changed: Day, days: BusinessDays
) -> list[Review]:
    """A selection that was made is not made again, and none is made in the past.

    Such a review keeps the days that were planned, each moving on only if it is now closed.
    """
    reviews, moved = set(revised), sorted(set(revised) - set(planned))
    for old in set(planned) - set(revised):
        near = [new for new in moved if abs(new.rebalance_day - old.rebalance_day) <= NEAR]
        new = min(near, key=lambda new: abs(new.rebalance_day - old.rebalance_day), default=old)
        if min(old.selection_day, new.selection_day) < changed:
            reviews.discard(new)
            reviews.add(Review(*map(days.on_or_after, old)))
    return sorted(reviews)
