"""Long-only, fully invested, capped portfolios under a ladder of volatility limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith import solver
from indexsmith.arithmetic import Floats
from indexsmith.errors import DataError, SolverError
from indexsmith.settings import Day
from indexsmith.stages.signals import Signals

TOLERANCE = 1e-7
"""How far a volatility, a cap or the sum of weights may be exceeded and still count as met."""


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

    Feasibility is settled by the lowest volatility that the caps allow, so a solver that fails is
    never mistaken for a limit that cannot be met. If no rung can be, those weights are flagged.
    """
    calmest = None
    for step, rung in enumerate(ladder):
        if rung.caps.sum() < 1 - TOLERANCE and step < len(ladder) - 1:
            continue
        if calmest is None or not np.array_equal(rung.caps, calmest.rung.caps):
            calmest = minimise_volatility(problem, rung.caps)
        if calmest.volatility <= rung.limit + TOLERANCE:
            limit = _with_room(rung.limit, calmest.volatility)
            weights, status = _solve(problem, rung.caps, limit)
            return _checked(Decision(problem, weights, step, rung, status), limit)
    assert calmest is not None
    return Decision(problem, calmest.weights, step, rung, calmest.status, flagged=True)


def minimise_volatility(problem: Problem, caps: Floats) -> Decision:
    if caps.sum() < 1 - TOLERANCE:
        raise DataError(
            f"{problem} cannot be fully invested: the caps of the {len(caps)} eligible components "
            f"add up to {caps.sum():.0%}. Load more history, or raise the caps."
        )
    weights, status = _solve(problem, caps, None)
    return _checked(Decision(problem, weights, 0, Rung(np.nan, caps), status), np.inf)


def record(decisions: Sequence[Decision]) -> Signals:
    """Decisions as the rows that are stored."""
    if not decisions:
        return Signals()
    summary = pd.DataFrame(
        {
            "date": each.problem.day,
            "problem": each.problem.name,
            "step": each.step,
            "limit": each.rung.limit,
            "volatility": each.volatility,
            "objective": each.problem.gains.to_numpy() @ each.weights,
            "status": each.status,
            "flagged": each.flagged,
        }
        for each in decisions
    )
    gains = pd.concat([each.problem.gains for each in decisions])
    weights = summary.loc[
        summary.index.repeat([len(each.weights) for each in decisions]), ["date", "problem"]
    ].assign(
        id=gains.index,
        weight=np.concatenate([each.weights for each in decisions]),
        cap=np.concatenate([each.rung.caps for each in decisions]),
        gain=gains.to_numpy(),
    )
    return Signals.join([Signals(optimisations=summary, optimal_weights=weights)])


def _with_room(limit: float, lowest: float) -> float:
    """A limit that is only just met leaves the solver no interior, so it gets the tolerance."""
    if lowest < limit - TOLERANCE:
        return limit
    return max(limit + 0.9 * TOLERANCE, lowest + 0.1 * TOLERANCE)


def _solve(problem: Problem, caps: Floats, limit: float | None) -> tuple[Floats, str]:
    gains = problem.gains.to_numpy()
    if not (np.isfinite(problem.risk).all() and np.isfinite(gains).all()):
        raise DataError(f"{problem} has returns that are not finite. Check the prices before it.")
    if caps.sum() <= 1 + TOLERANCE / 100:  # The caps leave nothing to choose.
        return caps / caps.sum(), solver.OPTIMAL
    weights, status = solver.solve(problem.risk, caps, gains, limit)
    if weights is None:
        raise SolverError(
            f"{problem} failed: the solver reported {status}. No limit was relaxed and nothing "
            "was published. Check that day's inputs for extreme values."
        )
    return weights, status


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
