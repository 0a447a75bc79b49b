"""Series read as of a day: the last value on or before it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Dates, Floats, Integers, blocks
from indexsmith.core.lookup import cells, first_rows, runs

NEVER = np.datetime64("NaT", "us")


class Reading(NamedTuple):
    """Days down, series across. Both are blank before a series begins."""

    values: pd.DataFrame
    dated: pd.DataFrame


class History:
    """Many series, as a grid with `dates` down and `ids` across, both sorted."""

    def __init__(self, dates: pd.DatetimeIndex, ids: pd.Index, grid: Floats) -> None:
        self.dates, self.ids, self._grid = dates, ids, grid

    @classmethod
    def of(cls, dates: pd.Series, ids: pd.Series, values: pd.Series) -> "History":
        """From rows that are unique on date and id."""
        (rows, days), (columns, names) = (pd.factorize(each, sort=True) for each in (dates, ids))
        grid = cls.blank(len(days), len(names))
        grid[rows, columns] = values
        return cls(days, names, grid)

    @staticmethod
    def blank(dates: int, ids: int) -> Floats:
        """A grid to fill. Its extra last row and column answer for position -1, "not found"."""
        return np.full((dates + 1, ids + 1), np.nan)

    def as_of(self, days: pd.DatetimeIndex, ids: Sequence[str]) -> Reading:
        columns = self.ids.get_indexer(ids) % self._grid.shape[1]
        rows = self.dates.searchsorted(days, side="right") - 1
        dates = np.append(self.dates.to_numpy("datetime64[us]"), NEVER)
        values = np.empty((len(rows), len(columns)))
        dated = np.broadcast_to(dates[rows, None], values.shape)  # Copied at the first gap.
        for block in blocks(values):
            self._grid[rows[block]].take(columns, axis=1, out=values[block], mode="clip")
            blank = np.isnan(values[block])
            blank[rows[block] < 0] = False  # Before the first date there is nothing to carry.
            down, across = gaps = cells(blank)
            if len(down):
                dated = dated if dated.flags.writeable else dated.copy()
                latest = self._latest[rows[block][down], columns[across]]
                values[block][gaps] = self._grid[latest, columns[across]]
                dated[block][gaps] = dates[latest]
        labels = pd.Index(ids, dtype="str")
        return Reading(*(pd.DataFrame(each, days, labels, copy=False) for each in (values, dated)))

    def on(self, days: pd.DatetimeIndex, ids: Sequence[str]) -> pd.DataFrame:
        """Blank wherever a day has no value of its own."""
        grid = self._grid[np.ix_(self.dates.get_indexer(days), self.ids.get_indexer(ids))]
        return pd.DataFrame(grid, days, pd.Index(ids, dtype="str"), copy=False)

    @property
    def is_blank(self) -> bool:
        return bool(np.isnan(self._grid).all())

    @cached_property
    def spans(self) -> pd.DataFrame:
        """The `first` and `last` date of each series."""
        known = ~np.isnan(self._grid[: max(len(self.dates), 1), :-1])
        first, last = first_rows(known), len(known) - 1 - first_rows(known[::-1])
        return pd.DataFrame({"first": self.dates[first], "last": self.dates[last]}, self.ids)

    @cached_property
    def begins(self) -> dict[str, pd.Timestamp]:
        return self.spans["first"].to_dict()

    @cached_property
    def _latest(self) -> Integers:
        """For each date and series, the row of its latest value."""
        rows = np.arange(len(self._grid), dtype=np.int32)[:, None]
        latest = np.where(np.isnan(self._grid), np.int32(-1), rows)
        np.maximum.accumulate(latest, axis=0, out=latest)
        latest[-1] = -1
        return latest


class Timeline:
    """Rows that hold from their own date, `dated`, but are known only from `date`."""

    _SPAN = 2**20
    """More days than any calendar has."""

    def __init__(self, rows: pd.DataFrame) -> None:
        codes, self._ids = pd.factorize(rows["id"], sort=True)
        order = np.lexsort([rows["date"].to_numpy(), rows["dated"].to_numpy(), codes])
        self._columns = {name: rows[name].array.take(order) for name in rows.columns.drop("id")}
        self._firsts, _ = runs(codes[order])
        # One number that rises with the id, and within an id with the day that a row is known.
        keys = codes[order] * self._SPAN + self._days(rows["date"].to_numpy()[order])
        as_known = np.argsort(keys, kind="stable")
        self._keys, self._latest = keys[as_known], np.maximum.accumulate(as_known)

    def as_of(self, day: pd.Timestamp) -> pd.DataFrame:
        """Each id's latest row that is known on the day, by id."""
        wanted = np.arange(len(self._ids)) * self._SPAN + self._days(day.asm8)
        places = self._keys.searchsorted(wanted, side="right") - 1
        found = places >= self._firsts
        rows = self._latest[places[found]]
        columns = {name: values.take(rows) for name, values in self._columns.items()}
        return pd.DataFrame(columns, self._ids if found.all() else self._ids[found], copy=False)

    @staticmethod
    def _days(dates: Dates | np.datetime64) -> Integers:
        return np.asarray(dates).astype("datetime64[D]").astype(np.intp)
