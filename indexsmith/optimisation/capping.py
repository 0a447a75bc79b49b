"""Weights brought within limits by cutting them and spreading the excess pro rata.

Sums are taken in the order given, so the caller sorts the stocks to get the same last bits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from indexsmith.core.arithmetic import Flags, Floats, Integers

TOLERANCE = 1e-12
MOST_ROUNDS = 3000
STALLED = 1e-4
"""Limits only undo each other if a round keeps less than this part of what they moved."""


class Bounds(NamedTuple):
    """By group. A blank is no bound."""

    lower: Floats
    upper: Floats


@dataclass(eq=False)
class Limit(ABC):
    groups: Integers
    """Each stock's group, from 0."""
    bound: dict[int, tuple[float, float]] = field(default_factory=dict, init=False)
    """The stocks that it moved, with their weights before it first did and after it last did."""

    def totals(self, weights: Floats) -> Floats:
        return np.asarray(np.bincount(self.groups, weights), dtype=float)

    @abstractmethod
    def next_step(self, totals: Floats) -> Iterator[Bounds]:
        """Nothing if it holds. Otherwise the bounds to impose, and any to try if those fail."""

    @abstractmethod
    def reached(self, totals: Floats) -> Flags:
        """The groups that are at the limit."""

    @property
    def keeps_cuts(self) -> bool:
        """Whether what is cut from a stock must stay in a group that is at the limit."""
        return False

    def breaches(self, totals: Floats, bounds: Bounds) -> Flags:
        slack = TOLERANCE * (len(totals) < len(self.groups))  # A lone stock's total is exact.
        return (totals < bounds.lower - slack) | (totals > bounds.upper + slack)


@dataclass(eq=False)
class Range(Limit):
    """A cap, a floor, or an exact weight."""

    bounds: Bounds

    def next_step(self, totals: Floats) -> Iterator[Bounds]:
        if self.breaches(totals, self.bounds).any():
            yield self.bounds

    def reached(self, totals: Floats) -> Flags:
        lower, upper = self.bounds
        return (totals <= lower + TOLERANCE) | (totals >= upper - TOLERANCE)

    @property
    def keeps_cuts(self) -> bool:
        return not np.isnan(self.bounds.lower).all()


@dataclass(eq=False)
class Concentration(Limit):
    """The groups above a line may together make up only so much."""

    sizes: Floats
    """Of each group before any limit. They order the groups that a cap has made equal."""
    above: float
    sum_at_most: float
    cut_to: float | None = None
    scale_to: float | None = None
    keep_remainder: bool = False
    others_at_most: float | None = None

    def next_step(self, totals: Floats) -> Iterator[Bounds]:
        large = np.flatnonzero(totals > self.above + TOLERANCE)
        large = large[np.lexsort([-self.sizes[large], -totals[large].round(10)])]
        through = np.cumsum(totals[large])
        fitting = np.count_nonzero(through <= self.sum_at_most + TOLERANCE)
        left = self.sum_at_most - totals[large[:fitting]].sum()
        upper = np.full(len(totals), self.others_at_most or np.nan)
        if self.cut_to:
            upper[abs(totals - self.cut_to) <= TOLERANCE] = self.cut_to
        if self.keep_remainder:  # The one that crossed the sum, at an earlier step.
            upper[np.flatnonzero(abs(totals - left) <= TOLERANCE)[:1]] = left
        upper[large] = totals[large]

        kept = large
        if fitting < len(large) and self.scale_to:
            upper[large], kept = totals[large] * (self.scale_to / through[-1]), large[:0]
        elif fitting < len(large) and self.cut_to:
            # Where the rest have a cap, nothing that is spread can change who is above the line.
            kept = large[: fitting if self.others_at_most else -1]
            upper[large[len(kept) :]] = self.cut_to
            if self.keep_remainder and len(kept) == fitting:
                upper[large[fitting]] = max(left, self.cut_to)
        if (totals > upper + TOLERANCE).any():
            no_floor = np.full(len(totals), np.nan)
            yield Bounds(no_floor, upper)
            # If the small ones have no room left, the large ones take the rest.
            yield Bounds(no_floor, np.where(np.isin(np.arange(len(upper)), kept), np.nan, upper))

    def reached(self, totals: Floats) -> Flags:
        at_limit = totals > self.above + TOLERANCE
        for level in filter(None, (self.cut_to, self.others_at_most)):
            at_limit |= abs(totals - level) <= TOLERANCE
        return at_limit & bool(self.bound)


class UnmetError(Exception):
    def __init__(self, limits: Sequence[Limit]) -> None:
        self.limits = limits


def constrained(sizes: Floats, limits: Sequence[Limit]) -> Floats:
    """Weights in proportion to positive `sizes`, after each limit in turn until all hold."""
    weights, basis = sizes / sizes.sum(), sizes
    binding: list[Limit] = []
    for turn in range(MOST_ROUNDS):
        before, binding, moved = weights, [], 0.0
        for place, limit in enumerate(limits):
            applied = limits if turn else limits[:place]
            others = [each for each in applied if each is not limit]
            for _ in range(2 * len(sizes) + 1):
                if not (steps := list(limit.next_step(limit.totals(weights)))):
                    break
                basis = _imposed(limit, steps, weights, basis, others)
                weights, moved = basis, moved + abs(basis - weights).sum()
                binding.append(limit)
            else:
                raise UnmetError([limit])
        if not binding:
            return weights
        if turn > 2 and abs(weights - before).sum() < STALLED * moved:
            break
    raise UnmetError(list(dict.fromkeys(binding)))


def _imposed(
    limit: Limit, steps: list[Bounds], weights: Floats, basis: Floats, others: list[Limit]
) -> Floats:
    """The excess goes to stocks that are at no limit and, only if they have no room, to any."""
    everyone, one_pool = np.ones(len(weights), dtype=bool), np.zeros(len(weights), dtype=np.intp)
    uncapped, free, pools = everyone, everyone, one_pool
    for other in others:
        reached = other.reached(other.totals(weights))[other.groups]
        free = free & ~reached
        if other.keeps_cuts:
            pairs = pools * (len(weights) + 1) + np.where(reached, other.groups + 1, 0)
            pools = np.unique(pairs, return_inverse=True)[1]
        else:
            uncapped = uncapped & ~reached
    for movable, within in [(uncapped, pools), (free, one_pool), (everyone, one_pool)]:
        for bounds in steps:
            if (fitted := _fitted(limit, bounds, weights, basis, movable, within)) is not None:
                return fitted
    raise UnmetError([limit])


def _fitted(
    limit: Limit, bounds: Bounds, weights: Floats, basis: Floats, movable: Flags, pools: Integers
) -> Floats | None:
    """Each pool keeps its total. None if one has too little room for that."""
    result, held, groups = weights.copy(), np.zeros(len(weights), dtype=bool), limit.groups
    worth = np.bincount(pools, weights) if pools.any() else np.ones(1)
    while (hit := limit.breaches(totals := limit.totals(result), bounds)[groups]).any():
        targets = np.fmin(np.fmax(totals, bounds.lower), bounds.upper)
        result[hit] = (result / totals[groups] * targets[groups])[hit]
        held |= hit
        for pool in np.unique(pools[hit]):
            free = movable & ~held & (pools == pool)
            rest = worth[pool] - math.fsum(result[~free & (pools == pool)])
            if rest <= TOLERANCE if free.any() else abs(rest) > TOLERANCE:
                return None
            result[free] = basis[free] / basis[free].sum() * rest
    for at in np.flatnonzero(held & (abs(result - weights) > TOLERANCE)).tolist():
        limit.bound[at] = (limit.bound.get(at, (weights[at],))[0], result[at])
    return result
