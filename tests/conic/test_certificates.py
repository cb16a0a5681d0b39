"""A huge solution, a far limit or a conflict within the tolerance is no proof of anything."""

import cvxpy as cp
import numpy as np
import pytest
from planted import complementary_pair, cone_violation

from ipm_backends import LCP, ConeProgram, SeparableProgram, Term, solve
from ipm_backends.conic.kinds.second_order import rotation
from ipm_backends.conic.problem import Cones
from ipm_backends.frontends.cvxpy.solver import cone_program

CONFIDENT = ("infeasible", "unbounded")


def solved(objective, rows=(), **options):
    problem = cp.Problem(cp.Minimize(objective), list(rows))
    return solve(cone_program(problem.get_problem_data("IPM")[0]), **options)


@pytest.mark.parametrize("form", ["conic", "lcp"])
@pytest.mark.parametrize("tol", [1e-2, 1e-8])
@pytest.mark.parametrize("n", [16, 40, 70])
def test_a_solution_that_doubles(n, tol, form):
    x, options = cp.Variable(n), {"tol": tol, "presolve": False, "form": form}
    least = solved(x[-1], [x[0] >= 1, x[1:] >= 2 * x[:-1]], **options)
    most = solved(-x[-1], [x[0] <= 1, x[1:] <= 2 * x[:-1]], **options)
    assert least.status == most.status == "optimal"
    assert (least.objective, -most.objective) == pytest.approx([2.0 ** (n - 1)] * 2, rel=100 * tol)


@pytest.mark.parametrize("tol", [1e-2, 1e-8])
@pytest.mark.parametrize("angle", [1e-7, 1e-9, 1e-11])
def test_rows_that_meet_far_away(angle, tol):
    result = solve(ConeProgram([1, 0], [[-1, 1], [1, -1 - angle]], [-1, 0]), tol=tol)
    assert result.status not in CONFIDENT


def huge_models():
    x = cp.Variable(6)
    return {
        "exp": (cp.exp(x[0]), [cp.norm(x[:2] - [61, 0]) <= 1], np.exp(60)),
        "log": (cp.norm(x), [cp.log(x[0]) >= 60], np.exp(60)),
        "squares": (x[-1], [x[0] >= 2, x[1:] >= cp.square(x[:-1])], 2.0**32),
        "matrix": (x[0], [cp.bmat([[x[0], 1], [1, 1e-16]]) >> 0], 1e16),
        "mean": (x[0], [cp.geo_mean(x[:2]) >= 1, x[1] <= 1e-12], 1e12),
    }


@pytest.mark.parametrize("name", huge_models())
def test_a_huge_solution_on_curved_cones(name):
    objective, rows, value = huge_models()[name]
    result = solved(objective, rows, method="selfreg")
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-6))


def test_a_fall_without_a_ray_is_proven_only_on_a_face():
    x = cp.Variable(3)
    cost, rows = -cp.sqrt(x[0]), [cp.norm(x[1:]) <= 1]
    assert solved(cost, rows, presolve=False).status == "unbounded_inaccurate"
    assert solved(cost, rows).status == "unbounded"


def test_a_ray_inside_a_cone_does_not_depend_on_the_iterates_slack():
    problem = cp.Problem(cp.Minimize(cp.lambda_max(cp.Variable((2, 2)))))
    problem.solve(solver="IPM")
    assert problem.status == "unbounded"


def test_certificates_on_the_faces_of_curved_cones():
    x, X = cp.Variable(3), cp.Variable((3, 3), PSD=True)
    for rows in (
        [cp.exp(x[0]) <= -1],
        [cp.square(x[0]) + 1 <= x[1], x[1] <= 0.5],
        [X[0, 1] == 2, cp.diag(X)[:2] == 1],
        [cp.log(x[0]) >= 1, cp.power(x[0], 1.5, approx=False) <= 2],
    ):
        assert solved(cp.norm(x) + cp.trace(X), rows).status == "infeasible"
    for cost in (cp.quad_over_lin(x[1], 1) + cp.exp(x[2]), cp.norm(x[1:]) + cp.inv_pos(x[0])):
        assert solved(cost - x[0], method="selfreg").status == "unbounded"


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_trimming_keeps_a_vector_in_its_cone(seed, dual):
    cones, rng = Cones(0, 4, (2, 3, 5), (2, 3), 0, (0.3, 0.8)), np.random.default_rng(seed)
    turn, v = rotation(cones), complementary_pair(cones, rng)[dual]
    rotated = turn @ v
    trimmed = turn @ (rotated * (cones.entry_sizes(rotated, 0.7, dual=dual) > 0))
    assert not np.allclose(trimmed, v)
    # The test of a power cone needs positive ends, and its closure has zero ones.
    trimmed[cones.starts("power")[:, None] + [0, 1]] += 1e-300
    assert cone_violation(cones, trimmed, dual) <= 1e-12


@pytest.mark.parametrize("form", ["conic", "lcp"])
@pytest.mark.parametrize("limit", [1e20, 1e30])
def test_a_far_limit_comes_back_before_a_model_is_unbounded(limit, form):
    A = [[1, 1], [-1, 0], [0, -1]]
    held = solve(ConeProgram([-1, -2], A, [limit, 0, 0]), form=form)
    assert (held.status, held.objective) == ("optimal", pytest.approx(-2 * limit))
    assert solve(ConeProgram([-1, 1], [[0, 1], [0, -1]], [limit, 0])).status == "unbounded"


def test_a_far_limit_comes_back_when_the_optimum_crosses_it():
    result = solve(ConeProgram([-1e25], [[1]], [1e21], P=[[1]]))
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(1e21))


def test_a_far_bound_of_an_lcp_or_a_separable_program():
    held = solve(LCP([[1e-12, 0], [0, 1]], [-1e18, 1], upper=1e20))
    assert (held.status, held.x[0]) == ("optimal", pytest.approx(1e20))
    assert solve(LCP([[0.0]], [-1], upper=1e20)).status not in CONFIDENT
    assert solve(SeparableProgram(-Term.log(1), upper=[1e20]), "entropy").status not in CONFIDENT
    x = cp.Variable()
    assert solved(-cp.log(x), [x <= 1e20], method="entropy").status not in CONFIDENT


def thin_models(miss):
    """Each has the given value when nothing is missed, and no optimum otherwise."""
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    Y, X, x = Q @ np.diag([miss, -3, -1, -2]) @ Q.T, cp.Variable((4, 4), PSD=True), cp.Variable(4)
    plan, cost = cp.Variable((3, 4), nonneg=True), abs(np.arange(3)[:, None] - np.arange(4))
    margins = [cp.sum(plan, 1) == (1 + miss) / 3, cp.sum(plan, 0) == 0.25]
    wedge = [x[:3] @ [1, 2, -3] >= 1, x[:3] @ [2, 1, -3] >= 2]
    return {
        "matrix ray": (-cp.trace(Y @ X), [], 0, "unbounded"),
        "matrix rows": (x[0], [Y + x[0] * np.eye(4) << 0, x[0] == 0], 0, "infeasible"),
        "free ray": (x[0] + x[1] - (2 + miss) * x[2], wedge, 1, "unbounded"),
        "soft maximum": (
            cp.log_sum_exp(x) - (1 + miss) * cp.sum(x) / 4,
            [],
            np.log(4),
            "unbounded",
        ),
        "budget": (cp.sum_squares(x), [cp.sum(x) == 1, x <= (1 - miss) / 4], 0.25, "infeasible"),
        "margins": (cp.sum(cp.multiply(cost, plan)), margins, 0.5, "infeasible"),
    }


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", thin_models(0))
def test_a_conflict_counts_only_beyond_the_tolerance(name, presolve):
    for miss in (1e-11, 1e-9):
        objective, rows, value, _ = thin_models(miss)[name]
        result = solved(objective, rows, presolve=presolve)
        assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=1e-7))
    objective, rows, _, status = thin_models(1e-5)[name]
    assert solved(objective, rows, presolve=presolve).status == status


@pytest.mark.parametrize("k", [3, 10, 30])
def test_optima_that_form_a_cone_come_back_at_an_ordinary_size(k):
    """A gradient step on a smooth convex function never raises k f + |x - x*|^2 / 2."""
    gram, f = cp.Variable((3, 3), PSD=True), cp.Variable(2)
    x, g, h = np.eye(3)
    points = [(0 * x, 0 * x, 0), (x, g, f[0]), (x - g, h, f[1])]
    rows = [
        fi >= fj + gj @ gram @ (xi - xj) + (gi - gj) @ gram @ (gi - gj) / 2
        for i, (xi, gi, fi) in enumerate(points)
        for j, (xj, gj, fj) in enumerate(points)
        if i != j
    ]
    fall = k * f[0] - (k + 1) * f[1] + (x @ gram @ x - (x - g) @ gram @ (x - g)) / 2
    result = solved(fall, rows)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-8))
    assert np.abs(result.x).max() < 1e4
