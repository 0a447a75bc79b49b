"""The prices that one index reads, out of a store that may hold a great many more."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from indexsmith.core.calendars import FIRST
from indexsmith.core.lookup import among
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
        return _histories(
            [], pd.DatetimeIndex([], dtype="datetime64[us]"), pd.Index([], dtype="str"), fields
        )
    prices = "FROM prices"
    if early_prices.TABLE in present:
        prices += f" ANTI JOIN {early_prices.MARKED}"
    ids = sorted(_all_ids(connection) if extract.ids is None else extract.ids)
    name_columns(connection, ids)
    edge, names = extract.since - MARGIN, pd.Index(ids, dtype="str")
    earlier = list(_earlier(connection, prices, extract, names, fields))
    query = "SELECT DISTINCT (date - DATE '1970-01-01')::INTEGER AS day FROM prices WHERE date >= ?"
    days = [connection.execute(query, [edge]).fetchnumpy()["day"], *(it.days for it in earlier)]
    dates = pd.DatetimeIndex(np.unique(np.concatenate(days)).astype("datetime64[D]")).as_unit("us")
    recent = read_cells(connection, f"{prices} WHERE date >= ?", [edge], "id", fields)
    return _histories(chain(earlier, recent), dates, names, fields)


def _earlier(
    connection: Connection, prices: str, extract: Extract, names: pd.Index, fields: list[str]
) -> Iterator[Cells]:
    """From before the margin: the first and last close of each series that has none within it."""
    edge = extract.since - MARGIN
    if not connection.execute("FROM prices WHERE date < ? LIMIT 1", [edge]).fetchall():
        return
    within = f"SELECT DISTINCT id {prices} WHERE date BETWEEN ? AND ?"
    found = connection.execute(within, [edge, extract.since]).fetchall()
    trading = among(names, [name for (name,) in found])
    rows = f"{prices} WHERE date < ? AND id IN (SELECT unnest(?::VARCHAR[]))"
    ends = "QUALIFY date IN (min(date) OVER (PARTITION BY id), max(date) OVER (PARTITION BY id))"
    whole = names[trading & among(names, extract.whole)]
    for some, source in ((names[~trading], f"{rows} {ends}"), (whole, rows)):
        if len(some):
            yield from read_cells(connection, source, [edge, list(some)], "id", fields)


def _all_ids(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT DISTINCT id FROM prices").fetchall()]


def _histories(
    found: Iterable[Cells], dates: pd.DatetimeIndex, names: pd.Index, fields: list[str]
) -> list[History]:
    """Without the dates and the names that turn out to have no close."""
    grids = [History.blank(len(dates), len(names)) for _ in fields]
    down, across = (np.arange(len(each) + 1) == len(each) for each in (dates, names))
    for cells in found:
        rows = rows_of(dates, cells.days)
        down[rows], across[cells.columns] = True, True
        for grid, values in zip(grids, cells.values, strict=True):
            grid[rows, cells.columns] = values
    if not (down.all() and across.all()):
        grids = [grid[np.ix_(down, across)] for grid in grids]
    return [History(dates[down[:-1]], names[across[:-1]], grid) for grid in grids]
