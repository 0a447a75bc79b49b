"""The keys of a stock index, and what must hold among them."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from indexsmith.core.settings import AnyCase, Id, Settings, added, lower
from indexsmith.errors import listing
from indexsmith.parts.constraints import Constraint
from indexsmith.parts.formula import Formula
from indexsmith.parts.measures import Measure, OptimisedWeight
from indexsmith.parts.optimiser import Optimiser
from indexsmith.parts.ranking import RankBy, Select
from indexsmith.parts.schedule import FixingDay, Schedule
from indexsmith.parts.screens import Screens, measures_of
from indexsmith.parts.timetable import Timetable
from indexsmith.parts.universe import Universe
from indexsmith.parts.vocabulary import (
    BUILT_IN,
    OF_THE_RESULT,
    RESERVED,
    Calculated,
    Measures,
    Vocabulary,
    calculated,
)
from indexsmith.parts.weighting import (
    AnyWeighting,
    ByPrice,
    ByRank,
    Drifted,
    Equal,
    Optimised,
    Weighting,
)
from indexsmith.stages.definition import Definition


def _form(rebalance: Any) -> str:
    return "<word>" if lower(rebalance) == "membership" else "<schedule>"


Rebalancing = Annotated[
    Annotated[Schedule, Tag("<schedule>")]
    | Annotated[Literal["membership"], AnyCase, Tag("<word>")],
    Discriminator(_form),
]


class InterimReview(Settings):
    """Between two selections: the members stay, and are weighted again."""

    rebalance: Schedule
    only_if: Formula | None = None
    """Nothing is traded unless this holds for some member."""
    screens: Screens = ()
    """A member that fails one leaves."""
    replace: bool = False
    """Whether the best-ranked eligible stocks take the places of those that leave."""
    weighting: AnyWeighting | None = None
    """By default, the index's."""
    constraints: tuple[Constraint, ...] | None = None
    """By default, the index's."""


class SelectionRules(Definition):
    rebalance: Rebalancing
    """A schedule, or `membership` for each date of the rows that `members_of` names."""
    shares_fixed_on: FixingDay = "rebalance_day"
    """Whose closes turn the weights into shares."""
    universe: Universe
    """A list of ids, a region, or regions by name."""
    exclude_sectors: tuple[Id, ...] = ()
    """Matched whatever their case, spacing and punctuation."""
    screens: Screens = ()
    optimiser: Optimiser | None = None
    rank: tuple[RankBy, ...] = ()
    """Each key breaks the ties of the one before, and the id the last."""
    select: Select | None = None
    """By default, every eligible stock."""
    weighting: AnyWeighting = Equal(type="equal")
    measures: Measures = added({})
    """Names for formulas, and for measures with keys."""
    constraints: tuple[Constraint, ...] = added(())
    """Applied in order, and again until all hold."""
    first_review: Annotated[Literal["at_once", "scheduled"], AnyCase] = added("at_once")
    """With `scheduled`, the start trades a review that has the usual selection lag."""
    interim_reviews: tuple[InterimReview, ...] = added(())

    @property
    def schedule(self) -> Schedule | None:
        return None if self.rebalance == "membership" else self.rebalance

    @property
    def timetable(self) -> Timetable:
        return replace(super().timetable, interim=tuple(e.rebalance for e in self.interim_reviews))

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple({each.members_of: 0 for each in self.universe.values() if each.members_of})

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.measures, has_regions=len(self.universe) > 1)

    @property
    def minimum(self) -> int:
        return self.select.minimum if self.select else 0

    @property
    def ranks_by_optimiser(self) -> bool:
        return any(isinstance(key.measure, OptimisedWeight) for key in self.rank)

    @property
    def lowest_cap(self) -> float:
        caps = [each.cap for each in self.weighting.constraints if isinstance(each.cap, float)]
        if self.optimiser and isinstance(self.weighting, Optimised):
            caps.append(self.optimiser.cap)
        return min(caps, default=1)

    @property
    def fewest_under_cap(self) -> int:
        return int(np.ceil(round(1 / self.lowest_cap, 9)))

    def weighing(self, interim: InterimReview | None) -> tuple[Weighting, list[Constraint]]:
        """A review's weighting, and its constraints in their order."""
        weighting = (interim and interim.weighting) or self.weighting
        own = interim.constraints if interim else None
        return weighting, [*weighting.constraints, *(self.constraints if own is None else own)]

    def measures_used(self) -> list[Measure]:
        """All that the keys name themselves, formulas among them."""
        used = [each for step in self._steps().values() for each in step]
        sized = any(region.largest for region in self.universe.values())
        if sized or (self.optimiser and self.optimiser.relative_to):
            used.append(BUILT_IN["free_float_value"])
        return used

    def _steps(self) -> dict[str, list[Measure]]:
        """By the first of a review's results that is not yet known when they are taken."""
        interim, weighings = self.interim_reviews, [self.weighing(None)]
        weighings += [self.weighing(each) for each in interim]
        limits = [text for _, each in weighings for limit in each for text in limit.formulas]
        return {
            "rank": [
                *measures_of([*self.screens, *(s for each in interim for s in each.screens)]),
                *(calculated(each.only_if) for each in interim if each.only_if),
                *(key.measure for key in self.rank),
                *filter(None, [self.optimiser.maximise if self.optimiser else None]),
            ],
            "selected": [*map(calculated, self.select.formulas if self.select else [])],
            "": [*filter(None, (each.measure for each, _ in weighings)), *map(calculated, limits)],
        }

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        vocabulary = self.vocabulary
        vocabulary.check()
        by_label: dict[str, Measure] = {}
        for measure in vocabulary.reached(self.measures_used()):
            if isinstance(measure, Calculated) and not measure.name:
                continue
            if measure.label in RESERVED or by_label.setdefault(measure.label, measure) != measure:
                raise ValueError(
                    f"{measure.label} stands for two different things; "
                    "give the measure a name of its own"
                )
        steps = self._steps()
        for place, result in enumerate(OF_THE_RESULT):
            names = vocabulary.names(steps[result])
            for name in (name for name in OF_THE_RESULT[place:] if name in names):
                message = f"{name} is only known later in a review."
                raise names[name].fault(names[name].names[name], message)
        if "parent_weight" in vocabulary.names(self.measures_used()) and not self.parents:
            raise ValueError("parent_weight needs a universe with members_of")
        return self

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        weightings = [self.weighing(each) for each in (None, *self.interim_reviews)]
        for weighting, constraints in weightings:
            if isinstance(weighting, ByRank) and not self.rank:
                raise ValueError("by_rank needs the key rank")
            if isinstance(weighting, ByPrice) and (
                constraints or self.formula == "shares" or self.minimum
            ):
                raise ValueError(
                    "weighting: price holds equal shares, so it takes no constraints, no minimum "
                    "and no formula: shares; weighting: {by: price} does"
                )
        if isinstance(self.weighting, Drifted):
            raise ValueError("weighting: drifted is for interim_reviews")
        if (self.select or any(each.replace for each in self.interim_reviews)) and not self.rank:
            raise ValueError(f"{'select' if self.select else 'replace'} needs the key rank")
        optimised = any(isinstance(weighting, Optimised) for weighting, _ in weightings)
        if bool(self.optimiser) != (self.ranks_by_optimiser or optimised):
            raise ValueError(
                "the key optimiser goes with optimised_weight under rank, or weighting: optimised"
            )
        if self.select and (self.select.count or np.inf) < self.fewest_under_cap:
            raise ValueError(f"select.top must be at least {self.fewest_under_cap} under the cap")
        reference = self.optimiser and self.optimiser.relative_to
        if reference and reference.region not in self.universe:
            raise ValueError(f"relative_to must name one of the regions {listing(self.universe)}")
        return self

    @model_validator(mode="after")
    def _membership_fits(self) -> Self:
        if self.schedule:
            return self
        if not self.parents or (self.optimiser and self.optimiser.relative_to):
            raise ValueError("rebalance: membership needs members_of, and takes no relative_to")
        # A change of members can come on any day, and would overtake a review under way.
        if any(
            e.rebalance.selection_lag or e.rebalance.selection_day for e in self.interim_reviews
        ):
            raise ValueError(
                "with rebalance: membership, an interim review selects on its rebalance day; "
                "name an earlier shares_fixed_day instead"
            )
        return self
