"""Every cut holds on its cone, and a point outside is cut off."""

import numpy as np
import pytest
import scipy.sparse as sp
from planted import complementary_pair, cone_violation

from ipm_backends import ConeProgram
from ipm_backends.conic.kinds.table import Cones
from ipm_backends.integer.cuts.base import Lifting
from ipm_backends.integer.cuts.semidefinite import Semidefinites
from ipm_backends.integer.cuts.squares import Squares
from ipm_backends.integer.cuts.triples import Exponentials, Powers

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as within a solve
CONES = [Cones(psd=(2, 4)), Cones(exp=3), Cones(power=(0.2, 0.7))]


def cuts_of(cones):
    """The variables are the slacks themselves."""
    m, free = cones.rows, np.full(cones.rows, np.inf)
    slacks, near = sp.eye_array(m, m + 1, k=1, format="csr"), np.r_[1, cones.interior()]
    lifting = Lifting(-free, free, np.arange(0))
    if cones.psd:
        return Semidefinites(cones, slacks, 1e-3)
    if cones.exp:
        return Exponentials(slacks, slice(m), lifting, near, 1e-3)
    return Powers(np.array(cones.power), slacks, slice(m), lifting, near, 1e-3)


@pytest.mark.parametrize("cones", CONES, ids=["psd", "exp", "power"])
def test_cuts_are_valid_whatever_suggested_them(cones):
    rng, kind = np.random.default_rng(0), cuts_of(cones)
    cuts = kind.first()
    with np.errstate(all="ignore"):
        for _ in range(30):
            cuts += kind.from_duals(rng.standard_normal(cones.rows), None)
            cuts += kind.separating(np.r_[1, rng.standard_normal(cones.rows)], 1e-6)
    cuts = sp.vstack(cuts)
    boundary = np.array([np.r_[1, complementary_pair(cones, rng)[0]] for _ in range(200)]).T
    assert (cuts @ boundary >= -1e-12 * (abs(cuts) @ abs(boundary))).all()


@pytest.mark.parametrize("cones", CONES, ids=["psd", "exp", "power"])
def test_a_dual_gives_a_cut_that_touches(cones):
    s, z = complementary_pair(cones, np.random.default_rng(1))
    values = sp.vstack(cuts_of(cones).from_duals(z, None)) @ np.r_[1, s]
    assert values.size and values == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("cones", CONES, ids=["psd", "exp", "power"])
def test_a_point_outside_is_cut_off(cones):
    rng, kind, tried = np.random.default_rng(2), cuts_of(cones), 0
    for _ in range(50):
        s = np.abs(rng.standard_normal(cones.rows)) + 0.05
        if cone_violation(cones, s) > 1e-3:
            assert (sp.vstack(kind.separating(np.r_[1, s], 1e-7)) @ np.r_[1, s]).min() < 0
            tried += 1
    assert tried > 10


def test_the_square_of_a_switched_variable_gets_its_perspective():
    """At y = 1/2 and x = 1, x^2/y is 2."""
    problem = ConeProgram([0, 0], P=np.diag([2.0, 0]))
    lifting = Lifting(np.zeros(2), np.array([5.0, 1]), np.array([1]))
    near, indicators = np.ones(3), np.array([1, -1])
    squares = Squares(problem, sp.csr_array((0, 3)), lifting, near, near, 1e-3, indicators)
    cut = squares.separating(np.array([1, 1, 0.5, 1.0]), 1e-6)[0]
    assert cut @ [1, 1, 0.5, 2] == pytest.approx([0])
    assert cut @ [1, 0, 0, 0] == pytest.approx([0])


def test_the_square_of_an_integer_gets_chords():
    problem = ConeProgram([0], P=[[2.0]])
    lifting = Lifting(np.array([-9.0]), np.array([9.0]), np.array([0]))
    squares = Squares(
        problem, sp.csr_array((0, 2)), lifting, np.ones(2), np.ones(2), 1e-3, np.array([-1])
    )
    cut = squares.separating(np.array([1, 2.5, 0]), 1e-6)[0]
    values = [(cut @ [1, k, k * k])[0] for k in range(6)]
    assert values == pytest.approx([6, 2, 0, 0, 2, 6])
