"""A stock index: take a universe, screen it, rank it, select the best and weight them.

Section numbers are those of the SOLAQ guideline.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.formulas.rebalancing import hold, weights_at
from indexsmith.formulas.valuation import valuation
from indexsmith.market.market import Market
from indexsmith.methods import selection_versions
from indexsmith.methods.selection_needs import needs_of_selection
from indexsmith.methods.selection_review import NOBODY, TRIGGER, Standing, StockReview
from indexsmith.methods.selection_rules import InterimReview, SelectionRules
from indexsmith.parts.evidence import Evidence, Reviewed
from indexsmith.parts.optimiser import record
from indexsmith.parts.risk import reference_volatility
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.parts.snapshot import Snapshot
from indexsmith.parts.weighting import ByPrice, Drifted
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals, across_ids
from indexsmith.records.total_returns import BASE, TotalReturns
from indexsmith.stages.dated_rules import EVE
from indexsmith.stages.mandates import rebalances_of

REFERENCE = "reference_basket"

Events = Mapping[Review, InterimReview | None]
ByDay = Mapping[Day, pd.Series]


class Selection(SelectionRules):
    REFERENCE_TABLES = ("shares", "estimates", "fundamentals", "fields")
    VERSIONS = "follow"

    def needs(self, market: Market) -> Needs:
        needs = selection_versions.needs_of_version if self.head else needs_of_selection
        return needs(self, market, self._opening, self._earliest)

    def decisions_for_versions(self, rows: Callable[[Table], pd.DataFrame]) -> pd.DataFrame:
        return selection_versions.as_fields(rows, with_ranks=self.ever("minimum"))

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        if self.head:
            return selection_versions.as_signals(raw, known)
        events = self._events(raw)
        weights, ranks = known.by_day("weight"), known.by_day("rank")
        decided = {*weights, *known.by_day(TRIGGER)}
        basket = cache(partial(self._reference_basket, raw, returns))
        market = cache(partial(valuation, self.conventions, raw, returns))
        inherited = cache(partial(self._inherited, raw, returns, known))
        trades: list[Rebalance] = []
        evidence: list[Evidence] = []

        def held(day: Day) -> pd.Series:
            own = _with_spin_offs_sold(trades, raw, returns)
            return weights_at(market(), [*inherited(), *own], day)

        parts, first = [known.on(day for day, _ in events)], self._opening.selection_day
        members, ranking = _before(first, weights).index, _before(first, ranks)
        snapshot = Snapshot(raw, returns, first)
        for review, interim in events.items():
            if (day := review.selection_day) not in decided:
                standing = Standing(members, ranking, partial(held, day))
                facts = self._reference_facts(basket(), day)
                volatility = 1.0 if facts is None else facts.at[REFERENCE, "volatility"]
                snapshot = snapshot.on(day)
                made = StockReview(self, snapshot, standing, volatility, interim)
                evidence.append(made.decide())
                parts += [record(made.decisions)] if made.decisions else []
                if len(made.weights):
                    weights[day], ranks[day] = made.weights, made.ranks
                parts += [] if facts is None else [Signals(across_ids(day, facts))]
            if day in weights:
                members, ranking = weights[day].index, ranking if interim else ranks[day]
                trades.append(self._trade(review, interim, weights, ranking))
        return Reviewed.of_reviews(evidence, Signals.join(parts))

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        weights, ranks = signals.by_day("weight"), signals.by_day("rank") if self.minimum else {}
        trades, ranking = [], _before(self._opening.selection_day, ranks)
        for review, interim in self._events(raw).items():
            if (day := review.selection_day) not in weights and self.head and not interim:
                raise DataError(
                    f"{self.id} follows {self.head.id}, which has published no review on "
                    f"{day:%F}. Run that index first, or restate it if its rules have changed."
                )
            if day in weights or not interim:
                ranking = ranking if interim else ranks.get(day, NOBODY)
                trades.append(self._trade(review, interim, weights, ranking))
        return _with_spin_offs_sold(trades, raw, returns)

    def _trade(
        self, review: Review, interim: InterimReview | None, weights: ByDay, ranking: pd.Series
    ) -> Rebalance:
        """§2.2, with the ranking from which §2.3 fills vacancies."""
        weighting, _ = self.weighing(interim)
        fixed = "selection_day" if isinstance(weighting, Drifted) else self.shares_fixed_on
        schedule = interim.rebalance if interim else self.schedule or Schedule(months=())
        since = self.inception if self._at_once else self._earliest
        (trade,) = schedule.trades(self.business_days, [review], weights, fixed, since)
        if self.minimum:
            trade = replace(trade, minimum=self.minimum, reserve=ranking.sort_values().index)
        return replace(trade, equal_shares=isinstance(weighting, ByPrice))

    def _events(self, raw: RawPrices) -> Events:
        """Each review in order, with its rules if it is an interim one."""
        reviews = self.reviews(raw.last_day, self._opening)
        events: dict[Review, InterimReview | None] = dict.fromkeys(reviews)
        if self.interim_reviews:
            first = reviews[0].selection_day if self.taking_over else self.inception + EVE
            for review, place in self.timetable.events(self.inception, raw.last_day).items():
                if place is not None and review.selection_day >= first:
                    events[review] = self.interim_reviews[place]
                elif place is not None and review != reviews[0]:  # There are no members yet.
                    events.pop(review, None)
        if self.schedule is None:
            dates = raw.compositions.loc[raw.compositions["index"].isin(self.parents), "date"]
            changes = dates[(dates > reviews[0].selection_day) & (dates <= self.last_selection_day)]
            events |= {Review(day, day): None for day in changes.drop_duplicates()}
        return {review: events[review] for review in sorted(events)}

    def _inherited(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> list[Rebalance]:
        """The trades of the rules that these have replaced."""
        if not (self.taking_over and self._whole):
            return []
        eve = self.business_days.shift(self.taking_over.selection_day, -1)
        return rebalances_of(self._whole, raw.through(eve), returns, known)

    @property
    def _at_once(self) -> bool:
        return self.first_review == "at_once" and not self.taking_over

    @property
    def _opening(self) -> Review:
        if self.taking_over or self._at_once:
            return self.taking_over or Review(self.inception, self.inception)
        return self.timetable.schedule.review_on(self.business_days, self.inception)

    @property
    def _earliest(self) -> Day:
        """The first day on which anything is selected, fixed or held."""
        days, schedule = self.business_days, self.timetable.schedule
        first = [self._opening.selection_day, self._reference_start]
        if not self._at_once:
            first += filter(None, [schedule.fixing_day(days, self._opening, "rebalance_day")])
        return min(first)

    def _reference_facts(self, basket: pd.Series | None, day: Day) -> pd.DataFrame | None:
        """The reference basket's level and volatility, in one row."""
        if basket is None or not (self.optimiser and self.optimiser.relative_to):
            return None
        window, span = self.optimiser.relative_to.window, self.optimiser.risk.span
        volatility = reference_volatility(basket[:day], window, span)
        return pd.DataFrame({"level": basket[day], "volatility": volatility}, [REFERENCE])

    def _reference_basket(self, raw: RawPrices, returns: TotalReturns) -> pd.Series | None:
        """§3.1.2."""
        if not (self.optimiser and self.optimiser.relative_to):
            return None
        name = self.optimiser.relative_to.region
        opening = Review(self._reference_start, self._reference_start)
        timetable = replace(self.timetable, interim=())
        reviews, weights = timetable.following(opening, raw.last_day), {}
        for day, _ in reviews:
            known = Snapshot(raw, returns, day)
            sizes = known.free_float_value.reindex(self.universe[name].members(known)).dropna()
            if self.universe[name].largest:  # The order of a sum sets its last bits.
                sizes = sizes.sort_values(ascending=False, kind="stable")
            if not sizes.any():
                raise DataError(
                    f"The reference basket of {self.id} finds no stock of {name} with a price and "
                    f"float shares on {known.day:%F}. Load them, or set a later start."
                )
            weights[day] = sizes / sizes.sum()
        trades = timetable.schedule.trades(
            self.business_days, reviews, weights, self.shares_fixed_on
        )
        price_index = replace(self.conventions, variant="price")
        return hold(valuation(price_index, raw, returns), trades, BASE).levels()

    @property
    def _reference_start(self) -> Day:
        first = self._opening.selection_day
        if not (self.optimiser and self.optimiser.relative_to):
            return first
        reach = self.optimiser.relative_to.window + self.optimiser.risk.span
        latest = self.business_days.shift(min(first, self.inception), -reach)
        return self.timetable.schedule.last_selection_day(self.business_days, latest)


def _before(day: Day, by_day: ByDay) -> pd.Series:
    earlier = [each for each in by_day if each < day]
    return by_day[max(earlier)] if earlier else NOBODY


def _with_spin_offs_sold(
    trades: list[Rebalance], raw: RawPrices, returns: TotalReturns
) -> list[Rebalance]:
    """Equal shares leave no room for a spin-off, which so is sold at its first day's close."""
    if not any(each.equal_shares for each in trades):
        return trades
    sales, effects = [], returns.effects
    for day, parents in effects[effects["type"] == "spin_off"].groupby("date")["id"]:
        trade = next((each for each in reversed(trades) if each.day <= day), None)
        if not (trade and trade.equal_shares and trade.day < day <= raw.last_day):
            continue
        if parents.isin(trade.weights.index).any():
            known = Snapshot(raw, returns, day)
            prices = known.price.reindex(trade.weights.index.difference(known.gone))
            sales.append(Rebalance(day, day, prices / prices.sum(), equal_shares=True))
    return sorted([*trades, *sales], key=lambda each: each.day)
