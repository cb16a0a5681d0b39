"""The LP format: its dialects, what it refuses, and random models against their arrays."""

import random
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest
from model_texts import LP, saved

from ipm_backends import ProblemError, read, solve
from ipm_backends.formats import lp_model, source
from ipm_backends.formats.model import levels, multipliers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def model(tmp_path):
    """Read a text whose lines end with |."""
    return lambda text, relax=True: read(saved(tmp_path, "m.lp", text.replace("|", "\n")), relax)


def optimum(problem):
    result = solve(problem)
    assert result.status == "optimal"
    return pytest.approx(result.objective, abs=1e-6)


def interval(problem):
    """Return the limits of a model with one variable."""
    a, b = problem.A.toarray()[:, 0], problem.b
    equal = np.arange(b.size) < problem.cones.zero
    return max((b / a)[equal | (a < 0)], default=-inf), min((b / a)[equal | (a > 0)], default=inf)


def test_names_sense_and_shadow_prices(model):
    problem = model("\\Problem name: PLAN|" + LP)
    assert (problem.name, problem.sense) == ("PLAN", -1)
    assert problem.variable_names == ["x", "y", "z"]
    assert problem.constraint_names == ["cap", "gap", "mix", "disc"]
    result = solve(problem)
    assert levels(problem, result.x) == pytest.approx([4, 2, 3, 13, 3, 1, 2], abs=1e-5)
    duals = multipliers(problem, result.z, result.x)
    assert duals == pytest.approx([3.5, 0.5, -1, 0, 0, 0, 0], abs=1e-5)


# Each is max 3a + 5b; a + 2b <= 10; a <= 4, in the manner of one writer.
DIALECTS = {
    "cplex": "\\ENCODING=ISO-8859-1||Maximize| obj1: 3 a#0 + 5 b#1|Subject To|"
    " c1: a#0 + 2 b#1 - Rgc1  = 1|Bounds| 0 <= a#0 <= 4|-9 <= Rgc1 <= 9|      b#1 Free|End",
    "gurobi": "\\ LP format - for model browsing.|Maximize|  3 x[a-1,0] + 5 x[b:2] + 0 Constant|"
    "Subject To| t[0]: x[a-1,0] + 2 x[b:2]|   <= 10|Lazy Constraints| cap-1: x[a-1,0] <= 4|"
    "Bounds| -infinity <= x[b:2] <= 1e+100| Constant = 1|Generals| x[b:2]|End",
    "highs": "max| obj: +3 a +5 b |st| r0: +1 a +2 b <= +10| r1: >= -1|bounds| a <= 4|"
    "bin|gen| a|semi|end",
    "scip": "Maximize| Obj: +3 x(0,a) +5 b -1 +1|Subject to| t: +1 x(0,a) +2 b <= +10|"
    "Bounds| -inf <= x(0,a) <= 4|End",
    "pulp": "\\* shop *\\|Maximize|OBJ: 3 r_('A',_1) + 5 b|Subject To|_C1: r_('A',_1) + 2 b <= 10|"
    "Bounds| r_('A',_1) <= 4|Generals|b|End",
    "tight": "MAXIMISE 3a+5*b|S.T. a+2b=<10 two:-a>-4|END",
    "mirrored": "Maximize:|3 a + 5 b|Subject To:|t: 10 >= a + 2 b|u: 5 >= a + 1 >= -inf|"
    "v: 0 <= 1|User Cuts|w: a + - b \u2264 9|End|Thanks",
    "repeated terms": "max|a + 2 a + 5 b|such that|b + a + b == 10|bounds|4 >= a|end",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(dialect, model):
    assert optimum(model(DIALECTS[dialect])) == 27


@pytest.mark.parametrize("labels", [False, True])
def test_a_file_that_pyomo_writes(labels, tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var([-1, 2]), pyo.Var(bounds=(0, None))
    x, y = m.x.values()
    m.max = pyo.Objective(expr=m.t + (x - y) ** 2 + 7)
    m.near = pyo.Constraint(expr=(x - 4) ** 2 + (y - 4) ** 2 <= m.t**2)
    m.sum = pyo.Constraint(expr=(-9, x + y, 2))
    m.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": labels})
    assert optimum(read(tmp_path / "m.lp")) == 7 + 18**0.5


@pytest.mark.parametrize(
    ("bounds", "limits"),
    [
        ("", (0, inf)),
        ("x <= 4", (0, 4)),
        ("x >= -2|x < 4", (-2, 4)),
        ("-2 <= x", (-2, inf)),
        ("4 >= x >= -Inf", (-inf, 4)),
        ("inf >= x >= 1", (1, inf)),
        ("-1e30 <= x <= 1e400", (-inf, inf)),
        ("x = - 2", (-2, -2)),
        ("x FREE|x <= -1", (-inf, -1)),
        ("x free|Binary|x", (0, 1)),
        ("x = 0|Binary|x", (0, 0)),
        ("General|x", (0, inf)),
    ],
)
def test_bounds(bounds, limits, model):
    assert interval(model(f"min|x|bounds|{bounds}|end")) == limits


@pytest.mark.parametrize("name", ["st", "min", "end", "bin", "gen", "bounds", "free", "e1", "sos"])
def test_a_variable_or_row_may_be_spelled_like_a_heading(name, model):
    text = f"max| {name} + 3| y + 1| {name}|st| {name}: {name} + y <= 7|bounds| {name} <= 2|"
    problem = model(text + f" y <= 4|gen| {name}| y|end")
    assert (problem.variable_names, problem.constraint_names) == ([name, "y"], [name])
    assert optimum(problem) == 16


def test_every_row_gets_a_name_of_its_own(model):
    problem = model("min|x|st|x >= 1|c1: x >= 2|a: x >= 3|a: x >= 4|x >= 5|7: x >= 6|end")
    assert problem.constraint_names == ["c1_", "c1", "a", "a#4", "c5", "7"]


def test_integers_are_kept_unless_relaxed(model):
    assert not model("max|x|bounds|x <= 2|bin|gen|end", relax=False).integer.size
    for section, best, relaxed in (("general", 3, 4), ("integers", 3, 4), ("binary", 2, 2.5)):
        text = f"max|x + y|bounds|x <= 1.5|y <= 2.5|{section}|y|general|x|end"
        assert (optimum(model(text, relax=False)), optimum(model(text))) == (best, relaxed)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("min|x|bounds|X <= 4|end", "line 4: variable 'X' is in neither"),
        ("min|x|general|x|binarys|x|end", "line 5: variable 'binarys' is in neither"),
        ("min|x|bounds|x <= 4|x <= 5|end", "line 5: this bound replaces"),
        ("min|x|bounds|x <= -4|end", "line 4: no point meets this upper bound"),
        ("min|x/2|end", "line 2: 'x/2' is read as a name"),
    ],
)
def test_a_likely_slip_gets_a_warning(text, warning, model):
    with pytest.warns(UserWarning, match=warning):
        model(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 12: the file ends without End"),
        ("End", "End\nMinimize", "line 14: a section comes after End"),
        ("Maximize", "Maximze", "line 2: expected Minimize or Maximize"),
        ("Maximize", "max: 3x;", "line 2: this looks like lp_solve's"),
        ("Maximize", "Maximize multi-objectives", "line 2: the model has several objectives"),
        ("Subject To", "Minimize", "line 5: a second objective"),
        ("Subject To", "Subject Too", "line 5: expected .* but found 'Too'"),
        ("Subject To", "Bounds\nst", "line 6: the constraints must follow"),
        ("Bounds", "Bounds:", "line 10: 'Bounds:' may be a heading or a row's name"),
        ("4 x", "4,5 x", "line 3: '4,5' is not a number; write it as"),
        ("2.0E", "2.0D", r"line 3: '2.0D\+00' is not a number"),
        ("4 x", "4 100", "line 3: two numbers in a row; a variable's name cannot start"),
        ("4 x", "1_000", "line 3: '1_000' is not a number"),
        ("4 x", "1e999 x", "line 3: '1e999' is not a finite"),
        ("4 x", "nan", "line 3: 'nan' is not a finite"),
        ("4 x", "4 (x + y)", r"line 3: '\(x': parentheses"),
        ("4 x", "4 x\xb2", "line 3: expected .* but found '\xb2'"),
        ("4 x", "\u2013x", "line 3: expected a variable"),
        ("4 x", "4 x * y", "line 3: products and squares belong in brackets"),
        ("3 z", "3 z;", "line 3: 'z;': a statement does not end with a semicolon"),
        (" / 2", "", "line 4: readers differ on a bracket"),
        (" / 2", " / 4", "line 4: expected 2, the only divisor"),
        ("z ^ 2", "z ^ 3", "line 4: expected 2, the only exponent"),
        ("z ^ 2", "z", r"line 4: expected \* or \^"),
        ("x + y <= 4", "x y <= 4", "line 6: expected .* but found 'y'"),
        ("x + y <= 4", "x + y", "line 7: expected .* but found 'gap:'"),
        ("<= 4", "<= z", "line 6: expected a number on the right side"),
        ("<= 4", "<= 4 + z", "line 6: expected the end of the row"),
        ("<= 4", "<= -inf", "line 6: no point meets"),
        ("y <= 2", "y >= 2", "line 7: two comparisons must"),
        ("1 <= x", "0 <= 1\n x", "line 8: this line may continue the row above"),
        ("mix: y", "mix: x = 1 -> y", "line 8: indicator constraints"),
        ("mix: y + z = 3", "mix: S1:: y:1 z:2", "line 8: special ordered sets"),
        ("<= 25", ">= 25", "line 9: quadratic row 'disc' is not convex"),
        ("10.0", "10 y", "line 11: expected the end of the line"),
        ("x <= 10.0", "x >= inf", "line 11: no number meets"),
        ("End", "SOS\n s: S1:: x:1\nEnd", "line 14: special ordered sets"),
        ("End", "Semi-Continuous\n x\nEnd", "line 14: a semi-continuous"),
        ("End", "General Constraints\n g: x = ABS ( y )\nEnd", "line 14: general constraints"),
        ("End", "PWLObj\n x: (0, 1)\nEnd", "line 14: piecewise-linear"),
    ],
)
def test_a_fault_is_reported_with_its_line(old, new, message, model):
    assert old in LP
    with pytest.raises(ProblemError, match=message):
        model(LP.replace(old, new))


def test_what_two_readers_would_take_differently_is_refused(model):
    with pytest.raises(ProblemError, match="line 3: a sign touches 'a'"):
        model("\\ LP format - for model browsing.|Minimize| 2 a-b|End")
    for row in ("x + 2b <= 1", "x + 2 <= 1"):
        with pytest.raises(ProblemError, match=r"line 4: .* cannot start like a number"):
            model(f"\\ LP format - for model browsing.|Minimize|Subject To| {row}|End")
    with pytest.raises(ProblemError, match="line 4: 'bin' may be a variable or a heading"):
        model("min|x + bin|Generals|bin|x|End")


@pytest.mark.parametrize("terms", ["1e308 x + 1e308 x", "x + 1e308 + 1e308"])
def test_a_sum_that_overflows_is_refused(terms, model):
    for text in (f"min|{terms}|end", f"min|st|{terms} <= 1|end"):
        with pytest.raises(ProblemError, match="too large"):
            model(text)


def test_too_many_variables_are_refused(model, monkeypatch):
    monkeypatch.setattr(lp_model, "_COUNT_EVERY", 2)
    monkeypatch.setattr(source, "MAX_SIZE", 3)
    with pytest.raises(ProblemError, match=r"line 2: .* past the limit of 3"):
        model("min|a + b + c + d|end")


@pytest.mark.parametrize("seed", range(30))
def test_a_random_model_in_a_random_layout_gives_its_arrays(seed, model):
    chance, numbers = random.Random(seed), np.random.default_rng(seed)
    names = chance.sample(["x", "e", "E2", "y[1,-2]", "z(a)", "..1", "\xe9t\xe9", "_q", "d#3"], 4)
    c, G, Q = (numbers.integers(-8, 9, shape) / 4 for shape in (4, (3, 4), (4, 4)))
    sides = numbers.normal(size=3).tolist()

    def gap():
        return chance.choice(["", " ", "\t", "\n ", " \\ note: x <= 1\n "])

    def terms(factors, words):
        return "".join(
            f"{gap()}{'-' if a < 0 else '+'}{gap()}{abs(a):{chance.choice('gef')}} {gap()}{word}"
            for a, word in zip(factors, words, strict=True)
        )

    pairs = [f"{a}{gap()}" + ("^2" if a == b else f"*{gap()}{b}") for a in names for b in names]
    text = f"min|{terms(c, names)} + [{terms(Q.ravel(), pairs)}{gap()}]{gap()}/{gap()}2|st|"
    for row, relation, side in zip(G, ("=", ">=", "<="), sides, strict=True):
        text += f"{chance.choice(['', 'r:'])}{terms(row, names)}{gap()}{relation}{gap()}{side}|"
    problem = model(text + "bounds|" + "".join(f"{name} free|" for name in names) + "end")
    assert problem.variable_names == names
    assert np.array_equal(problem.c, c) and np.array_equal(problem.P.toarray(), (Q + Q.T) / 2)
    assert np.array_equal(problem.A.toarray(), G * [[1], [-1], [1]])
    assert problem.b.tolist() == [sides[0], -sides[1], sides[2]]
