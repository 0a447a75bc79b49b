"""A large problem solved on the few assets that matter, with proof that the others do not."""

from contextlib import suppress

import numpy as np

from indexsmith.core.arithmetic import Flags, Floats
from indexsmith.optimisation import solver
from indexsmith.optimisation.bounds import fill
from indexsmith.optimisation.solver import Answer

BATCH = 16
"""A set's size is a multiple of this, so that few shapes of problem have to be compiled."""

TIE = 1e-6
"""An asset that is this close to being worth holding joins, so that equals share their weight."""

GAP = 1e-8
"""How far an answer may fall short of the bound that proves it, with gains of at most 1."""


def solve(risk: Floats, caps: Floats, gains: Floats, limit: float | None, start: Floats) -> Answer:
    """What `solver.solve` gives. The set grows from the holdings of `start`, which is feasible."""
    if len(caps) > 2 * BATCH:
        with suppress(solver.NoAnswerError):
            if answer := _on_growing_set(risk, caps, gains, limit, start):
                return answer
    return solver.solve(risk, caps, gains, limit)


def _on_growing_set(
    risk: Floats, caps: Floats, gains: Floats, limit: float | None, start: Floats
) -> Answer | None:
    working = _enlarged(start > 0, gains if limit else -(risk @ start) @ risk)
    while not working.all():
        answer = solver.solve(risk[:, working], caps[working], gains[working], limit)
        net_gains = gains - answer.risk_prices @ risk
        marginal = net_gains[working][fill(net_gains[working], caps[working]) > 0].min()
        wanted = ~working & (net_gains > marginal - TIE)
        if not wanted.any():
            weights = np.zeros(len(caps))
            weights[working] = answer.weights
            answer = answer._replace(weights=weights)
            return answer if shortfall(risk, caps, gains, limit, answer) <= GAP else None
        # The first prices can be far off, and call for many assets that the next ones do not.
        best = np.flatnonzero(wanted)[np.argsort(-net_gains[wanted], kind="stable")]
        working[best[: np.count_nonzero(working) // 2]] = True
        working = _enlarged(working, net_gains)
    return None


def shortfall(
    risk: Floats, caps: Floats, gains: Floats, limit: float | None, answer: Answer
) -> float:
    """The most by which any weights can beat the answer's. By duality, any prices give a bound."""
    prices, achieved = answer.risk_prices, gains @ answer.weights
    length = float(np.linalg.norm(prices))
    if limit is None:
        prices, achieved = prices / max(length, 1), achieved - np.linalg.norm(risk @ answer.weights)
    net_gains = gains - prices @ risk
    return float(net_gains @ fill(net_gains, caps) + length * (limit or 0) - achieved)


def _enlarged(working: Flags, merit: Floats) -> Flags:
    """With the best of the others, up to the next multiple of `BATCH`."""
    order = np.lexsort((-merit, ~working))
    enlarged = working.copy()
    enlarged[order[: (np.count_nonzero(working) // BATCH + 1) * BATCH]] = True
    return enlarged
