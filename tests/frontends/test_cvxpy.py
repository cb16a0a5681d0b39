"""Linear and quadratic programs through CVXPY: names, answers, options and failures."""

import copy
import pickle
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from numpy.testing import assert_allclose

from ipm_backends.core.errors import OptionError
from ipm_backends.core.result import Result
from ipm_backends.frontends.cvxpy import register
from ipm_backends.methods.catalogue import METHODS
from ipm_backends.solver import entry

NAME = "IPM_SELFREG"


def production_lp():
    """The optimum is x = (2, 6) with value 36 and prices (0, 1.5, 1)."""
    x = cp.Variable(2, nonneg=True)
    limits = np.array([[1, 0], [0, 2], [3, 2]]) @ x <= [4, 12, 18]
    return cp.Problem(cp.Maximize(3 * x[0] + 5 * x[1]), [limits]), x


def dense_lp():
    """An LP that no presolve and no single step can finish."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(8, 20))
    x = cp.Variable(20)
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, 20) @ x), [A @ x == A.sum(axis=1), x >= 0]), x


def answer_with(monkeypatch, result):
    monkeypatch.setattr(entry, "run_route", lambda *args: result)


def test_every_method_has_one_name():
    before = dict(SOLVER_MAP_CONIC)
    register()
    assert SOLVER_MAP_CONIC == before
    names = {name for name in cp.installed_solvers() if name.startswith("IPM")}
    assert names == {"IPM"} | {f"IPM_{m.upper()}" for m in METHODS if m != "auto"}


def test_the_default_solver_is_not_taken_over():
    problem, _ = production_lp()
    problem.solve()
    assert not problem.solver_stats.solver_name.startswith("IPM")


@pytest.mark.parametrize("name", [NAME, NAME.lower(), "IPM"])
def test_values_and_prices_of_a_maximisation(name):
    problem, x = production_lp()
    assert problem.solve(solver=name) == pytest.approx(36)
    assert problem.status == "optimal"
    assert_allclose(x.value, [2, 6], atol=1e-6)
    assert_allclose(problem.constraints[0].dual_value, [0, 1.5, 1], atol=1e-6)


def test_sign_of_an_equality_dual_and_the_constant():
    u = cp.Variable()
    problem = cp.Problem(cp.Minimize(2 * u + 5), [u == 1])
    assert problem.solve(solver=NAME) == pytest.approx(7)
    assert problem.constraints[0].dual_value == pytest.approx(-2)
    assert problem.solution.opt_val == pytest.approx(7)
    assert problem.solver_stats.extra_stats.objective == pytest.approx(7)


@pytest.mark.parametrize("seed", range(3))
def test_quadratic_program_meets_its_kkt_conditions(seed):
    rng = np.random.default_rng(seed)
    F, A, G = rng.normal(size=(4, 9)), rng.normal(size=(3, 9)), rng.normal(size=(14, 9))
    P, c = F.T @ F + 0.1 * np.eye(9), rng.normal(size=9)
    x = cp.Variable(9)
    equal, below = A @ x == 0, G @ x <= 1
    cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + c @ x), [below, equal]).solve(solver=NAME)
    gradient = P @ x.value + c + A.T @ equal.dual_value + G.T @ below.dual_value
    assert_allclose(gradient, 0, atol=1e-6)
    assert_allclose(A @ x.value, 0, atol=1e-6)
    assert_allclose(below.dual_value * (1 - G @ x.value), 0, atol=1e-6)
    assert min(below.dual_value.min(), (1 - G @ x.value).min()) > -1e-7


def test_no_constraints():
    x = cp.Variable(2)
    cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * x[0])).solve(solver=NAME)
    assert_allclose(x.value, [1, 0], atol=1e-6)
    assert cp.Problem(cp.Minimize(cp.sum(x))).solve(solver=NAME) == -np.inf


def test_infinite_bounds():
    x = cp.Variable(2)
    below = x <= [1, np.inf]
    problem = cp.Problem(cp.Maximize(x[0] - x[1]), [below, x >= [-np.inf, -2]])
    assert problem.solve(solver=NAME) == pytest.approx(3)
    assert_allclose(below.dual_value, [1, 0], atol=1e-6)


def test_infeasible_problem_leaves_a_farkas_vector_in_the_duals():
    x = cp.Variable(2)
    total, small = cp.sum(x) == 3, x <= 1
    problem = cp.Problem(cp.Minimize(x[0]), [small, total])
    assert problem.solve(solver=NAME) == np.inf
    assert (problem.status, x.value) == ("infeasible", None)
    y, z = total.dual_value, small.dual_value
    assert z.min() > 0
    assert_allclose(z, -y, rtol=1e-6)
    assert 3 * y + z.sum() < 0


def test_unbounded_problem_has_a_ray():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(x[0]), [x[0] - x[1] <= 1, x >= 0])
    assert problem.solve(solver=NAME) == np.inf
    assert problem.status == "unbounded"
    ray = problem.solver_stats.extra_stats.certificate
    assert 0 < ray[0] <= ray[1] * (1 + 1e-6)


def test_statistics_come_from_the_result():
    problem, _ = dense_lp()
    problem.solve(solver=NAME)
    stats = problem.solver_stats
    result = stats.extra_stats
    assert (stats.solver_name, result.method) == (NAME, "selfreg")
    assert stats.num_iters == result.iterations > 0
    assert (stats.setup_time, stats.solve_time) == (result.setup_time, result.solve_time)


def test_parameter_sweep_follows_the_closed_form():
    """The lasso with an identity matrix shrinks each entry towards zero."""
    target = np.array([3.0, -1.0, 0.2])
    x, weight = cp.Variable(3), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target) / 2 + weight * cp.norm1(x)))
    for weight.value in (0.5, 2.0, 0.1, 4.0):
        problem.solve(solver=NAME)
        shrunk = np.sign(target) * np.maximum(np.abs(target) - weight.value, 0)
        assert_allclose(x.value, shrunk, atol=1e-5)


def test_a_parameter_can_change_the_pattern_and_the_status():
    x, slope = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x), [slope * x >= 1])
    for slope.value, value in [(2, 0.5), (0, np.inf), (-1, -np.inf), (4, 0.25)]:
        assert problem.solve(solver=NAME) == pytest.approx(value)


def test_the_last_result_is_offered_as_a_warm_start(monkeypatch):
    offered, solve = [], entry.run_route

    def watched(program, options):
        offered.append(options.warm_start)
        return solve(program, options)

    monkeypatch.setattr(entry, "run_route", watched)
    problem, _ = production_lp()
    problem.solve(solver=NAME)
    first = problem.solver_stats.extra_stats
    problem.solve(solver=NAME)
    problem.solve(solver=NAME, warm_start=False)
    production_lp()[0].solve(solver=NAME)
    production_lp()[0].solve(solver=NAME, warm_start=first)
    assert [start is first for start in offered] == [False, True, False, False, True]
    assert offered[0] is offered[2] is offered[3] is None


def test_values_do_not_share_memory_with_the_result():
    problem, x = dense_lp()
    problem.solve(solver=NAME)
    result = problem.solver_stats.extra_stats
    assert not np.shares_memory(x.value, result.x)
    assert not np.shares_memory(problem.constraints[0].dual_value, result.z)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_solved_problem_can_be_copied(clone):
    problem, _ = dense_lp()
    problem.solve(solver=NAME)
    assert clone(problem).solver_stats.extra_stats.objective == pytest.approx(problem.value)


def test_options_reach_the_engine():
    problem, _ = dense_lp()
    records = []
    problem.solve(solver=NAME, warm_start=False, use_quad_obj=True, callback=records.append)
    assert records[-1].iteration == (tight := problem.solver_stats.num_iters)
    problem.solve(solver=NAME, warm_start=False, tol=1e-2)
    assert problem.solver_stats.num_iters < tight


def test_only_a_verbose_solve_prints(capsys):
    problem, _ = dense_lp()
    problem.solve(solver=NAME)
    assert capsys.readouterr().out == ""
    problem.solve(solver=NAME, warm_start=False, solver_verbose=True)
    assert len(capsys.readouterr().out.splitlines()) > problem.solver_stats.num_iters + 3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"maxiter": 5}, "did you mean 'max_iter'"), ({"tol": -1}, "tol"), ({"start": 0}, "start")],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(OptionError, match=message):
        production_lp()[0].solve(solver=NAME, **options)


def test_a_limit_warns_with_its_reason_at_the_users_line():
    problem, x = dense_lp()
    with pytest.warns(UserWarning) as caught:
        problem.solve(solver=NAME, max_iter=1)
    assert problem.status == "user_limit"
    assert np.isfinite(x.value).all()
    reason = problem.solver_stats.extra_stats.reason
    assert [w.filename for w in caught if reason in str(w.message)] == [__file__]


@pytest.mark.parametrize(
    "status", ["user_limit", "infeasible_inaccurate", "unbounded_inaccurate", "optimal_inaccurate"]
)
def test_an_unsure_status_replaces_old_values_and_gives_its_reason(monkeypatch, status):
    problem, x = production_lp()
    problem.solve(solver=NAME)
    result = Result(status, "the reason", x=np.zeros(2) if "optimal" in status else None)
    answer_with(monkeypatch, result)
    with pytest.warns(UserWarning) as caught:
        problem.solve(solver=NAME)
    assert any("the reason" in str(warning.message) for warning in caught)
    assert problem.status == status
    assert problem.solver_stats.extra_stats is result
    assert not np.any(x.value) and not np.any(problem.constraints[0].dual_value)


def test_a_failure_carries_its_reason_and_lets_solver_path_go_on(monkeypatch):
    result = Result("solver_error", "the reason")
    answer_with(monkeypatch, result)
    problem, _ = production_lp()
    with pytest.raises(cp.SolverError, match=f"{NAME}.*the reason") as failure:
        problem.solve(solver=NAME)
    assert failure.value.result is result
    assert problem.solve(solver_path=[NAME, "SCS"]) == pytest.approx(36, rel=1e-3)


def test_the_default_limit_cannot_pass_for_feasibility(monkeypatch):
    """CVXPY's bisection for qcp=True accepts any status that comes with a point."""
    answer_with(monkeypatch, Result("user_limit", "the reason", x=np.zeros(1)))
    problem = cp.Problem(cp.Minimize(0), [cp.Variable() >= 1])
    with pytest.raises(cp.SolverError, match="the reason"):
        problem.solve(solver=NAME)
    with pytest.warns(UserWarning):
        problem.solve(solver=NAME, max_iter=3)
    assert problem.status == "user_limit"


@pytest.mark.filterwarnings("ignore:(?s).*infeasible or unbounded")
def test_an_undecided_ray_is_not_read_as_duals(monkeypatch):
    undecided = Result("infeasible_or_unbounded", "stalled", certificate=np.ones(2))
    answer_with(monkeypatch, undecided)
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [x <= 1, x[0] <= x[1]])
    problem.solve(solver="IPM_SELFREG")
    assert problem.status == "infeasible_or_unbounded"
    assert problem.constraints[0].dual_value is None


def test_a_resolve_shares_the_matrices_that_have_not_changed(monkeypatch):
    seen, solve = [], entry.run_route
    monkeypatch.setattr(entry, "run_route", lambda *given: seen.append(given[0]) or solve(*given))
    x, (target, slope) = cp.Variable(nonneg=True), (cp.Parameter(value=1) for _ in range(2))
    weight = cp.Parameter(nonneg=True, value=1)
    problem = cp.Problem(cp.Minimize(weight * x**2 - 2 * target * x + target), [slope * x <= 3])
    values = [problem.solve(solver=NAME)]
    for parameter, value in [(target, 2), (slope, 3), (weight, 4)]:
        parameter.value = value
        problem.solve(solver=NAME)
        values.append(problem.solver_stats.extra_stats.objective)
    assert values == pytest.approx([0, -2, -1, 1], abs=1e-7)
    shared = [(a.A is b.A, a.P is b.P, a.cones is b.cones) for a, b in pairwise(seen)]
    assert shared == [(True, True, True), (False, True, True), (True, False, True)]


def test_data_that_are_edited_in_place_are_read_again():
    problem, _ = production_lp()
    data, chain, _ = problem.get_problem_data(NAME)
    assert chain.solve_via_data(problem, data, True).objective == pytest.approx(-36)
    data["A"].data *= 2
    assert chain.solve_via_data(problem, data, True).objective == pytest.approx(-18)


def test_options_hold_for_one_solve_only():
    problem, _ = dense_lp()
    with pytest.warns(UserWarning):
        problem.solve(solver=NAME, max_iter=1)
    problem.solve(solver=NAME)
    assert problem.status == "optimal"
