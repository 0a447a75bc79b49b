"""Time the optimisations of smidai2 and solaq against PyPortfolioOpt, on simulated markets.

    python -m benchmarks.optimisers [--quick]

Ours is timed over the whole ladder of limits, with its checks. The peer is told which rung is the
first feasible one, gets its covariance ready-made, and solves only that problem, also by Clarabel.
"""

import argparse
import datetime as dt
import logging
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import indexsmith
from benchmarks.timing import Work, agreement, in_turn, installed, named, report
from indexsmith.optimisation.ladder import Decision, Problem, Rung, maximise
from indexsmith.simulation import FULL, simulate

Task = tuple[Problem, Sequence[Rung]]
STOCKS = 300
PEER = "PyPortfolioOpt"


def tasks_of(index: Any, tables: dict[str, Any], caller: str) -> list[Task]:
    """The problems that an index hands to `maximise`, which the module `caller` imports."""
    with patch(f"{caller}.maximise", wraps=maximise) as spy:
        indexsmith.calculate(index, indexsmith.MarketData(**tables))
    return [call.args for call in spy.call_args_list]


def smidai2_tasks() -> list[Task]:
    """All but those of the sub-basket of cash, which has nothing to choose."""
    tables = simulate(dt.date(2003, 1, 2), FULL.last, stocks=20)
    tasks = tasks_of("smidai2", tables, "indexsmith.methods.dynamic_allocation")
    return [(problem, ladder) for problem, ladder in tasks if len(problem.gains) > 1]


def solaq_task() -> Task:
    """A review with 300 eligible stocks. The other screens are lifted to leave that many."""
    tables = simulate(dt.date(2023, 1, 2), FULL.last, stocks=500)
    index = {"extends": "solaq", "start": "2025-12-23", "live": None, "screens": []}
    problem, ladder = tasks_of(index, tables, "indexsmith.parts.optimiser")[0]
    kept = np.linspace(0, len(problem.gains) - 1, STOCKS).round().astype(int)
    risk = np.ascontiguousarray(problem.risk[:, kept])
    return (
        Problem(problem.day, problem.name, problem.gains.iloc[kept], risk),
        [Rung(rung.limit, rung.caps[kept]) for rung in ladder],
    )


def with_peer(decisions: list[Decision]) -> Work:
    from cvxpy import SolverError
    from pypfopt import EfficientFrontier
    from pypfopt.exceptions import OptimizationError

    covariances = [each.problem.risk.T @ each.problem.risk for each in decisions]

    def gain(decision: Decision, covariance: np.ndarray) -> float:
        gains, bounds = decision.problem.gains.to_numpy(), [(0, c) for c in decision.rung.caps]
        if len(bounds) == 2:  # It would read two pairs as all the floors and all the caps.
            bounds = list(zip(*bounds, strict=True))
        frontier = EfficientFrontier(gains, covariance, bounds, solver="CLARABEL")
        try:
            frontier.efficient_risk(float(decision.rung.limit))
        except (OptimizationError, SolverError, ValueError):
            return np.nan
        return float(gains @ frontier.weights)

    return lambda: np.array([gain(*each) for each in zip(decisions, covariances, strict=True)])


def contest(tasks: list[Task], rounds: int) -> None:
    def our_decisions() -> list[Decision]:
        return [maximise(*task) for task in tasks]

    peer = installed({PEER: partial(with_peer, our_decisions())})
    timings = in_turn({"indexsmith": our_decisions, **peer}, rounds)
    ours = timings["indexsmith"]
    report("indexsmith", ours, ours, per=len(tasks))
    if theirs := timings.get(PEER):
        gains = np.array([each.problem.gains.to_numpy() @ each.weights for each in ours.result])
        remark = agreement(PEER, np.nanmax(np.abs(theirs.result - gains)), 1e-5)
        if unsolved := np.isnan(theirs.result).sum():
            remark += f", but gave up on {unsolved}"
        report(named(PEER), theirs, ours, remark, per=len(tasks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="take a ninth of smidai2's problems")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")

    tasks = smidai2_tasks()[:: 9 if options.quick else 1]
    print(f"smidai2: each of {len(tasks):,} problems")
    contest(tasks, rounds=4)
    print(f"solaq: one problem of {STOCKS} stocks")
    contest([solaq_task()], rounds=12)


if __name__ == "__main__":
    main()
