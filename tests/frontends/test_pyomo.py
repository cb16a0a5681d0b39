"""Linear and quadratic Pyomo models, through both factories and the `pyomo` command."""

import io
import json
import logging
import pickle

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common import factory, results, util
from pyomo.mpec import Complementarity, complements
from pyomo.scripting.pyomo_main import main as pyomo_command

from ipm_backends import OptionError, ProblemError, Result
from ipm_backends.frontends.pyomo import register
from ipm_backends.frontends.pyomo.translator import translate
from ipm_backends.methods.catalogue import METHODS

NAMES = ["ipm" if method == "auto" else f"ipm_{method}" for method in METHODS]


def near(value):
    return pytest.approx(value, abs=1e-6)


def solve(model, **keywords):
    return pyo.SolverFactory("ipm_selfreg").solve(model, **keywords)


def empty_model():
    m = pyo.ConcreteModel()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def plant(sense=pyo.maximize):
    """The best profit is 37 at (2, 6, 0), where `b` and `c` are worth 1.5 and 1."""
    m = empty_model()
    m.x = pyo.Var([1, 2, 3], within=pyo.NonNegativeReals)
    m.hours = pyo.Param(initialize=18, mutable=True)
    m.a = pyo.Constraint(expr=m.x[1] <= 4)
    m.b = pyo.Constraint(expr=(1, 2 * m.x[2], 12))
    m.c = pyo.Constraint(expr=3 * m.x[1] + 2 * m.x[2] + 3 * m.x[3] <= m.hours)
    profit = 3 * m.x[1] + 5 * m.x[2] + m.x[3] + 1
    m.profit = pyo.Objective(expr=profit if sense == pyo.maximize else -profit, sense=sense)
    return m


def test_every_method_is_in_both_factories_once():
    before = [factory.SolverFactory.get_class(name) for name in NAMES]
    register()
    assert before == [factory.SolverFactory.get_class(name) for name in NAMES]
    for name, method in zip(NAMES, METHODS, strict=True):
        for solver in (pyo.SolverFactory(name), factory.SolverFactory(name)):
            assert solver.available()
            assert (solver.name, solver.method) == (name, method)


@pytest.mark.parametrize("make", [pyo.SolverFactory, factory.SolverFactory])
@pytest.mark.parametrize(("sense", "sign"), [(pyo.maximize, 1), (pyo.minimize, -1)])
def test_duals_are_rates_in_the_models_own_sense(make, sense, sign):
    m = plant(sense)
    answer = make("ipm_selfreg").solve(m)
    assert pyo.check_optimal_termination(answer)
    assert isinstance(answer.extra_info.result, Result)
    assert [m.x[j].value for j in m.x] == near([2, 6, 0])
    assert [sign * m.dual[row] for row in (m.a, m.b, m.c)] == near([0, 1.5, 1])
    assert [sign * m.rc[m.x[j]] for j in m.x] == near([0, 0, -2])


def test_quadratic_cost_with_blocks_and_fixed_variables():
    m = empty_model()
    m.x, m.y, m.unused = pyo.Var(), pyo.Var(), pyo.Var(initialize=7)
    m.pinned, m.k = pyo.Var(bounds=(2, 2)), pyo.Var(within=pyo.Integers)
    m.k.fix(2)
    m.inner, m.off = pyo.Block(), pyo.Block()
    m.inner.sum = pyo.Constraint(expr=m.x + m.y == m.k)
    m.off.never = pyo.Constraint(expr=m.x >= 100)
    m.off.deactivate()
    m.cost = pyo.Objective(expr=3 * m.pinned - m.x**2 - m.x * m.y - m.y**2, sense=pyo.maximize)
    answer = solve(m)
    assert (m.x.value, m.y.value, answer.problem.lower_bound) == near((1, 1, 3))
    assert (m.dual[m.inner.sum], m.rc[m.pinned]) == near((-3, 3))
    assert (m.unused.value, m.unused.stale, m.x.stale) == (7, True, False)


def test_kernel_model():
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(2))
    m.row = pmo.linear_constraint(variables=m.x, coefficients=[1, 2], lb=4)
    m.cost = pmo.objective(m.x[0] + m.x[1])
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    m.load_solution(solve(m, load_solutions=False).solution(0))
    assert (m.x[1].value, m.dual[m.row]) == near((2, 0.5))
    m.row.lb = -1
    solve(m)
    assert (m.x[1].value, m.dual[m.row]) == near((0, 0))


def test_a_constant_row_may_be_off_by_rounding_only():
    m = plant()
    m.p, m.q = pyo.Var(), pyo.Var()
    m.p.fix(0.1)
    m.q.fix(0.2)
    m.total = pyo.Constraint(expr=m.p + m.q == 0.3)
    assert pyo.check_optimal_termination(solve(m))
    assert m.dual[m.total] == 0
    m.q.fix(0.21)
    assert solve(m).solver.termination_condition == pyo.TerminationCondition.infeasible


def test_models_without_objective_or_variables():
    m = plant()
    m.profit.deactivate()
    assert pyo.check_optimal_termination(solve(m))
    assert min(m.a.slack(), m.b.slack(), m.c.slack()) >= -1e-7
    m.profit.activate()
    m.x.fix(1)
    assert solve(m).problem.lower_bound == near(10)


def test_translation_names_each_rows_origin_and_changes_nothing():
    m = plant()
    before = pickle.dumps(m)
    translation = translate(m)
    assert pickle.dumps(m) == before
    assert [(owner.name, side) for owner, side in translation.origins] == [
        *[("a", "upper"), ("b", "lower"), ("b", "upper"), ("c", "upper")],
        *[(f"x[{j}]", "lower") for j in m.x],
    ]
    assert translation.program.b.tolist() == [4, -1, 12, 18, 0, 0, 0]
    assert translation.program.c.tolist() == [-3, -5, -1]


def test_loading_can_wait():
    m = plant()
    answer = solve(m, load_solutions=False)
    assert (m.x[1].value, len(m.dual)) == (None, 0)
    m.solutions.load_from(answer)
    assert (m.x[1].value, m.dual[m.b], m.rc[m.x[3]]) == near((2, 1.5, -2))

    m = plant()
    answer = factory.SolverFactory("ipm").solve(m, load_solutions=False)
    assert m.x[1].value is None
    answer.solution_loader.load_vars([m.x[2]])
    assert (m.x[1].stale, m.x[2].stale) == (True, False)
    assert answer.incumbent_objective == near(37)
    assert answer.solution_loader.get_duals([m.c]) == {m.c: near(1)}


@pytest.mark.parametrize("condition", ["infeasible", "unbounded"])
def test_no_solution_leaves_the_model_and_gives_the_reason(condition, caplog):
    m = plant()
    if condition == "infeasible":
        m.hours = 0
    else:
        m.c.deactivate()
    with caplog.at_level(logging.WARNING):
        answer = solve(m)
    reason = answer.extra_info.result.reason
    assert str(answer.solver.termination_condition) == condition
    assert answer.solver.termination_message == reason
    assert reason in caplog.text
    assert m.x[1].value is None
    with pytest.raises(util.NoOptimalSolutionError, match=condition):
        factory.SolverFactory("ipm").solve(m)
    with pytest.raises(util.NoFeasibleSolutionError, match=condition):
        factory.SolverFactory("ipm").solve(m, raise_exception_on_nonoptimal_result=False)


@pytest.mark.parametrize(
    ("keywords", "condition"),
    [
        ({"options": {"max_iter": 1}}, "maxIterations"),
        ({"options": "max_iter=1 presolve=false"}, "maxIterations"),
        ({"max_iter": 1}, "maxIterations"),
        ({"timelimit": 0}, "maxTimeLimit"),
    ],
)
def test_limits_hold_for_one_call(keywords, condition):
    m, solver = plant(), pyo.SolverFactory("ipm_selfreg", options={"presolve": False})
    assert str(solver.solve(m, **keywords).solver.termination_condition) == condition
    assert pyo.check_optimal_termination(solver.solve(m))


def test_stored_options_last_and_a_call_overrides_them():
    m, solver = plant(), pyo.SolverFactory("ipm_selfreg", presolve=False)
    steps = []
    solver.options.update({"max_iter": 1, "callback": steps.append})
    assert not pyo.check_optimal_termination(solver.solve(m))
    assert steps
    assert m.x[1].value is not None
    assert pyo.check_optimal_termination(solver.solve(m, max_iter=50))
    answer = factory.SolverFactory("ipm", solver_options={"time_limit": 9}).solve(
        m, time_limit=0, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert answer.termination_condition == results.TerminationCondition.maxTimeLimit
    with pytest.raises(OptionError, match="did you mean 'max_iter'"):
        solver.solve(m, options={"maxiter": 3})


def test_log_goes_where_it_is_asked_to(capsys, tmp_path):
    stream, path = io.StringIO(), tmp_path / "solve.log"
    solve(plant())
    solve(plant(), logfile=path)
    answer = factory.SolverFactory("ipm").solve(plant(), tee=stream)
    assert capsys.readouterr().out == ""
    assert answer.solver_log == stream.getvalue() != ""
    solve(plant(), tee=True)
    assert capsys.readouterr().out.count("\n") == path.read_text().count("\n") > 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: pyo.Constraint(expr=pyo.sin(m.x[1]) <= 0), "'extra' has the term sin"),
        (lambda m: pyo.Constraint(expr=m.nan * m.x[1] <= 0), "constraint 'extra'"),
        (lambda m: pyo.Constraint(expr=m.x[1] <= m.nan), "constraint 'extra'"),
        (lambda m: pyo.Constraint(expr=m.unset * m.x[1] <= 0), "constraint 'extra'"),
        (lambda m: pyo.Objective(expr=m.x[1]), "2 active objectives .'profit', 'extra'"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "'extra' is of type SOSConstraint"),
        (
            lambda m: Complementarity(expr=complements(m.x[1] >= 0, m.x[2] >= 0)),
            "both objective 'profit' and complementarity condition 'extra'",
        ),
    ],
)
def test_what_we_cannot_solve_is_named(make, message):
    m = plant()
    m.nan = pyo.Param(initialize=float("nan"), mutable=True)
    m.unset = pyo.Param(mutable=True)
    m.extra = make(m)
    with pytest.raises(ProblemError, match=message):
        solve(m)


def test_a_cost_that_curves_the_wrong_way_is_named():
    m = plant()
    m.profit.expr += m.x[2] ** 2
    with pytest.raises(ProblemError, match=r"'profit' is maximised but is not concave in 'x\[2\]'"):
        solve(m)
    with pytest.raises(ProblemError, match="create_instance"):
        solve(pyo.AbstractModel())


def test_pyomo_command_writes_values_and_duals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small_model.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var()\n"
        "model.floor = pyo.Constraint(expr=model.x >= 3)\n"
        "model.cost = pyo.Objective(expr=2 * model.x)\n"
    )
    flags = ["--solver=ipm_selfreg", "--solver-options=tol=1e-9 q=2", "--solver-suffix=dual"]
    pyomo_command(["solve", *flags, "--json", "small_model.py"])
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Variable"]["x"]["Value"] == near(3)
    assert solution["Constraint"]["floor"]["Dual"] == near(2)
