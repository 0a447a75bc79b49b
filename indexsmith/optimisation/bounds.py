"""What can be proved about capped, fully invested weights without a solver."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from indexsmith.core.arithmetic import Floats

STEPS = 40
"""Later steps gain so little that the solver is the quicker way to settle what is left."""


class Bracket(NamedTuple):
    """The lowest volatility lies between `floor` and the `volatility` of these weights."""

    weights: Floats
    volatility: float
    floor: float


def fill(values: Floats, caps: Floats) -> Floats:
    """The weights of the highest total value: each at its cap, from the best down."""
    order = (-values).argsort(kind="stable")
    ranked = caps[order]
    left = 1 - (ranked.cumsum() - ranked)
    weights = np.empty(len(caps))
    weights[order] = np.minimum(ranked, left) * (left > 1e-12)  # Less is rounding in the sum.
    return weights


def is_only_best(weights: Floats, values: Floats, caps: Floats) -> bool:
    """Whether a `fill` has no equal, as it has if weight can move between two of one value."""
    marginal = values == values[weights > 0].min()
    return np.count_nonzero(marginal) == 1 or bool((weights > caps - 1e-12)[marginal].all())


def brackets(risk: Floats, caps: Floats, weights: Floats) -> Iterator[Bracket]:
    """Ever calmer weights, by Frank-Wolfe steps from those given.

    Volatility is convex, so it is nowhere below its tangent, whose lowest point is a `fill`.
    """
    exposure = risk @ weights
    for _ in range(STEPS):
        volatility = float(exposure @ exposure) ** 0.5
        corner = fill(-(exposure @ risk), caps)
        move = risk @ corner - exposure
        descent = -float(exposure @ move)
        yield Bracket(weights, volatility, volatility - descent / volatility if volatility else 0.0)
        if descent <= 0:
            return
        step = descent / max(float(move @ move), descent)
        weights, exposure = weights + step * (corner - weights), exposure + step * move
