"""Discrete variables through Pyomo, against enumeration and closed forms."""

import logging
import pickle
from itertools import product
from math import exp, inf, sqrt

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from ipm_backends import ProblemError

FACTORIES = [pyo.SolverFactory, SolverFactory]
LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


def near(value):
    return pytest.approx(value, rel=2e-4, abs=1e-5)


def knapsack():
    """The optimum is 21, at x = (4, 0). The relaxation's is 22, at (3, 1.5)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.NonNegativeIntegers)
    m.price = pyo.Param(initialize=5, mutable=True)
    m.wood = pyo.Constraint(expr=6 * m.x[0] + 4 * m.x[1] <= 24)
    m.hours = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] <= 6)
    m.profit = pyo.Objective(expr=m.price * m.x[0] + 4 * m.x[1] + 1, sense=pyo.maximize)
    return m


def signs():
    """A search of many rounds, in which every point is feasible."""
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    m.x = pyo.Var(range(30), domain=pyo.Binary)
    rows = zip(rng.normal(0, 0.25, (45, 30)).tolist(), rng.normal(size=45).tolist(), strict=True)
    misses = (sum(a * (2 * m.x[j] - 1) for j, a in enumerate(row)) - b for row, b in rows)
    m.cost = pyo.Objective(expr=sum(miss**2 for miss in misses))
    return m


def pair(cost, rule=None, sense=pyo.minimize, bounds=(1, 6)):
    m = pyo.ConcreteModel()
    m.j, m.k = (pyo.Var(domain=pyo.Integers, bounds=bounds) for _ in range(2))
    m.cost = pyo.Objective(expr=cost(m.j, m.k), sense=sense)
    if rule is not None:
        m.rule = pyo.Constraint(expr=rule(m.j, m.k))
    return m


def test_new_results_hold_the_incumbent_and_the_bound():
    results = SolverFactory("ipm").solve(m := knapsack())
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert (m.x[0].value, m.x[1].value, results.incumbent_objective) == (4, 0, 21)
    assert 21 <= results.objective_bound <= 21.003


def test_classic_results_hold_both_bounds():
    results = pyo.SolverFactory("ipm_mehrotra").solve(m := knapsack(), load_solutions=False)
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == 21 <= results.problem.upper_bound <= 21.003
    assert results.problem.number_of_integer_variables == 2 and m.x[0].value is None
    m.solutions.load_from(results)
    assert m.x[0].value == 4


def test_kernel_model():
    m = pmo.block()
    m.k, m.t = pmo.variable(domain_type=pmo.IntegerSet, lb=0.5), pmo.variable(lb=0)
    m.cone, m.cost = pmo.conic.quadratic.as_domain(m.t, [m.k - 2.4, 1]), pmo.objective(m.t)
    pyo.SolverFactory("ipm").solve(m)
    assert m.k.value == 2 and m.t.value == near(sqrt(1.16))


@pytest.mark.parametrize("make", FACTORIES)
def test_changes_of_domain_price_and_fixing_are_followed(make):
    solver, m = make("ipm"), knapsack()
    solver.set_instance(m)

    def solved():
        solver.solve(m)
        return [m.x[0].value, m.x[1].value]

    assert solved() == [4, 0]
    m.price = 1
    assert solved() == [0, 3]
    m.price, m.x.domain = 5, pyo.NonNegativeReals
    assert solved() == near([3, 1.5]) and solver.get_duals()[m.wood] == near(0.75)
    m.x.domain = pyo.NonNegativeIntegers
    assert solved() == [4, 0]
    m.x[0].domain = pyo.Binary
    assert solved() == [1, 2]
    m.x[1].domain = pyo.NonNegativeReals
    assert solved() == near([1, 2.5])
    m.x[0].fix(0)
    assert solved() == near([0, 3]) and solver.get_duals()[m.hours] == near(2)
    m.x[0].unfix()
    assert solved() == near([1, 2.5])


@pytest.mark.parametrize("make", FACTORIES)
def test_asking_for_duals_gets_a_message(make, caplog):
    solver, m = make("ipm"), knapsack()
    m.dual, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.dual[m.wood] = 7
    with caplog.at_level(logging.WARNING):
        solver.solve(m)
    assert caplog.text.count("nothing is loaded into dual") == 1
    assert not m.dual and m.slack[m.hours] == 2
    with pytest.raises(NoDualsError, match="discrete variables has no duals"):
        solver.get_duals()
    with pytest.raises(NoReducedCostsError, match="fix those variables"):
        solver.get_reduced_costs()


@pytest.mark.parametrize("make", FACTORIES)
@pytest.mark.parametrize(
    "given",
    [{"rel_gap": 0.9}, {"abs_gap": 1e3}, {"gap": 0.9}, {"solver_options": {"mip_rel_gap": 0.9}}],
    ids=str,
)
def test_a_wide_gap_ends_the_search_early(make, given):
    stored = pickle.loads(pickle.dumps(make("ipm", **given)))
    for results in (make("ipm").solve(signs(), **given), stored.solve(signs())):
        result = results.extra_info.result
        assert result.status == "optimal" and result.bound < 0.99 * result.objective


def test_limits_have_their_conditions():
    solver = SolverFactory("ipm", **LENIENT)
    results = solver.solve(signs(), time_limit=0, max_iter=0)
    assert results.termination_condition == TerminationCondition.maxTimeLimit
    assert results.solution_status == SolutionStatus.noSolution
    assert (results.incumbent_objective, results.objective_bound) == (None, -inf)
    results = solver.solve(signs(), callback=lambda row: row.details["incumbent"] < inf)
    assert results.termination_condition == TerminationCondition.interrupted
    assert results.solution_status == SolutionStatus.feasible
    assert results.objective_bound < results.incumbent_objective
    results = pyo.SolverFactory("ipm").solve(m := signs(), callback=lambda row: True)
    assert results.problem.lower_bound == near(results.extra_info.result.bound)
    assert results.problem.upper_bound is None and m.x[0].value is None


@pytest.mark.parametrize(
    ("rule", "condition"),
    [(lambda j, k: 2 * j == 1, "infeasible"), (lambda j, k: j <= k, "unbounded")],
)
def test_infeasible_and_unbounded(rule, condition):
    m = pair(lambda j, k: j, rule, bounds=None)
    assert str(pyo.SolverFactory("ipm").solve(m).solver.termination_condition) == condition
    assert m.j.value is None


@pytest.mark.parametrize(
    ("cost", "rule", "sense"),
    [
        (lambda j, k: j * k, lambda j, k: 2 * j + 3 * k <= 17.5, pyo.maximize),
        (lambda j, k: 2 * j + 3 * k, lambda j, k: j * k >= 7, pyo.minimize),
        (lambda j, k: j + 0.1 * k, lambda j, k: j / (j + k) >= 0.7, pyo.minimize),
        (lambda j, k: j + 1.1 * k, lambda j, k: pyo.sqrt(j + 2 * k) <= 3.1, pyo.maximize),
        (lambda j, k: j * pyo.log(j / k) + 0.3 * k, lambda j, k: j + k >= 5.5, pyo.minimize),
        (lambda j, k: j + k, lambda j, k: pyo.exp(j) + pyo.exp(k) <= 170, pyo.maximize),
        (lambda j, k: j**2 / k + 20 / j + k, lambda j, k: pyo.log(k) <= 1, pyo.minimize),
    ],
)
def test_restated_models_agree_with_enumeration(cost, rule, sense):
    points = [point for point in product(range(1, 7), repeat=2) if rule(*point)]
    best = sense * min(sense * cost(*point) for point in points)
    results = SolverFactory("ipm").solve(m := pair(cost, rule, sense))
    assert (m.j.value, m.k.value) in points and pyo.value(m.cost) == near(best)
    assert results.incumbent_objective == near(best)
    assert -1e-6 <= sense * (best - results.objective_bound) <= 1e-3 * abs(best)


def test_an_integer_stays_whole_on_the_edge_of_a_domain():
    m = pair(lambda j, k: pyo.sqrt(j - 1) + pyo.sqrt(k) - 5 * j, sense=pyo.maximize)
    SolverFactory("ipm").solve(m)
    assert (m.j.value, m.k.value) == (1, 6)


def test_a_relaxed_equality_is_checked_and_no_integer_takes_up_its_slack():
    m = pair(lambda j, k: k, lambda j, k: k == (j - 2.5) ** 2, bounds=(-9, 9))
    result = SolverFactory("ipm").solve(m, **LENIENT).extra_info.result
    assert result.status == "solver_error" and "'rule'" in result.reason
    m.k.domain = pyo.Reals
    assert SolverFactory("ipm").solve(m).incumbent_objective == near(0.25)


def test_an_incumbent_that_misses_a_relaxed_equality_is_dropped():
    m = signs()
    m.k = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    m.never = pyo.Constraint(expr=m.k == (m.x[0] - 0.5) ** 2)
    solver = SolverFactory("ipm", **LENIENT)
    results = solver.solve(m, callback=lambda row: row.details["incumbent"] < inf)
    assert results.solution_status == SolutionStatus.noSolution
    assert "incumbent is dropped" in results.extra_info.reason and results.objective_bound > -inf


@pytest.mark.parametrize(
    "rule",
    [
        lambda j, k: j / (j + k) >= 0.7,
        lambda j, k: pyo.log(k) <= -0.1,
        lambda j, k: j**2 * k**-1 <= 4,
    ],
)
def test_a_point_at_a_pole_is_no_answer(rule):
    m = pair(lambda j, k: j + k, rule, bounds=(0, 6))
    result = SolverFactory("ipm").solve(m, **LENIENT).extra_info.result
    assert result.status == "solver_error" and "constraint 'rule' has the term" in result.reason
    assert m.j.value is None


@pytest.mark.parametrize(
    ("cost", "rule", "message"),
    [
        (lambda j, k: j * k - 3 * j, None, "objective 'cost'.*not convex"),
        (lambda j, k: j, lambda j, k: j**2 + k**2 >= 7, "constraint 'rule'.*not convex"),
        (lambda j, k: j / k + k**2 / j**0.5, None, "'j'.* discrete, it is not tried as a posy"),
    ],
)
def test_a_relaxation_that_is_not_convex_is_refused(cost, rule, message):
    with pytest.raises(ProblemError, match=message):
        SolverFactory("ipm").solve(pair(cost, rule))


@pytest.mark.parametrize("domain", [[1, 3, 7], pyo.RangeSet(0, 6, 2), [0.5, 1.5]])
def test_a_domain_that_is_no_range_of_integers_is_refused(domain):
    m = knapsack()
    m.odd = pyo.Var(domain=domain)
    m.profit.expr += m.odd
    with pytest.raises(ProblemError, match="'odd' is not a range of integers"):
        SolverFactory("ipm").solve(m)


def test_entropy_and_complementarity_refuse_by_name():
    with pytest.raises(ProblemError, match="ipm_entropy takes no discrete"):
        SolverFactory("ipm_entropy").solve(knapsack())
    m = pyo.ConcreteModel()
    m.k = pyo.Var(domain=pyo.Integers)
    m.pair = Complementarity(expr=complements(m.k >= 0, 2 * m.k >= 1))
    with pytest.raises(ProblemError, match="'k' is discrete"):
        SolverFactory("ipm").solve(m)


def test_an_idle_integer_gets_a_value_beside_others():
    m = knapsack()
    m.idle = pyo.Var(domain=pyo.Integers, bounds=(2.5, 3.5))
    m.profit.expr += (m.price - 5) * m.idle
    SolverFactory("ipm").solve(m)
    assert m.idle.value == 3


DISJUNCTIONS = {
    "linear": (
        lambda x, y: [[x + y <= 2], [x >= 6, y >= 5]],
        lambda x, y: abs(x - 4) + abs(y - 4),
        3,
    ),
    "discs": (
        lambda x, y: [[x**2 + y**2 <= 1], [(x - 7) ** 2 + (y - 8) ** 2 <= 4]],
        lambda x, y: (x - 4) ** 2 + (y - 4) ** 2,
        9,
    ),
    "exponential": (
        lambda x, y: [[pyo.exp(x) <= y, x >= 1], [y >= 5 - pyo.log(1 + x)]],
        lambda x, y: x + y,
        1 + exp(1),
    ),
}


@pytest.mark.parametrize("way", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("kind", DISJUNCTIONS)
def test_transformed_disjunctions(kind, way):
    choices, cost, best = DISJUNCTIONS[kind]
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, 8))
    m.either, m.cost = Disjunction(expr=choices(m.x, m.y)), pyo.Objective(expr=cost(m.x, m.y))
    with pytest.raises(ProblemError, match="transform"):
        pyo.SolverFactory("ipm").solve(m)
    pyo.TransformationFactory(way).apply_to(m)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(m))
    assert pyo.value(m.cost) == near(best)
    chosen = [disjunct.indicator_var.value for disjunct in m.either.disjuncts]
    assert chosen == [kind == "exponential", kind != "exponential"]
