"""The parts of facial reduction, each against its definition."""

from dataclasses import replace

import numpy as np
import pytest

from ipm_backends import ConeProgram, solve
from ipm_backends.conic.certificates import Certificates
from ipm_backends.conic.check import Check
from ipm_backends.conic.claims import Claims
from ipm_backends.conic.cones.triangle import pack
from ipm_backends.conic.faces._signs import forcing_rows, idle_columns, nested_faces
from ipm_backends.conic.faces.answers import _solve, solve_on_faces
from ipm_backends.conic.faces.auxiliary import examine
from ipm_backends.conic.faces.geometry import rays_of_face, violation
from ipm_backends.conic.faces.restriction import Restriction
from ipm_backends.conic.kinds.table import Cones
from ipm_backends.conic.reductions.chain import Chain
from ipm_backends.conic.reductions.kept_rows import KeptRows
from ipm_backends.conic.route import solve_conic
from ipm_backends.core.errors import OutOfSteps
from ipm_backends.core.options import Options
from ipm_backends.engine.evidence import Answer, Evidence
from ipm_backends.engine.run import Run
from ipm_backends.engine.tolerances import Errors, Residuals
from ipm_backends.runtime.budget import Budget


def new_run():
    return Run(Options(method="selfreg"), Budget())


def test_certificates_from_signs_hold_exactly():
    found = 0
    for seed in range(300):
        rng, cones = np.random.default_rng(seed), Cones(zero=2, nonneg=2, psd=(3,), exp=1)
        A = rng.integers(-2, 3, (13, 6)) * (rng.random((13, 6)) < 0.2)
        problem = ConeProgram(rng.integers(0, 2, 6), A, rng.choice([0, 0, 1], 13), cones)
        if (y := forcing_rows(problem)) is not None:
            assert not (y @ A).any() and y @ problem.b == 0 and violation(cones, y, True) == 0
            found += 1
        if (d := idle_columns(problem)) is not None:
            assert d @ problem.c == 0 and violation(cones, -A @ d, False) == 0
            assert not (A @ d)[:2].any() and (A @ d).any()
            found += 1
    assert found > 100


def test_one_zero_on_a_diagonal_is_no_nest():
    A = np.vstack([np.eye(3)[0], -np.eye(3)])
    assert nested_faces(ConeProgram([0, 1, 1], A, np.zeros(4), {"zero": 1, "psd": [2]})) is None


EXP = [-1, 0.5 - 1, np.exp(-0.5)]  # normal to the exponential cone at (0.5, 1, e^0.5)


@pytest.mark.parametrize(
    ("kind", "shape", "v", "dual", "count"),
    [
        ("soc", 3, [5, 3, 4], False, 1),
        ("soc", 3, [5, 3, 0], True, 0),
        ("exp", 0, EXP, False, 1),
        ("exp", 0, [0.5, 1, np.exp(0.5)], True, 1),
        ("exp", 0, [0, 1, 0], False, 2),
        ("exp", 0, [0, 0, 1], False, 1),
        ("exp", 0, [-1, 0, 0], True, 2),
        ("exp", 0, [0, 0, 1], True, 1),
        ("exp", 0, [-1, 1, 1], False, 0),
        ("power", 0.3, [0.3, 0.7, -1], False, 1),
        ("power", 0.3, [1, 1, 1], True, 1),
        ("power", 0.3, [1, 0, 0], False, 1),
        ("power", 0.3, [1, 1, 0], True, 0),
    ],
)
def test_the_rays_of_a_face(kind, shape, v, dual, count):
    cones = Cones(**{kind: 1 if kind == "exp" else (shape,)})
    rays = rays_of_face(kind, shape, np.array(v, dtype=float), dual)
    assert len(rays) == count and np.abs(rays @ v).sum() < 1e-14
    assert all(violation(cones, ray, dual) < 1e-14 for ray in rays)


def under_a_plane(width):
    """X >= 0 of trace 1, with u'Xu <= width."""
    u = np.array([1.0, 2, 2]) / 3
    A = np.vstack([pack(np.eye(3)), pack(np.outer(u, u)), -np.eye(6)])
    cones = {"zero": 1, "nonneg": 1, "psd": [3]}
    return ConeProgram(np.ones(6), A, [1, width, *[0] * 6], cones), u


def test_a_computed_certificate_has_all_its_digits():
    problem, u = under_a_plane(0)
    y = examine(problem, False, new_run()).certificate
    assert y[2:] / y[1] == pytest.approx(pack(np.outer(u, u)), abs=1e-14)


@pytest.mark.parametrize("width", [1e-3, 1e-7, 1e-9, 1e-11, 1e-13])
def test_a_thin_interior_has_no_certificate(width):
    found = examine(under_a_plane(width)[0], False, new_run())
    assert found.certificate is None and (found.interior or width < 1e-8)


def test_the_error_of_a_face_does_not_become_an_equation():
    """X u = 0 holds already, so a u that is off by 1e-7 must add nothing."""
    u, unit = np.array([1.0, 2, 2]) / 3, np.eye(3)
    A = np.vstack([*(pack(np.outer(e, u) + np.outer(u, e)) for e in unit), -np.eye(6)])
    problem, v = (
        ConeProgram(np.ones(6), A, np.zeros(9), {"zero": 3, "psd": [3]}),
        u + 1e-7 * unit[0],
    )
    y = np.concatenate([np.zeros(3), pack(np.outer(v, v))])
    assert Restriction(problem, y, False, 1e-3, Budget()).problem.cones == Cones(zero=3, psd=(2,))


def test_a_dual_that_exists_is_returned():
    """With the cost on the face alone, the reduced dual and a multiple of y make one."""
    problem, u = under_a_plane(0)
    problem = problem._with(c=pack(np.eye(3) - 5 * np.outer(u, u)))
    run = new_run()
    evidence, rows = Evidence(run), KeptRows(problem)
    scaling = Check(problem, None, 1e-8).scaling
    solve_on_faces(Claims(rows, Chain(problem), scaling, evidence), evidence, run, solve_conic)
    result = evidence.result(None)
    assert result.status == "optimal" and "face" not in result.reason
    assert violation(problem.cones, result.z, True) < 1e-12
    assert np.abs(result.z @ problem.A + problem.c).max() < 1e-8
    assert -problem.b @ result.z == pytest.approx(1)


def test_a_solve_on_a_face_spares_steps_for_other_remedies():
    def endless(problem, run, far):
        assert run.options.max_iter == 100
        run.limit = OutOfSteps("")
        return solve(problem)

    run = new_run()
    _solve(under_a_plane(1)[0], 1.0, run, endless)
    assert run.limit is None and run.options == replace(run.options, max_iter=200)


def test_a_contradicted_point_supports_no_confident_status():
    evidence, exact = Evidence(new_run()), Errors(1.0, Residuals(0, 0, 0), Residuals(0, 0, 0))
    evidence.offer_point(exact, Answer)
    evidence.distrust()
    evidence.offer_point(exact, Answer)
    assert evidence.verdict() == "optimal_inaccurate"
    evidence.withdraw()
    evidence.offer_point(exact, Answer)
    assert evidence.verdict() == "optimal"


def test_a_gain_that_the_defect_buys_is_no_ray():
    """The cost is a row that is at most 1, so the model is bounded; (1, 1, 0) costs nothing."""
    A = np.vstack([[1, -1, 0], -np.eye(3)])
    problem = ConeProgram([-1, 1, 0], A, [1, 0, 0, 0], {"nonneg": 1, "soc": [3]})
    x, tests = np.array([1 + 1e-7, 1, 0]), Certificates(problem, np.zeros(4), np.zeros(3))
    assert tests.ray(x, -A @ x).thin
