"""Each day's positions, kept for only the securities that are held."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats


class Span(NamedTuple):
    """Consecutive days on which the same securities are held."""

    first: int
    held: Flags
    amounts: Floats
    """Days down, and the held securities across."""

    @classmethod
    def of_day(cls, row: int, amounts: Floats) -> Span:
        return cls(row, amounts != 0, amounts[None, amounts != 0])

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.amounts))

    def before(self, row: int) -> Span:
        return self._replace(amounts=self.amounts[: row - self.first])


class Holdings:
    """An index holds a small part of its universe, so a panel of all of it is mostly zeros."""

    def __init__(self, days: pd.DatetimeIndex, ids: pd.Index) -> None:
        self.days, self.ids = days, ids
        self._spans: list[Span] = []

    def __iter__(self) -> Iterator[Span]:
        return iter(self._spans)

    def __getitem__(self, row: int) -> Floats:
        """One day's amount of every security."""
        amounts = np.zeros(len(self.ids))
        begun = bisect_right(self._spans, row, key=lambda span: span.first)
        if begun and row < (span := self._spans[begun - 1]).rows.stop:
            amounts[span.held] = span.amounts[row - span.first]
        return amounts

    def add(self, span: Span) -> None:
        """It follows the others without a gap, and replaces them from its first day."""
        self.end_before(span.first)
        self._spans.append(span)

    def end_before(self, row: int) -> None:
        while self._spans and self._spans[-1].first >= row:
            self._spans.pop()
        if self._spans and self._spans[-1].rows.stop > row:
            self._spans[-1] = self._spans[-1].before(row)

    def panel(self) -> pd.DataFrame:
        """The securities that are ever held, blank on the days on which they are not."""
        ever = np.zeros(len(self.ids), dtype=bool)
        for span in self:
            ever |= span.held
        panel = np.empty((len(self.days), np.count_nonzero(ever)))
        panel[: self._spans[0].first] = panel[self._spans[-1].rows.stop :] = np.nan
        for span in self:
            if (held := span.held[ever]).all():
                panel[span.rows] = span.amounts
            else:
                panel[span.rows] = np.nan
                panel[span.rows, held] = span.amounts
        return pd.DataFrame(panel, self.days, self.ids[ever], copy=False)


def held_values(span: Span, values: Floats) -> Floats:
    """The part of a panel of all securities that matches a span's amounts."""
    return values[span.rows] if span.held.all() else values[span.rows].compress(span.held, axis=1)
