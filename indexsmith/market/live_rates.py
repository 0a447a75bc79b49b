"""Exchange rates that move one quote at a time, crossed as those of a close are."""

from collections import defaultdict
from itertools import pairwise
from math import nan, prod

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import round_half_up
from indexsmith.core.settings import Day
from indexsmith.market.fx import major, minor_units, routes

Pair = tuple[str, str]


class LiveRates:
    """Begins at the last of `quotes` before `day`. A pair quoted since is fresher than any."""

    def __init__(self, quotes: pd.DataFrame, day: Day) -> None:
        self._day = day
        self._rates: dict[Pair, float] = {}
        self._dated: dict[Pair, Day] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        self._legs: dict[Pair, list[tuple[Pair, bool]] | None] = {}
        earlier = quotes[quotes["date"] < day].sort_values("date")
        for row in earlier.drop_duplicates(["base", "quote"], keep="last").itertuples():
            self.take(row.base, row.quote, row.rate, row.date)

    def knows(self, currency: str) -> bool:
        return bool(self._neighbours.get(major(currency)))

    def take(self, base: str, quote: str, rate: float, dated: Day | None = None) -> None:
        pair, dated = (major(base), major(quote)), dated or self._day
        self._rates[pair] = rate * minor_units(base) / minor_units(quote)
        if self._dated.get(pair) != dated:  # Only a pair's first quote can change a route.
            self._dated[pair] = dated
            self._neighbours[pair[0]].add(pair[1])
            self._neighbours[pair[1]].add(pair[0])
            self._legs.clear()

    def rate(self, source: str, target: str, decimals: int | None = None) -> float:
        """What one `source` buys of `target`. Blank if no quotes join them."""
        if (legs := self._route(source, target)) is None:
            return nan
        rate = prod(1 / self._rates[pair] if turned else self._rates[pair] for pair, turned in legs)
        if decimals is not None:
            rate = float(round_half_up(np.array(rate), decimals))
        return rate * minor_units(target) / minor_units(source)

    def is_live(self, source: str, target: str) -> bool:
        """Whether every leg of a rate has been quoted today."""
        return all(self._dated[pair] == self._day for pair, _ in self._route(source, target) or ())

    def _route(self, source: str, target: str) -> list[tuple[Pair, bool]] | None:
        """The freshest, and among equally fresh ones the most direct."""
        if (source, target) not in self._legs:
            paths = sorted(routes(self._neighbours, [major(source)], major(target)), key=len)
            self._legs[source, target] = max(
                ([self._leg(pair) for pair in pairwise(path)] for path in paths),
                key=lambda legs: min((self._dated[pair] for pair, _ in legs), default=self._day),
                default=None,
            )
        return self._legs[source, target]

    def _leg(self, pair: Pair) -> tuple[Pair, bool]:
        """The pair as it is quoted, and whether that is the other way round."""
        ways = [way for way in (pair, pair[::-1]) if way in self._dated]
        quoted = max(ways, key=self._dated.__getitem__)
        return quoted, quoted != pair
