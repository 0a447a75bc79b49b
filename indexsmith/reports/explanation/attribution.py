"""Each day's return, split into parts.

No part is what is left over. Each comes from its own inputs, so their sum is a check of the level.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.formulas.valuation import Valuation, valuation
from indexsmith.parts.cash import CASH
from indexsmith.reports.explanation.distributions import distributions
from indexsmith.reports.explanation.opening import Opening
from indexsmith.stages.chain import Chain
from indexsmith.stages.signals import overlay_inputs

PARTS = ("price", "fx", "dividends", "tax", "actions", "interest")
ROUNDING = "divisor_rounding"


@dataclass(frozen=True, eq=False)
class Attribution:
    """Returns on every business day after the start, whether or not it has a level."""

    components: dict[str, pd.DataFrame]
    """By part, with ids across."""
    whole: pd.DataFrame
    """The parts that belong to no component: the divisor's rounding, then each overlay."""
    forgone: pd.DataFrame
    """The dividends that a price index leaves out. They are no part of its return."""
    previous: pd.Series
    """The unrounded level of the business day before, which turns a return into points."""

    @property
    def totals(self) -> pd.DataFrame:
        summed = {part: panel.sum(axis=1) for part, panel in self.components.items()}
        return pd.DataFrame(summed).join(self.whole)

    def points(self, after: Day, through: Day) -> tuple[pd.DataFrame, pd.Series]:
        """Between two closes: the components' parts, with ids down, and those of the whole."""
        previous = self.previous[(self.previous.index > after) & (self.previous.index <= through)]
        parts = {name: previous @ p.loc[previous.index] for name, p in self.components.items()}
        return pd.DataFrame(parts), previous @ self.whole.loc[previous.index]


def attribute(chain: Chain) -> Attribution:
    market = valuation(chain.definition.conventions, chain.raw_prices, chain.total_returns)
    paid = distributions(chain, market)
    opening = Opening(chain, market, paid)
    points = _through_the_day(chain, market, opening, paid)

    portfolio = chain.levels.portfolio.set_index("date")["level"]
    before = portfolio.shift()[portfolio.index > chain.definition.start_day]
    rows = market.days.get_indexer(before.index)
    ids = chain.weights.shares.columns.union(chain.weights.adjustments["id"].unique())

    def as_returns(grid: Floats) -> pd.DataFrame:
        chosen = grid[np.ix_(rows, market.ids.get_indexer(ids))]
        return pd.DataFrame(chosen / before.to_numpy()[:, None], before.index, ids)

    components = {part: as_returns(points[part]) for part in PARTS}
    rounding = opening.rounding[rows] / before
    held = sum((panel.sum(axis=1) for panel in components.values()), start=rounding)
    overlays = _overlays(chain, held.reindex(portfolio[chain.definition.start_day :].index))
    whole = pd.DataFrame({ROUNDING: rounding} | overlays, before.index)
    previous = _previous_levels(chain, held + whole[list(overlays)].sum(axis=1))
    return Attribution(components, whole, as_returns(opening.forgone), previous)


def _through_the_day(
    chain: Chain, market: Valuation, opening: Opening, paid: pd.DataFrame
) -> dict[str, Floats]:
    """From the theoretical open to the close: first the local price, then the exchange rate."""
    divisor = chain.weights.divisors.set_index("date")["divisor"]
    shares = chain.weights.shares.reindex(columns=market.ids).fillna(0.0)
    held = shares.div(divisor.reindex(market.days), axis=0).to_numpy()
    rates = chain.raw_prices.rates_for(market.ids)
    at_old_rate = market.value * np.nan_to_num(np.vstack([rates[:1], rates[:-1]]) / rates, nan=1.0)

    parts = opening.parts
    parts["fx"] = held * (market.value - at_old_rate)
    moved = held * (at_old_rate - opening.value)
    # A price that comes from nothing or goes to nothing is a spin-off's or an insolvency's.
    priced = (opening.value > 0) & (market.value > 0)
    if chain.definition.HOLDS_TOTAL_RETURNS:
        _unbundle(chain, market, paid, held * opening.value * priced, moved, parts["dividends"])
    is_cash = (market.ids == CASH) & bool(chain.definition.cash)
    parts["price"] += moved * priced * ~is_cash
    parts["actions"] += moved * ~priced
    parts["interest"] += moved * is_cash
    return parts


def _unbundle(
    chain: Chain,
    market: Valuation,
    paid: pd.DataFrame,
    position: Floats,
    moved: Floats,
    dividends: Floats,
) -> None:
    """Where a total return holds a dividend, write that and the move of the close separately."""
    paid = paid[position[paid["row"], paid["column"]] > 0]
    row, column = cell = paid["row"].to_numpy(), paid["column"].to_numpy()
    close = chain.total_returns.price.reindex(columns=market.ids).to_numpy()
    growth = close[cell] / close[row - 1, column] / paid["price_ratio"]
    moved[cell] = position[cell] * (growth - 1)
    np.add.at(dividends, cell, position[cell] * paid["per_previous_close"])


def _overlays(chain: Chain, daily: pd.Series) -> dict[str, pd.Series]:
    """What each overlay adds to the return that the ones before it leave."""
    around = overlay_inputs(chain.definition, chain.total_returns)
    added: dict[str, pd.Series] = {}
    for overlay in chain.definition.overlays:
        wrapped = overlay.wrap(daily, chain.signals.of(overlay.type), around)
        added[overlay.type] = added.get(overlay.type, 0.0) + (wrapped - daily)
        daily = wrapped
    return added


def _previous_levels(chain: Chain, returns: pd.Series) -> pd.Series:
    """A disrupted day has no level, so one is carried forward from the last that there is."""
    days = returns.index.insert(0, chain.definition.start_day)
    level = chain.levels.levels.set_index("date")["unrounded"].reindex(days)
    growth = (1 + returns.reindex(days)).where(level.isna(), level)
    return growth.groupby(level.notna().cumsum()).cumprod().shift().iloc[1:]
