"""The dense kernels of semidefinite blocks, against their definitions."""

from contextlib import closing

import numpy as np
import pytest

from ipm_backends.linalg.dense import (
    congruent,
    eigensystem,
    least_scaled_eigenvalue,
    pack,
    rough_product,
    unpack,
)
from ipm_backends.runtime.budget import Budget

# Every remainder of the tiles, and both sides of each change of kernel.
ORDERS = [*range(1, 18), 29, 63, 64, 125, 127, 199, 203]


@pytest.fixture(params=[1, 3])
def budget(request):
    with closing(Budget(threads=request.param)) as shared:
        yield shared


@pytest.fixture(params=[0, 1j], ids=["real", "complex"])
def unit(request):
    """The imaginary unit, or zero."""
    return request.param


def normal(rng, order, unit):
    return rng.standard_normal((order, order)) + unit * rng.standard_normal((order, order))


def symmetric(order, unit=0):
    matrix = normal(np.random.default_rng(order), order, unit)
    return matrix + matrix.conj().T


def with_eigenvalues(values, unit=0):
    basis = np.linalg.qr(symmetric(len(values), unit))[0]
    matrix = basis * values @ basis.conj().T
    return (matrix + matrix.conj().T) / 2


def hard_matrices(order, unit):
    """The real ones, with random phases if there is a unit."""
    phases = np.exp(unit * np.random.default_rng(0).uniform(0, 7, order))
    yield symmetric(order, unit)
    for matrix in hard_real_matrices(order):
        turned = matrix * np.outer(phases, phases.conj())
        yield (turned + turned.conj().T) / 2


def hard_real_matrices(order):
    """Repeated, clustered and graded eigenvalues, and matrices that need no reflection."""
    steps = np.arange(order)
    yield np.zeros((order, order))
    yield np.full((order, order), 3.0)
    yield np.diag(np.cos(steps))
    yield np.diag(abs(steps - order // 2.0)) + np.eye(order, k=1) + np.eye(order, k=-1)
    yield np.eye(order, k=1) + np.eye(order, k=-1)
    yield with_eigenvalues(steps // 2 - 1.0)
    yield with_eigenvalues(1 + 1e-14 * steps)
    yield symmetric(order) * np.outer(*[np.geomspace(1, 1e-120, order)] * 2)
    yield symmetric(order) * np.outer(*[np.geomspace(1e-120, 1, order)] * 2)


def test_packing_goes_row_by_row_and_keeps_the_symmetric_part():
    root = np.sqrt(2)
    expected = [1, 2 * root, 3, 4 * root, 5 * root, 6]
    np.testing.assert_allclose(pack(np.array([[1, 0, 4], [4, 3, 5], [4, 5, 6]])), expected)


@pytest.mark.parametrize("order", [1, 2, 7, 203])
def test_packing_keeps_lengths_and_can_be_undone(order, unit):
    matrix = symmetric(order, unit)
    assert (pack(matrix) ** 2).sum() == pytest.approx((abs(matrix) ** 2).sum())
    np.testing.assert_allclose(unpack(pack(matrix), order, bool(unit)), matrix)


def test_a_packed_matrix_must_have_its_size():
    with pytest.raises(ValueError, match="6 are needed"):
        unpack(np.ones(5), 3)


@pytest.mark.parametrize("order", [*ORDERS, 411])
def test_products_in_tiles_and_strips_are_the_whole_products(budget, order, unit):
    X, K = symmetric(order, unit), normal(np.random.default_rng(0), order, unit)
    np.testing.assert_allclose(congruent(K, X, budget), K.conj().T @ X @ K, atol=1e-9)


@pytest.mark.parametrize("share", [0.02, 1])
@pytest.mark.parametrize("order", [9, 127, 203, 515])
def test_a_triangle_spares_work_and_changes_nothing(budget, order, share, unit):
    rng = np.random.default_rng(0)
    L, half = np.tril(normal(rng, order, unit)), normal(rng, order, unit)
    half *= rng.random((order, order)) < share
    X = half + half.conj().T
    np.testing.assert_allclose(congruent(L, X, budget, True), L.conj().T @ X @ L, atol=1e-9)


@pytest.mark.parametrize("size", [0, 1e-100, 1, 1e100])
def test_a_rough_product_has_single_precision_at_any_size(budget, size, unit):
    rng = np.random.default_rng(0)
    A, B = size * normal(rng, 203, unit), normal(rng, 203, unit)
    np.testing.assert_allclose(rough_product(A, B, budget), A @ B, atol=1e-4 * size)


@pytest.mark.parametrize("share", [0, 0.02, 0.08, 0.1])
@pytest.mark.parametrize("order", [16, 47, 411])
def test_zeros_change_nothing_in_a_product(budget, order, share, unit):
    rng = np.random.default_rng(0)
    K, half = normal(rng, order, unit), normal(rng, order, unit)
    half *= rng.random((order, order)) < share
    X = half + half.conj().T
    np.testing.assert_allclose(congruent(K, X, budget), K.conj().T @ X @ K, atol=1e-9)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("order", ORDERS)
def test_orthogonal_eigenvectors_rebuild_the_matrix(order, rough, unit):
    error = (80 if unit else 40) * np.finfo(np.float32 if rough else float).eps
    for matrix in hard_matrices(order, unit):
        values, rows = eigensystem(matrix, Budget(), rough)
        assert (np.diff(values) >= 0).all()
        rebuilt = rows.conj().T * values @ rows
        assert abs(rebuilt - matrix).max() <= error * np.linalg.norm(matrix, 2)
        np.testing.assert_allclose(rows @ rows.conj().T, np.eye(order), atol=error)


@pytest.mark.parametrize("size", [1e-200, 1e200])
@pytest.mark.parametrize("order", [9, 203])
def test_eigenvalues_scale_with_the_matrix(budget, order, size, unit):
    expected = np.linspace(-1, 3, order)
    values, _ = eigensystem(size * with_eigenvalues(expected, unit), budget)
    np.testing.assert_allclose(values / size, expected, atol=1e-12)


@pytest.mark.parametrize("order", [order for order in ORDERS if order < 64])
def test_the_least_eigenvalue_of_a_small_matrix_is_exact(order, unit):
    for matrix in hard_matrices(order, unit):
        least, size = np.linalg.eigvalsh(matrix)[0], np.linalg.norm(matrix, 2)
        for ceiling in (np.inf, least + 0.01, least - 0.01):
            found = least_scaled_eigenvalue(matrix, np.ones(order), Budget(), ceiling)
            assert found == pytest.approx(min(least, ceiling), abs=1e-9 * size)


@pytest.mark.parametrize("distinct", [2, 7, 120])
def test_the_iterative_eigenvalue_finds_a_planted_one(distinct, unit):
    scale = np.random.default_rng(distinct).uniform(0.1, 10, 120)
    matrix = with_eigenvalues(np.resize(np.linspace(-2, 30, distinct), 120), unit)
    found = least_scaled_eigenvalue(matrix / np.outer(scale, scale), scale, Budget())
    assert found == pytest.approx(-2, rel=3e-3)


@pytest.mark.parametrize("entry", [np.nan, np.inf])
@pytest.mark.parametrize("order", [8, 70, 203])
def test_a_matrix_that_has_overflowed_has_no_eigenvalues(budget, order, entry, unit):
    matrix = symmetric(order, unit)
    matrix[3, 7] = matrix[7, 3] = entry
    assert eigensystem(matrix, budget) is None
    assert least_scaled_eigenvalue(matrix, np.ones(order), budget, -1.0) == -np.inf
