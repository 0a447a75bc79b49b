"""One index's level as prices move. No step here visits the members."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from indexsmith.core.arithmetic import round_half_up
from indexsmith.market.live_rates import LiveRates
from indexsmith.reports.intraday.opening import Opening

GRAIN = 2.0**-100
"""Values are summed as whole numbers of this. Such a sum gathers no error, however long the day,
so a level depends on the latest quotes alone and not on the way to them."""


@dataclass(slots=True)
class Position:
    currency: str
    units: float
    fixed: float
    grains: int = 0


class RunningLevel:
    """`held` has the components that are indices and move today."""

    def __init__(
        self, opening: Opening, rates: LiveRates, held: Mapping[str, "RunningLevel"]
    ) -> None:
        self.opening, self.rates, self._held = opening, rates, held
        self._rules, self._dividends = opening.rules, opening.dividends.to_dict()
        self._positions: dict[str, Position] = {}
        self._grains = Counter[str]()
        for row in opening.positions.itertuples():
            self._positions[row.Index] = Position(row.currency, row.units, row.fixed)
            self._value(row.Index, row.price)
        self.currencies = {*self._grains, *self._dividends} - {self._rules.currency}
        """The foreign ones."""

    def take(self, name: str, price: float) -> None:
        self._value(name, _rounded(price, self._rules.price_decimals))

    @property
    def level(self) -> float:
        """What would be published if the day closed now, but never below zero."""
        for name, index in self._held.items():
            self.take(name, index.level)
        change = self._portfolio / self.opening.portfolio - 1
        for terms in self.opening.terms:
            change = terms.step(change)
        return _rounded(max(self.opening.level * (1 + change), 0.0), self._rules.level_decimals)

    @property
    def _portfolio(self) -> float:
        rules, divisor = self._rules, self.opening.divisor
        rates = {rules.currency: 1.0}
        for currency in self.currencies:
            rates[currency] = self.rates.rate(currency, rules.currency, rules.fx_decimals)
        value = sum(grains * GRAIN * rates[each] for each, grains in self._grains.items())
        owed = sum(cash * rates[each] for each, cash in self._dividends.items())
        if owed and value > 0 and rules.formula == "divisor":
            return value / _rounded(divisor * (value / (value + owed)), rules.divisor_decimals)
        return (value + owed) / divisor

    def _value(self, name: str, price: float) -> None:
        position = self._positions[name]
        grains = int((position.units * price + position.fixed) / GRAIN)
        self._grains[position.currency] += grains - position.grains
        position.grains = grains


def _rounded(value: float, decimals: int | None) -> float:
    return value if decimals is None else float(round_half_up(np.float64(value), decimals))  # type: ignore[arg-type]
