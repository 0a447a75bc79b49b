"""Long-only, fully invested, capped portfolios under a ladder of volatility limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.errors import DataError, SolverError
from indexsmith.optimisation import solver, working_set
from indexsmith.optimisation.bounds import Bracket, brackets, fill, is_only_best

TOLERANCE = 1e-7
"""How far a volatility, a cap or the sum of weights may be exceeded and still count as met."""

ROOM = 1e-6
"""A limit that is this close to the lowest volatility may leave the solver too little to search."""


class Rung(NamedTuple):
    limit: float
    caps: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    day: Day
    name: str
    gains: pd.Series
    """What each unit of weight adds to the objective, by id."""
    risk: Floats
    """A column per id, such that the volatility of weights w is the length of `risk @ w`."""

    def __str__(self) -> str:
        return f"The optimisation {self.name} of {self.day:%Y-%m-%d}"


@dataclass(frozen=True, eq=False)
class Decision:
    problem: Problem
    weights: Floats
    step: int
    rung: Rung
    status: str
    flagged: bool = False

    @property
    def volatility(self) -> float:
        return float(np.linalg.norm(self.problem.risk @ self.weights))


def maximise(problem: Problem, ladder: Sequence[Rung]) -> Decision:
    """The highest gain on the first rung that can be met.

    Feasibility is settled by bounds on the lowest volatility that the caps allow, so a solver that
    fails is never mistaken for a limit that cannot be met. If no rung can be, the weights of the
    lowest volatility are flagged.
    """
    gains, caps = _scaled_gains(problem), None
    for step, rung in enumerate(ladder):
        if rung.caps.sum() < 1 - TOLERANCE and step < len(ladder) - 1:
            continue
        if caps is None or not np.array_equal(rung.caps, caps):
            caps = rung.caps
            richest = _richest(problem, gains, caps)
            narrowing = _narrowing(problem, caps, richest)
            calm = first = next(narrowing)
        if first.volatility <= rung.limit and is_only_best(richest, gains, caps):
            return Decision(problem, richest, step, rung, solver.OPTIMAL)
        while calm.floor <= rung.limit + TOLERANCE and calm.volatility >= rung.limit - ROOM:
            if (calmer := next(narrowing, None)) is None:
                break
            calm = calmer
        if calm.volatility <= rung.limit + TOLERANCE:
            return _best_within(problem, step, rung, calm)
    return replace(minimise_volatility(problem, rung.caps), step=step, rung=rung, flagged=True)


def minimise_volatility(problem: Problem, caps: Floats) -> Decision:
    gains = np.zeros_like(_scaled_gains(problem))
    steadiest = _richest(problem, -np.linalg.norm(problem.risk, axis=0), caps)
    weights, status = _solve(problem, caps, gains, None, steadiest)
    return _checked(Decision(problem, weights, 0, Rung(np.nan, caps), status), np.inf)


def _scaled_gains(problem: Problem) -> Floats:
    """The largest is 1, so that tolerances mean the same whatever the measure."""
    gains = problem.gains.to_numpy()
    if not (np.isfinite(problem.risk).all() and np.isfinite(gains).all()):
        raise DataError(f"{problem} has returns that are not finite. Check the prices before it.")
    return gains / (np.abs(gains).max(initial=0) or 1.0)


def _richest(problem: Problem, values: Floats, caps: Floats) -> Floats:
    if caps.sum() < 1 - TOLERANCE:
        raise DataError(
            f"{problem} cannot be fully invested: the caps of the {len(caps)} eligible components "
            f"add up to {caps.sum():.0%}. Load more history, or raise the caps."
        )
    return fill(values, caps) / min(caps.sum(), 1)


def _narrowing(problem: Problem, caps: Floats, start: Floats) -> Iterator[Bracket]:
    """Brackets that cost next to nothing, and then, if they are not enough, the solver's."""
    yield from brackets(problem.risk, caps, start)
    calmest = minimise_volatility(problem, caps)
    yield Bracket(calmest.weights, calmest.volatility, calmest.volatility)


def _best_within(problem: Problem, step: int, rung: Rung, calm: Bracket) -> Decision:
    """The highest gain on a rung that `calm` shows to be feasible."""
    gains, limit = _scaled_gains(problem), _with_room(rung.limit, calm.volatility)
    try:
        weights, status = _solve(problem, rung.caps, gains, limit, calm.weights)
        return _checked(Decision(problem, weights, step, rung, status), limit)
    except SolverError:
        if calm.volatility < rung.limit - ROOM:
            raise
    # So few weights meet the limit that the solver lost its way. Trading gain off against
    # volatility needs no limit, and leads along the same frontier down to the lowest volatility.
    for appetite in np.geomspace(1e-2, 1e-9, 29):
        weights, _ = _solve(problem, rung.caps, appetite * gains, None, calm.weights)
        decision = Decision(problem, weights, step, rung, solver.INACCURATE)
        if decision.volatility <= limit:
            break
    return _checked(decision, limit)


def _with_room(limit: float, lowest: float) -> float:
    """A limit that is only just met leaves the solver no interior, so it gets the tolerance."""
    if lowest < limit - TOLERANCE:
        return limit
    return max(limit + 0.9 * TOLERANCE, lowest + 0.1 * TOLERANCE)


def _solve(
    problem: Problem, caps: Floats, gains: Floats, limit: float | None, start: Floats
) -> tuple[Floats, str]:
    if caps.sum() <= 1 + TOLERANCE / 100:  # The caps leave nothing to choose.
        return caps / caps.sum(), solver.OPTIMAL
    try:
        answer = working_set.solve(problem.risk, caps, gains, limit, start)
    except solver.NoAnswerError as status:
        raise SolverError(
            f"{problem} failed: the solver reported {status}. No limit was relaxed and nothing "
            "was published. Check that day's inputs for extreme values."
        ) from None
    return answer.weights, answer.status


def _checked(decision: Decision, limit: float) -> Decision:
    """Recompute the constraints, from the solver's weights and from those that are stored."""
    _check(decision, limit)
    cleared = replace(decision, weights=_without_dust(decision.weights, decision.rung.caps))
    _check(cleared, limit)
    return cleared


def _check(decision: Decision, limit: float) -> None:
    weights, caps = decision.weights, decision.rung.caps
    excess = {
        "the sum of the weights": abs(weights.sum() - 1),
        "the floor of 0": -weights.min(),
        "a cap": (weights - caps).max(),
        "the volatility limit": decision.volatility - limit,
    }
    for constraint, by in excess.items():
        if not by <= TOLERANCE:
            raise SolverError(
                f"{decision.problem} failed: the solver's weights miss {constraint} by {by:.2g}. "
                "Nothing was published. Check that day's inputs for extreme values."
            )


def _without_dust(weights: Floats, caps: Floats) -> Floats:
    """The solver only approaches 0, and what it leaves would be a holding. The sum stays 1."""
    weights = np.where(weights < TOLERANCE / 10, 0.0, np.minimum(weights, caps))
    missing = 1 - weights.sum()
    room = np.where(weights > 0, caps - weights, 0.0)
    shares = room if 0 < missing <= room.sum() else weights
    return weights + missing * shares / shares.sum()
