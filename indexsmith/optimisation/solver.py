"""The two conic problems, stated in cvxpy and solved by Clarabel."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from indexsmith.core.arithmetic import Floats

OPTIMAL, INACCURATE = "optimal", "optimal_inaccurate"
ANSWERED = {"Solved": OPTIMAL, "AlmostSolved": INACCURATE}

SMALL = 128
"""Up to this many assets, a problem is compiled once for each shape. Beyond it, cvxpy needs
seconds and gigabytes for so many parameters."""

TOLERANCES = (1e-10, 1e-9, 1e-8, 1e-7)
"""Weights are ranked at six decimals, which Clarabel's default of 1e-8 does not always deliver.
But it can break down on the way to the first, and then the same problem is solved to the next."""

STALLED = 1e-7
"""An answer that stalls short of its tolerance is accepted only if it is this good."""


class NoAnswerError(Exception):
    """The solver gave up, with this status. That says nothing about the problem's feasibility."""


class Answer(NamedTuple):
    weights: Floats
    status: str
    risk_prices: Floats
    """The dual variable of `risk @ weights`: what a unit of each row costs the objective."""


def solve(risk: Floats, caps: Floats, gains: Floats, limit: float | None) -> Answer:
    """The most gain within `limit` or, without one, the most gain less volatility."""
    import clarabel

    from indexsmith.optimisation.conic import Program, Triangle

    # The covariance is never formed: it may be singular.
    triangle, limited = Triangle(risk), limit is not None
    shape = triangle.factor.shape
    values = {"risk": triangle.factor, "caps": caps, "gains": gains, "limit": limit}
    if len(caps) <= SMALL:
        program = _template(shape, limited)
    else:
        program = Program(_problem(lambda name, _: values[name], shape, limited))
    data = program.data(values)
    for tolerance in TOLERANCES:
        # A new solver each time, so that no answer depends on what was solved before it.
        solution = clarabel.DefaultSolver(*data, _settings(tolerance)).solve()
        if status := ANSWERED.get(str(solution.status)):
            weights = np.array(solution.x[program.places["weights"]])
            return Answer(weights, status, -triangle.expand(solution.z[-shape[0] :]))
    raise NoAnswerError(solution.status)


def _problem(
    given: Callable[[str, tuple[int, ...]], Any], shape: tuple[int, ...], limited: bool
) -> Any:
    import cvxpy as cp

    weights = cp.Variable(shape[1], name="weights")
    gain = given("gains", shape[1:]) @ weights
    volatility = cp.norm(given("risk", shape) @ weights)
    invested = [cp.sum(weights) == 1, weights >= 0, weights <= given("caps", shape[1:])]
    if not limited:
        return cp.Problem(cp.Maximize(gain - volatility), invested)
    return cp.Problem(cp.Maximize(gain), [*invested, volatility <= given("limit", ())])


@lru_cache(maxsize=128)
def _template(shape: tuple[int, ...], limited: bool) -> Any:
    import cvxpy as cp

    from indexsmith.optimisation.conic import Program

    def parameter(name: str, size: tuple[int, ...]) -> Any:
        return cp.Parameter(size, name=name, value=np.zeros(size))

    return Program(_problem(parameter, shape, limited))


def _settings(tolerance: float) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1  # An answer must not depend on the cores at hand.
    for gap in ("gap_abs", "gap_rel", "feas"):
        setattr(settings, f"tol_{gap}", tolerance)
        setattr(settings, f"reduced_tol_{gap}", STALLED)
    return settings
