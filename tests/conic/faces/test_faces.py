"""Models with no interior on one side. Every answer is a closed form."""

import cvxpy as cp
import numpy as np
import pytest

import ipm_backends  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore:.*(inaccurate|user_limit)")


def solved(objective, rows=(), solver="IPM", **options):
    problem = cp.Problem(objective, list(rows))
    problem.solve(solver=solver, **options)
    return problem, problem.solver_stats.extra_stats


def sought_a_face(result):
    return any("face" in attempt.began for attempt in result.attempts)


def rotation(n, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((n, n)))[0]


def symmetric(n, seed=1):
    a = np.random.default_rng(seed).standard_normal((n, n))
    return a + a.T


def pure_marginal(d=3, **options):
    """A state whose first marginal is pure is a product, so the value is an eigenvalue."""
    v, H = rotation(d)[:, :1], symmetric(d * d)
    R, V = cp.Variable((d * d, d * d), PSD=True), np.kron(v, np.eye(d))
    rows = [cp.partial_trace(R, (d, d), 1) == v @ v.T]
    value = np.linalg.eigvalsh(V.T @ H @ V)[0]
    return *solved(cp.Minimize(cp.trace(H @ R)), rows, **options), value


@pytest.mark.parametrize("solver", ["IPM", "IPM_MEHROTRA", "IPM_AIZHANG"])
def test_a_pure_marginal_has_no_dual(solver):
    problem, result, value = pure_marginal(solver=solver)
    assert result.status == "optimal" and "none is attained" in result.reason
    assert problem.value == pytest.approx(value, rel=1e-7)
    assert problem.constraints[0].violation().max() < 1e-8
    assert np.linalg.eigvalsh(problem.variables()[0].value)[0] > -1e-8
    assert max(result.residuals) < 1e-6 and np.abs(result.z).max() < 1e3


def test_without_presolve_nothing_is_reduced():
    assert not sought_a_face(pure_marginal(presolve=False)[1])


def test_a_limit_during_the_reduction_is_kept():
    whole = pure_marginal()[1]
    for steps in range(whole.attempts[0].iterations, whole.iterations - 3, 4):
        result = pure_marginal(max_iter=steps)[1]
        assert result.iterations <= steps and result.status != "optimal"


def test_fidelity_of_complex_states_of_low_rank():
    rng = np.random.default_rng(2)
    a, b = (rng.standard_normal((6, k)) + 1j * rng.standard_normal((6, k)) for k in (2, 3))
    X = cp.Variable((6, 6), complex=True)
    rows = [cp.bmat([[a @ a.conj().T, X], [X.H, b @ b.conj().T]]) >> 0]
    problem, result = solved(cp.Maximize(cp.real(cp.trace(X))), rows)
    assert result.status == "optimal"
    assert problem.value == pytest.approx(np.linalg.norm(a.conj().T @ b, "nuc"), rel=1e-6)


def test_the_largest_entropy_leaves_one_point_and_a_signed_multiplier():
    p, c = cp.Variable(9), symmetric(9)[0]
    rows = [cp.sum(p) == 1, cp.sum(cp.entr(p)) >= np.log(9)]
    _, result = solved(cp.Minimize(c @ p), rows)
    assert result.status == "optimal" and sought_a_face(result)
    assert p.value == pytest.approx(np.full(9, 1 / 9), abs=1e-10)
    assert rows[1].dual_value >= 0


def test_a_tangent_to_a_power_cone():
    p = cp.Variable(3)
    rows = [cp.PowCone3D(p[0], p[1], p[2], 0.3), p[2] == 1, 0.3 * p[0] + 0.7 * p[1] <= 1]
    problem, result = solved(cp.Minimize(p[0]), rows)
    assert result.status == "optimal" and problem.value == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("width", [1e-7, 1e-9, 1e-11])
def test_a_thin_interior_beside_a_face_is_not_cut_off(width):
    """The block's corner is at most the root of its first entry."""
    Q, X = rotation(4), cp.Variable((4, 4), PSD=True)
    Y = Q @ X @ Q.T
    rows = [Y[0, 0] <= width, Y[1, 1] == 1, Y[2, 2] == 0, Y[3, 3] == 1]
    problem, result = solved(cp.Maximize(1 + 10 * Y[0, 1] + Y[2, 3]), rows)
    assert result.status == "optimal" or width < 1e-10
    if result.status == "optimal":
        assert problem.value == pytest.approx(1 + 10 * np.sqrt(width), abs=3e-6)


def staircase(n, Q):
    """Each zero on the diagonal forces the next, and at last the corner that the cost wants."""
    Y = Q @ cp.Variable((n, n), PSD=True) @ Q.T
    rows = [Y[0, 0] == 0, Y[-1, -1] == 1] + [Y[k, k] == Y[k - 1, -1] for k in range(1, n - 1)]
    return solved(cp.Minimize(Y[-2, -1] + 1), rows)


@pytest.mark.parametrize(("n", "turned"), [(3, False), (7, False), (3, True)])
def test_faces_within_faces(n, turned):
    problem, result = staircase(n, rotation(n) if turned else np.eye(n))
    assert result.status == "optimal" and problem.value == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_face_that_is_not_sharp_gives_no_wrong_value(seed):
    try:
        problem, result = staircase(5, rotation(5, seed))
    except cp.SolverError:
        return
    assert result.status != "optimal" or problem.value == pytest.approx(1, abs=1e-6)


def test_a_duality_gap_gives_the_value_of_the_model():
    x = cp.Variable(2)
    rows = [cp.bmat([[0, x[0], 0], [x[0], x[1], 0], [0, 0, x[0] + 1]]) >> 0]
    problem, result = solved(cp.Minimize(x[0]), rows)
    assert result.status == "optimal" and problem.value == pytest.approx(0, abs=1e-9)


def test_weak_infeasibility_is_proven_early():
    x = cp.Variable()
    _, result = solved(cp.Minimize(x), [cp.bmat([[x, 1], [1, 0]]) >> 0])
    assert result.status == "infeasible" and "weakly" in result.reason
    assert result.iterations < 70


def test_a_logarithm_of_zero_is_infeasible():
    x = cp.Variable(2)
    assert solved(cp.Maximize(cp.sum(cp.log(x))), [x <= [0, 1]])[1].status == "infeasible"


def test_unbounded_along_a_parabola():
    x = cp.Variable(2)
    _, result = solved(cp.Minimize(x[0]), [cp.bmat([[1, x[0]], [x[0], x[1]]]) >> 0])
    assert result.status == "unbounded" and "no ray" in result.reason


def squares_bound(terms, degree, **attributes):
    """The largest constant that leaves a polynomial in two variables a sum of squares."""
    basis = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    powers = {}
    places = [powers.setdefault((a + c, b + d), len(powers)) for a, b in basis for c, d in basis]
    gather = np.eye(len(powers))[:, places]
    G, bound = cp.Variable((len(basis),) * 2, **attributes), cp.Variable()
    sides = np.array([terms.get(power, 0.0) for power in powers]) - bound * gather[:, 0]
    return solved(cp.Maximize(bound), [G >> 0, gather @ cp.vec(G, order="C") == sides])


@pytest.mark.parametrize("attributes", [{"symmetric": True}, {}])
@pytest.mark.parametrize("degree", [3, 8])
def test_a_nonnegative_polynomial_that_no_constant_makes_a_sum_of_squares(degree, attributes):
    """Only the square of xy gives x^2 y^2. In a large basis a point passes the usual check."""
    _, result = squares_bound({(4, 2): 1, (2, 4): 1, (2, 2): -1}, degree, **attributes)
    assert result.status == "infeasible"


def test_an_answer_that_the_face_confirms_keeps_its_dual():
    """(x^2 - 1)^2 + (y^2 - 1)^2, in a basis that is too large."""
    terms = {(4, 0): 1, (0, 4): 1, (2, 0): -2, (0, 2): -2}
    problem, result = squares_bound(terms, 4, symmetric=True)
    assert problem.value == pytest.approx(-2, rel=1e-7) and "face" not in result.reason
    assert np.linalg.eigvalsh(problem.constraints[0].dual_value)[0] > -1e-9


def test_an_optimum_that_is_not_attained():
    """The dual of the pure marginal: its multiplier must grow without end off the state."""
    d = 3
    v, H, M = rotation(d)[:, :1], symmetric(d * d), cp.Variable((d, d), symmetric=True)
    V, rows = np.kron(v, np.eye(d)), [H - cp.kron(M, np.eye(d)) >> 0]
    problem, result = solved(cp.Maximize(cp.trace(v @ v.T @ M)), rows)
    assert result.status == "optimal" and "not attained" in result.reason
    assert problem.value == pytest.approx(np.linalg.eigvalsh(V.T @ H @ V)[0], rel=1e-7)
    assert rows[0].violation() < 1e-5
    state = rows[0].dual_value
    assert np.linalg.eigvalsh(state)[0] > -1e-12
    assert np.trace(state.reshape(d, d, d, d), axis1=1, axis2=3) == pytest.approx(v @ v.T, abs=1e-8)


def test_a_hyperbola_beside_a_quadratic_cost():
    x = cp.Variable(2)
    cost = cp.norm(cp.hstack([x[0], 1])) - x[0] + cp.square(x[1] - 1) + 1
    problem, result = solved(cp.Minimize(cost))
    assert result.status == "optimal" and problem.value == pytest.approx(1, abs=1e-6)
