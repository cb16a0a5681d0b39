"""Matrix variables whose dense Newton block is never formed. The answers are known beforehand."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg

from ipm_backends.conic.cones.triangle import pack, unpack
from ipm_backends.conic.newton.structured import choice, frames, system
from ipm_backends.core.errors import TooLarge
from ipm_backends.runtime.budget import Budget

METHODS = ["IPM_SELFREG", "IPM_MEHROTRA", "IPM_AIZHANG", "IPM_POTENTIAL"]


@pytest.fixture
def made(monkeypatch):
    """What each path of a test was given in place of the plain system."""
    systems, choose = [], choice.structured_system

    def record(*arguments):
        systems.append(choose(*arguments))
        return systems[-1]

    monkeypatch.setattr(choice, "structured_system", record)
    return systems


@pytest.fixture
def solved(made, monkeypatch):
    """Solves with the plain system priced out, so that small orders take the structured one."""
    monkeypatch.setattr(choice, "_PER_PLAIN_ENTRY", 1e9)

    def solve(cost, rows=(), solver="IPM", status="optimal", **options):
        problem = cp.Problem(cp.Minimize(cost), list(rows))
        problem.solve(solver=solver, **options)
        assert problem.status == status
        assert len(made) == 1
        assert made.pop().steps
        return problem

    return solve


def symmetric(n, seed=0):
    M = np.random.default_rng(seed).standard_normal((n, n))
    return (M + M.T) / 2


def clipped(M, low=0.0, high=np.inf):
    values, Q = linalg.eigh(M)
    return Q * values.clip(low, high) @ Q.T


def planted_correlation(n):
    """Return a correlation matrix, and a move from it along which it stays the nearest."""
    rng = np.random.default_rng(1)
    G = rng.standard_normal((n, n // 2))
    G /= np.linalg.norm(G, axis=1, keepdims=True)
    null = linalg.null_space(G.T)
    move = null * rng.uniform(0.5, 1, null.shape[1]) @ null.T + np.diag(rng.standard_normal(n))
    return G @ G.T, -move


def planted_precision(n):
    """Return a sparse precision matrix, and a covariance whose graphical lasso at 0.1 it is."""
    band = np.eye(n, k=1) + np.eye(n, k=-1)
    X = np.eye(n) + 0.4 * band
    return X, np.linalg.inv(X) - 0.1 * np.where(X, 1, np.tanh(symmetric(n)) / 2)


def low_rank(p, q):
    rng = np.random.default_rng(2)
    return rng.standard_normal((p, 2)) @ rng.standard_normal((2, q))


def shrunk(M, by):
    U, values, Vt = linalg.svd(M, full_matrices=False)
    return U * np.maximum(values - by, 0) @ Vt


@pytest.mark.parametrize("solver", METHODS)
def test_nearest_correlation_matrix(solved, solver):
    (nearest, move), X = planted_correlation(40), cp.Variable((40, 40), PSD=True)
    unit = cp.diag(X) == 1
    solved(cp.sum_squares(X - nearest - move) / 2, [unit], solver)
    assert X.value == pytest.approx(nearest, abs=1e-5)
    slack = np.diag(unit.dual_value) - move
    assert np.abs(slack @ nearest).max() < 1e-4


@pytest.mark.parametrize("declared", [{"symmetric": True}, {}])
def test_a_frobenius_distance_to_the_cone_clips_the_eigenvalues(solved, declared):
    M, X = symmetric(40), cp.Variable((40, 40), **declared)
    problem = solved(cp.norm(X - M, "fro"), [X >> 0.1 * np.eye(40)])
    assert problem.value == pytest.approx(np.linalg.norm(clipped(M, 0.1) - M), rel=1e-7)


def test_limits_on_both_sides_clip_the_eigenvalues(solved):
    M, X = symmetric(40), cp.Variable((40, 40), symmetric=True)
    solved(cp.sum_squares(X - M), [X >> 0, X << 2 * np.eye(40)])
    assert X.value == pytest.approx(clipped(M, 0, 2), abs=1e-5)


def test_weights_of_rank_one_change_the_basis(solved):
    M, X = symmetric(40), cp.Variable((40, 40), PSD=True)
    W = np.outer(*[np.geomspace(0.2, 5, 40)] * 2)
    solved(cp.sum_squares(cp.multiply(W, X - M)))
    assert W * X.value == pytest.approx(clipped(W * M), abs=1e-4)


def test_bounds_rows_and_small_blocks_beside_the_variable(solved):
    (nearest, move), X = planted_correlation(40), cp.Variable((40, 40), PSD=True)
    pushed = np.triu(np.random.default_rng(3).random((40, 40)) < 0.05, 1)
    M = nearest + move - 0.3 * (pushed + pushed.T) + 0.2
    rows = [cp.diag(X) == 1, X[pushed] >= nearest[pushed], cp.sum(X) <= nearest.sum()]
    solved(cp.sum_squares(X - M), [*rows, cp.lambda_max(X[:3, :3]) <= 4])
    assert X.value == pytest.approx(nearest, abs=1e-5)


def test_three_correlations_that_contradict(solved):
    X = cp.Variable((40, 40), PSD=True)
    rows = [cp.diag(X) == 1, X[0, 1] == 0.9, X[1, 2] == 0.9, X[0, 2] == -0.9]
    solved(cp.norm(X - symmetric(40), "fro"), rows, status="infeasible")


@pytest.mark.parametrize("shape", [(24, 16), (16, 24)])
def test_denoising_shrinks_the_singular_values(solved, shape):
    M, X = low_rank(*shape) + 0.2 * symmetric(24)[: shape[0], : shape[1]], cp.Variable(shape)
    solved(cp.normNuc(X) + cp.sum_squares(X - M) / 2)
    assert X.value == pytest.approx(shrunk(M, 1), abs=1e-4)


def test_denoising_a_symmetric_matrix(solved):
    M, X = symmetric(24), cp.Variable((24, 24), symmetric=True)
    solved(cp.normNuc(X) + cp.sum_squares(X - M) / 2)
    assert X.value == pytest.approx(shrunk(M, 1), abs=1e-4)


def test_the_least_nuclear_norm_in_a_ball(solved):
    M, X = symmetric(27), cp.Variable((27, 27))
    solved(cp.normNuc(X), [cp.norm(X - M, "fro") <= np.linalg.norm(shrunk(M, 1) - M)])
    assert X.value == pytest.approx(shrunk(M, 1), abs=1e-4)


@pytest.mark.parametrize("allowance", [0, 60])  # averaging alone, and a Gram matrix
def test_completion_recovers_a_matrix_of_low_rank(solved, monkeypatch, allowance):
    monkeypatch.setattr(system, "_FIRST_ALLOWANCE", allowance)
    M, X = low_rank(33, 30), cp.Variable((33, 30))
    seen = np.random.default_rng(4).random(M.shape) < 0.75
    solved(cp.normNuc(X), [X[seen] == M[seen]])
    assert X.value == pytest.approx(M, abs=1e-5)


@pytest.mark.parametrize("declared", [{"PSD": True}, {}])
def test_graphical_lasso(solved, declared):
    (precision, S), X = planted_precision(30), cp.Variable((30, 30), **declared)
    solved(cp.trace(S @ X) - cp.log_det(X) + 0.1 * cp.sum(cp.abs(X)))
    assert X.value == pytest.approx(precision, abs=1e-4)


def test_the_completion_of_greatest_determinant_has_a_sparse_inverse(solved):
    S, X = np.linalg.inv(planted_precision(28)[0]), cp.Variable((28, 28), symmetric=True)
    solved(-cp.log_det(X), [cp.diag(X) == np.diag(S), cp.diag(X, 1) == np.diag(S, 1)])
    assert X.value == pytest.approx(S, abs=1e-4)


def test_a_limit_on_a_precision_matrix_clips_its_eigenvalues(solved):
    precision, X = planted_precision(28)[0], cp.Variable((28, 28), symmetric=True)
    solved(cp.trace(np.linalg.inv(precision) @ X) - cp.log_det(X), [X << 1.2 * np.eye(28)])
    assert X.value == pytest.approx(clipped(precision, 0, 1.2), abs=1e-4)


def test_the_choice_follows_the_work(made):
    X = cp.Variable((60, 60), PSD=True)
    cp.Problem(cp.Minimize(cp.sum_squares(X - symmetric(60)))).solve(solver="IPM")
    linear = cp.Minimize(cp.trace(symmetric(60) @ X))
    for rows in [], [X[:13] >= 0]:  # with few rows, the structure is not even looked for
        cp.Problem(linear, [cp.diag(X) == 1, *rows]).solve(solver="IPM")
    assert [one is not None for one in made] == [True, False]


@pytest.mark.parametrize("fits", [True, False])
def test_the_plain_system_takes_over_if_it_fits(solved, monkeypatch, fits):
    factor, calls = system.StructuredSystem.factor, []

    def give_way_soon(self):
        factor(self)
        calls.append(self)
        if len(calls) == 3:
            self.take_more_care()

    def refuse(self):
        raise TooLarge("no room")

    monkeypatch.setattr(system.StructuredSystem, "factor", give_way_soon)
    if not fits:
        monkeypatch.setattr(system.StructuredSystem, "reserve_plain", refuse)
    M, X = symmetric(38), cp.Variable((38, 38), PSD=True)
    solved(cp.sum_squares(X - M))
    assert (len(calls) == 3) == fits
    assert X.value == pytest.approx(clipped(M), abs=1e-5)


def test_a_frames_gram_matrix_is_its_own():
    E = symmetric(7) + 4 * np.eye(7)
    corner = np.zeros((7, 7))
    corner[3:, :3] = low_rank(4, 3) / 20
    entries = np.flatnonzero(pack(corner))
    Z = np.eye(7) + corner + corner.T
    for frame in (
        frames.Congruence(E),
        frames.levelled([E], [1.0], np.arange(1.0, 8)),
        frames.CornerFrame(E, Z, 3, 2.0),
    ):
        matrix = np.array([frame.solve(unit)[entries] for unit in np.eye(28)[entries]])
        assert np.tril(frame.gram(entries, Budget())) == pytest.approx(np.tril(matrix))


def test_a_level_is_inverted_exactly():
    E, units, R = symmetric(7) + 4 * np.eye(7), np.arange(1.0, 8), symmetric(7, 1)
    X = unpack(frames.levelled([E], [1.0], units).solve(pack(R)), 7)
    assert E @ E.T @ X @ E @ E.T + np.outer(units, units) * X == pytest.approx(R)
