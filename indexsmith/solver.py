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

# Weights are ranked at six decimals, which the default tolerances do not always deliver. An
# answer that stalls short of these is accepted only if it is about as good as those defaults.
ACCURACY = {f"tol_{name}": 1e-10 for name in ("gap_abs", "gap_rel", "feas")} | {
    f"reduced_tol_{name}": 1e-7 for name in ("gap_abs", "gap_rel", "feas")
}

_templates_in_use = Lock()


def solve(
    risk: Floats, caps: Floats, gains: Floats, limit: float | None
) -> tuple[Floats | None, str]:
    """Weights and the solver's status: the most gain within `limit`, or else the least risk."""
    import cvxpy as cp

    # A triangle with the same lengths. The covariance itself is never formed: it may be singular.
    triangle = np.asarray(np.linalg.qr(risk, mode="r"))
    scale = np.abs(gains).max() or 1.0
    values = {"risk": triangle, "caps": caps, "gains": gains / scale, "limit": limit}
    with _templates_in_use, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        if len(caps) <= SMALL:
            problem = _template(triangle.shape, limit is not None)
            for name, parameter in problem.param_dict.items():
                parameter.value = values[name]
        else:
            problem = _problem(lambda name, _: values[name], triangle.shape, limit is not None)
        try:
            # Never a warm start: an answer must not depend on what was solved before it.
            problem.solve(solver=cp.CLARABEL, warm_start=False, **ACCURACY)
        except cp.SolverError:
            return None, cp.SOLVER_ERROR
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None, problem.status
        return np.array(problem.var_dict["weights"].value), problem.status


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
