"""Small integer programs of every cone, against trying each integer point."""

from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from planted import cone_violation, interior_pair

import ipm_backends as ipm
from ipm_backends.conic.kinds.table import Cones
from ipm_backends.integer.search import IntegerSearch

CONES = {
    "linear": Cones(zero=1, nonneg=7),
    "soc": Cones(nonneg=2, soc=(2, 3, 5)),
    "psd": Cones(nonneg=1, psd=(2, 3)),
    "exp": Cones(nonneg=2, exp=3),
    "power": Cones(nonneg=1, power=(0.3, 0.5, 0.8)),
    "all": Cones(zero=1, nonneg=1, soc=(3,), psd=(2,), exp=1, power=(0.6,)),
}
WHOLE, VALUES = 3, (-1, 0, 1)


def drawn(cones, seed, n=6, rank=0):
    """Return a problem whose relaxation has an interior, and an optimum."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((cones.rows, n)), rng.uniform(-1, 1, n)
    s, z = interior_pair(cones, rng)
    b, c, box, at = A @ x + rng.uniform(0.2, 2) * s, -A.T @ z, np.eye(WHOLE, n), cones.zero
    A, b = np.vstack([A[:at], box, -box, A[at:]]), np.r_[b[:at], np.ones(2 * WHOLE), b[at:]]
    root, cones = rng.standard_normal((rank, n)), cones.with_linear(at, cones.nonneg + 2 * WHOLE)
    return ipm.ConeProgram(c, A, b, cones, P=root.T @ root, offset=3, integer=range(WHOLE))


def by_enumeration(problem):
    best, n, cones = np.inf, problem.c.size, problem.cones
    A = sp.vstack([sp.eye_array(WHOLE, n), problem.A])
    cones = cones.with_linear(cones.zero + WHOLE, cones.nonneg)
    for values in product(VALUES, repeat=WHOLE):
        fixed = ipm.ConeProgram(problem.c, A, np.r_[values, problem.b], cones, P=problem.P)
        result = ipm.solve(fixed, form="conic")
        assert result.status in ("optimal", "infeasible")
        best = min(best, result.objective + problem.offset)
    return best


def check(problem, **options):
    result, best = ipm.solve(problem, **options), by_enumeration(problem)
    if best == np.inf:
        assert (result.status, result.x, result.bound) == ("infeasible", None, np.inf)
        return
    assert result.status == "optimal"
    allowed = options.get("gap", 1e-4) * abs(best) + 1e-6
    assert best - 1e-6 <= result.objective <= best + allowed
    assert result.objective - allowed <= result.bound <= best + 1e-6
    assert set(result.x[:WHOLE]) <= set(VALUES)
    assert cone_violation(problem.cones, problem.b - problem.A @ result.x + inwards(problem)) < 1e-6


def inwards(problem):
    return 1e-7 * problem.cones.interior()


@pytest.fixture(params=["both", "tree", "master"])
def players(request, monkeypatch):
    """Either search must be able to finish alone."""
    both, kept = IntegerSearch._players, {"both": slice(2), "tree": slice(1), "master": slice(1, 2)}
    monkeypatch.setattr(IntegerSearch, "_players", lambda self: both(self)[kept[request.param]])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", CONES)
def test_every_cone(name, seed, players):
    check(drawn(CONES[name], seed, rank=seed % 2 * 4))


@pytest.mark.parametrize("name", CONES)
def test_without_continuous_variables(name, players):
    check(drawn(CONES[name].with_linear(0, 2), 7, n=WHOLE, rank=2))


@pytest.mark.parametrize("method", ["selfreg", "mehrotra", "aizhang", "potential"])
def test_every_method_to_a_small_gap(method):
    check(drawn(CONES["all"], 11, rank=2), method=method, gap=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_matrices_with_a_common_null_vector(seed, players):
    """The best four edges for algebraic connectivity. Every Laplacian takes the ones to zero."""
    edges = np.array([np.eye(5)[i] - np.eye(5)[j] for i, j in combinations(range(5), 2)])
    edges *= np.random.default_rng(seed).uniform(1, 2, (10, 1))
    y, t = cp.Variable(10, boolean=True), cp.Variable()
    limit = edges.T @ cp.diag(y) @ edges - t * (np.eye(5) - 0.2) >> 0
    best = max(
        np.linalg.eigvalsh(edges[[*S]].T @ edges[[*S]])[1] for S in combinations(range(10), 4)
    )
    value = cp.Problem(cp.Maximize(t), [limit, cp.sum(y) <= 4]).solve(solver="IPM")
    assert value == pytest.approx(best, rel=1e-4)


def test_a_relaxation_whose_cost_is_zero(players):
    x, y = cp.Variable(2), cp.Variable(boolean=True)
    either = [x[0] >= 2 - 100 * y, x[1] <= -3 + 100 * (1 - y)]
    assert cp.Problem(cp.Minimize(cp.sum_squares(x)), either).solve(solver="IPM") == pytest.approx(
        4
    )


def test_a_budget_in_small_units():
    """A subproblem can pass its own check and fail that of the whole problem."""
    rng, unit = np.random.default_rng(1), 1e5
    worth, fee = rng.uniform(1, 2, 6), rng.uniform(0.3, 1, 6)
    x, y = cp.Variable(6, nonneg=True), cp.Variable(6, boolean=True)
    gain = worth @ cp.power(x / unit, 0.6, approx=False) - fee @ y
    problem = cp.Problem(cp.Maximize(gain), [cp.sum(x) <= 3 * unit, x <= 3 * unit * y])
    best = max(3**0.6 * (worth**2.5 @ on) ** 0.4 - fee @ on for on in product((0, 1), repeat=6))
    assert problem.solve(solver="IPM") == pytest.approx(best, rel=1e-4)
    assert problem.status == "optimal"
