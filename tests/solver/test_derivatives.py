"""Derivatives against closed forms, the adjoint identity and central differences."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from planted import planted_program, rescaled

import ipm_backends as ipm
from ipm_backends.conic.cones.triangle import pack, unpack
from ipm_backends.conic.derivatives.sensitivity import Sensitivity
from ipm_backends.conic.kinds.table import Cones

pytestmark = pytest.mark.filterwarnings("error")

CONES = {
    "linear": Cones(zero=2, nonneg=7),
    "soc": Cones(nonneg=2, soc=(3, 8)),
    "psd": Cones(zero=1, psd=(2, 3)),
    "exp": Cones(nonneg=1, exp=3),
    "power": Cones(power=(0.2, 0.5, 0.7)),
    "all": Cones(zero=1, nonneg=2, soc=(3,), psd=(2,), exp=1, power=(0.4,)),
}


def solved(problem, **options):
    solver = ipm.Solver(problem, **options)
    assert solver.solve().status == "optimal"
    return solver


def projection(v, cones):
    n = len(v)
    return ipm.ConeProgram(-np.array(v, float), -np.eye(n), np.zeros(n), cones, P=np.eye(n))


def jacobian(solver, n, **options):
    """Of x, with respect to -c."""
    return np.array([solver.derivative(c=-unit, **options).x for unit in np.eye(n)]).T


def error(found, right):
    return np.linalg.norm(found - right) / np.linalg.norm(right)


def test_projection_on_the_orthant():
    v = np.array([1.5, -0.3, 2e-3, -4e-3])
    assert error(jacobian(solved(projection(v, {"nonneg": 4})), 4), np.diag(v > 0)) < 1e-10


@pytest.mark.parametrize("n", [3, 12])
@pytest.mark.parametrize("head", [-0.6, 0.1, 0.9])
def test_projection_on_a_second_order_cone(n, head):
    u = np.random.default_rng(n).standard_normal(n - 1)
    u /= np.linalg.norm(u)
    tail = (1 + head) * np.eye(n - 1) - head * np.outer(u, u)
    right = np.block([[1, u], [u[:, None], tail]]) / 2
    assert error(jacobian(solved(projection(np.r_[head, u], {"soc": [n]})), n), right) < 1e-6


@pytest.mark.parametrize("order", [2, 5, 20])
def test_projection_on_semidefinite_matrices(order):
    rng = np.random.default_rng(order)
    V, D = (M + M.T for M in rng.standard_normal((2, order, order)))
    values, Q = np.linalg.eigh(V)
    up, size = np.maximum(values, 0), np.abs(values)
    right = Q @ (np.add.outer(up, up) / np.add.outer(size, size) * (Q.T @ D @ Q)) @ Q.T
    change = solved(projection(pack(V), {"psd": [order]})).derivative(c=-pack(D))
    assert error(unpack(change.x, order), right) < 1e-6


def onto_a_surface(x, normal, hessian, distance):
    """The Jacobian of the projection of x + distance normal on f <= 0, where normal = f'(x)."""
    K = np.block([[np.eye(3) + distance * hessian, normal[:, None]], [normal, 0]])
    return x + distance * normal, np.linalg.inv(K)[:3, :3]


@pytest.mark.parametrize("r", [-2, 0.3, 1.5])
def test_projection_on_the_exponential_cone(r):
    bend, y = np.array([1, -r, 0]), 0.7
    normal = np.array([np.exp(r), (1 - r) * np.exp(r), -1])
    x, hessian = y * np.array([r, 1, np.exp(r)]), np.exp(r) / y * np.outer(bend, bend)
    v, right = onto_a_surface(x, normal, hessian, 0.4)
    assert error(jacobian(solved(projection(v, {"exp": 1})), 3), right) < 1e-6


@pytest.mark.parametrize("a", [0.1, 0.5, 0.8])
def test_projection_on_a_power_cone(a):
    x, y = 0.6, 1.7
    mean, bend = x**a * y ** (1 - a), np.array([1 / x, -1 / y, 0])
    normal = np.array([-a * mean / x, (a - 1) * mean / y, 1])
    hessian = a * (1 - a) * mean * np.outer(bend, bend)
    v, right = onto_a_surface(np.array([x, y, mean]), normal, hessian, 0.5)
    assert error(jacobian(solved(projection(v, {"power": [a]})), 3), right) < 1e-6


@pytest.mark.parametrize("condition", [1e2, 1e6, 1e8])
def test_a_quadratic_under_equations(condition):
    rng, n, m = np.random.default_rng(0), 12, 3
    Q, A = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.standard_normal((m, n))
    P, (c, weights) = Q * np.geomspace(1, 1 / condition, n) @ Q.T, rng.standard_normal((2, n))
    K, b = np.block([[P, A.T], [A, np.zeros((m, m))]]), rng.standard_normal(m)
    (x, z), (u, w) = (
        np.split(np.linalg.solve(K, v), [n]) for v in (np.r_[-c, b], np.r_[weights, 0 * b])
    )
    found = solved(ipm.ConeProgram(c, A, b, {"zero": m}, P=P)).adjoint(x=weights)
    assert error(found.c, -u) < 1e-6
    assert error(found.b, w) < 1e-6
    assert error(found.A.toarray(), -np.outer(z, u) - np.outer(w, x)) < 1e-6
    assert error(found.P.toarray(), -(np.outer(u, x) + np.outer(x, u)) / 2) < 1e-6


def drawn(name, seed):
    """A strictly convex cost makes x unique, and so many columns make z so too."""
    rng, cones = np.random.default_rng(seed), CONES[name]
    problem, _ = planted_program(cones, cones.rows + 1, seed, rank=cones.rows + 4)
    m, n = problem.A.shape
    half = rng.standard_normal((n, n))
    data = {"c": rng.standard_normal(n), "b": rng.standard_normal(m), "P": half + half.T}
    return problem, data | {"A": rng.standard_normal((m, n))}, rng


def moved(problem, data, step):
    A, P = problem.A + step * data["A"], problem.P + step * data["P"]
    c, b = problem.c + step * data["c"], problem.b + step * data["b"]
    return ipm.ConeProgram(c, A, b, problem.cones, P=P)


@pytest.mark.parametrize("mu", [None, 1e-2])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", CONES)
def test_the_adjoint_identity(name, seed, mu):
    problem, data, rng = drawn(name, seed)
    solver, (m, n) = solved(problem), problem.A.shape
    weights = {
        "x": rng.standard_normal(n),
        "z": rng.standard_normal(m),
        "s": rng.standard_normal(m),
    }
    change, gradient = solver.derivative(**data, mu=mu), solver.adjoint(**weights, mu=mu)
    forward = sum(weights[part] @ getattr(change, part) for part in weights)
    backward = sum((getattr(gradient, part) * data[part]).sum() for part in data)
    assert forward == pytest.approx(backward, rel=1e-7)


@pytest.mark.parametrize("method", ["selfreg", "mehrotra", "aizhang", "potential"])
@pytest.mark.parametrize("name", CONES)
def test_central_differences(name, method):
    problem, data, _ = drawn(name, 5)
    change, step = solved(problem, method=method).derivative(**data), 1e-5
    up, down = (
        ipm.solve(moved(problem, data, h), tol=1e-13, precision="double-double")
        for h in (step, -step)
    )
    for part in "xsz":
        difference = (getattr(up, part) - getattr(down, part)) / (2 * step)
        assert error(getattr(change, part), difference) < 1e-5


@pytest.mark.parametrize("name", CONES)
def test_the_smoothed_derivative_is_the_central_points(name):
    problem, data, _ = drawn(name, 6)
    mu, step = 0.05, 1e-4
    up, down = (
        Sensitivity(near, ipm.solve(near), mu)
        for near in (moved(problem, data, h) for h in (step, -step))
    )
    assert error(solved(problem).derivative(**data, mu=mu).x, (up.x - down.x) / (2 * step)) < 1e-3


@pytest.mark.parametrize("name", CONES)
def test_units_do_not_matter(name):
    problem, data, rng = drawn(name, 7)
    columns = 10 ** rng.uniform(-4, 4, problem.c.size)
    rows = (10 ** rng.uniform(-4, 4, problem.cones.sizes().size))[problem.cones.cone_of_row()]
    other = solved(rescaled(problem, rows, columns, 1e5)).derivative(b=rows * data["b"])
    assert error(other.x * columns, solved(problem).derivative(b=data["b"]).x) < 1e-6


def test_what_presolve_removes_still_has_a_derivative():
    """x0 = b0 fixes a variable, the third limit is infinite, and the last never binds."""
    A, b = [[2, 0, 0], [1, 1, 1], [0, 1, 0], [0, 0, 1]], [2, 1, np.inf, 1e25]
    solver = solved(ipm.ConeProgram([0, -3, -1], A, b, {"zero": 1, "nonneg": 3}, P=np.eye(3)))
    assert solver.adjoint(x=[0, 1, 0]).b == pytest.approx([-0.25, 0.5, 0, 0])


def test_a_vertex_follows_its_rows():
    A, b = np.array([[1, 2], [3, 1], [-1, 0], [0, -1]]), [4, 6, 0, 0]
    gradient = solved(ipm.ConeProgram([-1, -1], A, b)).adjoint(x=[1, 0])
    assert gradient.b == pytest.approx([*np.linalg.inv(A[:2])[0], 0, 0])
    assert (gradient.c, gradient.P) == (pytest.approx([0, 0]), None)


def test_equations_may_repeat():
    solver = solved(ipm.ConeProgram([0, 0], [[1, 1], [2, 2]], [1, 2], {"zero": 2}, P=np.eye(2)))
    assert solver.derivative(b=[1, 2]).x == pytest.approx([0.5, 0.5])
    with pytest.warns(UserWarning, match="not unique"):
        solver.derivative(b=[1, 0])


@pytest.mark.parametrize(
    ("v", "cones"),
    [
        ([1, 0], {"nonneg": 2}),
        ([5, 3, 4], {"soc": [3]}),
        ([-5, 3, 4], {"soc": [3]}),
        (pack(np.array([[1.0, 1], [1, 1]])), {"psd": [2]}),
        (pack(np.diag([1.0, 0, -2])), {"psd": [3]}),
        ([0, 1, 1], {"exp": 1}),
        ([1, 4, 2], {"power": [0.5]}),
    ],
)
def test_a_kink_is_noticed(v, cones):
    solver = solved(projection(v, cones))
    with pytest.warns(UserWarning, match="not strictly complementary.*mu="):
        solver.adjoint(x=np.ones(len(v)))
    assert np.isfinite(solver.adjoint(x=np.ones(len(v)), mu=1e-3).c).all()


def test_the_smoothed_derivative_at_a_kink():
    """x (x - v) = mu."""
    v, mu = np.array([0, 0.1, -1]), 0.01
    right = (1 + v / np.sqrt(v**2 + 4 * mu)) / 2
    assert error(jacobian(solved(projection(v, {"nonneg": 3})), 3, mu=mu), np.diag(right)) < 1e-8


@pytest.mark.parametrize(
    "problem",
    [
        ipm.ConeProgram([-1, -1], [[1, 1], [-1, 0], [0, -1]], [1, 0, 0]),
        ipm.ConeProgram([1], [[-1], [-2]], [-1, -2]),
        ipm.ConeProgram(
            pack(np.diag([0.0, 0, 1])),
            sp.vstack([pack(np.eye(3))[None], -sp.eye_array(6)]),
            np.eye(7)[0],
            {"zero": 1, "psd": [3]},
        ),
    ],
    ids=["an edge", "two equal limits", "a double eigenvalue"],
)
def test_many_optima_are_noticed(problem):
    solver, weights = solved(problem), np.ones(problem.c.size)
    with pytest.warns(UserWarning, match="no derivative"):
        solver.adjoint(x=weights)
    assert np.isfinite(solver.adjoint(x=weights, mu=1e-3).b).all()


def test_one_factorisation_serves_every_side(monkeypatch):
    solver, made, make = solved(drawn("all", 0)[0]), [], Sensitivity.__init__
    monkeypatch.setattr(Sensitivity, "__init__", lambda *given: made.append(1) or make(*given))
    assert not made
    jacobian(solver, 16)
    solver.adjoint(x=np.ones(16))
    assert len(made) == 1


def test_each_refusal_names_its_cause():
    problem = projection([1, -1], {"nonneg": 2})
    solver = ipm.Solver(problem, warm_start=False)
    with pytest.raises(ipm.ProblemError, match="call solve first"):
        solver.adjoint(x=[1, 1])
    solver.solve()
    for call, message in [
        (lambda: solver.adjoint(x=[1, 1, 1]), "x has 3 entries, but 2"),
        (lambda: solver.adjoint(z=[1, np.nan]), r"z\[1\] is nan"),
        (lambda: solver.derivative(A=np.eye(3)), r"A has shape \(3, 3\)"),
        (lambda: solver.derivative(q=[1, 1]), "'q' is no datum"),
        (lambda: solver.derivative(mu=-1), "mu"),
        (lambda: pickle.loads(pickle.dumps(solver)).adjoint(), "call solve first"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    solver.update(c=[1, 2])
    with pytest.raises(ipm.ProblemError, match="after an update"):
        solver.derivative(c=[1, 1])


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (ipm.ConeProgram([1], [[1], [-1]], [0, -1]), {}, "infeasible"),
        (ipm.ConeProgram([1], [[1]], [0]), {}, "unbounded"),
        (drawn("all", 0)[0], {"max_iter": 2}, "user_limit"),
        (ipm.ConeProgram([1], [[-1]], [0.5], integer=[0]), {}, "integer"),
    ],
)
def test_only_an_optimum_has_derivatives(problem, options, message):
    solver = ipm.Solver(problem, **options)
    solver.solve()
    with pytest.raises(ipm.ProblemError, match=message):
        solver.adjoint()


def test_the_users_arrays_stay():
    solver, weights = solved(drawn("linear", 0)[0]), np.ones(10)
    before = solver.adjoint(x=weights, s=weights[:9])
    expected = before.A.toarray()
    before.A.indices[:] = 0
    assert (weights == 1).all()
    assert solver.adjoint(x=weights, s=weights[:9]).A.toarray() == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_an_lcp(seed):
    rng, n, step = np.random.default_rng(seed), 9, 1e-6
    root, skew, dM = rng.standard_normal((3, n, n))
    M, (q, dq, wx, ws) = root @ root.T / n + skew - skew.T, rng.standard_normal((4, n))
    bounds = {
        "lower": [-np.inf, 0.2, *np.zeros(n - 2)],
        "upper": [np.inf, 0.2, 0.1, *np.full(n - 3, np.inf)],
    }
    solver = solved(ipm.LCP(M, q, **bounds))
    up, down = (
        ipm.solve(ipm.LCP(M + h * dM, q + h * dq, **bounds), tol=1e-12) for h in (step, -step)
    )
    change = solver.derivative(M=dM, q=dq)
    assert error(np.r_[change.x, change.s], np.r_[up.x - down.x, up.s - down.s] / (2 * step)) < 1e-4
    assert error(solver.derivative(M=dM, q=dq, mu=1e-12).x, change.x) < 1e-5
    for mu in (None, 0.1):
        change, gradient = solver.derivative(M=dM, q=dq, mu=mu), solver.adjoint(x=wx, s=ws, mu=mu)
        assert wx @ change.x + ws @ change.s == pytest.approx(
            (gradient.M * dM).sum() + gradient.q @ dq
        )


def test_an_lcp_without_a_derivative():
    kink, flat = solved(ipm.LCP(np.eye(2), [0, -1])), solved(ipm.LCP(np.ones((2, 2)), [-1, -1]))
    with pytest.warns(UserWarning, match=r"not strictly complementary at x\[0\]"):
        kink.adjoint(x=[1, 1])
    with pytest.warns(UserWarning, match="not unique"):
        flat.derivative(q=[1, 0])
    with warnings.catch_warnings():
        assert kink.derivative(q=[-1, 0], mu=0.01).x == pytest.approx([0.5, 0])
