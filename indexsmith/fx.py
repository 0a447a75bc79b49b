"""Exchange rates: as quoted, inverted, or crossed through other currencies."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from indexsmith.arithmetic import round_half_up
from indexsmith.series import NEVER, History

MINOR_UNITS = {"GBX": ("GBP", 100.0)}
LONGEST_CROSS = 3


class ExchangeRates:
    def __init__(self, quotes: pd.DataFrame) -> None:
        base, quote = (quotes[side].replace({"GBX": "GBP"}) for side in ("base", "quote"))
        pence = {side: np.where(quotes[side] == "GBX", 100.0, 1.0) for side in ("base", "quote")}
        rate = quotes["rate"] * pence["base"] / pence["quote"]
        self._history = History(quotes["date"], base + quote, rate)
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for pair in self._history.ids:
            self._neighbours[pair[:3]].add(pair[3:])
            self._neighbours[pair[3:]].add(pair[:3])

    def as_of(
        self, days: pd.DatetimeIndex, source: str, target: str, decimals: int | None = None
    ) -> pd.DataFrame:
        """The `rate` at which one `source` buys `target`, and when its oldest leg is `dated`.

        Each day takes the freshest route, and among equally fresh ones the most direct.
        """
        source, per_source = MINOR_UNITS.get(source, (source, 1.0))
        target, per_target = MINOR_UNITS.get(target, (target, 1.0))
        best = _reading(days, 1.0, days) if source == target else _reading(days, np.nan, NEVER)
        for route in sorted(self._routes([source], target), key=len):
            if best["dated"].eq(days).all():
                break
            legs = [self._leg(days, *pair) for pair in pairwise(route)]
            rate = np.prod([leg["rate"] for leg in legs], axis=0)
            dated = np.min([leg["dated"] for leg in legs], axis=0)
            best = _fresher(best, _reading(days, rate, dated))
        rate = round_half_up(best["rate"].to_numpy(), decimals)
        return best.assign(rate=rate * per_target / per_source)

    def _routes(self, path: list[str], target: str) -> Iterator[list[str]]:
        if path[-1] == target:
            yield path
        elif len(path) <= LONGEST_CROSS:
            for currency in sorted(self._neighbours[path[-1]].difference(path)):
                yield from self._routes([*path, currency], target)

    def _leg(self, days: pd.DatetimeIndex, source: str, target: str) -> pd.DataFrame:
        quoted, inverse = source + target, target + source
        values, dated = self._history.as_of(days, [quoted, inverse])
        return _fresher(
            _reading(days, values[quoted], dated[quoted]),
            _reading(days, 1 / values[inverse], dated[inverse]),
        )


def _reading(days: pd.DatetimeIndex, rate: object, dated: object) -> pd.DataFrame:
    return pd.DataFrame({"rate": rate, "dated": dated}, index=days)


def _fresher(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return first.mask(first["dated"].isna() | (second["dated"] > first["dated"]), second, axis=0)
