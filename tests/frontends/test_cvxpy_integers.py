"""Boolean and integer variables through CVXPY, against enumeration and closed forms."""

import pickle
import subprocess
import sys
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from numpy.testing import assert_array_equal

import ipm_backends as ipm

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # from within FiniteSet

CONIC = ["IPM", "IPM_SELFREG", "IPM_MEHROTRA", "IPM_AIZHANG", "IPM_POTENTIAL"]
CVXPYS_OWN = [
    getattr(group, name)
    for group in (helpers.StandardTestLPs, helpers.StandardTestSOCPs, helpers.StandardTestPCPs)
    for name in vars(group)
    if name.startswith("test_mi_")
]


def nearest(target=(0.4, 1.7, -2.2), **attributes):
    x = cp.Variable(3, **attributes)
    return cp.Problem(cp.Minimize(cp.norm(x - np.array(target)))), x


@pytest.mark.parametrize("check", CVXPYS_OWN, ids=lambda check: check.__name__)
def test_cvxpys_own_cases(check):
    check("IPM")


@pytest.mark.parametrize("name", CONIC)
def test_each_conic_name_finds_the_best_subset(name):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(6, 4)), rng.normal(size=6)
    pick = cp.Variable(4, boolean=True)
    few = cp.sum(pick) <= 2
    problem = cp.Problem(cp.Maximize(3 - cp.norm(A @ pick - b)), [few])
    subsets = [one for one in product((0, 1), repeat=4) if sum(one) <= 2]
    best = min(subsets, key=lambda one: np.linalg.norm(A @ one - b))
    problem.solve(solver=name)
    assert problem.status == "optimal" and few.dual_value is None
    assert_array_equal(pick.value, best)
    assert -problem.solver_stats.extra_stats.bound == pytest.approx(problem.value, rel=1e-4)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"integer": True}, [0, 2, -2]),
        ({"boolean": True}, [0, 1, 0]),
        ({"integer": True, "nonneg": True}, [0, 2, 0]),
        ({"integer": True, "bounds": [-1.5, 1.5]}, [0, 1, -1]),
        ({"boolean": True, "bounds": [np.array([0.5, -3, -3]), 5]}, [1, 1, 0]),
        ({"integer": [(1, 2)]}, [0.4, 2, -2]),
        ({"boolean": [(1,)], "integer": [(2,)]}, [0.4, 1, -2]),
    ],
)
def test_attributes(attributes, expected):
    problem, x = nearest(**attributes)
    problem.solve(solver="IPM", gap=0)
    assert x.value == pytest.approx(expected, abs=1e-3)


def test_entries_of_a_matrix_and_a_symmetric_matrix():
    target = np.array([[0.4, 1.7], [1.7, 2.2]])
    some = cp.Variable((2, 2), integer=((0,), (1,)))
    every = cp.Variable((2, 2), symmetric=True, integer=True)
    cost = cp.sum(cp.abs(some - target)) + cp.sum(cp.abs(every - target))
    cp.Problem(cp.Minimize(cost)).solve(solver="IPM")
    assert some.value == pytest.approx(np.array([[0.4, 2], [1.7, 2.2]]), abs=1e-6)
    assert_array_equal(every.value, target.round())


def test_parameters_change_between_solves():
    target, top = cp.Parameter(2), cp.Parameter()
    x, on = cp.Variable(2, integer=True, bounds=[-9, top]), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target) - on))
    for target.value, top.value in (([0.2, 3.9], 9), ([5.2, -1.4], 9), ([5.2, -1.4], 2.5)):
        problem.solve(solver="IPM", enforce_dpp=True)
        assert_array_equal(x.value, np.minimum(target.value.round(), np.floor(top.value)))
        assert on.value == 1


@pytest.mark.parametrize("gp", [False, True])
def test_finite_set(gp):
    x = cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 2, cp.FiniteSet(x, [1, 3.5, 7])])
    assert problem.solve(solver="IPM", gp=gp) == pytest.approx(3.5)


def test_logic():
    a, b, c = (cp.Variable(boolean=True) for _ in range(3))
    rules = [cp.logic.Xor(a, b) == 1, cp.logic.Or(cp.logic.Not(a), c) == 1]
    assert cp.Problem(cp.Maximize(3 * a + 2 * b - 2 * c), rules).solve(solver="IPM") == 2


def test_bisection():
    x = cp.Variable(integer=True)
    y = cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sqrt(x) / y), [y == x + 2.2, x >= 0, x <= 9])
    assert problem.solve(solver="IPM", qcp=True) == pytest.approx(2**0.5 / 4.2, rel=1e-4)
    assert x.value == 2


def test_infeasible_and_unbounded_have_no_values_or_duals():
    x = cp.Variable(integer=True)
    for rows, status in (([x >= 0.2, x <= 0.8], "infeasible"), ([x <= 0.5], "unbounded")):
        problem = cp.Problem(cp.Minimize(x), rows)
        problem.solve(solver="IPM")
        assert (problem.status, x.value, rows[0].dual_value) == (status, None, None)


def test_a_limit_without_an_incumbent_gives_no_point():
    problem, x = nearest(integer=True)
    with pytest.raises(cp.SolverError, match="user_limit") as caught:
        problem.solve(solver="IPM", time_limit=0)
    assert x.value is None and caught.value.result.x is None


def signs():
    """A search of many rounds, in which every point is feasible."""
    rng = np.random.default_rng(1)
    A, b, x = rng.normal(size=(45, 30)) / 4, rng.normal(size=45), cp.Variable(30, boolean=True)
    return cp.Problem(cp.Minimize(cp.norm(A @ (2 * x - 1) - b))), x


def test_a_limit_gives_the_incumbent():
    problem, x = signs()
    with pytest.warns(UserWarning) as caught:
        problem.solve(solver="IPM", callback=lambda row: row.details["incumbent"] < np.inf)
    assert problem.status == "user_limit" and "callback" in str(caught[0].message)
    assert set(x.value) <= {0, 1} and problem.solver_stats.extra_stats.bound < problem.value


@pytest.mark.parametrize(
    "given", [{"MIPGap": 0.9}, {"scip_params": {"limits/gap": 0.9}}, {"mip_rel_gap": 0.9}], ids=str
)
def test_another_solvers_gap_ends_the_search_early(given):
    problem, _ = signs()
    problem.solve(solver="IPM", **given)
    assert problem.solver_stats.extra_stats.bound < 0.99 * problem.value


def test_entropy_refuses_by_name():
    x = cp.Variable()
    listed = cp.Problem(cp.Minimize(x), [cp.FiniteSet(x, [1, 2])])
    for problem in (nearest(integer=True)[0], listed):
        with pytest.raises(cp.SolverError, match="IPM_ENTROPY takes no integer"):
            problem.solve(solver="IPM_ENTROPY")


@pytest.mark.parametrize(
    ("attributes", "gp", "message"),
    [
        ({"integer": True, "pos": True}, True, "k is integer, and gp=True"),
        ({"integer": True, "complex": True}, False, "k is both complex and integer"),
        ({"integer": [(1,), (0,)], "symmetric": True}, False, "k has symmetric="),
        ({"integer": [(1,), (0,)]}, False, "k has its integer entries in a list"),
    ],
)
def test_integrality_that_cvxpy_would_lose_is_refused(attributes, gp, message):
    k = cp.Variable((2, 2), name="k", **attributes)
    entries = cp.real(k) if k.is_complex() else k
    with pytest.raises(ipm.ProblemError, match=message):
        cp.Problem(cp.Minimize(cp.sum(entries)), [entries >= 1.5]).solve(solver="IPM", gp=gp)


def test_a_cost_that_is_not_convex_is_refused():
    x = cp.Variable(2, boolean=True)
    saddle = cp.quad_form(x, cp.psd_wrap(np.array([[0.0, 1.0], [1.0, 0.0]])))
    with pytest.raises(ipm.ProblemError, match=r"convex|semidefinite"):
        cp.Problem(cp.Minimize(saddle)).solve(solver="IPM")


def test_a_solved_problem_can_be_pickled():
    problem, _ = nearest(integer=True)
    value = problem.solve(solver="IPM")
    assert pickle.loads(pickle.dumps(problem)).solve(solver="IPM") == pytest.approx(value)


def test_cvxpys_default_solver_is_not_ours():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 0.5])
    problem.solve()
    assert not problem.solver_stats.solver_name.startswith("IPM")
    with pytest.raises(cp.SolverError), pytest.warns(UserWarning, match="not an LP"):
        cp.Problem(cp.Minimize(cp.lambda_max(x * np.ones((2, 2)))), [x >= 0.5]).solve()


def test_a_continuous_solve_loads_no_search():
    script = (
        "import sys, cvxpy as cp, ipm_backends; x = cp.Variable(nonneg=True);"
        "cp.Problem(cp.Minimize(x)).solve(solver='IPM');"
        "assert 'ipm_backends.integer' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
