"""From the portfolio's level to the index's: first its costs, then each overlay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.formulas.ledger import Ledger
from indexsmith.formulas.valuation import share_values
from indexsmith.parts.cash import CASH
from indexsmith.parts.costs import CostRates, holding_cost, traded, trading_cost
from indexsmith.parts.overlays import Overlay, OverlayInputs, Terms
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.dated_rules import Period
from indexsmith.stages.definition import Definition

KEYS = ("trading_cost", "holding_cost", "overlays")


@dataclass(frozen=True, eq=False)
class Layer:
    """A cost or an overlay. Its series cover all the portfolio's days, and count in its period."""

    name: str
    """The cost's key, or the overlay's type."""
    period: Period[Definition]
    terms: Terms
    overlay: Overlay | None = None
    signals: pd.DataFrame | None = None
    inputs: OverlayInputs | None = None

    def covers(self, day: Day) -> bool:
        return self.period.first <= day <= self.period.last


@dataclass(frozen=True, eq=False)
class Overlaid:
    level: pd.Series
    """From the start, unrounded."""
    layers: list[Layer]
    """Period after period, and in each from the inside out."""

    def step(self, day: Day, portfolio_return: float) -> float:
        """The index's return on a day, had the portfolio's been this."""
        for layer in self.on(day):
            portfolio_return = layer.terms.on(day).step(portfolio_return)
        return portfolio_return

    def on(self, day: Day) -> list[Layer]:
        return [layer for layer in self.layers if layer.covers(day)]

    @property
    def exposure(self) -> pd.Series:
        """To the portfolio, during each day after the start."""
        exposure = pd.Series(1.0, self.level.index[1:])
        for layer in self.layers:
            days = exposure[layer.period.first : layer.period.last].index
            exposure[days] *= layer.terms.on(days).exposure
        return exposure


def overlaid(
    definition: Definition,
    raw: RawPrices,
    returns: TotalReturns,
    holdings: Weights | Ledger,
    portfolio: pd.Series,
    known: Signals,
) -> Overlaid:
    """The overlays' signals that are `known` stand.

    Amended overlays go on from the level of their eve, as if they had always been watching.
    """
    level = pd.Series(
        float(definition.base), portfolio.index[portfolio.index == definition.start_day]
    )
    cash = returns.total_return.get(CASH) if definition.ever("cash") else None
    layers: list[Layer] = []
    began: list[tuple[Overlay, Day, Day]] = []
    for period in definition.periods(*KEYS, last_day=portfolio.index[-1]):
        rules, eve, daily = period.rules, level.index[-1], portfolio.pct_change()
        own = []
        for name, cost in _costs(rules, raw, returns, holdings):
            own.append(Layer(name, period, Terms(cost=cost.loc[daily.index])))
            daily = own[-1].terms.step(daily)
        # An overlay that an amendment leaves as it is goes on undisturbed.
        began = [
            next((old for old in began if old[0] == new), (new, eve, period.first))
            for new in rules.overlays
        ]
        for overlay, start, first in began:
            day_count = rules.cash.day_count if rules.cash else 365
            inputs = OverlayInputs(start, eve, level[eve], cash, day_count, rules.business_days)
            signals = overlay.measure(daily, known.of(overlay.type)[first : period.last], inputs)
            terms = overlay.terms(daily, signals, inputs)
            own.append(Layer(overlay.type, period, terms, overlay, signals, inputs))
            daily = terms.step(daily)

        if own or eve > definition.inception:
            growth = 1 + daily[eve : period.last]
            growth.iloc[0] = level[eve]
            level = pd.concat([level.iloc[:-1], growth.cumprod(skipna=False)])
        else:
            level = portfolio[: period.last]
        layers += own
    return Overlaid(level, layers)


def _costs(
    rules: Definition, raw: RawPrices, returns: TotalReturns, holdings: Weights | Ledger
) -> Iterator[tuple[str, pd.Series]]:
    if not (rules.trading_cost or rules.holding_cost):
        return
    if isinstance(holdings, Ledger):
        shares, weights = holdings.index_shares(), holdings.weights()
    else:
        shares, weights = holdings.shares, holdings.weight

    def by_security(rates: CostRates) -> CostRates:
        return raw.by_security(rates) if isinstance(rates, dict) else rates

    free = [CASH] * rules.has_cash_account
    if rules.trading_cost:
        trades = traded(shares, share_values(rules.conventions, raw, returns), weights)
        trades = trades.drop(columns=free, errors="ignore")
        yield "trading_cost", trading_cost(by_security(rules.trading_cost), trades)
    if rules.holding_cost:
        held = weights.drop(columns=free, errors="ignore")
        yield "holding_cost", holding_cost(by_security(rules.holding_cost), held)
