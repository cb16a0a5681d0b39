"""`backward` and `derivative` on CVXPY models, against closed forms and central differences."""

import cvxpy as cp
import numpy as np
import pytest

import ipm_backends as ipm

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["IPM", "IPM_SELFREG", "IPM_MEHROTRA", "IPM_AIZHANG", "IPM_POTENTIAL"]


def given(value, **attributes):
    return cp.Parameter(np.shape(value), value=value, **attributes)


def lasso(rng):
    x, A, b = cp.Variable(6), given(rng.standard_normal((10, 6))), given(rng.standard_normal(10))
    return cp.Problem(
        cp.Minimize(cp.sum_squares(A @ x - b) + given(2.0, nonneg=True) * cp.norm1(x))
    )


def weighted_quadratic(rng):
    x, F = cp.Variable(4, nonneg=True), rng.standard_normal((6, 4))
    risk = given(0.7, nonneg=True) * cp.quad_form(x, F.T @ F)
    return cp.Problem(
        cp.Maximize(given(rng.standard_normal(4)) @ x - risk), [cp.sum(x) == given(1.0), x >= 0]
    )


def bounds(rng):
    x = cp.Variable(5, bounds=[given(-rng.random(5)), given(rng.random(5))])
    return cp.Problem(
        cp.Minimize(cp.sum_squares(x - given(rng.standard_normal(5)))), [cp.sum(x) == given(0.1)]
    )


def slack_norms(rng):
    """The variables that CVXPY adds for these limits have many optima."""
    x = cp.Variable(4)
    limits = [cp.norm1(x) <= given(100.0), cp.norm(x) <= 50, cp.norm(x[:3]) <= given(0.4)]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - given(rng.standard_normal(4)))), limits)


def correlation(rng):
    X, M = cp.Variable((4, 4), PSD=True), rng.standard_normal((4, 4))
    return cp.Problem(
        cp.Minimize(cp.sum_squares(X - given(M + M.T, symmetric=True))), [cp.diag(X) == 1]
    )


def precision(rng):
    X, F = cp.Variable((3, 3), symmetric=True), rng.standard_normal((3, 8))
    return cp.Problem(cp.Maximize(cp.log_det(X) - cp.sum(cp.multiply(given(F @ F.T / 8), X))))


def logistic(rng):
    w, X = cp.Variable(3), given(rng.standard_normal((12, 3)))
    return cp.Problem(
        cp.Minimize(cp.sum(cp.logistic(X @ w)) + given(0.3, nonneg=True) * cp.sum_squares(w))
    )


def utility(rng):
    x = cp.Variable(3)
    value = given(rng.uniform(1, 2, 3), nonneg=True) @ cp.power(x, 0.4, approx=False)
    return cp.Problem(cp.Maximize(value), [given(rng.uniform(1, 2, 3)) @ x <= 1])


def geometric(rng):
    x, y, z = (cp.Variable(pos=True) for _ in range(3))
    a, b, power = given(2.0, pos=True), given(1.0, pos=True), given(0.5)
    return cp.Problem(
        cp.Minimize(1 / (x * y * z)), [a * (x * y + x * z + y * z) <= b, x >= y**power]
    )


def state(rng):
    X, H = (
        cp.Variable((3, 3), hermitian=True),
        rng.standard_normal((3, 3)) + 1j * rng.standard_normal((3, 3)),
    )
    energy = cp.real(cp.trace((H + H.conj().T) @ X)) + given(rng.standard_normal(3)) @ cp.real(
        cp.diag(X)
    )
    return cp.Problem(cp.Minimize(energy), [X >> 0, cp.real(cp.trace(X)) == 1])


MODELS = [
    lasso,
    weighted_quadratic,
    bounds,
    slack_norms,
    correlation,
    precision,
    logistic,
    utility,
    geometric,
    state,
]


def like(leaf, rng):
    value = rng.standard_normal(leaf.shape)
    if leaf.is_complex():
        value = value + 1j * rng.standard_normal(leaf.shape)
    return (value + value.conj().T) / 2 if leaf.ndim == 2 and leaf.is_hermitian() else value


def independent(parameter):
    """CVXPY gives each of two mirrored entries the gradient of their one number."""
    return np.triu(parameter.delta) if parameter.attributes["symmetric"] else parameter.delta


@pytest.mark.parametrize("build", MODELS)
def test_against_central_differences(build):
    rng, step = np.random.default_rng(0), 1e-4
    problem = build(rng)
    parameters, variables = problem.parameters(), problem.variables()
    options = {"solver": NAMES[MODELS.index(build) % 5], "gp": build is geometric}
    start, ends = [p.value for p in parameters], []
    for leaf in parameters:
        leaf.delta = like(leaf, rng)
    for leaf in variables:
        leaf.gradient = like(leaf, rng)
    for sign in (1, -1, 0):
        for p, value in zip(parameters, start, strict=True):
            p.value = value + sign * step * p.delta
        problem.solve(**options, tol=1e-12 if sign else 1e-8)
        ends.append([v.value for v in variables])
    ipm.derivative(problem)
    ipm.backward(problem)
    for v, up, down in zip(variables, *ends[:2], strict=True):
        assert v.delta == pytest.approx((up - down) / (2 * step), abs=1e-4)
    forward = sum(np.vdot(v.gradient, v.delta).real for v in variables)
    assert sum(np.vdot(p.gradient, independent(p)) for p in parameters) == pytest.approx(
        forward, rel=1e-6
    )


@pytest.mark.parametrize("solver", ["IPM", "IPM_ENTROPY", "IPM_SELFREG"])
def test_softmax(solver):
    rng, p = np.random.default_rng(1), cp.Variable(20)
    scores = given(3 * rng.standard_normal(20))
    problem = cp.Problem(cp.Maximize(scores @ p + cp.sum(cp.entr(p))), [cp.sum(p) == 1])
    problem.solve(solver=solver)
    p.gradient = weights = rng.standard_normal(20)
    ipm.backward(problem)
    exact = np.exp(scores.value) / np.exp(scores.value).sum()
    right = exact * (weights - exact @ weights)
    assert np.linalg.norm(scores.gradient - right) < 1e-6 * np.linalg.norm(right)


@pytest.mark.parametrize("mu", [None, 1e-9])
def test_transport_whose_equations_repeat(mu):
    """The plan is diag(u) exp(-C) diag(v), so Sinkhorn's iteration gives the differences."""
    rng, plan = np.random.default_rng(2), cp.Variable((12, 12))
    C = given(rng.random((12, 12)))
    cost = cp.sum(cp.multiply(C, plan)) - cp.sum(cp.entr(plan))
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(plan, 0) == 1, cp.sum(plan, 1) == 1])
    problem.solve(solver="IPM_ENTROPY")
    C.delta = rng.standard_normal(C.shape)
    ipm.derivative(problem, mu)
    ends = np.exp(-C.value - np.multiply.outer([1e-5, -1e-5], C.delta))
    for axis in [1, 2] * 100:
        ends /= ends.sum(axis, keepdims=True)
    assert plan.delta == pytest.approx((ends[0] - ends[1]) / 2e-5, abs=1e-6)


def test_a_hermitian_limit_that_moves():
    """Its real form has many duals, which no change of the parameter can tell apart."""
    X, H = cp.Variable((2, 2), hermitian=True), np.array([[1, 2j], [-2j, -1]])
    floor = given(0.1)
    problem = cp.Problem(
        cp.Minimize(cp.real(cp.trace(H @ X))), [X >> floor * np.eye(2), cp.real(cp.trace(X)) == 1]
    )
    problem.solve(solver="IPM")
    floor.delta, ground = 1, np.linalg.eigh(H)[1][:, 0]
    ipm.derivative(problem)
    assert X.delta == pytest.approx(np.eye(2) - 2 * np.outer(ground, ground.conj()), abs=1e-7)


@pytest.mark.parametrize("slope", [1e-4, 1e-2, 1e4, 1e6])
def test_cones_whose_entries_differ_by_far(slope):
    x, p = cp.Variable(), given(slope)
    for cost, right in [
        (cp.exp(x) - p * x, 1 / slope),
        (p * x - cp.log(x), -1 / slope**2),
        (cp.power(x, 3, approx=False) - p * x, (12 * slope) ** -0.5),
    ]:
        (problem := cp.Problem(cp.Minimize(cost))).solve(solver="IPM_SELFREG")
        ipm.backward(problem)
        assert p.gradient == pytest.approx(right, rel=1e-6)


def test_a_far_bound_changes_nothing():
    x, p = cp.Variable(2), given(np.array([1.0, -1]))
    (problem := cp.Problem(cp.Minimize(cp.sum_squares(x - p)), [x >= 0, x <= 1e12])).solve(
        solver="IPM"
    )
    ipm.backward(problem)
    assert p.gradient == pytest.approx([1, 0])
    p.value -= 3
    with pytest.raises(ipm.ProblemError, match="changed since"):
        ipm.backward(problem)


def test_the_defaults_are_cvxpys():
    x, a, b = cp.Variable(2), given(3.0), given(1.0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 2 * a - b)))
    problem.solve(solver="IPM")
    ipm.backward(problem)
    a.delta = 0.5
    ipm.derivative(problem)
    assert (a.gradient, b.gradient, x.delta) == (
        pytest.approx(4),
        pytest.approx(2),
        pytest.approx([1, 1]),
    )


def test_a_problem_without_parameters():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))
    problem.solve(solver="IPM")
    ipm.backward(problem)
    ipm.derivative(problem)
    assert x.delta == pytest.approx([0, 0])


def test_a_kink_warns_and_can_be_smoothed():
    x, a = cp.Variable(), given(0.0)
    problem = cp.Problem(cp.Minimize(cp.square(x - a)), [x >= 0])
    problem.solve(solver="IPM")
    with pytest.warns(UserWarning, match="not strictly complementary") as caught:
        ipm.backward(problem)
    assert caught[0].filename == __file__
    ipm.backward(problem, mu=1e-4)
    assert a.gradient == pytest.approx(0.5)


def test_each_refusal_names_its_cause():
    x, a = cp.Variable(2, name="x"), given(1.0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= a, x <= 2])

    def refused(message, what=problem):
        for call in (ipm.backward, ipm.derivative):
            with pytest.raises(ipm.ProblemError, match=message):
                call(what)

    refused("one of our solvers first")
    problem.solve(solver="IPM")
    a.value = 3
    refused("changed since the last solve")
    problem.solve(solver="IPM")
    refused("infeasible")
    a.value = 1
    problem.solve(solver="IPM", ignore_dpp=True)
    refused("DPP")
    problem.solve(solver="CLARABEL")
    refused("one of our solvers first")
    whole = cp.Problem(cp.Minimize(cp.square(cp.Variable(integer=True) - a)))
    whole.solve(solver="IPM")
    refused("integer", whole)
    refused("CVXPY Problem", ipm.ConeProgram([1]))
    problem.solve(solver="IPM")
    x.gradient = np.ones(3)
    with pytest.raises(ipm.ProblemError, match=r"gradient of x has shape \(3,\)"):
        ipm.backward(problem)
