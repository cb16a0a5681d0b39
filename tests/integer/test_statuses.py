"""What an integer solve claims, and how it ends."""

import _thread
import pickle
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import ipm_backends as ipm
from ipm_backends.conic.reductions.scaling import find_scaling
from ipm_backends.core.options import Options
from ipm_backends.engine.run import Run
from ipm_backends.integer import continuous, search
from ipm_backends.integer.ledger import Ledger
from ipm_backends.integer.switches import Switches
from ipm_backends.runtime.budget import Budget


def subset(n=9, k=3, M=1e3, seed=0):
    """Return the best fit by k of n features, with the rows |x| <= M y, and its value."""
    rng = np.random.default_rng(seed)
    F, target, unit = rng.standard_normal((20, n)), rng.standard_normal(20), np.eye(n)
    A = np.block([[unit, -M * unit], [-unit, -M * unit], [0 * unit, unit], [0 * unit, -unit]])
    A, b = np.vstack([A, np.r_[np.zeros(n), np.ones(n)]]), np.r_[np.repeat([0, 0, 1, 0], n), k]
    P, c = sp.block_diag([2 * F.T @ F, 0 * unit]), np.r_[-2 * F.T @ target, np.zeros(n)]
    best = min(np.linalg.lstsq(F[:, S], target)[1][0] for S in combinations(range(n), k))
    return ipm.ConeProgram(c, A, b, P=P, offset=target @ target, integer=range(n, 2 * n)), best


def market_split(rows=5, n=40):
    """Its points are easy to find, and its optimum takes hours."""
    A = np.random.default_rng(0).integers(0, 100, (rows, n))
    equations = np.hstack([A, np.eye(rows), -np.eye(rows)])
    count = n + 2 * rows
    limits = np.vstack([equations, -np.eye(count), np.eye(n, count)])
    b = np.r_[A.sum(1) // 2, np.zeros(count), np.ones(n)]
    c, cones = np.r_[np.zeros(n), np.ones(2 * rows)], {"zero": rows, "nonneg": count + n}
    return ipm.ConeProgram(c, limits, b, cones, integer=range(n))


@pytest.mark.parametrize("M", [10, 1e4, 1e8])
def test_a_big_m_does_not_leak(M):
    problem, best = subset(M=M)
    result = ipm.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-4))
    assert np.count_nonzero(np.abs(result.x[:9]) > 1e-7) == 3
    assert (result.form, result.z) == ("integer", None)


def test_a_big_m_does_not_leak_in_a_linear_problem():
    """Opening costs 1, and lets x gain 5. HiGHS's tolerance would let it open by 1e-8."""
    A, b = [[1, -5e8], [1, 0], [-1, 0], [0, 1], [0, -1]], [0, 5, 0, 1, 0]
    result = ipm.solve(ipm.ConeProgram([-1, 1], A, b, integer=[1]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-4))


@pytest.mark.parametrize("M", [1e6, 1e9])
def test_a_big_m_does_not_excuse_its_row(M):
    x, closed = cp.Variable(2, nonneg=True), cp.Variable(2, boolean=True)
    cost = cp.sum(x) + 10 * cp.sum(1 - closed)
    problem = cp.Problem(cp.Minimize(cost), [x <= M * (1 - closed), cp.sum(x) >= 0.01])
    assert problem.solve(solver="IPM") == pytest.approx(10.01)


def test_whole_units_count_beside_huge_weights():
    y = cp.Variable(3, boolean=True)
    problem = cp.Problem(cp.Maximize([1, 2, 4] @ y), [(1e8 + np.arange(3)) @ y <= 2e8])
    assert problem.solve(solver="IPM") == 4


def test_cones_with_a_small_side():
    x = cp.Variable(2, integer=True)
    disc = cp.Problem(cp.Maximize(x[0] + 2 * x[1]), [cp.sum_squares(1e-4 * x) <= 3.5e-4**2])
    assert disc.solve(solver="IPM") == 7
    assert (
        cp.Problem(cp.Maximize(x[0]), [cp.exp(x[0]) <= 1e-9, x[1] == 0]).solve(solver="IPM") == -21
    )


def test_switches_shrink_to_what_good_points_need(monkeypatch):
    problem, best = subset()
    seen, tightened = [], Switches.tightened
    monkeypatch.setattr(
        Switches, "tightened", lambda *given: seen.append(tightened(*given)) or seen[-1]
    )
    monkeypatch.setattr(search, "_PATIENCE", 1e-3)
    monkeypatch.setattr(search, "_TURN", 1e-4)
    result = ipm.solve(problem)
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert abs(seen[0].A).max() < 10
    assert (seen[0].A @ result.x <= seen[0].b + 1e-7).all()


def test_the_relaxation_is_feasible_but_no_integer_point_is():
    ball = sp.vstack([sp.csr_array((1, 2)), -sp.eye_array(2)])
    problem = ipm.ConeProgram([1, 0], ball, [0.7, -0.5, -0.5], {"soc": [3]}, integer=[0, 1])
    assert ipm.solve(problem).status == "infeasible"
    even = ipm.ConeProgram([0, 0], [[2, -2]], [1], {"zero": 1}, integer=[0, 1])
    assert ipm.solve(even).status == "infeasible"


def test_bounds_with_rounding_in_them():
    problem = ipm.ConeProgram([-1], [[0.1], [-1]], [0.7 - 0.4, 0], integer=[0])
    assert ipm.solve(problem).x == [3]
    assert (
        ipm.solve(ipm.ConeProgram([1], [[1], [-1]], [0.8, -0.2], integer=[0])).status
        == "infeasible"
    )


def test_unbounded_along_integer_points():
    linear = ipm.ConeProgram([-1, 0], [[2, -3]], [1], {"zero": 1}, integer=[0, 1])
    assert ipm.solve(linear).status == "unbounded"
    cone = ipm.ConeProgram([-1, 0], -np.eye(2), [0, 0], {"soc": [2]}, integer=[0, 1])
    result = ipm.solve(cone)
    assert (result.status, result.objective) == ("unbounded", -np.inf)
    assert result.certificate[0] >= max(1, abs(result.certificate[1]))


def test_a_ray_of_the_relaxation_alone_proves_nothing():
    """x0 is odd and even."""
    A = [[1, -2, 0, 0], [1, 0, -2, 0]]
    odd = ipm.ConeProgram([0, 0, 0, -1], A, [0, 1], {"zero": 2}, integer=[0, 1, 2])
    assert ipm.solve(odd).status == "infeasible"
    # |(y, y)| <= x and |(x, x)| <= 2y leave x = sqrt(2) y, whose only integer point is 0.
    A = -np.array([[1, 0], [0, 1], [0, 1], [0, 2], [1, 0], [1, 0]])
    ray = ipm.ConeProgram([-1, 0], A, np.zeros(6), {"soc": [3, 3]}, integer=[0, 1])
    assert ipm.solve(ray, time_limit=2).status in ("infeasible_or_unbounded", "user_limit")


def test_a_failed_solve_never_prunes(monkeypatch):
    """Every third continuous solve fails, and leaves a misleading point."""
    problem, best = subset(n=6)
    solve, calls = continuous.Prepared.solve, iter(range(10**6))

    def failing(self, program):
        result = solve(self, program)
        if next(calls) % 3 or result.x is None:
            return result
        return replace(result, status="solver_error", objective=1e9, z=-result.z, x=0 * result.x)

    monkeypatch.setattr(continuous.Prepared, "solve", failing)
    result = ipm.solve(problem, time_limit=20)
    assert result.bound <= best + 1e-6
    assert result.status != "optimal" or result.objective == pytest.approx(best, rel=1e-4)


def test_a_refuted_bound_is_dropped():
    problem, _ = subset(n=3)
    ledger = Ledger(problem, problem.integer, find_scaling(problem), Run(Options(), Budget()))
    ledger.raise_bound(2 * problem.offset)
    assert ledger.offer(np.zeros(6))
    assert ledger.refuted and not ledger.closed


def test_the_master_gets_no_cut_that_it_would_misread(monkeypatch):
    """A determinant of 1e30 puts entries of 1e10 and of 1 into one cut."""
    V, y = 1e5 * np.random.default_rng(0).standard_normal((7, 3)), cp.Variable(7, boolean=True)
    volume = cp.log_det(V.T @ cp.diag(y) @ V + 1e8 * np.eye(3))
    best = max(
        np.linalg.slogdet(V[[*S]].T @ V[[*S]] + 1e8 * np.eye(3))[1]
        for S in combinations(range(7), 4)
    )
    bounds, raise_bound = [], Ledger.raise_bound
    monkeypatch.setattr(
        Ledger, "raise_bound", lambda *given: bounds.append(given[1]) or raise_bound(*given)
    )
    monkeypatch.setattr(search, "_TURN", 1e-4)
    value = cp.Problem(cp.Maximize(volume), [cp.sum(y) <= 4]).solve(solver="IPM")
    assert value == pytest.approx(best, rel=1e-4)
    assert max(bounds) <= -best + 1e-4


def test_the_gaps_are_met():
    problem, best = subset()
    for options in ({"gap": 0.5}, {"gap": 0, "abs_gap": 3}, {"gap": 0}):
        result = ipm.solve(problem, **options)
        allowed = max(options["gap"] * result.objective, options.get("abs_gap", 0), 1e-7 * best)
        assert result.status == "optimal"
        assert result.objective - allowed * 1.001 <= result.bound <= best * (1 + 1e-8)


def test_a_time_limit_leaves_the_incumbent_and_the_bound():
    problem = market_split()
    result = ipm.solve(problem, time_limit=0.5)
    assert result.status == "user_limit" and "time limit" in result.reason
    assert -1e-6 <= result.bound < result.objective == problem.objective(result.x)
    assert np.abs(result.s[:5]).max() < 1e-6


def test_ctrl_c_in_the_master():
    (timer := threading.Timer(0.5, _thread.interrupt_main)).start()
    result = ipm.solve(market_split(), time_limit=60)
    timer.join()
    assert result.status == "user_limit" and "interrupted" in result.reason
    assert result.x is not None and result.bound < result.objective
    assert not any("master" in one.name for one in threading.enumerate())


def test_the_callback_and_the_log_see_each_round(capfd):
    seen = []
    result = ipm.solve(subset()[0], callback=seen.append, verbose=True)
    assert [one.iteration for one in seen] == [*range(1, result.iterations + 1)]
    assert seen[-1].details["bound"] == result.bound
    assert seen[-1].details["incumbent"] == result.objective
    rows = [line for line in capfd.readouterr().out.splitlines() if line[:5].strip().isdigit()]
    assert len(rows) == len(seen)
    stopped = ipm.solve(subset()[0], callback=lambda record: True)
    assert (stopped.status, stopped.iterations) == ("user_limit", 1)


def test_a_callback_can_stop_a_linear_search():
    result = ipm.solve(
        market_split(), callback=lambda record: record.objective < np.inf, time_limit=60
    )
    assert result.status == "user_limit" and "callback" in result.reason


def test_nothing_is_printed_unasked(capfd):
    ipm.solve(market_split(2, 8))
    assert capfd.readouterr() == ("", "")


def test_a_solver_starts_from_its_last_integers():
    problem, best = subset()
    solver = ipm.Solver(problem)
    solver.solve()
    again = solver.solve()
    assert again.history[0].objective == pytest.approx(best, rel=1e-4)
    assert pickle.loads(pickle.dumps(again)).bound == again.bound


@pytest.mark.parametrize(
    ("integer", "message"),
    [([2], "index 2"), ([-1], "index -1"), ([0.5], "whole numbers"), ([True], "mask of shape")],
)
def test_bad_indices(integer, message):
    with pytest.raises(ipm.ProblemError, match=message):
        ipm.ConeProgram([1, 1], integer=integer)


def test_a_cost_that_is_not_convex_is_refused():
    with pytest.raises(ipm.ProblemError, match=r"convex|semidefinite"):
        ipm.solve(ipm.ConeProgram([0], P=[[-1]], integer=[0]))


def test_a_continuous_solve_does_not_import_highs():
    code = "import sys, ipm_backends as i; i.solve(i.ConeProgram([1], [[-1]], [0]))"
    subprocess.run(
        [sys.executable, "-c", code + "; assert 'highspy' not in sys.modules"], check=True
    )
