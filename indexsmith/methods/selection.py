"""A stock index: take a universe, screen it, rank it, select the best and weight them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.definition import Definition
from indexsmith.errors import DataError, listing
from indexsmith.formulas.rebalancing import Rebalance, hold
from indexsmith.formulas.valuation import valuation
from indexsmith.market import Market
from indexsmith.optimisation import record
from indexsmith.parts.measures import FreeFloatValue, Measure
from indexsmith.parts.optimiser import Optimiser
from indexsmith.parts.ranking import RankBy, Select, ranking
from indexsmith.parts.risk import reference_volatility
from indexsmith.parts.schedule import Review, Schedule
from indexsmith.parts.snapshot import Snapshot
from indexsmith.parts.universe import Region, Screen, spelling
from indexsmith.settings import AnyCase, Day, Id
from indexsmith.stages.needs import Needs
from indexsmith.stages.raw_prices import RawPrices
from indexsmith.stages.signals import EXCLUSIONS, SIGNALS, Signals, across_ids
from indexsmith.stages.total_returns import BASE, TotalReturns

REFERENCE = "reference_basket"


class Selection(Definition):
    rebalance: Schedule
    shares_fixed_on: Annotated[Literal["selection_day", "rebalance_day"], AnyCase] = "rebalance_day"
    """Whose closes turn the weights into shares."""
    universe: Annotated[dict[Id, Region], Field(min_length=1)]
    exclude_sectors: tuple[Id, ...] = ()
    """Matched whatever their case, spacing and punctuation."""
    screens: tuple[Screen, ...] = ()
    optimiser: Optimiser | None = None
    rank: Annotated[tuple[RankBy, ...], Field(min_length=1)]
    select: Select
    weighting: Annotated[Literal["equal"], AnyCase] = "equal"

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        by_type = {measure.type: measure for measure in self._measures()}
        if any(measure != by_type[measure.type] for measure in self._measures()):
            raise ValueError("a measure that is used twice must have the same settings both times")
        if "optimised_weight" in by_type and not self.optimiser:
            raise ValueError("optimised_weight needs the key optimiser")
        reference = self.optimiser and self.optimiser.relative_to
        if reference and reference.region not in self.universe:
            raise ValueError(f"relative_to must name one of the regions {listing(self.universe)}")
        return self

    def needs(self, market: Market) -> Needs:
        days, measures = self.business_days, list(self._measures())
        reach = [measure.look_back(days, self.inception) for measure in measures]
        if self.optimiser:
            reach += [days.shift(self.inception, -self.optimiser.risk.look_back)]
            reach += [self._reference_start]
        listed = [name for r in self.universe.values() for name in r.listed(market.securities)]
        if not listed:
            countries = listing(c for region in self.universe.values() for c in region.countries)
            raise DataError(
                f"{self.id} finds no stock listed in {countries}. "
                "Load the securities table with the column country."
            )
        columns = {column for measure in measures for column in measure.COLUMNS}
        return Needs(
            min(reach),
            dict.fromkeys(listed, min(reach)),
            tables=tuple(sorted({table for measure in measures for table in measure.TABLES})),
            columns=(*sorted(columns), *[("securities", "sector")] * bool(self.exclude_sectors)),
            open_universe=True,
        )

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        days = [day for day, _ in self._reviews(self.inception, raw.last_day)]
        selected = {day: each.index for day, each in known.by_day("weight").items()}
        new_days = [day for day in days if day not in selected]
        decided = known.signals["id"].isin([overlay.type for overlay in self.overlays])
        parts = [replace(known, signals=known.signals[~decided]).on(days)]
        reference = self._reference_basket(raw, returns) if new_days else None
        members = pd.Index([], dtype="str")
        for day in days:
            if day in new_days:
                parts.append(self._review(Snapshot(raw, returns, day), members, reference))
                selected[day] = parts[-1].by_day("weight")[day].index
            members = selected[day]
        return Signals.join(parts)

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        weights, ranks = signals.by_day("weight"), signals.by_day("rank")
        return [
            replace(
                self._rebalance(review, weights[review.selection_day]),
                minimum=self.select.minimum,
                reserve=ranks[review.selection_day].sort_values().index,
            )
            for review in self._reviews(self.inception, raw.last_day)
        ]

    def _review(self, known: Snapshot, members: pd.Index, reference: pd.Series | None) -> Signals:
        values, exclusions = self._screened(known)
        eligible = values.index.difference(exclusions["id"])
        if len(eligible) < self.select.top:
            lost = exclusions["screen"].value_counts().items()
            raise DataError(
                f"On {known.day:%Y-%m-%d} only {len(eligible)} stocks are eligible for {self.id}, "
                f"which needs {self.select.top}. Excluded by "
                f"{listing(f'{screen}: {count}' for screen, count in lost) or 'nothing'}. "
                "Load more stocks or more history, or set a later start."
            )
        parts = [Signals(exclusions=exclusions)]
        if self.optimiser:
            parts += self._optimise(self.optimiser, eligible, known, reference)
        for key in self.rank:
            if key.measure.type not in values:
                values[key.measure.type] = key.measure.of(eligible, known)

        ranked = ranking(values.loc[eligible], self.rank)
        chosen = self.select.choose(ranked, members)
        values["rank"] = pd.Series(np.arange(len(ranked)) + 1, ranked)
        values["weight"] = pd.Series(1 / len(chosen), chosen)
        if self.optimiser:
            passed_over = known.optimised_weights.drop(chosen)
            reserve = passed_over.index[passed_over > self.optimiser.negligible]
            values["reserve"] = pd.Series(1.0, reserve)
        return Signals.join([*parts, Signals(across_ids(known.day, values))])

    def _screened(self, known: Snapshot) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The universe with its screens' measures, and every reason for every exclusion."""
        securities = known.raw.reference[known.raw.reference["date"] <= known.day]
        regions = self.universe.values()
        ids = pd.Index(
            sorted({n for region in regions for n in region.members(known)}), dtype="str"
        )
        listed = pd.Index(sorted({n for r in regions for n in r.listed(securities)}), dtype="str")
        outside = pd.Series("not among the largest", listed.difference(ids))
        outside[~outside.index.isin(known.free_float_value.index)] = "no float shares"
        outside[outside.index.isin(known.gone)] = "removed or insolvent"

        sectors = securities["sector"].reindex(ids).dropna()
        banned = sectors.map(spelling).isin([spelling(each) for each in self.exclude_sectors])
        reasons = {"universe": outside, "sector": sectors[banned]}
        values = pd.DataFrame(index=ids)
        for screen in self.screens:
            name = screen.measure.type
            values[name] = screen.measure.of(ids, known)
            failures = screen.failures(values[name])
            reasons[name] = reasons[name].combine_first(failures) if name in reasons else failures
        if self.optimiser:
            risk = self.optimiser.risk
            count = np.isfinite(risk.returns_of(ids, known)).sum()
            reasons["history"] = count[count < risk.returns].astype("str") + " returns"
        return values, EXCLUSIONS.join(
            pd.DataFrame({"date": known.day, "id": why.index, "screen": name, "reason": why.array})
            for name, why in reasons.items()
        )

    def _optimise(
        self, optimiser: Optimiser, eligible: pd.Index, known: Snapshot, basket: pd.Series | None
    ) -> list[Signals]:
        evidence, volatility = [], 1.0
        if basket is not None and optimiser.relative_to:
            window, span = optimiser.relative_to.window, optimiser.risk.span
            volatility = reference_volatility(basket[: known.day], window, span)
            facts = pd.DataFrame(
                {"level": basket[known.day], "volatility": volatility}, [REFERENCE]
            )
            evidence = [Signals(SIGNALS.join([across_ids(known.day, facts)]))]
        decision = optimiser.solve("selection", eligible, known, volatility)
        known.optimised_weights = pd.Series(decision.weights, eligible)
        return [*evidence, record([decision])]

    def _reference_basket(self, raw: RawPrices, returns: TotalReturns) -> pd.Series | None:
        """SOLAQ §3.1.2."""
        if not (self.optimiser and self.optimiser.relative_to):
            return None
        name = self.optimiser.relative_to.region
        rebalances = []
        for review in self._reviews(self._reference_start, raw.last_day):
            known = Snapshot(raw, returns, review.selection_day)
            sizes = known.free_float_value.reindex(self.universe[name].members(known)).dropna()
            if sizes.empty:
                raise DataError(
                    f"The reference basket of {self.id} finds no stock of {name} with a price and "
                    f"float shares on {known.day:%Y-%m-%d}. Load them, or set a later start."
                )
            rebalances.append(self._rebalance(review, sizes / sizes.sum()))
        price_index = self.model_copy(update={"variant": "price"})
        return hold(valuation(price_index, raw, returns), rebalances, BASE).levels()

    @property
    def _reference_start(self) -> Day:
        if not (self.optimiser and self.optimiser.relative_to):
            return self.inception
        reach = self.optimiser.relative_to.window + self.optimiser.risk.span
        latest = self.business_days.shift(self.inception, -reach)
        return self.rebalance.last_selection_day(self.business_days, latest)

    def _rebalance(self, review: Review, weights: pd.Series) -> Rebalance:
        fixed_early = self.shares_fixed_on == "selection_day"
        return Rebalance(*review, weights, fixed_early, self.rebalance.phase_in)

    def _reviews(self, first_day: Day, last_day: Day) -> list[Review]:
        return self.rebalance.reviews_from(self.business_days, first_day, last_day)

    def _measures(self) -> Iterator[Measure]:
        yield from (screen.measure for screen in self.screens)
        yield from (key.measure for key in self.rank)
        if self.optimiser and self.optimiser.maximise:
            yield self.optimiser.maximise
        sized = any(region.largest for region in self.universe.values())
        if sized or (self.optimiser and self.optimiser.relative_to):
            yield FreeFloatValue(type="free_float_value")
