"""Every tool keeps integrality, or refuses it by name."""

import pickle

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from model_texts import KNAPSACK

import ipm_backends as ipm
from ipm_backends.tools.compare.cvxpy_trials import _worst_violation
from ipm_backends.tools.compare.pyomo_trials import _measured
from ipm_backends.tools.compare.violation import cone_violation


def program():
    """KNAPSACK, as a minimisation."""
    A, b = [[6, 4], [1, 2], [-1, 0], [0, -1]], [24, 6, 0, 0]
    return ipm.ConeProgram([-5, -4], A, b, integer=[0, 1])


def in_cvxpy():
    x = cp.Variable(2, integer=True)
    return cp.Problem(cp.Maximize([5, 4] @ x), [program().A @ x <= program().b])


def in_pyomo():
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
    m.wood = pyo.Constraint(expr=6 * m.x + 4 * m.y <= 24)
    m.hours = pyo.Constraint(expr=m.x + 2 * m.y <= 6)
    m.profit = pyo.Objective(expr=5 * m.x + 4 * m.y, sense=pyo.maximize)
    return m


@pytest.fixture
def path(tmp_path):
    (file := tmp_path / "knapsack.lp").write_text(KNAPSACK)
    return file


@pytest.fixture
def models(path):
    return [program(), in_cvxpy(), in_pyomo(), path]


def test_compare_asks_the_solvers_that_take_integers(models):
    for model in models:
        ours, highs, scip = ipm.compare(model).rows
        assert (ours.solver, highs.solver, scip.solver) == ("IPM", "HIGHS", "SCIP")
        for row in (ours, highs):
            assert row.solved and abs(row.objective) == pytest.approx(20) and row.violation < 1e-6
        assert ipm.compare(model, "CLARABEL").rows[0].status == "solver_error"


def test_compare_relaxes_files(path):
    assert ipm.compare(path, "IPM", relax=True).rows[0].objective == pytest.approx(21)


def test_compare_shows_a_limit_without_an_incumbent(models):
    for model in models:
        (row,) = ipm.compare(model, [("IPM", {"time_limit": 0})]).rows
        assert (row.status, row.objective, row.violation) == ("user_limit", None, None)


def test_a_fraction_is_a_violation():
    problem, m, point = in_cvxpy(), in_pyomo(), np.array([1.0, 1.25])
    problem.variables()[0].save_value(point)
    m.x.value = 1
    m.y.set_value(1.25, skip_validation=True)
    assert cone_violation(program(), point) == _worst_violation(problem) == _measured(m)[1] == 0.25


def test_solve_many_gives_each_bound_in_the_models_sense(models):
    results = ipm.solve_many(models)
    assert [result.objective for result in results] == [-20, 20, 20, 20]
    assert [result.bound for result in results] == pytest.approx([-20, 20, 20, 20], rel=1e-4)
    assert models[1].variables()[0].value.tolist() == [4, 0] and models[2].x.value == 4
    assert ipm.solve_many(models[-1:], relax=True)[0].objective == pytest.approx(21)


def test_solve_many_reports_a_limit_without_an_incumbent(models):
    results = ipm.solve_many(models, time_limit=0)
    assert [(result.status, result.x) for result in results] == [("user_limit", None)] * 4
    assert models[1].variables()[0].value is None and models[2].x.value is None


def test_updates_batches_and_pickles_stay_integer(path):
    solver = pickle.loads(pickle.dumps(ipm.Solver(ipm.read(path))))
    assert pickle.loads(pickle.dumps(solver.solve())).bound == pytest.approx(20, rel=1e-4)
    solver.update(c=[-2, -3])
    assert solver.solve().x.tolist() == [2, 2]
    results = solver.solve_batch(c=[[-5, -4], [-1, -3]] * 10)
    assert [result.x.tolist() for result in results] == [[4, 0], [0, 3]] * 10
    with pytest.raises(ipm.ProblemError, match="'integer' cannot be updated"):
        solver.update(integer=[])


def test_a_solver_has_its_own_copy_of_the_integers():
    solver = ipm.Solver(problem := program())
    problem.integer[:] = 0
    assert solver.solve().objective == -20


@pytest.mark.parametrize("ending", ["mps", "lp", "cbf"])
def test_arrays_are_written_with_their_integers(tmp_path, ending):
    problem = ipm.ConeProgram([-0.4, -2.7, 7.2], P=np.eye(3), integer=[1, 2])
    ipm.write(problem, file := tmp_path / f"a.{ending}")
    x = ipm.solve(ipm.read(file), gap=0).x
    assert x[:3] == pytest.approx([0.4, 3, -7], abs=1e-2)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_explain_refuses(models):
    x = cp.Variable()
    for model in [*models, cp.Problem(cp.Minimize(x), [cp.FiniteSet(x, [1, 2])])]:
        with pytest.raises(ipm.ProblemError, match="continuous variables only"):
            ipm.explain(model)


def test_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = ipm.solve(ipm.ConeProgram([-0.4, -2.7], P=np.eye(2), integer=[0, 1]))
    assert ipm.plot_convergence(result, figure.subplots()).get_xlabel() == "round"
    figure.canvas.draw()
    with pytest.raises(ipm.ProblemError, match="integer program"):
        ipm.plot_centrality(result)
