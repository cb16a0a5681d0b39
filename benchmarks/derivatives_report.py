"""Derivatives beside diffcp: their errors, the backward pass, and layers under JAX."""

import warnings
from statistics import median
from time import perf_counter

import cvxpy as cp
import numpy as np
from common import hardware, page, table

import ipm_backends as ipm
from ipm_backends.frontends.cvxpy.solver import cone_program


def projection(x, limit, v, jacobian):
    point = cp.Parameter(v.shape, value=v)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - point)), [limit]), x, point, jacobian


def onto_a_surface(limit, foot, normal, hessian):
    """Project foot + normal on f <= 0, where f has that gradient and Hessian at the foot."""
    x, K = cp.Variable(3), np.block([[np.eye(3) + hessian, normal[:, None]], [normal, 0]])
    return projection(x, limit(*x), foot + normal, np.linalg.inv(K)[:3, :3])


def orthant(rng):
    x, v = cp.Variable(20), rng.standard_normal(20)
    return projection(x, x >= 0, v, np.diag(v > 0))


def second_order(rng):
    x, u, t = cp.Variable(10), rng.standard_normal(9), rng.uniform(-0.8, 0.8)
    u /= np.linalg.norm(u)
    jacobian = np.block([[1, u], [u[:, None], (1 + t) * np.eye(9) - t * np.outer(u, u)]]) / 2
    return projection(x, cp.SOC(x[0], x[1:]), np.r_[t, u], jacobian)


def semidefinite(rng, n=8):
    X, V = cp.Variable((n, n), symmetric=True), rng.standard_normal((n, n))
    values, Q = np.linalg.eigh(V + V.T)
    up, size, frame = np.maximum(values, 0), np.abs(values), np.kron(Q, Q)
    mirror = np.eye(n * n)[np.arange(n * n).reshape(n, n).T.ravel()]
    jacobian = frame * (np.add.outer(up, up) / np.add.outer(size, size)).ravel() @ frame.T
    return projection(X, X >> 0, V + V.T, jacobian @ (np.eye(n * n) + mirror) / 2)


def exponential(rng):
    r = rng.uniform(-1.5, 1.5)
    e, bend = np.exp(r), np.array([1, -r, 0])
    foot, normal = np.array([r, 1, e]), np.array([e, (1 - r) * e, -1])
    return onto_a_surface(cp.ExpCone, foot, normal, e * np.outer(bend, bend))


def power(rng):
    a, (x, y) = rng.uniform(0.2, 0.8), rng.uniform(0.5, 2, 2)
    mean, bend = x**a * y ** (1 - a), np.array([1 / x, -1 / y, 0])
    foot, normal = np.array([x, y, mean]), np.array([-a * mean / x, (a - 1) * mean / y, 1])
    hessian = a * (1 - a) * mean * np.outer(bend, bend)
    return onto_a_surface(lambda *v: cp.PowCone3D(*v, a), foot, normal, hessian)


def softmax(rng):
    p, scores = cp.Variable(20), cp.Parameter(20, value=2 * rng.standard_normal(20))
    exact = np.exp(scores.value) / np.exp(scores.value).sum()
    problem = cp.Problem(cp.Maximize(scores @ p + cp.sum(cp.entr(p))), [cp.sum(p) == 1])
    return problem, p, scores, np.diag(exact) - np.outer(exact, exact)


def ill_conditioned(rng, n=20):
    Q, A = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.standard_normal((4, n))
    root, x = np.geomspace(1, 1e-3, n)[:, None] * Q, cp.Variable(n)
    c = cp.Parameter(n, value=root.T @ rng.standard_normal(n))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(root @ x) / 2 - c @ x), [A @ x == 1])
    K = np.block([[root.T @ root, A.T], [A, np.zeros((4, 4))]])
    return problem, x, c, np.linalg.inv(K)[:n, :n]


CLOSED_FORMS = {
    "Orthant": orthant,
    "Second-order": second_order,
    "Semidefinite": semidefinite,
    "Exponential": exponential,
    "Power": power,
    "Softmax": softmax,
    "QP of condition 1e6": ill_conditioned,
}


def gradient_error(build, seed, ours):
    rng = np.random.default_rng(seed)
    problem, x, parameter, jacobian = build(rng)
    x.gradient = rng.standard_normal(x.shape)
    if ours:
        problem.solve(solver="IPM")
        ipm.backward(problem)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(requires_grad=True)
                problem.backward()
            except (cp.SolverError, ValueError):  # it has no derivative for a power cone
                return np.nan
    right = x.gradient.ravel() @ jacobian
    return np.linalg.norm(parameter.gradient.ravel() - right) / np.linalg.norm(right)


def errors(seeds):
    lines = []
    for name, build in CLOSED_FORMS.items():
        worst = (np.max([gradient_error(build, k, ours) for k in range(seeds)]) for ours in (1, 0))
        lines.append([name, *("fails" if np.isnan(one) else f"{one:.0e}" for one in worst)])
    return table(dict.fromkeys(["worst relative error", "ours", "diffcp"], ""), lines)


def quadratic(rng, n):
    x, c, G, h = cp.Variable(n), cp.Parameter(n), cp.Parameter((n, n)), cp.Parameter(n)
    cost = cp.sum_squares(rng.standard_normal((n + 5, n)) @ x) / n + c @ x

    def draw(k):
        return [rng.standard_normal((k, n)), rng.standard_normal((k, n, n)), rng.random((k, n))]

    return cp.Problem(cp.Minimize(cost), [G @ x <= h]), [c, G, h], x, draw


def portfolio(rng, n):
    x, gain, F = cp.Variable(n), cp.Parameter(n), cp.Parameter((n, n))
    problem = cp.Problem(cp.Maximize(gain @ x - cp.norm(F @ x)), [cp.sum(x) == 1, x >= 0])
    return problem, [gain, F], x, lambda k: [rng.random((k, n)) / 3, rng.standard_normal((k, n, n))]


def cut(rng, n):
    X, C = cp.Variable((n // 2, n // 2), PSD=True), cp.Parameter((n // 2, n // 2))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(C, X))), [cp.diag(X) == 1])
    return problem, [C], X, lambda k: [rng.standard_normal((k, *C.shape))]


MODELS = {"QP": quadratic, "SOCP": portfolio, "SDP": cut}


def seconds(work):
    began = perf_counter()
    work()
    return perf_counter() - began


def backward_share(build, n, repeats):
    """Return the medians of an adjoint over a cold solve: on arrays, and through CVXPY."""
    rng = np.random.default_rng(0)
    problem, parameters, _, draw = build(rng, n)

    def shares(values):
        for parameter, value in zip(parameters, values, strict=True):
            parameter.value = value
        whole = seconds(lambda: problem.solve(solver="IPM", warm_start=False))
        through_cvxpy = seconds(lambda: ipm.backward(problem)) / whole
        solver = ipm.Solver(program := cone_program(problem.get_problem_data("IPM")[0]))
        solve, weights = seconds(solver.solve), rng.standard_normal(program.c.size)
        return seconds(lambda: solver.adjoint(x=weights).A) / solve, through_cvxpy

    found = map(shares, zip(*draw(repeats), strict=True))
    return [f"{median(column):.2f}" for column in zip(*found, strict=True)]


def layer_seconds(build, n, batch, repeats):
    """Return the medians of a forward and a backward pass: ours, and diffcp's."""
    import jax
    from cvxpylayers.jax import CvxpyLayer

    jax.config.update("jax_enable_x64", True)
    passes = []
    for solver in (ipm.layer_solver(), None):
        problem, parameters, x, draw = build(np.random.default_rng(0), n)
        layer, values = CvxpyLayer(problem, parameters, [x], solver=solver), draw(batch)
        options = {} if solver else {"n_jobs_forward": 1, "n_jobs_backward": 1}

        def loss(values, layer=layer, options=options):
            return jax.numpy.sin(layer(*values, solver_args=options)[0]).sum()

        given = [jax.numpy.array(value) for value in values]
        passes.append(lambda loss=loss, given=given: jax.block_until_ready(jax.grad(loss)(given)))
    times = [[seconds(one) for one in passes] for _ in range(repeats + 1)][1:]  # JAX compiles first
    return [median(column) for column in zip(*times, strict=True)]


def report(given):
    shares = [
        [name, str(n), *backward_share(build, n, 5 * given.repeats)]
        for name, build in MODELS.items()
        for n in given.sizes
    ]
    layers = []
    for name, build in MODELS.items():
        ours, theirs = layer_seconds(build, given.sizes[0], given.batch, given.repeats)
        layers.append([name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"])
    return "derivatives", page(
        "## Derivatives",
        hardware(),
        errors(given.repeats),
        table(dict.fromkeys(["backward over solve", "size", "Solver", "CVXPY"], ""), shares),
        table(dict.fromkeys([f"seconds for {given.batch}", "ours", "diffcp", "ratio"], ""), layers),
    )
