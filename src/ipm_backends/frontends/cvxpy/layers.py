"""Our methods as a solver for cvxpylayers. Only `layer_solver` imports this file."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from cvxpy.error import SolverError
from cvxpylayers.interfaces.base import SolverInterface

from ...conic.problem import ConeProgram
from ...core.arrays import Vector
from ...core.errors import ProblemError
from ...core.options import Options, number
from ...core.result import OPTIMAL, Result
from ...solver.batch import over_the_cores, solve_rows
from ...solver.derivatives import Derivatives, heeded
from ..peers import CVXPY_PEERS
from ..switching import read_options
from .layer_data import LayerData


class _Saved(NamedTuple):
    """What a forward pass leaves for the backward one."""

    data: LayerData
    problems: list[ConeProgram]
    results: list[Result]
    options: Options
    mu: float | None


class LayerSolver(SolverInterface):
    """One instance may serve many layers. Each call's `solver_args` override its options."""

    canon_solver = "SCS"  # whose layout cvxpylayers assumes for duals; it is never run
    supports_quad_obj = True

    def __init__(self, method: str, options: dict[str, Any]) -> None:
        self._method, self._keywords = method, options
        self._read({})
        self._layers: list[LayerData] = []

    def _read(self, overrides: dict[str, Any]) -> tuple[Options, float | None]:
        keywords = self._keywords | overrides
        mu = keywords.pop("mu", None)
        options = read_options(keywords.pop("method", self._method), keywords, CVXPY_PEERS)
        return options, None if mu is None else number("mu", mu, 0)

    def setup(self, ctx: Any) -> None:
        self._layers.append(LayerData(ctx))
        # cvxpylayers 1.2's JAX layer asks this for every solver, though it sets none for ours.
        ctx.solver_ctx = _JaxContext(self, ctx.cone_dims)

    def solve_numpy_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Vector, Vector, _Saved]:
        data = next(layer for layer in reversed(self._layers) if layer.dims is dims)
        options, mu = self._read(solver_args)
        problems = data.problems(P, q, A)
        with _quiet_forks():
            results = solve_rows(problems, options, warm=True)
        for index, result in enumerate(results):
            if result.status != OPTIMAL:
                error = SolverError(
                    f"problem {index} of the batch is {result.status}: {result.reason}"
                )
                error.result = result
                raise error
        x, z = (np.array([getattr(result, name) for result in results]) for name in "xz")
        return x, z[:, data.their_rows], _Saved(data, problems, results, options, mu)

    def derivative_numpy_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> tuple[Any, ...]:
        data, problems, results, options, mu = saved_state
        dx, dz = np.asarray(dprimal, float), np.asarray(ddual, float)[:, data.our_rows]

        def gradient_of(index: int) -> tuple[Any, str]:
            movable = data.random_side(results[index].x)
            solved = Derivatives(problems[index], results[index], data.watched, movable)
            try:
                gradient, doubt = solved.adjoint(dx[index], dz[index], None, mu)
            except ProblemError as error:
                raise ProblemError(f"problem {index} of the batch: {error}") from None
            return data.gradient(gradient), doubt

        with _quiet_forks():
            gradients, doubts = zip(
                *over_the_cores(gradient_of, len(results), options), strict=True
            )
        if doubted := [index for index, doubt in enumerate(doubts) if doubt]:
            others = f" and {len(doubted) - 1} more" if doubted[1:] else ""
            heeded(None, f"in problem {doubted[0]} of the batch{others}, {doubts[doubted[0]]}")
        return data.split(np.array(gradients))

    # The base class would take a batch from PyTorch apart, and solve its problems one by one.
    def solve_torch_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Any, Any, _Saved]:
        arrays = _from_torch(P), _from_torch(q), _from_torch(A)
        x, z, saved = self.solve_numpy_batch(*arrays, dims, solver_args, needs_grad)
        return q.new_tensor(x), q.new_tensor(z), saved

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> tuple[Any, ...]:
        parts = self.derivative_numpy_batch(_from_torch(dprimal), _from_torch(ddual), saved_state)
        return tuple(None if part is None else dprimal.new_tensor(part) for part in parts)


def _from_torch(tensor: Any) -> Any:
    return None if tensor is None else tensor.detach().cpu().double().numpy()


class _JaxContext(NamedTuple):
    solver: LayerSolver
    dims: Any

    def jax_to_data(self, P: Any, q: Any, A: Any) -> _JaxBatch:
        return _JaxBatch(self.solver, self.dims, P, q, A)


class _JaxBatch(NamedTuple):
    """Its arrays have the batch as their last axis, if they have one."""

    solver: LayerSolver
    dims: Any
    P: Any
    q: Any
    A: Any

    def jax_solve(self, solver_args: dict[str, Any]) -> tuple[Any, Any, _Saved]:
        given = self.P, self.q, self.A
        P, q, A = (None if one is None else np.atleast_2d(np.asarray(one).T) for one in given)
        x, z, saved = self.solver.solve_numpy_batch(P, q, A, self.dims, solver_args, True)
        return self._array(x), self._array(z), saved

    def jax_solve_only(self, solver_args: dict[str, Any]) -> tuple[Any, Any]:
        return self.jax_solve(solver_args)[:2]

    def jax_derivative(self, dprimal: Any, ddual: Any, saved: _Saved) -> tuple[Any, ...]:
        parts = self.solver.derivative_numpy_batch(dprimal, ddual, saved)
        return tuple(
            None if like is None else self._array(part.T.reshape(like.shape))
            for part, like in zip(parts, (self.P, self.q, self.A), strict=True)
        )

    def _array(self, values: Vector) -> Any:
        return self.q.__array_namespace__().asarray(values, dtype=self.q.dtype)


@contextmanager
def _quiet_forks() -> Iterator[None]:
    """JAX warns of any fork. Ours run none of its code, and one that hangs is given up."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*fork\(\)")
        yield
