"""A solver object that meets its model again must answer as a new one would."""

import copy
import pickle
from random import Random

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common import factory, util
from spelling import POSITIVE, model_of, near

from ipm_backends import OptionError, ProblemError
from ipm_backends.frontends.pyomo.reading import Reader

FACTORIES = [pyo.SolverFactory, factory.SolverFactory]


def workshop():
    """The optimum is 26 at (4, 3), where `hours` and `band` are both worth 2."""
    m = model_of(POSITIVE, POSITIVE)
    m.time, m.price = pyo.Param(initialize=10, mutable=True), pyo.Param(initialize=2, mutable=True)
    m.hours = pyo.Constraint(expr=m.x + 2 * m.y <= m.time)
    m.band = pyo.Constraint(expr=(1, m.y, 3))
    m.spare = pyo.Constraint(expr=m.x <= 9)
    m.goal = pyo.Objective(expr=m.price * m.x + 6 * m.y, sense=pyo.maximize)
    return m


def changeable():
    m = model_of((0.1, 5), (0.1, 5), (-5, 5))
    m.p = pyo.Param(range(5), initialize=1.0, mutable=True)
    m.y.setub(4 * m.p[4])
    m.part = pyo.Expression(expr=m.p[0] * m.x)
    m.mixed = pyo.Constraint(expr=m.part + m.y + m.z <= 4 + m.p[0])
    m.limit = pyo.Constraint(expr=m.x - m.y <= m.p[1])
    m.ball = pyo.Constraint(expr=pyo.sqrt(m.x**2 + m.p[2] * m.z**2) <= 3)
    m.cuts = pyo.ConstraintList()
    m.goal = pyo.Objective(expr=1 / m.x - m.p[3] * pyo.log(m.y) + (m.z - 4) ** 2)
    return m


def toggle(component):
    component.deactivate() if component.active else component.activate()


CHANGES = [
    *(lambda m, v, k=k: m.p[k].set_value(v) for k in range(5)),
    lambda m, v: m.x.setlb(v / 4),
    lambda m, v: m.z.fix(v / 2),
    lambda m, v: m.z.unfix(),
    lambda m, v: setattr(m.z, "domain", pyo.NonPositiveReals if v < 1 else pyo.Reals),
    lambda m, v: m.part.set_value(v * m.x + m.p[3] * m.z),
    lambda m, v: m.limit.set_value(m.x + v * m.z <= 2 * m.p[1]),
    lambda m, v: m.cuts.add(m.y <= 1 + v),
    lambda m, v: m.cuts.clear(),
    lambda m, v: toggle(m.ball),
    lambda m, v: toggle(m.mixed),
    lambda m, v: m.goal.set_value(m.goal.expr + v * m.y),
]


@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_changes_gives_a_new_solvers_answers(seed):
    random, m, solver = Random(seed), changeable(), FACTORIES[seed % 2]("ipm")
    for _ in range(30):
        for change in random.sample(CHANGES, 2):
            change(m, random.uniform(0.5, 1.5))
        solver.solve(m)
        kept = m.goal(), m.rc[m.y], m.dual[m.limit]
        pyo.SolverFactory("ipm").solve(m)
        assert kept == near((m.goal(), m.rc[m.y], m.dual[m.limit]))


@pytest.mark.parametrize("seed", range(2))
def test_new_prices_among_other_changes_to_an_lp(seed):
    changes = [
        *[lambda m, v: m.price.set_value(v)] * 3,
        lambda m, v: m.time.set_value(8 + v),
        lambda m, v: m.x.setub(v),
        lambda m, v: toggle(m.band),
        lambda m, v: m.goal.set_sense(-m.goal.sense),
        lambda m, v: m.goal.set_value(m.price * m.x + v * m.y + v),
    ]
    random, m, solver = Random(seed), workshop(), pyo.SolverFactory("ipm")
    for _ in range(60):
        random.choice(changes)(m, random.uniform(1, 6))
        kept = solver.solve(m).problem.lower_bound
        assert kept == near(m.goal()) == pyo.SolverFactory("ipm").solve(m).problem.lower_bound


def test_only_what_has_changed_is_read_again(monkeypatch):
    m, solver, read = workshop(), pyo.SolverFactory("ipm"), []
    solver.set_instance(m)
    terms = Reader.terms
    monkeypatch.setattr(Reader, "terms", lambda *given: read.append(given[2]) or terms(*given))
    m.time = 11
    solver.solve()
    assert read == [] and m.goal() == near(28)
    m.price = 1
    solver.solve(m)
    assert read == [m.goal] and m.goal() == near(23)


def test_a_model_that_is_solved_again_starts_warm_unless_that_is_refused():
    m, solver = changeable(), pyo.SolverFactory("ipm")
    cold = solver.solve(m).solver.iterations
    assert solver.solve(m).solver.iterations < cold / 2
    assert solver.solve(m, warmstart=False).solver.iterations == cold
    assert solver.solve(m.clone()).solver.iterations == cold
    assert solver.solve(m.clone(), warmstart=True).solver.iterations < cold / 2


def test_a_variable_that_was_fixed_before_it_was_first_used():
    m, solver = workshop(), pyo.SolverFactory("ipm")
    m.w = pyo.Var([0, 1], bounds=(0, 1))
    m.goal.expr += m.w[0]
    solver.set_instance(m)
    m.w[1].fix(0.5)
    m.goal.expr += m.w[1]
    assert solver.solve().problem.lower_bound == near(27.5)


@pytest.mark.parametrize("by_a_row", [False, True])
def test_a_term_loses_its_shape_with_the_limit_that_gave_its_sign(by_a_row):
    m, solver = model_of((None if by_a_row else 1, 2)), pyo.SolverFactory("ipm")
    m.least = pyo.Param(initialize=1, mutable=True)
    m.floor = pyo.Constraint(expr=m.x >= (m.least if by_a_row else -9))
    m.goal = pyo.Objective(expr=m.x**3)
    solver.set_instance(m)
    solver.solve()
    m.least = -1
    m.x.setlb(None if by_a_row else -1)
    with pytest.raises(ProblemError, match="give the argument a sign"):
        solver.solve()


def test_a_bad_value_is_named_and_can_be_mended():
    m, solver = workshop(), pyo.SolverFactory("ipm")
    solver.set_instance(m)
    m.time, m.price = float("nan"), 1
    with pytest.raises(ProblemError, match="'hours'"):
        solver.solve()
    m.time = 11
    assert solver.solve().problem.lower_bound == near(23)


def test_models_that_the_detector_cannot_watch_are_translated_anew():
    m, solver = workshop(), pyo.SolverFactory("ipm")
    m.first = pyo.Objective(expr=m.x)
    m.first.deactivate()
    m.most = pyo.Constraint(expr=m.first <= m.price)
    k = pmo.block()
    k.least = pmo.parameter(1)
    k.x = pmo.variable(lb=k.least)
    k.goal = pmo.objective(k.x)
    for model, parameter in ((m, m.price), (k, k.least)):
        for level in (1, 2, 2.5):
            parameter.value = level
            solver.solve(model)
            assert model.x.value == near(level)


@pytest.mark.parametrize("make", FACTORIES)
def test_the_calls_of_a_persistent_solver(make):
    m, solver = workshop(), make("ipm")
    with pytest.raises(ProblemError, match="has no model"):
        solver.solve()
    solver.set_instance(m)
    with pytest.raises(util.NoSolutionError):
        solver.load_vars()
    solver.solve(load_solutions=False)
    solver.load_vars([m.x])
    assert solver.is_persistent() and (m.x.value, m.y.value) == (near(4), None)
    assert (solver.get_duals()[m.band], solver.get_reduced_costs()[m.x]) == near((2, 0))
    solver.remove_constraints([m.band])
    solver.solve()
    assert m.goal() == near(30)
    solver.add_constraints([m.band])
    m.other = pyo.Objective(expr=m.y)
    solver.set_objective(m.other)
    solver.solve()
    assert m.y.value == near(1)
    m.other.deactivate()
    solver.solve()
    assert m.goal() == near(26)


def test_the_classic_calls_and_suffixes():
    m = workshop()
    solver = pyo.SolverFactory("ipm", model=m, executable=None, validate=False)
    solver.remove_constraint(m.spare)
    solver.add_constraint(m.spare)
    solver.update_var(m.x)
    keywords = {"tee": 0, "skip_trivial_constraints": True, "symbolic_solver_labels": True}
    solution = solver.solve(load_solutions=False, suffixes=[".*"], **keywords).solution(0)
    assert solution.variable["x"] == near({"Value": 4, "Rc": 0})
    assert solution.constraint["spare"] == near({"Dual": 0, "Slack": 5})
    solver.load_slacks()
    assert [m.slack[row] for row in (m.hours, m.band, m.spare)] == near([0, -2, 5])
    assert m.x.value is None
    assert solver.has_capability("quadratic_constraint") and not solver.has_capability("sos1")
    with pytest.raises(OptionError, match="unknown suffix 'duals'"):
        solver.solve(suffixes=["duals"])


@pytest.mark.parametrize("make", FACTORIES)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_has_the_options_of_a_solver_that_was_used(make, clone):
    solver = make("ipm_mehrotra", max_iter=2, raise_exception_on_nonoptimal_result=False)
    solver.solve(changeable())
    twin = clone(solver)
    result = twin.solve(changeable()).extra_info.result
    assert type(twin) is type(solver) and (result.method, result.iterations) == ("mehrotra", 2)


def test_a_variable_whose_coefficient_is_zero_gets_a_value():
    m = workshop()
    m.idle, m.absent = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(1, 2))
    m.unread = pyo.Var(within=pyo.Binary)
    m.goal.expr += (m.price - 2) * (m.idle + m.unread)
    pyo.SolverFactory("ipm").solve(m)
    assert 1 <= m.idle.value <= 2 and m.absent.value is None
