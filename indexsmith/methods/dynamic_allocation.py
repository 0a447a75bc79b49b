"""Momentum optimised twice: among each sub-basket's assets, then among the sub-baskets.

Section numbers are those of the SMIDAI2 guideline.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import AnyCase, Count, Day, Fraction, Id, Settings
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import Valuation, valuation
from indexsmith.market.market import Market
from indexsmith.optimisation.ladder import TOLERANCE, Decision, Problem, Rung, maximise
from indexsmith.parts.cash import CASH
from indexsmith.parts.optimiser import record
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import SIGNALS, Signals, over_time
from indexsmith.records.total_returns import BASE, TotalReturns
from indexsmith.stages.definition import Definition

PORTFOLIO = "portfolio"
YEAR = 252
LONGEST_HALF_YEAR = 135
"""In business days: 27 weeks."""
Step = Annotated[Fraction, Field(ge=0.001)]


class SubBasket(Settings):
    cap: Fraction
    """The most of the portfolio that it may make up."""
    assets: Annotated[dict[Id, Fraction], Field(min_length=1)]
    """The most of the sub-basket that each may make up."""

    @model_validator(mode="after")
    def _can_be_invested(self) -> Self:
        if (room := sum(self.assets.values())) < 1 - TOLERANCE:
            raise ValueError(f"the caps of its assets add up to {room:g}, and must reach 1")
        return self

    def oldest(self, begins: Mapping[str, Day]) -> Iterator[str]:
        """The assets with the longest histories, as many as it takes to be fully invested."""
        room = 0.0
        for asset in sorted(self.assets.keys() & begins.keys(), key=lambda a: (begins[a], a)):
            if room < 1 - TOLERANCE:
                yield asset
            room += self.assets[asset]


class DynamicAllocation(Definition):
    sub_baskets: dict[Id, SubBasket]
    """One holds nothing but CASH; its cap is the one that the portfolio's ladder raises."""
    rebalance: Schedule
    performance: Annotated[Literal["observation_period", "six_months"], AnyCase] = (
        "observation_period"
    )
    """Measured over the observation period (§3.13), or from six selection days back (§3.2)."""
    observation_days: Count = 252
    variance_days: Annotated[Count, Field(ge=2)] = 126
    return_days: Count = 5
    """The span of each of the overlapping returns in a covariance."""
    volatility_limit: Annotated[Fraction, Field(gt=0)] = 0.075
    relaxation: Annotated[Literal["variance", "volatility"], AnyCase] = "variance"
    """What `relaxation_step` is added to when a sub-basket cannot meet its limit."""
    relaxation_step: Step = 0.025
    cash_cap_step: Step = 0.1

    HOLDS_TOTAL_RETURNS = True

    @model_validator(mode="after")
    def _has_cash_to_fall_back_on(self) -> Self:
        if self.cash is None:
            raise ValueError("cash is missing; write it as cash: {rate: SOFR}")
        if len(self._cash_baskets) != 1:
            raise ValueError(f"sub_baskets needs exactly one that holds only {CASH}")
        for name in self.sub_baskets.keys() & {PORTFOLIO, *(o.type for o in self.overlays)}:
            raise ValueError(f"sub_baskets: {name} means something else here; choose another name")
        return self

    @model_validator(mode="after")
    def _periods_fit(self) -> Self:
        months = set(self.rebalance.months)
        if not months:
            raise ValueError("rebalance needs at least one month")
        shortest = self.variance_days + self.return_days - 1
        if self.performance == "six_months":
            if months != {(month + 5) % 12 + 1 for month in months}:
                raise ValueError("six_months needs a selection six months before each selection")
            shortest = max(shortest, LONGEST_HALF_YEAR)
        if self.observation_days < shortest:
            raise ValueError(f"observation_days must be at least {shortest} with these settings")
        selection = self.rebalance.last_selection_day(self.business_days, self.inception)
        if selection != self.inception:
            raise ValueError(f"portfolio_start must be a selection day, such as {selection:%F}")
        return self

    @property
    def inception(self) -> Day:
        if self.portfolio_start:
            return super().inception
        return self.rebalance.last_selection_day(self.business_days, super().inception)

    def needs(self, market: Market) -> Needs:
        first_day = self.business_days.shift(self._sub_basket_start, -self.observation_days)
        assets = {asset: first_day for each in self.sub_baskets.values() for asset in each.assets}
        begins = market.first_closes(assets) | {CASH: first_day}
        # An asset may be younger than the index, but its sub-basket must have enough to hold.
        required = [a for basket in self.sub_baskets.values() for a in basket.oldest(begins)]
        if self.live and (market.closes.dates >= pd.Timestamp(self.live)).any():
            # Every asset existed by the live date, so one with no prices at all was left out.
            required += assets.keys() - begins.keys()
        return Needs(
            first_day,
            assets,
            dict.fromkeys(required, first_day),
            compositions=tuple(assets),
            remedy="set a later start and portfolio_start",
        )

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        market = valuation(self.conventions, raw, returns)
        solved = set(zip(known.optimisations["date"], known.optimisations["problem"], strict=True))
        opening = Review(self._sub_basket_start, self._sub_basket_start)
        reviews = self.timetable.following(opening, raw.last_day)
        days = sorted({day for day, _ in (*reviews, *self.reviews(raw.last_day))})

        # A sub-basket that an amendment brings in is calculated back, like those of the start.
        unsolved = [(d, name) for d in days for name in self.sub_baskets if (d, name) not in solved]
        decisions = [self._optimise_sub_basket(market, *each) for each in unsolved]
        kept = Signals(optimisations=known.optimisations, optimal_weights=known.optimal_weights)
        evidence = Signals.join([kept, record(decisions)])
        levels = pd.DataFrame(
            {
                name: self._linked(self._level(name, market, reviews, evidence), known.of(name))
                for name in sorted(self.sub_baskets)
            }
        )
        portfolios = [
            self._optimise_portfolio(levels, day)
            for day in dict(self.reviews(raw.last_day))
            if (day, PORTFOLIO) not in solved
        ]
        histories = (over_time(name, levels[name].to_frame("level")) for name in levels)
        left_out = self._left_out(evidence, days)
        return Signals.join(
            [evidence, record(portfolios), Signals(SIGNALS.join(histories), exclusions=left_out)]
        )

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        """§2.6: each asset at its sub-basket's weight times its weight in that sub-basket."""
        optimal = signals.optimal_weights[["date", "problem", "id", "weight"]]
        outer = optimal[optimal["problem"] == PORTFOLIO].drop(columns="problem")
        outer = outer.rename(columns={"id": "problem", "weight": "outer"})
        assets = optimal.merge(outer, on=["date", "problem"]).sort_values(["date", "problem"])
        assets = assets.assign(weight=assets["weight"] * assets["outer"])
        assets = assets.groupby(["date", "id"], as_index=False)["weight"].sum()
        return self._phased_in(assets, self.reviews(raw.last_day))

    def _optimise_sub_basket(self, market: Valuation, day: Day, name: str) -> Decision:
        """§3.5, among the assets that have a whole observation period behind them."""
        row, basket = market.days.get_loc(day), self.sub_baskets[name]
        window = market.value[row - self.observation_days : row + 1]
        eligible = market.ids[(window[0] > 0) & (market.exit_row > row)]
        # Sorted, because the solver's last digits depend on the order of its input.
        assets = sorted(asset for asset in basket.assets if asset in eligible)
        caps = np.array([basket.assets[asset] for asset in assets])
        problem = self._problem(day, name, assets, window[:, market.ids.get_indexer(assets)])
        return maximise(problem, [Rung(limit, caps) for limit in self.volatility_ladder()])

    def _linked(self, level: pd.Series, known: pd.DataFrame) -> pd.Series:
        """Under amended rules, a sub-basket goes on from the history that it has."""
        eve = self.business_days.shift(self.inception, -1)
        if self.taking_over is None or eve not in known.index:
            return level
        recorded = known["level"][:eve]
        return recorded.combine_first(level * (recorded[eve] / level[eve]))[level.index]

    def _optimise_portfolio(self, levels: pd.DataFrame, day: Day) -> Decision:
        """§3.11: the limit stays, and the cap on cash rises until it can be met."""
        window = levels[:day].to_numpy()[-self.observation_days - 1 :]
        caps = np.array([self.sub_baskets[name].cap for name in levels])
        is_cash = levels.columns.isin(self._cash_baskets)
        cash_caps = _steps(caps[is_cash].item(), self.cash_cap_step)
        ladder = [Rung(self.volatility_limit, np.where(is_cash, cap, caps)) for cap in cash_caps]
        return maximise(self._problem(day, PORTFOLIO, list(levels), window), ladder)

    def _left_out(self, evidence: Signals, days: list[Day]) -> pd.DataFrame:
        assets = sorted({asset for each in self.sub_baskets.values() for asset in each.assets})
        optimised = pd.MultiIndex.from_frame(evidence.optimal_weights[["date", "id"]])
        rows = pd.MultiIndex.from_product([days, assets], names=["date", "id"])
        rows = rows[~rows.isin(optimised)].to_frame(index=False)
        return rows.assign(screen="history", reason="not trading over the whole observation period")

    def volatility_ladder(self) -> Floats:
        """§3.5: the limit, and then each relaxation of it."""
        if self.relaxation == "volatility":
            return _steps(self.volatility_limit, self.relaxation_step)
        return np.sqrt(_steps(self.volatility_limit**2, self.relaxation_step))

    def _problem(self, day: Day, name: str, ids: list[str], window: Floats) -> Problem:
        """§3.3 and §3.9, from levels that end on the selection day."""
        gains = performance(window, self._performance_days(day))
        risk = risk_factor(window, self.variance_days, self.return_days)
        return Problem(day, name, pd.Series(gains, pd.Index(ids, dtype="str")), risk)

    def _performance_days(self, day: Day) -> int:
        if self.performance == "observation_period":
            return self.observation_days
        between_two_selections = day - pd.DateOffset(months=5, days=15)
        earlier = self.rebalance.last_selection_day(self.business_days, between_two_selections)
        return len(self.business_days.between(earlier, day)) - 1

    def _level(
        self, name: str, market: Valuation, reviews: list[Review], evidence: Signals
    ) -> pd.Series:
        """§3.7: a sub-basket's history, in the weights that it was given."""
        weights = evidence.optimal_weights[evidence.optimal_weights["problem"] == name]
        return hold(market, self._phased_in(weights, reviews), BASE).levels()

    def _phased_in(self, rows: pd.DataFrame, reviews: list[Review]) -> list[Rebalance]:
        held = rows[rows["weight"] > 0]
        weights = dict(iter(held.set_index("id")["weight"].groupby(held["date"].to_numpy())))
        return self.rebalance.trades(self.business_days, reviews, weights)

    @property
    def _sub_basket_start(self) -> Day:
        """Early enough for the first portfolio to see a whole observation period of them."""
        latest = self.business_days.shift(self.inception, -self.observation_days)
        return self.rebalance.last_selection_day(self.business_days, latest)

    @property
    def _cash_baskets(self) -> list[str]:
        return [name for name, basket in self.sub_baskets.items() if set(basket.assets) == {CASH}]


def performance(levels: Floats, days: int) -> Floats:
    """§3.2 and §3.8."""
    return levels[-1] / levels[-1 - days] - 1


def risk_factor(levels: Floats, count: int, span: int) -> Floats:
    """§3.4 and §3.10: centred overlapping returns, scaled so that F'F is the covariance."""
    returns = levels[-count:] / levels[-count - span : -span] - 1
    return (returns - returns.mean(axis=0)) * np.sqrt(YEAR / (span * (count - 1)))


def _steps(first: float, step: float) -> Floats:
    """From `first` upwards, with 1 as the last."""
    return np.append(np.arange(first, 1 - 1e-9, step).round(12), 1.0)
