import clarabel
import cvxpy
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from indexsmith.errors import DataError, SolverError
from indexsmith.optimisation import solver, working_set
from indexsmith.optimisation.ladder import Problem, Rung, maximise, minimise_volatility
from indexsmith.parts.optimiser import record

UNRELATED = np.diag([0.3, 0.4])
LOWEST = 0.3 * 0.4 / 0.5
"""The volatility of 64% and 36% in those two."""


def problem(risk, gains):
    ids = [f"S{n}" for n in range(len(gains))]
    return Problem(pd.Timestamp("2024-01-31"), "test", pd.Series(gains, ids, dtype=float), risk)


def best(risk, gains, limits, caps=None):
    caps = np.ones(len(gains)) if caps is None else np.array(caps)
    return maximise(problem(risk, gains), [Rung(limit, caps) for limit in limits])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("days", "assets"), [(126, 7), (4, 7), (60, 20), (10, 20)])
def test_weights_meet_the_constraints_and_scipy_finds_no_better(seed, days, assets):
    """With fewer days than assets, the covariance is singular."""
    random = np.random.default_rng(seed)
    risk = random.normal(size=(days, assets)) * random.uniform(0.1, 0.5, assets) / days**0.5
    gains, caps = random.normal(0.05, 0.2, assets), random.uniform(0.2, 0.6, assets)
    even = np.full(assets, 1 / assets)
    limit = np.linalg.norm(risk @ even)
    weights = best(risk, gains, [limit], caps).weights
    assert weights.sum() == pytest.approx(1, abs=1e-14)
    assert ((weights >= 0) & (weights <= caps)).all()
    assert np.sqrt(weights @ risk.T @ risk @ weights) <= limit + 1e-7

    constraints = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: limit**2 - np.sum((risk @ w) ** 2)},
    ]
    bounds = [(0, cap) for cap in caps]
    peer = minimize(lambda w: -gains @ w, even, bounds=bounds, constraints=constraints, tol=1e-12)
    assert gains @ weights == pytest.approx(-peer.fun, abs=1e-6)


def test_the_lowest_volatility():
    decision = minimise_volatility(problem(UNRELATED, [0, 0]), np.ones(2))
    assert decision.weights == pytest.approx([0.64, 0.36], abs=1e-5)


def test_twins_share_a_weight_and_a_constant_series_takes_the_rest():
    risk = np.array([[0.2, 0.2, 0.0]])
    assert best(risk, [0.1, 0.1, 0.01], [0.05]).weights == pytest.approx([0.125, 0.125, 0.75])
    assert best(risk, [0.1, 0.2, 0.01], [0.05]).weights == pytest.approx([0, 0.25, 0.75])


def test_without_any_risk_the_best_are_filled_to_their_caps():
    weights = best(np.zeros((5, 3)), [-0.1, -0.3, -0.2], [0.075], [0.6] * 3).weights
    assert weights == pytest.approx([0.6, 0, 0.4])
    assert weights[1] == 0


@pytest.mark.parametrize(("margin", "step"), [(1e-6, 0), (0, 0), (-9e-8, 0), (-2e-7, 1)])
def test_a_limit_is_feasible_to_within_1e_7(margin, step):
    decision = best(UNRELATED, [0, 1], [LOWEST + margin, 0.3])
    assert (decision.step, decision.flagged) == (step, False)
    assert decision.volatility <= decision.rung.limit + 1.1e-7


@pytest.mark.parametrize("caps", [[0.04] * 25, [0.1] * 10, [0.7, 0.2, 0.1]])
def test_caps_that_sum_to_exactly_1_are_the_weights(caps):
    decision = best(np.eye(len(caps)) / 10, np.arange(len(caps)), [1], caps)
    assert decision.weights == pytest.approx(caps, abs=1e-15)


def test_caps_that_sum_to_less_pass_to_the_next_rung_or_are_refused():
    ladder = [Rung(1, np.array([0.4, cap])) for cap in (0.5, 0.7)]
    assert maximise(problem(UNRELATED, [0, 1]), ladder).step == 1
    with pytest.raises(DataError, match="add up to 90%"):
        maximise(problem(UNRELATED, [0, 1]), ladder[:1])


def test_with_no_feasible_limit_the_lowest_volatility_is_flagged_and_recorded():
    stored = record([best(UNRELATED, [0, 1], [0.1, 0.2])])
    row = stored.optimisations.iloc[0]
    assert row[["step", "limit", "flagged"]].tolist() == [1, 0.2, True]
    assert row[["volatility", "objective"]].tolist() == pytest.approx([LOWEST, 0.36], abs=1e-5)
    assert stored.optimal_weights["id"].tolist() == ["S0", "S1"]


def failing(monkeypatch, times):
    working, failures = clarabel.DefaultSolver, iter(range(times))

    def sometimes(*arguments):
        if next(failures, None) is not None:
            arguments[-1].max_iter = 1
        return working(*arguments)

    monkeypatch.setattr(clarabel, "DefaultSolver", sometimes)


def test_a_solver_that_fails_relaxes_no_limit(monkeypatch):
    failing(monkeypatch, len(solver.TOLERANCES))
    with pytest.raises(SolverError, match=r"test of 2024-01-31 failed.*No limit was relaxed"):
        best(UNRELATED, [0, 1], [0.25, 1])


def test_a_solver_that_fails_once_is_tried_again_on_the_same_rung(monkeypatch):
    failing(monkeypatch, 1)
    decision = best(UNRELATED, [0, 1], [0.25, 1])
    # 0.09 × 0.5² + 0.16 × 0.5² = 0.25².
    assert (decision.step, decision.weights) == (0, pytest.approx([0.5, 0.5]))


@pytest.mark.parametrize(
    ("claimed", "constraint"),
    [
        ([0.5, 0.4], "the sum"),
        ([1.1, -0.1], "the floor"),
        ([0.05, 0.95], "a cap"),
        ([0.2, 0.8], "the volatility limit"),
        ([np.nan, 1], "the sum"),
    ],
)
def test_the_solvers_word_is_not_taken(claimed, constraint, monkeypatch):
    def claim(risk, caps, gains, limit):
        return solver.Answer(np.array(claimed), "optimal", np.zeros(2))

    monkeypatch.setattr(solver, "solve", claim)
    with pytest.raises(SolverError, match=f"miss {constraint}"):
        best(UNRELATED, [0, 1], [0.25], [1, 0.9])


def test_returns_that_are_not_finite_are_refused():
    with pytest.raises(DataError, match="not finite"):
        best(np.diag([0.1, np.inf]), [0, 1], [1])


def test_an_answer_does_not_depend_on_what_was_solved_before():
    solver._template.cache_clear()
    first = best(UNRELATED, [0, 1], [0.26]).weights
    best(np.ones((2, 2)), [3, 1], [2])
    assert best(UNRELATED, [0, 1], [0.26]).weights.tolist() == first.tolist()


def sizes_solved(monkeypatch):
    sizes, solve = [], solver.solve
    monkeypatch.setattr(
        solver, "solve", lambda *given: sizes.append(len(given[1])) or solve(*given)
    )
    return sizes


def test_the_best_at_their_caps_need_no_solver_if_they_meet_a_limit(monkeypatch):
    sizes = sizes_solved(monkeypatch)
    # Their volatility is that of 30% and 70%, or 0.294, and no weights come below 0.24.
    decision = best(UNRELATED, [0, 1], [0.2, 0.3], [0.7, 0.7])
    assert (decision.step, decision.weights, sizes) == (1, pytest.approx([0.3, 0.7]), [])


def test_equal_gains_share_what_the_better_leave():
    weights = best(np.eye(3) / 10, [2, 1, 1], [1], [0.5] * 3).weights
    assert weights == pytest.approx([0.5, 0.25, 0.25])


def test_a_limit_with_no_room_is_met_although_the_solver_cannot_search_it(monkeypatch):
    solve = solver.solve

    def only_without_limit(risk, caps, gains, limit):
        if limit:
            raise solver.NoAnswerError("NumericalError")
        return solve(risk, caps, gains, limit)

    monkeypatch.setattr(solver, "solve", only_without_limit)
    # The third is the second's twin, but gains more.
    decision = best(UNRELATED[:, [0, 1, 1]], [0, 0.5, 1], [LOWEST, 1])
    assert (decision.step, decision.status) == (0, "optimal_inaccurate")
    assert decision.weights == pytest.approx([0.64, 0, 0.36], abs=1e-3)
    assert decision.volatility <= LOWEST + 1e-7


def stocks(seed, count=150, days=60):
    """The risk factor and the gains of stocks that share a market."""
    random = np.random.default_rng(seed)
    returns = random.normal(size=(days, count)) + random.normal(size=(days, 1))
    return returns * random.uniform(0.1, 0.4, count) / days**0.5, random.uniform(0, 0.06, count)


def by_cvxpy(risk, gains, cap, limit):
    weights = cvxpy.Variable(len(gains), bounds=[0, cap])
    volatility, invested = cvxpy.norm(risk @ weights), cvxpy.sum(weights) == 1
    goal = cvxpy.Maximize(gains @ weights / gains.max()) if limit else cvxpy.Minimize(volatility)
    whole = cvxpy.Problem(goal, [invested, volatility <= (limit or 1)])
    whole.solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    return weights.value


@pytest.mark.parametrize("seed", range(3))
def test_a_working_set_gives_the_weights_of_the_whole_problem(seed, monkeypatch):
    (risk, gains), sizes, caps = stocks(seed), sizes_solved(monkeypatch), np.full(150, 0.04)
    calmest = by_cvxpy(risk, gains, 0.04, None)
    lowest = np.linalg.norm(risk @ calmest)
    assert minimise_volatility(problem(risk, gains), caps).weights == pytest.approx(
        calmest, abs=5e-5
    )
    decision = best(risk, gains, [0.999 * lowest, 1.2 * lowest], caps)
    assert decision.step == 1
    assert decision.weights == pytest.approx(by_cvxpy(risk, gains, 0.04, 1.2 * lowest), abs=5e-5)
    assert max(sizes) < 150


def test_a_twin_outside_the_working_set_gets_its_share():
    risk, gains = stocks(0)
    weights = best(np.tile(risk, 2), np.tile(gains, 2), [0.15], [0.04] * 300).weights
    assert weights[:150] == pytest.approx(weights[150:], abs=1e-7)


def test_an_answer_that_its_prices_do_not_prove_gives_way_to_the_whole_problem(monkeypatch):
    (risk, gains), solve = stocks(0), solver.solve
    calmest = by_cvxpy(risk, gains, 0.04, None).round(7)

    def too_timid(risk, caps, gains, limit):
        return solve(risk, caps, gains, limit if len(caps) == 150 else 0.99 * limit)

    monkeypatch.setattr(solver, "solve", too_timid)
    answer = working_set.solve(risk, np.full(150, 0.04), gains / gains.max(), 0.15, calmest)
    assert answer.weights == pytest.approx(by_cvxpy(risk, gains, 0.04, 0.15), abs=5e-5)
