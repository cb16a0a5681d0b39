"""CVXPY and Pyomo models as files."""

import subprocess
import sys
from math import log, sqrt

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from highs_files import highs

import ipm_backends as ipm
from ipm_backends.tools.write import write


def value(path, relax=False):
    result = ipm.solve(ipm.read(path, relax))
    assert result.status == "optimal"
    return pytest.approx(result.objective, abs=1e-6)


def cvxpy_knapsack():
    """The optimum is 18, at k = 4, pick = 1 and low = -2. The relaxation's is 20."""
    k, low = cp.Variable(integer=True, nonneg=True), cp.Variable(integer=True)
    pick, y = cp.Variable(2, boolean=True), cp.Variable(bounds=[0, 0.5])
    profit = 3 * k + 2 * pick[0] - pick[1] + 2 * y - low + 1
    return cp.Problem(cp.Maximize(profit), [2 * k <= 9, 2 * low >= -5])


def pyomo_knapsack():
    m = pyo.ConcreteModel()
    m.k, m.low = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.Integers)
    m.y, m.pick = pyo.Var(bounds=(0, 0.5)), pyo.Var([0, 1], domain=pyo.Binary)
    profit = 3 * m.k + 2 * m.pick[0] - m.pick[1] + 2 * m.y - m.low + 1
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    m.top, m.floor = pyo.Constraint(expr=2 * m.k <= 9), pyo.Constraint(expr=2 * m.low >= -5)
    return m


@pytest.mark.parametrize("ending", ["mps", "lp", "cbf"])
@pytest.mark.parametrize("knapsack", [cvxpy_knapsack, pyomo_knapsack])
def test_integers_sense_and_constant_are_kept(tmp_path, knapsack, ending):
    path = tmp_path / f"a.{ending}"
    write(knapsack(), path)
    assert (value(path), value(path, relax=True)) == (18, 20)
    if ending == "cbf":
        assert "\nINT\n4\n" in path.read_text()
    else:
        assert highs(path).getObjectiveValue() == pytest.approx(18)


def test_sdpa_refuses_integers(tmp_path):
    k = cp.Variable(integer=True)
    with pytest.raises(ipm.ProblemError, match="cannot hold integer variables"):
        write(cp.Problem(cp.Minimize(k), [k >= 0.5]), tmp_path / "a.dat-s")


def cvxpy_models():
    x, X = cp.Variable(2), cp.Variable((2, 2), PSD=True)
    target = cp.Parameter(2, value=[1.0, 2.0])
    yield "mps lp dat-s cbf", cp.Minimize(cp.norm1(x - target) + 4), [cp.sum(x) == 0], 7
    yield "mps lp cbf", cp.Maximize(1 - cp.sum_squares(x - target)), [cp.sum(x) == 0], -3.5
    yield "mps lp cbf", cp.Minimize(cp.norm(x - target)), [cp.sum(x) == 0], 3 / sqrt(2)
    yield "mps lp cbf", cp.Minimize(cp.sum_squares(x) - 4 * x[0]), [cp.norm(x) <= 1], -3
    yield "dat-s cbf", cp.Minimize(cp.trace(X) - 1), [X[0, 1] == 3], 5
    yield "cbf", cp.Maximize(cp.sum(cp.log(x))), [cp.sum(x) <= 4], 2 * log(2)


@pytest.mark.parametrize(("endings", "objective", "constraints", "expected"), list(cvxpy_models()))
def test_cvxpy_problems_keep_their_value(tmp_path, endings, objective, constraints, expected):
    problem = cp.Problem(objective, constraints)
    for ending in endings.split():
        write(problem, tmp_path / f"a.{ending}")
        assert value(tmp_path / f"a.{ending}") == expected
    assert problem.status is None and problem._cache.key is None
    assert all(variable.value is None for variable in problem.variables())


def test_cvxpy_names_belong_to_their_entries(tmp_path):
    X, y = cp.Variable((2, 3), name="X", nonneg=True), cp.Variable(name="y", bounds=[1, 2])
    caps = np.arange(1.0, 7).reshape(2, 3)
    constraints = [(X <= caps).set_label("cap"), (y == 1.5).set_label("pin")]
    write(cp.Problem(cp.Maximize(cp.sum(X) - cp.abs(y)), constraints), tmp_path / "a.mps")
    solver = highs(tmp_path / "a.mps")
    lp = solver.getLp()
    values = dict(zip(lp.col_names_, solver.getSolution().col_value, strict=True))
    limits = dict(zip(lp.row_names_, lp.row_upper_, strict=True))
    assert values["y"] == limits["pin"] == 1.5
    for (i, j), cap in np.ndenumerate(caps):
        assert values[f"X[{i},{j}]"] == limits[f"cap[{i},{j}]"] == cap


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (cp.sqrt(cp.Variable()), "DCP"),
        (cp.Parameter(name="price") * cp.Variable(), "price has no value"),
        (1, "no variables"),
    ],
)
def test_cvxpy_refusals(tmp_path, objective, reason):
    with pytest.raises(ipm.ProblemError, match=reason):
        write(cp.Problem(cp.Minimize(objective)), tmp_path / "a.cbf")


def pyomo_model(cost, rule, sense=pyo.minimize, **domain):
    m = pyo.ConcreteModel("two words")
    m.x, m.fixed = pyo.Var(["a b", "c"], **domain), pyo.Var()
    m.fixed.fix(2)
    m.cost = pyo.Objective(expr=cost(*m.x.values()) + m.fixed, sense=sense)
    m.row = pyo.Constraint(expr=rule(*m.x.values()))
    return m


@pytest.mark.parametrize(
    ("endings", "cost", "rule", "expected"),
    [
        ("mps lp dat-s cbf", lambda x, y: x + y, lambda x, y: (1, x + y, 3), 3),
        ("mps lp cbf", lambda x, y: x**2 + x * y + y**2, lambda x, y: x + y == 2, 5),
        ("mps lp cbf", lambda x, y: 3 * x + 4 * y, lambda x, y: x**2 + y**2 <= 1, -3),
        ("cbf", lambda x, y: pyo.exp(x) + pyo.exp(y), lambda x, y: x + y >= 0, 4),
    ],
)
def test_pyomo_models_keep_their_value(tmp_path, endings, cost, rule, expected):
    model = pyomo_model(cost, rule)
    for ending in endings.split():
        write(model, tmp_path / f"a.{ending}")
        assert value(tmp_path / f"a.{ending}") == expected
    assert [x.value for x in model.x.values()] == [None, None]


def test_pyomo_names_ranges_and_bounds(tmp_path):
    model = pyomo_model(lambda x, y: x + y, lambda x, y: (1, x + y, 3), bounds=(-1, 5))
    write(model, tmp_path / "a.mps")
    lp = highs(tmp_path / "a.mps").getLp()
    assert (lp.row_names_, lp.row_lower_, lp.row_upper_) == (["row"], [1], [3])
    assert (lp.col_names_, lp.col_lower_) == (["x[a_b]", "x[c]"], [-1, -1])


def test_a_kernel_model(tmp_path):
    m = pmo.block()
    m.k = pmo.variable(domain_type=pmo.IntegerSet, lb=0.5)
    m.cost = pmo.objective(m.k)
    write(m, tmp_path / "a.lp")
    assert highs(tmp_path / "a.lp").getObjectiveValue() == 1


@pytest.mark.parametrize(
    ("cost", "rule", "more", "reason"),
    [
        (lambda x, y: y, lambda x, y: y == pyo.exp(x), {}, "'row' is a nonlinear equality"),
        (
            lambda x, y: x * y,
            lambda x, y: x + y <= 2,
            {"sense": pyo.maximize, "bounds": (0, None)},
            "function of objective 'cost'",
        ),
        (lambda x, y: x * y + x / y, lambda x, y: x * y >= 2, {"bounds": (1, 9)}, "logarithms"),
        (lambda x, y: x, lambda x, y: x >= y, {"domain": [1, 3, 7]}, "not a range of integers"),
    ],
)
def test_pyomo_refusals(tmp_path, cost, rule, more, reason):
    with pytest.raises(ipm.ProblemError, match=reason):
        write(pyomo_model(cost, rule, **more), tmp_path / "a.cbf")


def test_arrays_need_no_modelling_language(tmp_path):
    script = (
        "import sys, ipm_backends as ipm; from ipm_backends.tools.write import write\n"
        "write(ipm.ConeProgram([1]), sys.argv[1]); assert not {'cvxpy', 'pyomo'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.mps"], check=True)
