"""Exchange rates: as quoted, inverted, or crossed through other currencies."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexsmith.core.arithmetic import Floats, round_half_up
from indexsmith.core.series import NEVER, History
from indexsmith.errors import DataError

MINOR_UNITS = {
    "GBX": ("GBP", 100.0),
    "ZAC": ("ZAR", 100.0),
    "ILA": ("ILS", 100.0),
    "KWF": ("KWD", 1000.0),
    "USX": ("USD", 100.0),
    "EUX": ("EUR", 100.0),
}
"""Pence, cents, agorot and fils: the currency of each, and how many make one of it."""
LONGEST_CROSS = 3
"""The most quotes that one rate is made from."""


def major(currency: str) -> str:
    return MINOR_UNITS.get(currency, (currency, 1.0))[0]


def minor_units(currency: str) -> float:
    return MINOR_UNITS.get(currency, (currency, 1.0))[1]


def routes(neighbours: Mapping[str, set[str]], path: list[str], target: str) -> Iterator[list[str]]:
    """The ways on from `path` to a currency, along pairs that are quoted."""
    if path[-1] == target:
        yield path
    elif len(path) <= LONGEST_CROSS:
        for currency in sorted(neighbours.get(path[-1], set()).difference(path)):
            yield from routes(neighbours, [*path, currency], target)


class _Rates(NamedTuple):
    rate: Floats
    dated: NDArray[np.datetime64]

    def unless_older_than(self, other: "_Rates") -> "_Rates":
        older = np.isnat(self.dated) | (self.dated < other.dated)
        return _Rates(
            np.where(older, other.rate, self.rate), np.where(older, other.dated, self.dated)
        )


class ExchangeRates:
    def __init__(self, quotes: pd.DataFrame) -> None:
        base, quote, rate = quotes["base"], quotes["quote"], quotes["rate"]
        for minor in sorted(MINOR_UNITS.keys() & {*base.unique(), *quote.unique()}):
            whole, units = MINOR_UNITS[minor]
            rate = rate * np.where(base == minor, units, 1) / np.where(quote == minor, units, 1)
            base, quote = base.replace(minor, whole), quote.replace(minor, whole)
        self._history = History.of(quotes["date"], base + quote, rate)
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
        if source == target:
            best = _Rates(np.ones(len(days)), days.to_numpy())
        else:
            best = self._freshest(days, source, target)
        rate = round_half_up(best.rate, decimals)
        for day in days[rate == 0][:1]:
            raise DataError(
                f"The rate from {source} to {target} on {day:%F} is 0 when rounded to {decimals} "
                "decimals. Raise fx_decimals, or leave it out."
            )
        return pd.DataFrame({"rate": rate * per_target / per_source, "dated": best.dated}, days)

    def _freshest(self, days: pd.DatetimeIndex, source: str, target: str) -> _Rates:
        best = _Rates(np.full(len(days), np.nan), np.full(len(days), NEVER))
        leg = cache(partial(self._leg, days))
        for route in sorted(routes(self._neighbours, [source], target), key=len):
            rates, dates = zip(*(leg(*pair) for pair in pairwise(route)), strict=True)
            best = best.unless_older_than(_Rates(np.prod(rates, axis=0), np.min(dates, axis=0)))
            if (best.dated == days).all():
                break
        return best

    def _leg(self, days: pd.DatetimeIndex, source: str, target: str) -> _Rates:
        reading = self._history.as_of(days, [source + target, target + source])
        (quoted, inverse), dated = (panel.to_numpy().T for panel in reading)
        return _Rates(quoted, dated[0]).unless_older_than(_Rates(1 / inverse, dated[1]))
