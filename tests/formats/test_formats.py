"""What each format means, checked on models whose optima have closed forms."""

from math import e, inf, sqrt

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from model_texts import MPS, OPTIMA, QPS, TEXTS, saved

from ipm_backends import ProblemError, read, solve
from ipm_backends.formats.model import levels, multipliers
from ipm_backends.formats.solution import outline


def optimum(path, **keywords):
    problem = read(path, **keywords)
    figures = outline(problem, solve(problem))
    assert figures["status"] == "optimal"
    return pytest.approx(figures["objective"], abs=1e-6)


def limits(problem):
    """Return the interval of a model with one variable."""
    a, b = problem.A.toarray()[:, 0], problem.b
    equal = np.arange(b.size) < problem.cones.zero
    return max((b / a)[equal | (a < 0)], default=-inf), min((b / a)[equal | (a > 0)], default=inf)


@pytest.mark.parametrize("name", TEXTS)
def test_each_format_gives_the_known_optimum_whatever_the_file_is_called(name, tmp_path):
    assert optimum(saved(tmp_path, name)) == OPTIMA[name]
    assert optimum(saved(tmp_path, "model.txt", TEXTS[name])) == OPTIMA[name]


def test_names_sense_and_shadow_prices(tmp_path):
    problem = read(saved(tmp_path, "a.mps"))
    assert (problem.name, problem.sense) == ("PLAN", -1)
    assert problem.variable_names == ["x", "y", "z"]
    assert problem.constraint_names == ["cap", "gap", "mix"]
    result = solve(problem)
    assert levels(problem, result.x) == pytest.approx([4, 2, 3, 3, 1, 2], abs=1e-6)
    assert multipliers(problem, result.z) == pytest.approx([3.5, 0.5, -1, 0, 0, 0], abs=1e-6)


def test_an_sdpa_dual_is_the_matrix_y(tmp_path):
    problem = read(saved(tmp_path, "c.dat-s"))
    assert problem.constraint_names == ["block1[1,1]", "block1[1,2]", "block1[2,2]", "block2[1]"]
    duals = multipliers(problem, solve(problem).z)
    assert duals[:4] == pytest.approx([0.25, -0.5, 1, 0.75], abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "width", "interval"),
    [("G", -2, (5, 7)), ("L", -2, (3, 5)), ("L", 2, (3, 5)), ("E", 2, (5, 7)), ("E", -2, (3, 5))],
)
def test_ranges(kind, width, interval, tmp_path):
    text = f"ROWS\n {kind} r\nCOLUMNS\n x r 1\nRHS\n r 5\nRANGES\n r {width}\nENDATA"
    assert limits(read(saved(tmp_path, "a.mps", text))) == interval


@pytest.mark.parametrize(
    ("bounds", "interval"),
    [
        ("", (0, inf)),
        ("UP b x 4", (0, 4)),
        ("UP x 1e30", (0, inf)),
        ("LO b x -Infinity", (-inf, inf)),
        ("UP b x -1\n MI b x", (-inf, -1)),
        ("FX b x -2 $ a remark", (-2, -2)),
        ("FR x", (-inf, inf)),
        ("FR b x 0", (-inf, inf)),
        ("BV x 1", (0, 1)),
        ("LI b x 2\n UI b x 3", (2, 3)),
    ],
)
def test_bounds(bounds, interval, tmp_path):
    text = f"ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n {bounds}\nENDATA"
    assert limits(read(saved(tmp_path, "a.mps", text), relax=True)) == interval


MARKED = (
    "ROWS\n N c\nCOLUMNS\n w c 1\n m 'MARKER' 'INTORG'\n x c -1\n m 'MARKER' 'INTEND'\n y c -1\n"
)
SCALAR_SDP = "2\n1\n-2\n1 1\n0 1 1 1 0.5\n0 1 2 2 0.25\n1 1 1 1 1\n2 1 2 2 1\n"
HALF = "VER\n1\nOBJSENSE\nMAX\nVAR\n2 1\nL+ 2\nCON\n1 1\nL- 1\nOBJACOORD\n1\n1 1\n"
HALF += "ACOORD\n1\n0 1 2\nBCOORD\n1\n0 -3\n"


@pytest.mark.parametrize(
    ("name", "text", "integer", "best", "relaxed"),
    [
        ("a.mps", MARKED + "BOUNDS\n UP b y 2.5\nENDATA", [1], -3.5, -3.5),
        ("a.mps", MARKED + "BOUNDS\n UP b x 1.5\n UI b y 2.5\nENDATA", [1, 2], -3, -4),
        ("a.mps", MARKED + "BOUNDS\n LI b w 0.5\n BV b y\nENDATA", [0, 1, 2], -1, -1.5),
        ("a.cbf", HALF + "INT\n2\n1\n1\n", [1], 1, 1.5),
        ("a.dat-s", SCALAR_SDP + "*INTEGER\n*2\n* a remark\n", [1], 1.5, 0.75),
    ],
)
def test_integers_are_kept_unless_relaxed(tmp_path, name, text, integer, best, relaxed):
    path = saved(tmp_path, name, text)
    assert read(path).integer.tolist() == integer and not read(path, relax=True).integer.size
    assert (optimum(path), optimum(path, relax=True)) == (best, relaxed)


@pytest.mark.parametrize(
    ("tail", "message"), [("", "line 9: .INTEGER is not followed"), ("*3\n", "line 10: an integer")]
)
def test_a_bad_list_of_integers_in_sdpa_is_named(tmp_path, tail, message):
    with pytest.raises(ProblemError, match=message):
        read(saved(tmp_path, "a.dat-s", SCALAR_SDP + "*INTEGER\n" + tail))


@pytest.mark.parametrize("name", ["a b", "RHS", "1.5", "*x*"])
def test_awkward_names(name, tmp_path):
    text = MPS.replace("  x  ", f"  {name:3}").replace("cap", name)
    problem = read(saved(tmp_path, "a.mps", text))
    assert problem.variable_names[0] == problem.constraint_names[0] == name
    assert optimum(tmp_path / "a.mps") == 19


def test_both_ways_to_list_a_quadratic_cost_and_a_concave_maximum(tmp_path):
    full = QPS.replace("QUADOBJ", "QMATRIX\n y x 1.0")
    assert optimum(saved(tmp_path, "b.qps", full)) == -2.25
    concave = "OBJSENSE MAX\nROWS\n N c\nCOLUMNS\n x c 2\nQSECTION c\n x x -2\nENDATA"
    assert optimum(saved(tmp_path, "b.qps", concave)) == 1


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("RANGES", "    other cap 9\nRANGES", "line 19: RHS set 'other' is skipped"),
        ("RHS\n", "    x gap 5\nRHS\n", "line 16: an entry is given twice"),
        ("ENDATA", " UP bnd x 20\nENDATA", "line 24: this bound replaces"),
    ],
)
def test_what_is_skipped_gets_a_warning(old, new, warning, tmp_path):
    with pytest.warns(UserWarning, match=warning):
        assert optimum(saved(tmp_path, "a.mps", MPS.replace(old, new))) == 19


@pytest.mark.parametrize(
    ("cone", "weights", "others", "least"),
    [
        ("QR", "", [2, 3, 4], 25 / 4),
        ("EXP", "", [2, 1], 2 * sqrt(e)),
        ("EXP*", "", [1, -2], 2 * e**-1.5),
        ("@0:POW", "1 3", [2, -3], 3**4 / 2**3),
        ("@0:POW*", "1 3", [2, 3], 3**4 / (2 / 0.75) ** 3 / 4),
        ("@0:POW", "2 1 1", [2, 8, 3, 4], 25 / 4),
        ("@0:POW*", "2 1 1", [2, 8, 3, 4], 25 / 32),
        ("@0:POW", "1", [3, 4], 5),
    ],
)
def test_the_least_first_entry_of_each_cbf_cone(cone, weights, others, least, tmp_path):
    size, count = len(others) + 1, len(weights.split())
    lines = ["VER", 3, "OBJSENSE", "MIN"]
    if weights:
        lines += [cone[3:] + "CONES", f"1 {count}", count, *weights.split()]
    lines += ["VAR", "1 1", "F 1", "CON", f"{size} 1", f"{cone} {size}", "OBJACOORD", 1, "0 1"]
    lines += ["ACOORD", 1, "0 0 1", "BCOORD", size - 1]
    lines += [f"{row} {value}" for row, value in enumerate(others, 1)]
    assert optimum(saved(tmp_path, "d.cbf", "\n".join(map(str, lines)))) == least


def test_a_cbf_matrix_inequality(tmp_path):
    """The least t with tI - [0 3; 3 0] semidefinite is 3, and t = -x."""
    text = "VER|2|OBJSENSE|MIN|VAR|1 1|L- 1|PSDCON|1|2|OBJACOORD|1|0 -1|"
    text += "HCOORD|2|0 0 0 0 -1|0 0 1 1 -1|DCOORD|1|0 1 0 -3"
    assert optimum(saved(tmp_path, "d.cbf", text.replace("|", "\n"))) == 3


@pytest.mark.parametrize("layout", [np.asarray, sp.coo_array])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_matrix_market_as_scipy_writes_it(layout, mirror, tmp_path):
    random = np.random.default_rng(0)
    M, q = random.normal(size=(4, 4)), random.normal(size=(4, 1))
    M = M + mirror * M.T
    scipy.io.mmwrite(tmp_path / "m.mtx", layout(M))
    with pytest.raises(ProblemError, match=r"q is missing.*m_q\.mtx"):
        read(tmp_path / "m.mtx")
    scipy.io.mmwrite(tmp_path / "m_q.mtx", layout(q))
    problem = read(tmp_path / "m.mtx")
    assert problem.M.toarray() == pytest.approx(M) and problem.q == pytest.approx(q[:, 0])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.mps", "ENDATA\n", "", "line 23: the file ends without ENDATA"),
        ("a.mps", "10.0", "10,0", "line 22: '10,0' is not a number; write a decimal point"),
        ("a.mps", "2.0E+00", "2_000.0", "line 13: '2_000.0' is not a finite"),
        ("a.mps", "2.0E+00", "    nan", "line 13: .* not a finite"),
        ("a.mps", "10.0", "-1.0", "line 22: a negative upper bound"),
        ("a.mps", " E  mix", " E  max", "line 14: row 'mix' is not declared"),
        ("a.mps", " E  mix", " E  cap", "line 9: row 'cap' is declared twice"),
        ("a.mps", "rhs       gap", "rhs       cap", "line 18: row 'cap' has two values"),
        ("a.mps", " UP ", " SC ", "line 22: a semi-continuous"),
        ("a.mps", "RANGES", "RANGE", "line 19: 'RANGE' is no known section"),
        ("a.mps", "RANGES", "SOS", "line 19: section SOS"),
        ("a.mps", "ENDATA", "ENDATA\nNAME two", "line 25: section NAME comes after ENDATA"),
        ("b.qps", "QUADOBJ", "QMATRIX", "line 12: QMATRIX lists both triangles"),
        ("b.qps", "ENDATA", " y x 1\nENDATA", "line 14: line 12 gave this entry"),
        ("b.qps", "QUADOBJ", "QSECTION sum", "line 10: QSECTION is read for the objective only"),
        ("c.dat-s", "1 2 1 1", "1 3 1 1", "line 9: there is no block 3; they run from 1 to 2"),
        ("c.dat-s", "{2, -1}", "{-2, -1}", "line 6: this entry is off the diagonal"),
        ("c.dat-s", "1.0 1.0E", "1,5 1.0E", "line 5: expected 2 number"),
        ("c.dat-s", "2 1 2 2 1.0\n", "", "line 9: the file ends with no entry of matrix 2"),
        ("c.dat-s", "{2, -1}", "{99999, -1}", "line 4: .* past the limit"),
        ("d.cbf", "3 -1.0\n", "", "line 46: the file ends after 2 of the 3 entries"),
        ("d.cbf", "Q 3", "Q 4", "line 19: the cones of CON have 5 entries, not 4"),
        ("d.cbf", "Q 3", "ONENORM 3", "line 18: cone 'ONENORM' is not read"),
        ("d.cbf", "2 4.0", "1 4.0", "line 46: line 45 gave this entry"),
        ("d.cbf", "1 1\nF 1", "9000000000 1\nF 9000000000", "line 13: .* past the limit"),
        ("e.mtx", "2 3 5", "2 3 4", "line 8: more entries than line 3 declares"),
        ("e.mtx", "2 3 5", "2 4 5", "line 3: the matrix is 2 by 4"),
        ("e.mtx", "2 3 5", "2000000000 3 5", "line 3: .* past the limit"),
        ("e.mtx", "real", "complex", "line 1: .* found 'complex'"),
    ],
)
def test_a_fault_is_reported_with_its_line(name, old, new, message, tmp_path):
    assert old in TEXTS[name]
    with pytest.raises(ProblemError, match=message):
        read(saved(tmp_path, name, TEXTS[name].replace(old, new)))


def test_what_is_no_model_file(tmp_path):
    for path in (tmp_path / "absent.mps", tmp_path, saved(tmp_path, "x.txt", "Dear all"), 3):
        with pytest.raises(ProblemError):
            read(path)
