"""Complex matrices in their real form: what is recognised, and that the answers come back whole."""

import numpy as np
import pytest
import scipy.sparse as sp

from ipm_backends import ConeProgram, Solver, solve
from ipm_backends.conic.attempts import reduced
from ipm_backends.conic.check import Check
from ipm_backends.conic.cones.triangle import Hermitian, pack, unpack
from ipm_backends.conic.newton.eliminated import matrix_variables
from ipm_backends.conic.problem import Cones
from ipm_backends.conic.reductions.hermitian import ComplexBlocks
from ipm_backends.runtime.budget import Budget

cp = pytest.importorskip("cvxpy")

NAMES = [n for n in cp.installed_solvers() if n.startswith("IPM_") and n != "IPM_ENTROPY"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def hermitian(rng, order):
    half = normal(rng, order, order)
    return half + half.conj().T


def state(rng, order, rank=None):
    root = normal(rng, order, rank or order)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def real_form(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def inequality(matrices):
    """The first matrix, less multiples of the others, is semidefinite."""
    b, *columns = map(pack, matrices)
    cones = Cones(psd=(len(matrices[0]),))
    return ConeProgram(np.ones(len(columns)), np.transpose(columns), b, cones)


def expectation(matrix, variable):
    return cp.real(cp.sum(cp.multiply(matrix.T, variable)))


def followed(model):
    """Return the problem that a path follows for a CVXPY model."""
    data = model.get_problem_data("IPM")[0]
    dims = data["dims"]
    cones = Cones(dims.zero, dims.nonneg, tuple(dims.soc), tuple(dims.psd), dims.exp)
    problem = ConeProgram(data["c"], data["A"], data["b"], cones)
    return reduced(Check(problem, None, 1e-8), True, Budget()).problem


def complex_variables(model):
    problem = followed(model)
    marked = zip(problem.cones.psd, matrix_variables(problem), strict=True)
    return [int(n) for n, variable in marked if variable and isinstance(n, Hermitian)]


@pytest.mark.parametrize("order", [2, 3, 8])
def test_the_real_form_becomes_the_matrix_and_keeps_inner_products(rng, order):
    matrices = [hermitian(rng, order) for _ in range(3)]
    original = inequality([real_form(matrix) for matrix in matrices])
    step = ComplexBlocks(original)
    assert step.problem.cones.psd == (Hermitian(order),) != (order,)
    np.testing.assert_allclose(unpack(step.problem.b, order, True), matrices[0])
    x, z = rng.standard_normal(2), pack(hermitian(rng, order))
    _, s, dual = step.restore(x, step.problem.b - step.problem.A @ x, z, False)
    np.testing.assert_allclose(s, original.b - original.A @ x, atol=1e-14)
    np.testing.assert_allclose(original.A.T @ dual, step.problem.A.T @ z)
    np.testing.assert_allclose(unpack(dual, 2 * order), real_form(unpack(z, order, True)) / 2)


@pytest.mark.parametrize(("size", "found"), [(1e-15, True), (1e-10, False)])
@pytest.mark.parametrize("which", [0, 1])
def test_twins_may_differ_by_rounding_alone(rng, which, size, found):
    for place in zip(*np.tril_indices(6), strict=True):
        matrices = [real_form(hermitian(rng, 3)), real_form(np.diag([1.0, 2, 0]))]
        matrices[which][place] += size
        original = inequality(matrices)
        assert (ComplexBlocks(original).problem is not original) == found


def test_a_matrix_without_an_imaginary_part_stays_real(rng):
    problem = ComplexBlocks(inequality([real_form(hermitian(rng, 4).real), np.eye(8)])).problem
    assert problem.cones.psd == (4,)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("order", [2, 5, 20])
def test_a_ground_state_and_its_duals(rng, name, order):
    H, X = hermitian(rng, order), cp.Variable((order, order), hermitian=True)
    rows = [X >> 0, cp.real(cp.trace(X)) == 1]
    model = cp.Problem(cp.Minimize(expectation(H, X)), rows)
    values, vectors = np.linalg.eigh(H)
    assert complex_variables(model) == [order]
    assert model.solve(solver=name) == pytest.approx(values[0])
    np.testing.assert_allclose(X.value, np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-5)
    np.testing.assert_allclose(rows[0].dual_value, H - values[0] * np.eye(order), atol=1e-5)


def test_a_variable_need_not_be_declared_hermitian(rng):
    H, X = hermitian(rng, 6), cp.Variable((6, 6), complex=True)
    model = cp.Problem(cp.Minimize(expectation(H, X)), [X >> 0, cp.real(cp.trace(X)) == 1])
    assert complex_variables(model) == [6]
    assert model.solve(solver="IPM") == pytest.approx(np.linalg.eigvalsh(H)[0])


def test_a_large_variable_with_a_unit_diagonal_finds_planted_phases(rng):
    phases, X = np.exp(1j * rng.uniform(0, 7, 130)), cp.Variable((130, 130), hermitian=True)
    weights, planted = rng.random((130, 130)), np.outer(phases, phases.conj())
    gain = expectation((weights + weights.T) * planted, X)
    model = cp.Problem(cp.Maximize(gain), [X >> 0, cp.diag(X) == 1])
    assert model.solve(solver="IPM") == pytest.approx(2 * weights.sum())
    np.testing.assert_allclose(X.value, planted, atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("complete", [True, False])
def test_two_states_are_told_apart_at_helstroms_bound(rng, name, complete):
    states = state(rng, 12), state(rng, 12)
    E = [cp.Variable((12, 12), hermitian=True) for _ in states]
    total = sum(E) == np.eye(12) if complete else sum(E) << np.eye(12)
    success = sum(map(expectation, states, E)) / 2
    model = cp.Problem(cp.Maximize(success), [E[0] >> 0, E[1] >> 0, total])
    bound = 0.5 + abs(np.linalg.eigvalsh(states[0] - states[1])).sum() / 4
    assert not complete or complex_variables(model) == [12, 12]
    assert model.solve(solver=name) == pytest.approx(bound)


def test_a_partial_transpose_bounds_the_overlap_by_the_largest_schmidt_weight(rng):
    vector, X = normal(rng, 3, 3), cp.Variable((9, 9), hermitian=True)
    vector /= np.linalg.norm(vector)
    rows = [X >> 0, cp.trace(X) == 1, cp.partial_transpose(X, [3, 3], 0) >> 0]
    model = cp.Problem(cp.Maximize(expectation(np.outer(vector, vector.conj()), X)), rows)
    assert model.solve(solver="IPM") == pytest.approx(np.linalg.norm(vector, 2) ** 2)


@pytest.mark.parametrize("name", NAMES)
def test_a_limit_on_a_partial_trace_leaves_a_variable_and_the_duals_fit(rng, name):
    H, J = hermitian(rng, 16), cp.Variable((16, 16), hermitian=True)
    rows = [J >> 0, cp.partial_trace(J, [4, 4], 1) << np.eye(4)]
    model = cp.Problem(cp.Maximize(expectation(H, J)), rows)
    assert complex_variables(model) == [16, 4]
    value = model.solve(solver=name)
    Z, Y = (row.dual_value for row in rows)
    np.testing.assert_allclose(np.kron(Y, np.eye(4)) - H, Z, atol=1e-6)
    assert min(np.linalg.eigvalsh(Z)[0], np.linalg.eigvalsh(Y)[0]) > -1e-8
    assert max(row.violation() for row in rows) < 1e-7
    assert value == pytest.approx(np.trace(Y).real)


def test_a_likelihood_is_largest_at_the_frequencies(rng):
    basis, X = np.linalg.qr(normal(rng, 16, 16))[0], cp.Variable((16, 16), hermitian=True)
    seen = rng.dirichlet(np.ones(16))
    chances = cp.hstack([expectation(np.outer(a, a.conj()), X) for a in basis])
    rows = [X >> 0, cp.trace(X) == 1, cp.abs(X[0, 1]) <= 1]
    model = cp.Problem(cp.Maximize(seen @ cp.log(chances)), rows)
    assert complex_variables(model) == [16]
    assert model.solve(solver="IPM") == pytest.approx(seen @ np.log(seen))


@pytest.mark.parametrize("shape", [(4, 4), (5, 2), (2, 7)])
def test_a_spectral_norm_has_two_parts(rng, shape):
    M, t = normal(rng, *shape), cp.Variable()
    model = cp.Problem(cp.Minimize(cp.sigma_max(t * M)), [t >= 1])
    assert followed(model).cones.psd == (Hermitian(sum(shape)),)
    assert model.solve(solver="IPM") == pytest.approx(np.linalg.norm(M, 2))


def test_many_small_blocks_beside_real_ones(rng):
    matrices = [hermitian(rng, 2 + k % 3) for k in range(30)]
    matrices += [hermitian(rng, 4).real, hermitian(rng, 3).real]
    t = cp.Variable(len(matrices))
    rows = [t[k] * np.eye(len(M)) >> M for k, M in enumerate(matrices)]
    cp.Problem(cp.Minimize(cp.sum_squares(t + 20)), rows).solve(solver="IPM")
    np.testing.assert_allclose(t.value, [np.linalg.eigvalsh(M)[-1] for M in matrices], atol=1e-6)


def test_certificates_hold_on_the_real_form(rng):
    H, unit = real_form(hermitian(rng, 4)), np.eye(8)
    traceless = H - np.trace(H) / 8 * unit
    problem = inequality([-unit, traceless])
    found = solve(problem)
    assert found.status == "infeasible"
    z = found.certificate / -(problem.b @ found.certificate)
    assert abs(problem.A.T @ z).max() < 1e-7 and np.linalg.eigvalsh(unpack(z, 8))[0] > -1e-9
    problem = inequality([H, unit, traceless])
    found = solve(problem)
    assert found.status == "unbounded" and problem.c @ found.certificate < 0
    assert np.linalg.eigvalsh(unpack(-problem.A @ found.certificate, 8))[0] > -1e-9


def test_updates_start_warm_and_may_change_the_structure(rng):
    H, column = hermitian(rng, 6), sp.csr_array(-pack(np.eye(12))[:, None])
    solver = Solver(ConeProgram([1.0], column, pack(real_form(H)), Cones(psd=(12,))))
    steps, near = [solver.solve().iterations], real_form(H + 1e-4 * hermitian(rng, 6))
    for matrix in (near, real_form(H.real), hermitian(rng, 12).real, near):
        solver.update(b=pack(matrix))
        found = solver.solve()
        steps.append(found.iterations)
        assert found.objective == pytest.approx(-np.linalg.eigvalsh(matrix)[0])
    assert steps[1] < steps[0]
