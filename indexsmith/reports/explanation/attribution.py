"""Each day's return, split into parts.

No part is what is left over. Each comes from its own inputs, so their sum is a check of the level.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.formulas.ledger import REINVESTMENT
from indexsmith.formulas.valuation import Valuation, valuation
from indexsmith.parts.cash import CASH
from indexsmith.parts.overlays import Exposure
from indexsmith.reports.explanation.distributions import distributions
from indexsmith.reports.explanation.opening import Opening, before_adjustments
from indexsmith.stages.chain import Chain
from indexsmith.stages.overlaying import Overlaid, overlaid

PARTS = ("price", "fx", "dividends", "tax", "actions", "interest")
HOLDINGS, FORGONE = "holdings", "forgone"
ROUNDING, FUNDING, EXPOSURE_COST = "divisor_rounding", "funding", "exposure_cost"


@dataclass(frozen=True, eq=False)
class Attribution:
    """Returns on every business day after the start, whether or not it has a level."""

    components: dict[str, pd.DataFrame]
    """By part, with ids across."""
    whole: pd.DataFrame
    """The parts that belong to no component: the divisor's rounding, then costs and overlays."""
    forgone: pd.DataFrame
    """The dividends that a price index leaves out. They are no part of its return."""
    previous: pd.Series
    """The unrounded level of the business day before, which turns a return into points."""
    exposure: pd.DataFrame
    """What later overlays multiply the `HOLDINGS` by, and each cost and overlay."""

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
    market, points = _points(chain)
    portfolio = chain.levels.portfolio.set_index("date")["level"]
    before = portfolio.shift()[portfolio.index > chain.definition.start_day]
    before = before[: chain.levels.levels["date"].iloc[-1]]
    rows = market.days.get_indexer(before.index)
    ids = chain.weights.shares.columns.union(chain.weights.adjustments["id"].unique())

    def as_returns(grid: Floats) -> pd.DataFrame:
        chosen = grid[np.ix_(rows, market.ids.get_indexer(ids))]
        return pd.DataFrame(chosen / before.to_numpy()[:, None], before.index, ids)

    components = {part: as_returns(points[part]) for part in PARTS}
    rounding = points[ROUNDING][rows] / before
    held = sum((panel.sum(axis=1) for panel in components.values()), start=rounding)
    overlays, exposure = _overlays(chain, held)
    whole = pd.DataFrame({ROUNDING: rounding}).join(overlays)
    previous = _previous_levels(chain, held + overlays.sum(axis=1))
    return Attribution(components, whole, as_returns(points[FORGONE]), previous, exposure)


def overlays_of(chain: Chain) -> Overlaid:
    """The costs and overlays as they were applied."""
    portfolio = chain.levels.portfolio.set_index("date")["level"]
    inputs = chain.raw_prices, chain.total_returns, chain.weights
    return overlaid(chain.definition, *inputs, portfolio, chain.signals)


def _points(chain: Chain) -> tuple[Valuation, dict[str, Floats]]:
    """Each part in points of the portfolio, and the divisor's rounding, by each day's rules."""
    raw, returns = chain.raw_prices, chain.total_returns
    points: dict[str, Floats] = {}
    for first, _, rules in chain.definition.periods("conventions", last_day=raw.last_day):
        under, market = replace(chain, definition=rules), valuation(rules.conventions, raw, returns)
        paid = distributions(under, market)
        opening = Opening(under, market, paid)
        parts = _through_the_day(under, market, opening, paid)
        own = {part: parts[part] for part in PARTS}
        row = raw.days.searchsorted(first)
        for name, grid in (own | {FORGONE: opening.forgone, ROUNDING: opening.rounding}).items():
            points.setdefault(name, grid)[row:] = grid[row:]
    return market, points


def _through_the_day(
    chain: Chain, market: Valuation, opening: Opening, paid: pd.DataFrame
) -> dict[str, Floats]:
    """From the theoretical open to the close: first the local price, then the exchange rate."""
    log = chain.weights.adjustments
    shares, divisor = before_adjustments(chain, market, log[log["type"] == REINVESTMENT])
    held = shares / divisor[:, None]
    if market.conventions.divisor_decimals is not None:
        rounded = chain.weights.divisors.set_index("date")["divisor"].reindex(market.days)
        value = (shares * market.value).sum(axis=1)
        error = value / rounded.to_numpy() - (value / divisor + opening.owed)
        opening.rounding += np.where(rounded != divisor, error, 0.0)
    raw = chain.raw_prices
    fx_undone = raw.opening_rates(market.ids) / raw.rates_for(market.ids)
    at_old_rate = market.value * np.nan_to_num(fx_undone, nan=1.0)

    parts = opening.parts
    parts["fx"] = held * (market.value - at_old_rate)
    moved = held * (at_old_rate - opening.value)
    # A price that comes from nothing or goes to nothing is a spin-off's or an insolvency's.
    priced = (opening.value > 0) & (market.value > 0)
    if chain.definition.HOLDS_TOTAL_RETURNS:
        _unbundle(chain, market, paid, held * opening.value * priced, moved, parts["dividends"])
    is_cash = (market.ids == CASH) & chain.definition.has_cash_account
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


def _overlays(chain: Chain, daily: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each layer adds to the return under it, and the exposure that later ones have to it."""
    daily = daily.copy()
    added, exposure = pd.DataFrame(index=daily.index), pd.DataFrame({HOLDINGS: 1.0}, daily.index)
    for layer in overlays_of(chain).layers:
        under = daily[layer.period.first : layer.period.last].copy()
        days, terms = under.index, layer.terms.on(under.index)
        daily[days] = terms.step(under)
        parts = {layer.name: daily[days] - under}
        if isinstance(layer.overlay, Exposure):
            parts = {layer.name: (terms.exposure - 1) * under}
            parts |= {FUNDING: terms.interest} if layer.overlay.reads_cash else {}
            parts |= {EXPOSURE_COST: -terms.cost} if terms.cost.any() else {}
        exposure.loc[days] = exposure.loc[days].mul(terms.exposure, axis=0)
        for name, part in parts.items():
            added[name] = added.get(name, 0.0) + part.reindex(daily.index, fill_value=0.0)
            exposure[name] = exposure.get(name, pd.Series(1.0, daily.index))
            exposure.loc[days, name] = 1.0
    return added, exposure


def _previous_levels(chain: Chain, returns: pd.Series) -> pd.Series:
    """A disrupted day has no level, so one is carried forward from the last that there is."""
    days = returns.index.insert(0, chain.definition.start_day)
    level = chain.levels.levels.set_index("date")["unrounded"].reindex(days)
    growth = (1 + returns.reindex(days)).where(level.isna(), level)
    return growth.groupby(level.notna().cumsum()).cumprod().shift().iloc[1:]
