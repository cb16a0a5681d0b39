"""The path in double-double, and the problems that need it."""

import time
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from planted import cone_violation, kkt_error, planted_program

import ipm_backends as ipm
from ipm_backends.conic.kinds.table import Cones
from ipm_backends.core.errors import OptionError
from ipm_backends.runtime import budget

METHODS = ["selfreg", "mehrotra", "aizhang", "potential"]
CONES = {
    "linear": Cones(zero=2, nonneg=9),
    "soc": Cones(zero=1, nonneg=2, soc=(1, 3, 3, 7)),
    "psd": Cones(zero=1, psd=(1, 3, 3, 4)),
    "exp": Cones(nonneg=2, exp=4),
    "power": Cones(zero=1, power=(0.1, 0.5, 0.8)),
    "all": Cones(zero=1, nonneg=2, soc=(4,), psd=(3,), exp=1, power=(0.3,)),
}
ALWAYS = {"precision": "double-double"}


def precise_attempts(result):
    return [one for one in result.attempts if "double-double" in one.began]


def solved(objective, rows=(), **options):
    problem = cp.Problem(cp.Minimize(objective), list(rows))
    data, chain, inverse = problem.get_problem_data("IPM")
    result = chain.solve_via_data(problem, data, solver_opts=options)
    if result.status == "optimal":
        problem.unpack_results(result, chain, inverse)
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CONES)
def test_every_method_on_every_cone(name, method):
    rank = METHODS.index(method) % 2 * 3
    problem, value = planted_program(CONES[name], 6, 1, rank=rank)
    result = ipm.solve(problem, method=method, tol=1e-14, **ALWAYS)
    assert [one.ended for one in precise_attempts(result)] == ["it passed its check"]
    assert result.status == "optimal"
    assert max(result.residuals) <= 1e-14
    assert result.objective == pytest.approx(value, rel=1e-13, abs=1e-13)
    assert cone_violation(problem.cones, problem.b - problem.A @ result.x) < 1e-13


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_own_steps(method):
    problem, value = planted_program(Cones(nonneg=3, psd=(2,)), 3, 2)
    result = ipm.solve(problem, method=method, steps="paper", **ALWAYS)
    assert precise_attempts(result)[0].ended == "it passed its check"
    assert result.objective == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_certificates(status):
    result = ipm.solve(planted_program(CONES["all"], 5, 3, status)[0], **ALWAYS)
    assert result.status == status
    assert precise_attempts(result)[-1].ended == "it passed its check"


@pytest.mark.parametrize("name", CONES)
def test_a_tight_tolerance_is_met(name):
    problem, value = planted_program(CONES[name], 6, 4)
    result = ipm.solve(problem, tol=1e-12)
    assert result.status == "optimal"
    assert max(result.residuals) <= 1e-12
    assert result.objective == pytest.approx(value, rel=1e-11)


def test_a_tight_tolerance_gives_the_point_as_many_digits():
    """The projection of (0, 3, 4) on the cone is (2.5, 1.5, 2)."""
    problem = ipm.ConeProgram(
        [0, -3, -4], -np.eye(3), np.zeros(3), {"soc": [3]}, P=np.diag([1, 1, 1])
    )
    assert ipm.solve(problem, tol=1e-12, **ALWAYS).x == pytest.approx([2.5, 1.5, 2], abs=1e-11)
    problem, _ = planted_program(CONES["all"], 6, 1, rank=6)
    x, y = (ipm.solve(problem, method=one, tol=1e-12, **ALWAYS).x for one in METHODS[:2])
    assert x == pytest.approx(y, abs=1e-10)


def test_an_easy_problem_stays_in_double_precision():
    problem, _ = planted_program(CONES["all"], 6, 5)
    assert len(ipm.solve(problem).attempts) == 1


def wide_spectrum(n=6):
    """By the AM-GM inequality, the least trace is n times the cost's geometric mean."""
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    X = cp.Variable((n, n), PSD=True)
    return cp.trace(Q * np.geomspace(1, 1e12, n) @ Q.T @ X), [cp.log_det(X) >= 0]


def test_a_stall_is_mended_unless_the_option_forbids_it():
    result = solved(*wide_spectrum())
    assert (result.status, result.objective) == ("optimal", pytest.approx(6e6, rel=1e-4))
    plain = solved(*wide_spectrum(), precision="double")
    assert plain.status != "optimal"
    assert not precise_attempts(plain)


def test_the_limits_hold():
    problem, _ = planted_program(CONES["all"], 6, 5)
    steps = ipm.solve(problem).iterations
    assert ipm.solve(problem, max_iter=steps + 2, **ALWAYS).iterations == steps + 2

    def dawdle(record):
        time.sleep(0.5 * (record.attempt == 1))

    result = ipm.solve(problem, time_limit=0.5, callback=dawdle, **ALWAYS)
    assert "time limit" in result.attempts[-1].ended
    assert result.iterations <= steps + 1


def test_memory_is_asked_for_first(monkeypatch):
    n = 4000
    problem = ipm.ConeProgram(np.ones(n), -np.eye(n), np.zeros(n))
    monkeypatch.setattr(budget, "free_memory", lambda: 2**27)
    result = ipm.solve(problem, **ALWAYS)
    assert "double-double arithmetic would need" in result.attempts[-1].ended
    assert result.status == "optimal"  # what double precision found still stands


def test_other_routes_refuse_the_option():
    with pytest.raises(OptionError, match="conic route alone"):
        ipm.solve_lcp(np.eye(2), [-1, 1], **ALWAYS)


def test_repeats_that_differ_by_rounding_are_no_data():
    rng = np.random.default_rng(1)
    a, y = rng.standard_normal((2, 20))
    x = cp.Variable(3)
    fit = cp.norm(np.column_stack([a, a * 0.1 * 3, np.ones(20)]) @ x - y)
    result = solved(fit, [x[2] == 0.3, 0.7 * x[2] == 0.7 * 0.1 * 3], **ALWAYS)
    assert precise_attempts(result)[0].ended == "it passed its check"
    assert fit.value == pytest.approx(np.linalg.lstsq(a[:, None], y - 0.3)[1][0] ** 0.5, rel=1e-9)


@pytest.mark.parametrize(("short", "status"), [(2e-3, "infeasible"), (4e-6, "optimal")])
def test_a_conflict_far_from_the_origin(short, status):
    """At 1e10 the last digit is worth 2e-6."""
    start, end = cp.Variable(), cp.Variable()
    assert solved(end, [end - start >= short, start >= 1e10, end <= 1e10]).status == status


def least_squares(A, y):
    """The least sum of squares, by elimination in fractions."""
    M = np.vectorize(Fraction, [object])(np.column_stack([A, y]))
    G = M.T @ M
    for _ in range(A.shape[1]):
        G = G[1:, 1:] - np.outer(G[1:, 0], G[0, 1:]) / G[0, 0]
    return float(G[0, 0])


@pytest.mark.parametrize("rows", [15, 600])
@pytest.mark.parametrize("loss", [cp.sum_squares, cp.norm])
def test_a_fit_to_nearly_dependent_columns(loss, rows):
    rng = np.random.default_rng(3)
    A, y = np.vander(2000 + 20 * rng.random(rows), 5), rng.standard_normal(rows)
    result = solved(loss(A @ cp.Variable(5) - y))
    assert result.status == "optimal"
    power = 0.5 if loss is cp.norm else 1
    assert result.objective == pytest.approx(least_squares(A, y) ** power, rel=1e-6)


def test_nearly_dependent_columns_that_are_short():
    A = np.array([[1, 1], [1, 1 + 1e-10], [1, 1 - 3e-10]])
    y = np.array([1.0, 2, 0.5])
    result = solved(cp.norm(A @ cp.Variable(2) - y))
    assert result.objective == pytest.approx(least_squares(A, y) ** 0.5, rel=1e-6)
    assert precise_attempts(result)


def test_an_optimum_that_is_tiny_beside_its_box():
    x = cp.Variable(2)
    result = solved(cp.square(x[0]) - 1.5e-4 * x[0], [x >= 0, x <= 1e6, x[1] - x[0] >= 1e4])
    assert result.objective == pytest.approx(-(1.5e-4**2) / 4, rel=1e-5)


def test_the_answer_is_one_for_the_users_data():
    problem, _ = planted_program(CONES["linear"], 5, 6, rank=2)
    assert kkt_error(problem, ipm.solve(problem, **ALWAYS)) < 1e-9
