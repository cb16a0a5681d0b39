"""Identities that every cone obeys, seen through the path as a method sees them."""

import numpy as np
import pytest
from planted import cone_violation, planted_program

from ipm_backends import ConeProgram
from ipm_backends.conic.cones.triangle import pack
from ipm_backends.conic.path import HomogeneousPath
from ipm_backends.conic.problem import Cones
from ipm_backends.runtime.budget import Budget

SYMMETRIC = {
    "orthant": Cones(zero=2, nonneg=9),
    "short second-order": Cones(soc=(3, 2, 5)),
    "long second-order": Cones(soc=(12, 3, 7)),
    "semidefinite": Cones(psd=(3, 4, 1, 3)),
    "dense semidefinite": Cones(psd=(21,)),
    "matrix variable": Cones(zero=3, psd=(4,)),
    "sparse inequality": Cones(psd=(60,)),
    "sparse matrix variable": Cones(zero=6, psd=(60,)),
}
ALL = SYMMETRIC | {
    "exponential": Cones(exp=4),
    "power": Cones(power=(0.5, 0.1, 0.8)),
    "mixed": Cones(1, 3, (3, 8), (3,), 2, (0.3,)),
}


def sparse_program(cones, rng):
    """Five constraint matrices with few entries, and a dense one of rank one."""
    order, a = cones.psd[0], rng.standard_normal(cones.psd[0])
    matrices = rng.standard_normal((5, order, order)) * (rng.random((5, order, order)) < 0.004)
    rows, unit = np.array([*map(pack, matrices), pack(np.outer(a, a) / order)]), pack(np.eye(order))
    if not cones.zero:
        return ConeProgram(rng.standard_normal(6), rows.T, unit, cones)
    A = np.vstack([rows, -np.eye(unit.size)])
    return ConeProgram(unit, A, np.r_[rng.standard_normal(6), 0 * unit], cones)


def path_at(name, steps=2):
    """A path that has left the centre by a few random steps."""
    cones, rng = ALL[name], np.random.default_rng(0)
    problem, _ = planted_program(cones, 5, seed=1)
    if name == "matrix variable":
        A = np.vstack([rng.standard_normal((3, 10)), -np.diag(rng.uniform(1, 2, 10))])
        problem = ConeProgram(pack(np.eye(4)), A, rng.standard_normal(13), cones)
    if "sparse" in name:
        problem = sparse_program(cones, rng)
    path = HomogeneousPath(problem, Budget())
    devices = set().union(*(one for schur in path.system.eliminated for one in schur.treatments()))
    assert ("variable" in devices, "sparse" in devices) == ("variable" in name, "sparse" in name)
    path.solve_exactly()
    path.move_to(path.cold_start())
    for _ in range(steps):
        d = path.direction(path.right_side(-rng.uniform(0.5, 1) * path.w))
        path.advance(d, 0.7 * path.longest_step(d, 1.0))
    return path


def parts(path, v):
    cones = path.cones
    return np.r_[v[cones.s], v[cones.kappa]], np.r_[v[cones.z], v[cones.tau]]


def predictor(path):
    return path.direction(path.right_side(-path.w))


@pytest.mark.parametrize("name", ALL)
class TestEveryCone:
    def test_the_start_is_a_fixed_point_of_centring(self, name):
        path = path_at(name, steps=0)
        np.testing.assert_allclose(path.w, path.w.mean())
        assert np.abs(path.right_side(1e-13 * path.w)).max() < 1e-9

    def test_smoothing_centres_a_point_and_keeps_the_difference(self, name):
        path = path_at(name)
        cones, point = path.cones, path.point + 2 * predictor(path)
        before = np.subtract(*parts(path, point))
        cones.smooth(point, 0.01)
        np.testing.assert_allclose(cones.scale(point), 0.01, rtol=1e-6)
        np.testing.assert_allclose(np.subtract(*parts(path, point)), before, atol=0.05)

    def test_the_products_sum_to_the_gap(self, name):
        path = path_at(name)
        assert path.w.sum() == pytest.approx(np.dot(*parts(path, path.point)))

    def test_a_direction_changes_gap_and_residuals_as_asked(self, name):
        path = path_at(name)
        change = 0.3 * path.w.mean() - path.w
        d = path.direction(path.right_side(change))
        (s, z), (ds, dz) = parts(path, path.point), parts(path, d)
        assert s @ dz + z @ ds == pytest.approx(change.sum(), rel=1e-6)
        assert abs(ds @ dz) < 1e-6 * path.gap
        np.testing.assert_allclose(path.equations.apply(d), -0.7 * path.residual, atol=1e-6)

    def test_the_second_order_term_sums_to_ds_dz(self, name):
        path = path_at(name)
        d = predictor(path) + 0.3 * path.point
        assert path.cones.trace @ path.second_order(d) == pytest.approx(np.dot(*parts(path, d)))

    def test_the_longest_step_finds_the_boundary(self, name):
        path = path_at(name)
        d, cones = predictor(path), path.problem.cones
        longest = path.longest_step(d, 10.0)

        def outside(alpha):
            s, z = parts(path, path.point + alpha * d)
            curved = max(cone_violation(cones, s[:-1]), cone_violation(cones, z[:-1], dual=True))
            return curved > 1e-12 or min(s[-1], z[-1]) < 0

        assert not outside(0.999 * longest)
        assert outside(1.002 * longest)
        assert path.trial(d, 1.002 * longest) is None

    def test_a_trial_foretells_the_next_products(self, name):
        path = path_at(name)
        d = predictor(path)
        alpha = path.longest_step(d, 1.0) / 2
        foretold = path.trial(d, alpha)
        path.advance(d, alpha)
        np.testing.assert_allclose(path.w, foretold)

    def test_the_correction_lengthens_the_way_down(self, name):
        path = path_at(name)
        d = predictor(path)
        corrected = d - path.direction(0.1 * path.second_order(d))
        spread = [np.std(path.trial(v, 0.1) - 0.9 * path.w) for v in (d, corrected)]
        assert spread[1] < spread[0]


@pytest.mark.parametrize("name", SYMMETRIC)
class TestSymmetricCones:
    def test_each_product_moves_as_asked(self, name):
        path = path_at(name)
        change = np.sin(path.w / path.w.mean()) * path.w.mean()
        moved = path.trial(path.direction(path.right_side(change)), 1e-6)
        np.testing.assert_allclose((moved - path.w) / 1e-6, change, atol=1e-4 * path.w.mean())

    def test_trial_products_are_the_quadratic_in_the_step(self, name):
        path = path_at(name)
        d = predictor(path)
        expected = 0.2 * path.right_side(path.w) + 0.64 * path.second_order(d)
        rounding = 1e-5 if "sparse" in name else 1e-7  # large blocks use single precision here
        found = path.trial_right_side(d, 0.8, lambda w: w)
        np.testing.assert_allclose(found, expected, atol=rounding)

    def test_the_predictors_ratio_is_at_most_a_quarter(self, name):
        path = path_at(name)
        assert 0 < path.second_order_ratio(predictor(path)) <= 0.25 + 1e-9
