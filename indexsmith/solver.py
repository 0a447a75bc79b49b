"""The two conic problems, stated in cvxpy and solved by Clarabel."""

import warnings
from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from indexsmith.arithmetic import Floats

OPTIMAL = "optimal"

SMALL = 16
"""Up to this many assets, building a problem costs more than solving it, so it is built once."""

TOLERANCES = (1e-10, 1e-9, 1e-8, 1e-7)
"""Weights are ranked at six decimals, which Clarabel's default of 1e-8 does not always deliver.
But it can break down on the way to the first, and then the same problem is solved to the next."""

STALLED = 1e-7
"""An answer that stalls short of its tolerance is accepted only if it is this good."""

_templates_in_use = Lock()


def solve(
    risk: Floats, caps: Floats, gains: Floats, limit: float | None
) -> tuple[Floats | None, str]:
    """Weights and the solver's status: the most gain within `limit`, or else the least risk."""
    import cvxpy as cp

    # The covariance is never formed: it may be singular. A tall factor shrinks to a triangle.
    if risk.shape[0] > 2 * risk.shape[1]:
        risk = np.asarray(np.linalg.qr(risk, mode="r"))
    scale = np.abs(gains).max() or 1.0
    values = {"risk": risk, "caps": caps, "gains": gains / scale, "limit": limit}
    with _templates_in_use, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        if len(caps) <= SMALL:
            problem = _template(risk.shape, limit is not None)
            for name, parameter in problem.param_dict.items():
                parameter.value = values[name]
        else:
            problem = _problem(lambda name, _: values[name], risk.shape, limit is not None)
        for tolerance in TOLERANCES:
            status = _attempt(problem, tolerance)
            if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return np.array(problem.var_dict["weights"].value), status
        return None, status


def _attempt(problem: Any, tolerance: float) -> str:
    import cvxpy as cp

    gaps = ("gap_abs", "gap_rel", "feas")
    accuracy = {f"tol_{gap}": tolerance for gap in gaps}
    accuracy |= {f"reduced_tol_{gap}": STALLED for gap in gaps}
    try:
        # An answer must depend neither on what was solved before it nor on the cores at hand.
        problem.solve(solver=cp.CLARABEL, warm_start=False, max_threads=1, **accuracy)
    except cp.SolverError:
        return cp.SOLVER_ERROR
    return problem.status


@cache
def _template(shape: tuple[int, ...], limited: bool) -> Any:
    import cvxpy as cp

    return _problem(lambda name, size: cp.Parameter(size, name=name), shape, limited)


def _problem(
    given: Callable[[str, tuple[int, ...]], Any], shape: tuple[int, ...], limited: bool
) -> Any:
    import cvxpy as cp

    weights = cp.Variable(shape[1], name="weights")
    volatility = cp.norm(given("risk", shape) @ weights)
    invested = [cp.sum(weights) == 1, weights >= 0, weights <= given("caps", shape[1:])]
    if not limited:
        return cp.Problem(cp.Minimize(volatility), invested)
    gain = given("gains", shape[1:]) @ weights
    return cp.Problem(cp.Maximize(gain), [*invested, volatility <= given("limit", ())])
