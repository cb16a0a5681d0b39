"""Options that were written for other solvers."""

import pickle
import re
import warnings
from math import inf, nan
from pathlib import Path

import cvxpy as cp
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import factory

import ipm_backends as ipm
from ipm_backends.core.options import parse_options
from ipm_backends.frontends import switching
from ipm_backends.frontends.peers import CVXPY_PEERS, PYOMO_PEERS
from ipm_backends.frontends.switching import TIGHTEST_TOL, read_options

PEERS = {peer.name: peer for peer in (*CVXPY_PEERS, *PYOMO_PEERS)}

pytestmark = pytest.mark.filterwarnings("error:ipm_backends")


def read(given, method="auto"):
    return read_options(method, given, PEERS.values())


def distance():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.norm(x - [3, 4, 0]) + cp.exp(x[2]) - x[2]), [x <= 0.5])


def plan():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1, 2], bounds=(0, 4))
    m.hours = pyo.Constraint(expr=3 * m.x[0] + 2 * m.x[1] + m.x[2] <= 9)
    m.wood = pyo.Constraint(expr=m.x[0] + 3 * m.x[1] + 2 * m.x[2] <= 8)
    m.cost = pyo.Objective(expr=sum((m.x[j] - 3) ** 2 for j in m.x))
    return m


@pytest.mark.parametrize(
    ("given", "ours"),
    [
        ({"eps_abs": 1e-3, "eps_rel": 1e-5}, {"tol": 1e-5}),
        ({"tol": 1e-4, "feastol": 1e-6}, {"tol": 1e-6}),
        ({"tol": 1e-14, "feastol": 1e-13}, {"tol": 1e-14}),
        ({"tol": None, "eps": 1e-3, "max_iters": None, "alpha": None}, {"tol": 1e-3}),
        ({"eps_abs": 1e-4, "eps_rel": 0}, {"tol": 1e-4}),
        ({"abstol": inf, "reltol": 1, "feastol": 0}, {}),
        ({"constr_viol_tol": 1e-4, "dual_inf_tol": 10}, {}),
        ({"constr_viol_tol": 1e-10}, {"tol": 1e-10}),
        ({"tol": 1e-3, "compl_inf_tol": 1e-5}, {"tol": 1e-5}),
        ({"OF_tol": 1e-3, "OF_compl_inf_tol": 1e-5}, {"tol": 1e-5}),
        ({"max_iters": 1e4}, {"max_iter": 10_000}),
        ({"max_iters": 0}, {"max_iter": 0}),
        ({"max_iters": 50, "max_iter": 7}, {"max_iter": 7}),
        ({"max_iters": 5, "steps": "paper"}, {"max_iter": 5, "steps": "paper"}),
        ({"eps": 1e-5, "steps": "paper"}, {"tol": 1e-5, "steps": "paper"}),
        ({"time_limit_secs": 0}, {}),
        ({"time_limit_secs": 0, "time_limit": 3}, {"time_limit": 3}),
        ({"max_cpu_time": 9, "max_wall_time": "2.5"}, {"time_limit": 2.5}),
        ({"tol": "1D-6", "max_iter": "30"}, {"tol": 1e-6, "max_iter": 30}),
        ({"presolve": "off", "threads": 0}, {"presolve": False}),
        ({"presolve": "choose", "threads": "2"}, {"threads": 2}),
        ({"mip_rel_gap": 0, "mip_abs_gap": "0.5"}, {"gap": 0, "abs_gap": 0.5}),
        ({"MIPGap": 0.1, "gap": "0.01", "TimeLimit": 5}, {"gap": 0.01, "time_limit": 5}),
        ({"limits/gap": 0.02, "limits/absgap": inf}, {"gap": 0.02}),
        ({"mi_rel_eps": 0.1, "mi_abs_eps": 2}, {"gap": 0.1, "abs_gap": 2}),
    ],
    ids=str,
)
def test_options_mean_what_ours_do(given, ours):
    before = dict(given)
    assert read(given) == parse_options("auto", ours)
    assert given == before


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"eps_abz": 1e-6}, "unknown option 'eps_abz'; did you mean 'eps_abs'"),
        ({"mu_stratgy": "adaptive"}, "did you mean 'mu_strategy'"),
        ({"OF_mu_int": 1}, "did you mean 'mu_init'"),
        ({"mip_rel_gapp": None}, "did you mean 'mip_rel_gap'"),
        ({"alpha": 1.5, "timelimt": 1}, "did you mean 'time_limit'"),
        ({"tolerance": 1e-6}, "did you mean .*'tol'"),
        ({"esp": 1e-6}, "did you mean 'eps' or 'tol'"),
        ({"zzz": 1}, "the options are tol, "),
        ({"kappa": 1}, "belongs to method aizhang"),
        ({"eps": -1}, "'eps' must be"),
        ({"MIPGap": -1}, "'MIPGap' must be"),
        ({"eps": nan}, "'eps' must be"),
        ({"eps": "tight"}, "'eps' must be"),
        ({"max_iters": 2.5}, "'max_iters' must be a whole"),
        ({"max_iters": True}, "'max_iters' must be"),
        ({"eps": 1e-6, "tol": 5}, "'tol' must be"),
        ({"presolve": "of"}, "'presolve' must be"),
        ({"obj_scaling_factor": -1}, "objective's sense"),
    ],
    ids=str,
)
def test_a_mistake_is_an_error_under_the_users_name(given, words):
    with pytest.raises(ipm.OptionError, match=words) as caught:
        read(given)
    assert caught.value.__context__ is None


def test_a_methods_parameter_comes_before_a_foreign_name():
    assert read({"rho": 0.1, "eps": 1e-6}, "entropy").parameters == {"rho": 0.1}
    with pytest.warns(UserWarning, match="rho"):
        assert read({"rho": 0.1}).parameters == {}


def test_our_own_options_never_open_the_table(monkeypatch):
    monkeypatch.delattr(switching, "_translated")
    distance().solve(solver="IPM", tol=1e-6, max_iter=50)
    assert pyo.check_optimal_termination(pyo.SolverFactory("ipm").solve(plan(), tol=1e-6))


def test_a_name_has_one_meaning():
    for peer in PEERS.values():
        for name, meaning in peer.meanings.items():
            assert {other.meaning(name) for other in PEERS.values()} <= {meaning, None}, name


@pytest.mark.parametrize("module", ["clarabel", "highspy"])
def test_a_peers_default_settings_are_taken(module):
    peer = pytest.importorskip(module)
    settings = peer.DefaultSettings() if module == "clarabel" else peer.HighsOptions()
    table = PEERS["Clarabel" if module == "clarabel" else "HiGHS"]
    names = [name for name in (*table.meanings, "presolve", "threads") if hasattr(settings, name)]
    assert len(names) > 30
    with pytest.warns(UserWarning, match="ignores"):
        options = read({name: getattr(settings, name) for name in names})
    assert (options.tol, options.time_limit, options.presolve) == (1e-8, inf, True)


def test_the_manual_shows_the_table():
    page = (Path(__file__).parents[2] / "docs" / "switching.md").read_text(encoding="utf-8")
    table = page[page.index("| Solver |") :].partition("\n\n")[0]
    header, _, *rows = (line.split("|")[1:-1] for line in table.splitlines())
    shown = {}
    for solver, *cells in rows:
        meanings = shown[solver.strip()] = {}
        for ours, cell in zip(header[1:], cells, strict=True):
            main, _, side = cell.partition("only to tighten")
            meanings |= dict.fromkeys(re.findall(r"`([\w/]+)`", main), ours.strip(" `"))
            meanings |= dict.fromkeys(re.findall(r"`(\w+)`", side), "side_tol")
    assert shown == {
        name: {one: meaning for one, meaning in peer.meanings.items() if meaning != "ignored"}
        for name, peer in PEERS.items()
    }
    assert f"below {TIGHTEST_TOL:g}" in page


def test_cvxpy_solves_as_with_our_names():
    def steps(**options):
        problem = distance()
        problem.solve(solver="IPM", **options)
        return problem.solver_stats.num_iters

    assert steps(eps=1e-3, max_iters=inf) == steps(tol=1e-3) < steps(reltol=1e-10, abstol=1e-3)
    with pytest.warns(UserWarning, match="user_limit|inaccurate"):
        assert steps(max_iters=2, use_quad_obj=False) == 2


def test_cvxpy_warns_once_at_the_users_line():
    problem = distance()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            problem.solve(solver="IPM", alpha=1.5, polish=True, eps=1e-20)
    (warning,) = caught
    assert re.search("alpha, polish.*tol=1e-12.*1e-20", str(warning.message))
    assert warning.filename == __file__
    assert problem.status == "optimal"


def test_each_interface_takes_only_its_own_peers():
    with pytest.raises(cp.SolverError, match="unknown option 'mu_init'"):
        distance().solve(solver="IPM", mu_init=1)
    with pytest.raises(ipm.OptionError, match="unknown option 'eps'"):
        pyo.SolverFactory("ipm").solve(plan(), eps=1e-6)


def classic(**keywords):
    return pyo.SolverFactory("ipm", **keywords)


def new(**keywords):
    return factory.SolverFactory("ipm", raise_exception_on_nonoptimal_result=False, **keywords)


def after(solver, store):
    store(solver)
    return solver.solve(plan())


def text(options):
    return " ".join(f"{name}={value}" for name, value in options.items())


WAYS = {
    "options": lambda o: classic().solve(plan(), options=o),
    "options_string": lambda o: classic().solve(plan(), options_string=text(o)),
    "classic keywords": lambda o: classic().solve(plan(), **o),
    "classic factory": lambda o: classic(options=o).solve(plan()),
    "stored": lambda o: after(classic(), lambda s: s.options.update(o)),
    "set_options": lambda o: after(classic(), lambda s: s.set_options(text(o))),
    "highs_options": lambda o: after(classic(), lambda s: setattr(s, "highs_options", o)),
    "ipopt_options": lambda o: after(classic(), lambda s: s.ipopt_options.update(o)),
    "pickled": lambda o: pickle.loads(pickle.dumps(classic(options=o))).solve(plan()),
    "solver_options": lambda o: new().solve(plan(), solver_options=o),
    "keywords": lambda o: new().solve(plan(), **o),
    "factory": lambda o: new(solver_options=o).solve(plan()),
    "config": lambda o: after(new(), lambda s: s.config.solver_options.set_value(o)),
    "set_instance": lambda o: after(new(), lambda s: s.set_instance(plan(), solver_options=o)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "options",
    [
        {"OF_max_iter": "2", "tol": "1e-9", "print_level": 0, "mu_strategy": "adaptive"},
        {"ipm_iteration_limit": 2, "presolve": "off", "solver": "ipm", "mip_max_nodes": 9},
    ],
    ids=["ipopt", "highs"],
)
def test_pyomo_takes_them_every_way(way, options):
    before = dict(options)
    with pytest.warns(UserWarning, match=", ".join(sorted([*options][2:]))) as caught:
        result = WAYS[way](options).extra_info.result
    assert (result.status, result.iterations) == ("user_limit", 2)
    assert [warning.filename for warning in caught] == [__file__]
    assert options == before


def test_pyomo_keeps_a_stored_limit_unless_the_call_names_it():
    solver = classic(options={"max_wall_time": 1e-9})
    assert str(solver.solve(plan(), timelimit=60).solver.termination_condition) == "maxTimeLimit"
    assert pyo.check_optimal_termination(solver.solve(plan(), options={"max_wall_time": 1e20}))
    assert solver.options.value() == {"max_wall_time": 1e-9}
