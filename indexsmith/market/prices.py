"""The prices table, which is by far the largest, as rows and as grids."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.core.lookup import among, cells
from indexsmith.core.series import History
from indexsmith.market.inputs import PRICES


class Prices:
    """Given as rows. The grids are made when they are first read."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows

    @property
    def empty(self) -> bool:
        return self.rows.empty

    @cached_property
    def closes(self) -> History:
        return History.of(self.rows["date"], self.rows["id"], self.rows["close"])

    @cached_property
    def volumes(self) -> History:
        return History.of(self.rows["date"], self.rows["id"], self.rows["volume"])

    def of(self, ids: Collection[str]) -> pd.DataFrame:
        return self.rows[among(self.rows["id"], ids)]


class GriddedPrices(Prices):
    """Given as grids. Few indices read volumes, so those may be left until some are asked for."""

    def __init__(
        self, closes: History, volumes: History | Callable[[Collection[str]], History]
    ) -> None:
        self.closes, self._volumes = closes, volumes

    @property
    def empty(self) -> bool:
        return self.closes.ids.empty

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.of(self.closes.ids)

    @cached_property
    def volumes(self) -> History:
        return self._volumes_of(self.closes.ids)

    def of(self, ids: Collection[str]) -> pd.DataFrame:
        dates, names = self.closes.dates, self.closes.ids[among(self.closes.ids, ids)]
        if names.empty:
            return PRICES.empty()
        closes, volumes = (
            each.on(dates, names).to_numpy() for each in (self.closes, self._volumes_of(names))
        )
        down, across = found = cells(~np.isnan(closes))
        rows = {"date": dates[down], "id": names.take(across)}
        return PRICES.conform(
            pd.DataFrame(rows | {"close": closes[found], "volume": volumes[found]})
        )

    def _volumes_of(self, ids: Collection[str]) -> History:
        return self._volumes if isinstance(self._volumes, History) else self._volumes(ids)
