"""The prices that one index reads, out of a store that may hold a great many more."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.calendars import FIRST
from indexsmith.core.series import History
from indexsmith.core.settings import Day
from indexsmith.store import early_prices
from indexsmith.store.database import Connection, table_names
from indexsmith.store.grids import Cells, name_columns, read_cells, rows_of

MARGIN = pd.Timedelta(days=14)
"""Most series have a close within this time before any day."""


@dataclass(frozen=True)
class Extract:
    ids: Collection[str] | None = None
    """By default, all."""
    since: Day = FIRST
    """Closes as of this day and later are right. A series that is older may seem to begin later,
    but never after it."""
    whole: Collection[str] = ()
    """Series whose earlier closes matter too, if they are still trading."""
    volumes: bool = False

    def covers(self, other: "Extract") -> bool:
        more_ids = self.ids is None or (other.ids is not None and {*other.ids} <= {*self.ids})
        more_days = self.since <= other.since and {*other.whole} <= {*self.whole}
        return more_ids and more_days and self.volumes >= other.volumes


def read_prices(connection: Connection, extract: Extract) -> list[History]:
    """The closes and, if they are asked for, the volumes. Early prices are neither."""
    present, fields = table_names(connection), ["close", *["volume"] * extract.volumes]
    if "prices" not in present or (extract.ids is not None and not len(extract.ids)):
        return _histories([], [], fields)
    prices = "FROM prices"
    if early_prices.TABLE in present:
        prices += f" ANTI JOIN {early_prices.MARKED}"
    ids = sorted(_all_ids(connection) if extract.ids is None else extract.ids)
    name_columns(connection, ids)
    edge = extract.since - MARGIN
    found = list(read_cells(connection, f"{prices} WHERE date >= ?", [edge], "id", fields))
    if not connection.execute("FROM prices WHERE date < ? LIMIT 1", [edge]).fetchall():
        return _histories(found, ids, fields)

    trading, since = np.zeros(len(ids), dtype=bool), np.datetime64(extract.since, "D").astype(int)
    for cells in found:
        trading[cells.columns[cells.days <= since]] = True
    names = pd.Index(ids, dtype="str")
    earlier = f"{prices} WHERE date < ? AND id IN (SELECT unnest(?::VARCHAR[]))"
    ends = "QUALIFY date IN (min(date) OVER (PARTITION BY id), max(date) OVER (PARTITION BY id))"
    for some, source in [
        (names[~trading], f"{earlier} {ends}"),
        (names[trading].intersection(list(extract.whole)), earlier),
    ]:
        if len(some):
            found += read_cells(connection, source, [edge, list(some)], "id", fields)
    return _histories(found, ids, fields)


def _all_ids(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT DISTINCT id FROM prices").fetchall()]


def _histories(found: list[Cells], ids: list[str], fields: list[str]) -> list[History]:
    priced, days = np.zeros(len(ids), dtype=bool), np.zeros(0, dtype=np.int64)
    for cells in found:
        priced[cells.columns] = True
        days = np.union1d(days, pd.unique(cells.days))
    dates = pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[us]"))
    names, column = pd.Index(ids, dtype="str")[priced], priced.cumsum() - 1
    grids = [History.blank(len(dates), len(names)) for _ in fields]
    while found:
        cells = found.pop()
        place = rows_of(dates, cells.days), column[cells.columns]
        for grid, values in zip(grids, cells.values, strict=True):
            grid[place] = values
    return [History(dates, names, grid) for grid in grids]
