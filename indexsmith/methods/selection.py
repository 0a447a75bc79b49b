"""A stock index: take a universe, screen it, rank it, select the best and weight them.

Section numbers are those of the SOLAQ guideline.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from indexsmith.core.settings import Day, Id
from indexsmith.errors import DataError, listing, nearest
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import valuation
from indexsmith.market.market import Market
from indexsmith.optimisation.ladder import Decision
from indexsmith.parts.blend import Blend
from indexsmith.parts.measures import FreeFloatValue, Measure, OptimisedWeight
from indexsmith.parts.optimiser import Optimiser, record
from indexsmith.parts.ranking import RankBy, Select, ranking
from indexsmith.parts.risk import reference_volatility
from indexsmith.parts.schedule import FixingDay, Review, Schedule
from indexsmith.parts.shortlist import RESERVED, Shortlist
from indexsmith.parts.snapshot import Snapshot
from indexsmith.parts.universe import Screen, Universe, in_sectors, members_and_outsiders
from indexsmith.parts.weighting import AnyWeighting, Equal, Optimised
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals, across_ids
from indexsmith.records.total_returns import BASE, TotalReturns
from indexsmith.stages.definition import Definition

REFERENCE = "reference_basket"


class Selection(Definition):
    rebalance: Schedule
    shares_fixed_on: FixingDay = "rebalance_day"
    """Whose closes turn the weights into shares."""
    universe: Universe
    """Regions by name, or a list of ids."""
    exclude_sectors: tuple[Id, ...] = ()
    """Matched whatever their case, spacing and punctuation."""
    screens: tuple[Screen, ...] = ()
    optimiser: Optimiser | None = None
    rank: tuple[RankBy, ...] = ()
    """Each key breaks the ties of the one before, and the id the last."""
    select: Select | None = None
    """By default, every eligible stock."""
    weighting: AnyWeighting = Equal(type="equal")

    REFERENCE_TABLES = ("shares", "estimates", "fundamentals")

    @model_validator(mode="after")
    def _measures_differ_by_name(self) -> Self:
        by_label: dict[str, Measure] = {}
        for measure in self._measures():
            if measure.label in RESERVED or by_label.setdefault(measure.label, measure) != measure:
                raise ValueError(
                    f"{measure.label} stands for two different things; "
                    "give the measure a name of its own"
                )
        return self

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.select and not self.rank:
            raise ValueError("select needs the key rank")
        if bool(self.optimiser) != (self._ranks_by_optimiser or self._weights_by_optimiser):
            raise ValueError(
                "the key optimiser goes with optimised_weight under rank, or weighting: optimised"
            )
        if self.select and self.select.top < self._fewest_under_cap:
            raise ValueError(f"select.top must be at least {self._fewest_under_cap} under the cap")
        reference = self.optimiser and self.optimiser.relative_to
        if reference and reference.region not in self.universe:
            raise ValueError(f"relative_to must name one of the regions {listing(self.universe)}")
        return self

    def needs(self, market: Market) -> Needs:
        days, measures = self.business_days, list(self._measures())
        reach = [self._reference_start, *(m.look_back(days, self.inception) for m in measures)]
        if self.optimiser:
            reach.append(days.shift(self.inception, -self.optimiser.risk.look_back))
        columns = {column for measure in measures for column in measure.COLUMNS}
        by_sector = any(isinstance(m, Blend) and m.within == "sector" for m in measures)
        if self.exclude_sectors or by_sector:
            columns.add(("securities", "sector"))
        listed = self._listed(market)
        return Needs(
            min(reach),
            dict.fromkeys(listed, min(reach)),
            tables=tuple(sorted({table for measure in measures for table in measure.TABLES})),
            columns=tuple(sorted(columns)),
            compositions=tuple(self.indices),
            open_universe=True,
        )

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        days = [day for day, _ in self.reviews(raw.last_day)]
        selected = known.by_day("weight")
        basket = self._reference_basket(raw, returns) if set(days) - set(selected) else None
        earlier = [day for day in selected if day < days[0]]  # Under rules since amended.
        members = selected[max(earlier)].index if earlier else pd.Index([], dtype="str")
        parts = [known.on(days)]
        for day in days:
            if day not in selected:
                parts.append(self._review(Snapshot(raw, returns, day), members, basket))
                selected |= parts[-1].by_day("weight")
            members = selected[day].index
        return Signals.join(parts)

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        """§2.2, with the ranking from which §2.3 fills vacancies."""
        reviews, ranks = self.reviews(raw.last_day), signals.by_day("rank")
        trades = self.rebalance.trades(
            self.business_days, reviews, signals.by_day("weight"), self.shares_fixed_on
        )
        minimum = self.select.minimum if self.select else 0
        return [
            replace(trade, minimum=minimum, reserve=ranks[trade.selection_day].sort_values().index)
            for trade in trades
        ]

    def _review(self, known: Snapshot, members: pd.Index, basket: pd.Series | None) -> Signals:
        """§3.1.1. `members` are those that the review before selected."""
        stocks = self._screened(known)
        reference = self._reference_facts(basket, known.day)
        volatility = reference["volatility"].get(REFERENCE, 1.0)
        decisions: list[Decision] = []

        def optimised(name: str, ids: pd.Index) -> pd.Series:
            assert self.optimiser is not None
            decisions.append(self.optimiser.solve(name, ids, known, volatility))
            return pd.Series(decisions[-1].weights, ids)

        if self._ranks_by_optimiser:
            known.optimised_weights = optimised("selection", self._eligible(stocks))
        ranked = self._ranked(stocks)
        chosen = self.select.choose(ranked, members) if self.select else ranked.sort_values()
        if self._weights_by_optimiser:
            weights = optimised("weighting", chosen)
        else:
            weights = self.weighting.weights(stocks.values.loc[chosen])

        stocks.values["rank"] = pd.Series(np.arange(len(ranked)) + 1, ranked)
        stocks.values["weight"] = weights[weights > 0]
        if self.optimiser:
            reserve = self.optimiser.reserve(known.optimised_weights, chosen)
            stocks.values["reserve"] = pd.Series(1.0, reserve)
        facts = Signals(across_ids(known.day, reference))
        return Signals.join([stocks.signals(), facts, record(decisions)])

    def _screened(self, known: Snapshot) -> Shortlist:
        """§3.1.1.1. Every screen sees the whole universe, so a stock may fail several."""
        universe, outsiders = members_and_outsiders(self.universe.values(), known)
        stocks = Shortlist(universe, known)
        stocks.exclude("universe", outsiders)
        stocks.exclude("sector", in_sectors(universe, self.exclude_sectors, known))
        for screen in self.screens:
            values = stocks.measure(screen.measure, universe)
            stocks.exclude(screen.measure.label, screen.failures(values))
        if self.optimiser:
            stocks.exclude("history", self.optimiser.risk.too_short(universe, known))
        if basis := self.weighting.measure:
            unusable = universe[~(stocks.measure(basis, universe) > 0)]
            stocks.exclude(basis.label, pd.Series("no value to weight by", unusable))
        return stocks

    def _ranked(self, stocks: Shortlist) -> pd.Index:
        """§3.1.1.2. A stock without the first key cannot be ranked, and so is not eligible."""
        eligible = self._eligible(stocks)
        values = [stocks.measure(key.measure, eligible) for key in self.rank]
        if self.rank:
            blank = eligible[values[0].isna()]
            stocks.exclude(self.rank[0].measure.label, pd.Series("no value", blank))
        return ranking(stocks.values.loc[self._eligible(stocks)], self.rank)

    def _eligible(self, stocks: Shortlist) -> pd.Index:
        eligible = stocks.eligible
        needed = self.select.top if self.select else self._fewest_under_cap
        if len(eligible) < needed:
            raise DataError(
                f"On {stocks.known.day:%F} only {len(eligible)} stocks are eligible for {self.id}, "
                f"which needs {needed}. Excluded by {stocks.losses or 'nothing'}. "
                "Load more stocks or more history, or set a later start."
            )
        return eligible

    def _reference_facts(self, basket: pd.Series | None, day: Day) -> pd.DataFrame:
        """The reference basket's level and volatility, in one row, or in none without it."""
        facts = pd.DataFrame(columns=["level", "volatility"], dtype=float)
        if basket is not None and self.optimiser and self.optimiser.relative_to:
            window, span = self.optimiser.relative_to.window, self.optimiser.risk.span
            facts.loc[REFERENCE] = basket[day], reference_volatility(basket[:day], window, span)
        return facts

    def _reference_basket(self, raw: RawPrices, returns: TotalReturns) -> pd.Series | None:
        """§3.1.2."""
        if not (self.optimiser and self.optimiser.relative_to):
            return None
        name = self.optimiser.relative_to.region
        opening = Review(self._reference_start, self._reference_start)
        reviews, weights = self.timetable.following(opening, raw.last_day), {}
        for day, _ in reviews:
            known = Snapshot(raw, returns, day)
            sizes = known.free_float_value.reindex(self.universe[name].members(known)).dropna()
            if not sizes.any():
                raise DataError(
                    f"The reference basket of {self.id} finds no stock of {name} with a price and "
                    f"float shares on {known.day:%F}. Load them, or set a later start."
                )
            weights[day] = sizes / sizes.sum()
        trades = self.rebalance.trades(self.business_days, reviews, weights, self.shares_fixed_on)
        price_index = replace(self.conventions, variant="price")
        return hold(valuation(price_index, raw, returns), trades, BASE).levels()

    @property
    def _reference_start(self) -> Day:
        if not (self.optimiser and self.optimiser.relative_to):
            return self.inception
        reach = self.optimiser.relative_to.window + self.optimiser.risk.span
        latest = self.business_days.shift(self.inception, -reach)
        return self.rebalance.last_selection_day(self.business_days, latest)

    def _listed(self, market: Market) -> list[str]:
        """Every candidate. A region without one would quietly leave the index to the others."""
        known, listed = market.securities.index, []
        for name, region in self.universe.items():
            unknown = [each for each in region.ids if each not in known]
            if unknown:
                raise DataError(
                    f"The universe of {self.id} names {listing(unknown)}, which the securities "
                    f"table lacks.{nearest(unknown[0], known)} Correct the id, or load its row."
                )
            stocks = region.listed(market.securities)
            if stocks.empty:
                raise DataError(
                    f"{self.id} finds no stock listed in {listing(region.countries)} for its "
                    f"region {name}. Load the securities table with the column country."
                )
            listed += list(stocks)
        return listed

    def _measures(self) -> Iterator[Measure]:
        named = [
            *(each.measure for each in self.screens),
            *(each.measure for each in self.rank),
            self.optimiser.maximise if self.optimiser else None,
            self.weighting.measure,
        ]
        yield from (each for measure in named if measure for each in measure.with_ingredients())
        sized = any(region.largest for region in self.universe.values())
        if sized or (self.optimiser and self.optimiser.relative_to):
            yield FreeFloatValue(type="free_float_value")

    @property
    def _ranks_by_optimiser(self) -> bool:
        return any(isinstance(key.measure, OptimisedWeight) for key in self.rank)

    @property
    def _weights_by_optimiser(self) -> bool:
        return isinstance(self.weighting, Optimised)

    @property
    def _fewest_under_cap(self) -> int:
        optimiser = self.optimiser if self._weights_by_optimiser else None
        cap = optimiser.cap if optimiser else self.weighting.highest_weight
        return int(np.ceil(round(1 / cap, 9)))
