"""Our solver in cvxpylayers, under JAX and, where it is installed, PyTorch."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import ipm_backends as ipm
from ipm_backends.solver import batch

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["jax", "torch"])
def differentiate(request):
    """Return a function that gives a new layer's outputs, and a weighted sum's gradients."""
    pytest.importorskip("cvxpylayers")
    library = pytest.importorskip(request.param)
    make = pytest.importorskip(f"cvxpylayers.{request.param}").CvxpyLayer

    def with_jax(layer, values, weights, **call):
        outputs, pull = library.vjp(
            lambda *given: layer(*given, **call), *map(library.numpy.array, values)
        )
        return outputs, pull(tuple(map(library.numpy.array, weights)))

    def with_torch(layer, values, weights, **call):
        given = [library.tensor(value, requires_grad=True) for value in values]
        outputs = layer(*given, **call)
        library.autograd.backward(outputs, [library.tensor(one) for one in weights])
        return [one.detach() for one in outputs], [one.grad for one in given]

    def run(problem, parameters, variables, values, weights, solver=None, gp=False, **call):
        layer = make(problem, parameters, variables, solver=solver or ipm.layer_solver(), gp=gp)
        layer = pickle.loads(pickle.dumps(layer))  # as a saved model would be
        found = {"jax": with_jax, "torch": with_torch}[request.param](
            layer, values, weights, **call
        )
        return [[np.asarray(one) for one in part] for part in found]

    if request.param == "jax":
        library.config.update("jax_enable_x64", True)
    return run


def softmax_model():
    p, scores = cp.Variable(4), cp.Parameter(4)
    return cp.Problem(cp.Maximize(scores @ p + cp.sum(cp.entr(p))), [cp.sum(p) == 1]), [scores], [p]


@pytest.mark.parametrize("shape", [(4,), (1, 4), (6, 4)])
@pytest.mark.parametrize("threads", [1, 2])
def test_softmax(differentiate, shape, threads, monkeypatch):
    monkeypatch.setattr(batch, "_WORTH_A_PROCESS", 1e-9)
    scores, weights = np.random.default_rng(0).standard_normal((2, *shape))
    (p,), (gradient,) = differentiate(
        *softmax_model(), [scores], [weights], ipm.layer_solver(threads=threads)
    )
    exact = np.exp(scores) / np.exp(scores).sum(-1, keepdims=True)
    assert p == pytest.approx(exact, abs=1e-7)
    assert gradient == pytest.approx(
        exact * (weights - (exact * weights).sum(-1, keepdims=True)), abs=1e-6
    )


def test_every_matrix_is_a_parameter(differentiate):
    rng, x = np.random.default_rng(1), cp.Variable(3)
    P, A, b = cp.Parameter((3, 3), PSD=True), cp.Parameter((1, 3)), cp.Parameter(1)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2), [A @ x == b])
    root, weights = rng.standard_normal((2, 3, 5)), rng.standard_normal((2, 3))
    values = [root @ root.swapaxes(1, 2), rng.standard_normal((2, 1, 3)), np.array([1.5])]
    values[1][0, 0, 1] = 0  # an entry that is zero has a gradient too

    def loss(P, A, b):
        y = np.linalg.solve(P, A.swapaxes(1, 2))
        return (weights * (y * b / (A @ y))[..., 0]).sum()

    _, gradients = differentiate(problem, [P, A, b], [x], values, [weights])
    steps = [1e-6 * rng.standard_normal(value.shape) for value in values]
    steps[0] += steps[0].swapaxes(1, 2)
    up, down = (
        loss(*(v + sign * d for v, d in zip(values, steps, strict=True))) for sign in (1, -1)
    )
    assert sum(map(np.vdot, gradients, steps)) == pytest.approx((up - down) / 2, rel=1e-6)


def test_a_semidefinite_variable_and_its_dual(differentiate):
    """X - Z is the matrix that is projected, so its gradient is the weights."""
    rng, X, M = np.random.default_rng(2), cp.Variable((4, 4), symmetric=True), cp.Parameter((4, 4))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - M) / 2), [limit := X >> 0])
    value, weights = (one + one.T for one in rng.standard_normal((2, 4, 4)))
    outputs = [X, limit.dual_variables[0]]
    (primal, dual), (gradient,) = differentiate(problem, [M], outputs, [value], [weights, -weights])
    assert primal - dual == pytest.approx(value, abs=1e-6)
    assert np.linalg.eigvalsh(dual)[0] > -1e-7
    assert gradient == pytest.approx(weights, abs=1e-6)


def test_a_geometric_program(differentiate):
    x, area = cp.Variable(2, pos=True), cp.Parameter(pos=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.prod(x) >= area])
    _, (gradient,) = differentiate(problem, [area], [x], [np.array(4.0)], [np.ones(2)], gp=True)
    assert gradient == pytest.approx(0.5, rel=1e-6)


def test_a_bad_problem_is_named_by_its_index(differentiate):
    x, a = cp.Variable(), cp.Parameter()
    model = cp.Problem(cp.Minimize(cp.square(x)), [x >= a, x <= 1]), [a], [x]
    with pytest.raises(cp.SolverError, match="problem 2 of the batch is infeasible"):
        differentiate(*model, [np.array([0.5, -1, 2])], [np.ones(3)])
    with pytest.raises(ipm.ProblemError, match=r"problem 1 of the batch.*nan"):
        differentiate(*model, [np.array([0.5, np.nan])], [np.ones(2)])
    with pytest.warns(UserWarning, match="in problem 1 of the batch, .*not strictly"):
        differentiate(*model, [np.array([0.5, 0])], [np.ones(2)])
    _, (smoothed,) = differentiate(
        *model, [np.array([0.5, 0])], [np.ones(2)], solver_args={"mu": 1e-6}
    )
    assert smoothed == pytest.approx([1, 0.5], abs=1e-3)


def test_one_solver_serves_two_layers(differentiate):
    solver, x, a = ipm.layer_solver("mehrotra", tol=1e-9), cp.Variable(), cp.Parameter()
    differentiate(*softmax_model(), [np.zeros(4)], [np.ones(4)], solver)
    model = cp.Problem(cp.Minimize(cp.square(x - 3 * a))), [a], [x]
    assert differentiate(*model, [np.array(1.0)], [np.array(1.0)], solver)[1] == [pytest.approx(3)]


def test_a_bad_option_is_refused_at_once():
    pytest.importorskip("cvxpylayers")
    with pytest.raises(ipm.OptionError, match="tol"):
        ipm.layer_solver(tol=-1)


def test_cvxpylayers_is_not_imported_unasked():
    code = "import sys, cvxpy, ipm_backends; assert 'cvxpylayers' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
