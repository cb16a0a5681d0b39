"""Each way of eliminating a semidefinite block, against Newton's equations in plain NumPy."""

from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

from ipm_backends import ConeProgram
from ipm_backends.conic.cones.product import ConeProduct
from ipm_backends.conic.cones.triangle import Hermitian, pack, unpack
from ipm_backends.conic.newton.eliminated import Eliminated, matrix_variables
from ipm_backends.conic.path import HomogeneousPath
from ipm_backends.conic.problem import Cones
from ipm_backends.core.errors import LimitReached, TooLarge
from ipm_backends.runtime.budget import Budget


def constraint_matrix(kind, order, number, rng):
    a, matrix = rng.standard_normal(order), np.zeros((order, order))
    if kind == "dense":
        return rng.standard_normal((order, order)) / order
    if kind == "outer":
        return (-1) ** number * np.outer(a, a) / order
    if kind == "arrows":
        matrix[rng.choice(order, 2, replace=False)] = rng.standard_normal((2, order)) / order
    elif kind == "single":
        matrix[number % order, (number + number // order) % order] = 1 + rng.random()
    else:
        matrix[tuple(rng.integers(order, size=(2, 3)))] = 1 + rng.random(3)
    return matrix


# A block's order, how many matrices it has of each kind, and the devices that should serve it.
BLOCKS = {
    "tiny": (2, {"dense": 2}, {"dense"}),
    "small": (7, {"few": 9}, {"dense"}),
    "singles": (30, {"single": 45}, {"sparse"}),
    "few entries": (33, {"few": 9, "single": 9}, {"sparse"}),
    "arrows": (40, {"arrows": 301}, {"bundled"}),
    "dense among sparse": (41, {"dense": 3, "few": 200}, {"dense"}),
    "all outer": (18, {"outer": 40}, {"dense", "outer"}),
    "outer among dense": (18, {"outer": 3, "dense": 3}, {"dense", "outer"}),
    "outer among sparse": (66, {"outer": 2, "single": 70}, {"dense", "outer", "sparse"}),
    "large": (201, {"dense": 2, "arrows": 3, "single": 20}, {"dense"}),
    "large and sparse": (202, {"outer": 1, "single": 202}, {"dense", "outer", "sparse"}),
}


def with_phases(matrix, kind, rng):
    """Return a complex matrix of the same kind."""
    if kind == "outer":
        phases = np.exp(1j * rng.uniform(0, 7, len(matrix)))
        return matrix * np.outer(phases, phases.conj())
    return matrix * np.where(np.eye(len(matrix)), 1, rng.choice([1, 1j], matrix.shape))


def block_program(name, variable, hermitian, rng):
    order, kinds, _ = BLOCKS[name]
    rows = []
    for kind, count in kinds.items():
        for number in range(count):
            matrix = constraint_matrix(kind, order, number, rng)
            rows.append(pack(with_phases(matrix, kind, rng) if hermitian else matrix))
    unit, order = (
        (pack(np.eye(order) + 0j), Hermitian(order)) if hermitian else (pack(np.eye(order)), order)
    )
    rows, side = sp.csr_array(np.array(rows)), rng.random(len(rows))
    if not variable:
        return side, rows.T, unit, 0, order
    units = sp.diags_array(2.0 ** rng.integers(2, size=unit.size))
    A = sp.vstack([rows @ units, -units], format="csr")
    return unit, A, np.r_[side, 0 * unit], side.size, order


def program(blocks):
    """Independent blocks, each given as (name, whether a variable, whether Hermitian)."""
    rng = np.random.default_rng(0)
    c, A, b, zero, orders = zip(*(block_program(*block, rng) for block in blocks), strict=True)
    curved = np.concatenate([np.arange(side.size) >= k for side, k in zip(b, zero, strict=True)])
    rows = np.argsort(curved, kind="stable")
    A, b = sp.block_diag(A, format="csr")[rows], np.concatenate(b)[rows]
    return ConeProgram(np.concatenate(c), A, b, Cones(zero=sum(zero), psd=orders))


def walked(problem, budget):
    path = HomogeneousPath(problem, budget)
    path.move_to(path.cold_start())
    for _ in range(2):
        d = path.direction(path.right_side(-path.w))
        d -= path.direction(0.1 * path.trial_right_side(d, 0.3, lambda w: w - w.mean()))
        path.advance(d, 0.5 * path.longest_step(d, 1.0))
    return path


def matrices_of(path, v):
    starts, orders = path.problem.cones.psd_starts, path.problem.cones.psd
    for first, end, order in zip(starts, starts[1:], orders, strict=False):
        hermitian = isinstance(order, Hermitian)
        yield [
            unpack(v[part][first:end], order, hermitian) for part in (path.cones.s, path.cones.z)
        ]


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.conj().T


def assert_newtons_direction(path, mu):
    """With W Z W = S, the direction to the mu-centre has dS + W dZ W = mu Z^-1 - S."""
    d = path.direction(path.right_side(mu - path.w))
    assert path.budget.refinements == 0  # which would hide an error in the Schur complement
    fall = 1 - mu / path.w.mean()
    np.testing.assert_allclose(path.equations.apply(d), -fall * path.residual, atol=1e-6)
    products = []
    for (S, Z), (dS, dZ) in zip(matrices_of(path, path.point), matrices_of(path, d), strict=True):
        root = power(S, 0.5)
        W = root @ power(root @ Z @ root, -0.5) @ root
        np.testing.assert_allclose(dS + W @ dZ @ W, mu * power(Z, -1) - S, atol=1e-8)
        products.extend(np.linalg.eigvalsh(root @ Z @ root))
    np.testing.assert_allclose(path.w[:-1], products, rtol=1e-10)


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("variable", [False, True])
@pytest.mark.parametrize("name", BLOCKS)
def test_each_device_gives_newtons_direction(name, variable, hermitian):
    path = walked(program([(name, variable, hermitian)]), Budget())
    devices = BLOCKS[name][2] | ({"variable"} if variable else set())
    assert path.system.eliminated[0].treatments() == [devices]
    for share in (0, 0.3):
        assert_newtons_direction(path, share * path.w.mean())


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("share", [0, 0.3])
def test_a_large_second_order_term_is_the_symmetric_product(share, hermitian):
    """Without a share of a corrector, the two matrices have a diagonal sum."""
    path = walked(program([("large and sparse", False, hermitian)]), Budget())
    d = path.direction(path.right_side(-path.w))
    d += path.direction(share * path.trial_right_side(d, 0.3, lambda w: w - w.mean()))
    (order,), rows = path.problem.cones.psd, path.problem.cones.span("psd")
    scaled = d[path.cones.kappa + 1 :].view(complex if hermitian else float).reshape(2, order, -1)
    given, other = scaled[:, :, :order]
    expected = pack(given @ other)
    np.testing.assert_allclose(
        path.second_order(d)[rows], expected, atol=1e-12 * abs(expected).max()
    )


MIXED = [(name, k % 2 == 1, k % 3 == 1) for k, name in enumerate(BLOCKS)] + [
    ("tiny", False, False),
    ("tiny", True, True),
] * 750


def test_blocks_of_all_orders_and_roles_share_a_system():
    path = walked(program(MIXED[:40]), Budget())
    assert_newtons_direction(path, 0.3 * path.w.mean())


def test_the_bits_do_not_depend_on_the_threads():
    problem = program(MIXED)
    alone = walked(problem, Budget())
    with closing(Budget(threads=3)) as budget:
        np.testing.assert_array_equal(walked(problem, budget).point, alone.point)


def test_a_constant_block_has_no_constraint_matrices():
    A = np.r_[np.zeros(3), -1.0][:, None]
    path = walked(ConeProgram([1.0], A, np.r_[pack(np.eye(2)), 0], Cones(psd=(2, 1))), Budget())
    assert_newtons_direction(path, 0.3 * path.w.mean())


@pytest.mark.parametrize(
    ("equations", "quadratic", "repeated", "expected"),
    [(2, 0, 0, True), (3, 0, 0, False), (2, 1, 0, False), (2, 0, 1, False)],
)
def test_a_variable_has_its_own_columns_and_fewer_equations_than_entries(
    equations, quadratic, repeated, expected
):
    own = np.eye(3)[[0, 1, 0 if repeated else 2]]
    A, P = np.vstack([np.ones((equations, 3)), -own]), np.eye(3) if quadratic else None
    problem = ConeProgram(np.ones(3), A, np.zeros(len(A)), Cones(zero=equations, psd=(2,)), P=P)
    assert matrix_variables(problem).tolist() == [expected]


@pytest.mark.parametrize(("shared", "expected"), [(1, True), (0, False)])
def test_as_many_equations_as_entries_pay_if_variables_share_them(shared, expected):
    A = np.vstack([np.hstack([np.eye(3), shared * np.eye(3)]), -np.eye(6)])
    problem = ConeProgram(np.ones(6), A, np.zeros(9), Cones(zero=3, psd=(2, 2)))
    assert matrix_variables(problem).tolist() == [expected, True]


def test_the_set_up_of_many_small_blocks_looks_at_the_clock():
    problem, late = program([("tiny", False, False)] * 300), Budget(time_limit=0.0)
    cones = ConeProduct(problem.cones, problem.c.size, True, matrix_variables(problem), late)
    with pytest.raises(LimitReached):
        Eliminated(problem, cones.semidefinite[0], late)


@pytest.mark.parametrize("orders", [(2,) * 3000, (200,)])
def test_long_work_on_blocks_looks_at_the_clock(orders):
    cones = ConeProduct(Cones(psd=orders), 0, True, np.zeros(len(orders), bool), Budget(0.0))
    with pytest.raises(LimitReached):
        cones.scale(cones.unit())


def test_a_schur_complement_beyond_memory_is_refused():
    count = 2_000_000
    A = sp.csr_array(
        (np.ones(2 * count), np.tile(np.arange(count), 2), [0, count, 2 * count, 2 * count])
    )
    with pytest.raises(TooLarge, match="Schur complement"):
        HomogeneousPath(ConeProgram(np.ones(count), A, np.ones(3), Cones(psd=(2,))), Budget())
