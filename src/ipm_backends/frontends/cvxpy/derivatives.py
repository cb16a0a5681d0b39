"""Derivatives of a CVXPY problem's solution with respect to its parameters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Vector
from ...core.errors import ProblemError
from ...solver.derivatives import Derivatives, Gradient, heeded
from .solver import LastSolve
from .tensors import places


class ParameterMap:
    """The data that parameters move, as one matrix: its rows are entries of c, b, A and P in turn.

    Rows of A and b are numbered as in our program, which has the bounds among them.
    """

    def __init__(self, compiled: Any, bounds: Indices, zero: int) -> None:
        self.compiled, self.bounds, n = compiled, bounds, compiled.x.size
        rows, columns = places(compiled.reduced_A)
        rows = rows + bounds.size * (rows >= zero)
        constraints = _moving(compiled.reduced_A.reduced_mat, compiled)[: rows.size]
        in_b = columns == n
        limits = sp.vstack(
            [_moving(compiled.ub_tensor, compiled, n), -_moving(compiled.lb_tensor, compiled, n)],
            format="csr",
        )[np.where(bounds < 0, n + ~bounds, bounds)]
        curvature = places(None if compiled.P is None else compiled.reduced_P)
        parts = [
            (_moving(compiled.q, compiled)[:n], [np.arange(n)]),
            (
                sp.vstack([constraints[in_b], limits], format="csr"),
                [np.r_[rows[in_b], zero + np.arange(bounds.size)]],
            ),
            (-constraints[~in_b], [rows[~in_b], columns[~in_b]]),
            (
                _moving(compiled.reduced_P.reduced_mat if curvature[0].size else None, compiled),
                curvature,
            ),
        ]
        moving = [np.diff(matrix.indptr) > 0 for matrix, _ in parts]
        (self._c,), (self._b,), self._A, self._P = (
            tuple(index[kept] for index in where)
            for (_, where), kept in zip(parts, moving, strict=True)
        )
        self._matrix = sp.vstack(
            [part[0][kept] for part, kept in zip(parts, moving, strict=True)], format="csr"
        )
        self._transposed = self._matrix.T.tocsr()
        change = self._matrix @ np.random.default_rng(0).standard_normal(self._matrix.shape[1])
        self._ends = np.cumsum([self._c.size, self._b.size, self._A[0].size])
        _, self._random_b, self._random_A, _ = np.split(change, self._ends)
        self.movable_columns = np.r_[self._c, self._A[1], self._P[0]]

    def backward(self, gradient: Gradient) -> Vector:
        """Return the gradient with respect to the flat parameters."""
        parts = gradient.c[self._c], gradient.b[self._b], gradient.of_A(*self._A)
        return self._transposed @ np.concatenate([*parts, gradient.of_P(*self._P)])

    def random_side(self, x: Any, m: int) -> Vector:
        """Return what a random change of the parameters does to b - Ax."""
        terms = self._random_A * x[self._A[1]]
        rows, values = np.r_[self._b, self._A[0]], np.r_[self._random_b, -terms]
        return np.bincount(rows, values, m).astype(float)

    def forward(self, change: Vector, shape: tuple[int, int]) -> dict[str, Any]:
        """Return the change of the data for one of the flat parameters."""
        (m, n), (c, b, A, P) = shape, np.split(self._matrix @ change, self._ends)
        return {
            "c": np.bincount(self._c, c, n),
            "b": np.bincount(self._b, b, m),
            "A": sp.csr_array((A, self._A), shape=shape) if A.size else None,
            "P": sp.csr_array((P, self._P), shape=(n, n)) if P.size else None,
        }


def _moving(tensor: Any, compiled: Any, rows: int = 0) -> Any:
    """Return a map without its constant, which is its last column."""
    if tensor is None:
        return sp.csr_array((rows, compiled.total_param_size))
    return sp.csr_array(tensor)[:, : compiled.total_param_size]


class _Solved:
    """A problem's last solve, which must be ours and still be that of its parameters' values."""

    def __init__(self, problem: Any) -> None:
        if not isinstance(problem, cp.Problem):
            raise ProblemError(f"a CVXPY Problem is needed, not {type(problem).__name__}")
        chain, self.compiled = problem._cache.solving_chain, problem._cache.param_prog
        last = None if chain is None else problem._solver_cache.get(chain.solver.name())
        if not isinstance(last, LastSolve):
            raise ProblemError(
                'solve the problem with one of our solvers first, such as solver="IPM"'
            )
        self.reductions, self.program = chain.reductions, last.translation.program
        if last.derivatives is None:
            Derivatives(self.program, last.result)  # a bad status is the first cause to name
        if self.compiled is None:
            raise ProblemError(
                "derivatives need a problem that is DPP, and a solve without ignore_dpp; "
                "see problem.is_dpp()"
            )
        for reduction in self.reductions:
            reduction.update_parameters(problem)
        for parameter, value in zip(self.compiled.parameters, last.values, strict=True):
            if not np.array_equal(parameter.value, value):
                raise ProblemError("a parameter has changed since the last solve; solve again")
        self.map = self._map(problem, last)
        if last.derivatives is None:
            watched = self.flat((v, _everywhere(v)) for v in problem.variables()) != 0
            watched[self.map.movable_columns] = True
            movable = self.map.random_side(last.result.x, self.program.b.size)
            last.derivatives = Derivatives(self.program, last.result, watched, movable)
        self.derivatives: Derivatives = last.derivatives

    def _map(self, problem: Any, last: LastSolve) -> ParameterMap:
        known, bounds = last.parameter_map, last.translation.bounds
        if (
            known is None
            or known.compiled is not self.compiled
            or not np.array_equal(known.bounds, bounds)
        ):
            known = last.parameter_map = ParameterMap(
                self.compiled, bounds, self.program.cones.zero
            )
        return known

    def flat(self, given: Iterable[tuple[Any, Any]]) -> Vector:
        """Return some variables' gradients as one in x."""
        gradients = {}
        for variable, value in given:
            if variable.attributes[
                "hermitian"
            ]:  # CVXPY reads the imaginary part's upper half alone
                value = value.real + 1j * np.triu(value.imag - value.imag.T)
            gradients[variable.id] = value
        for reduction in self.reductions:
            gradients = reduction.var_backward(gradients)
        return self.compiled.split_adjoint(gradients)


def backward(problem: Any, mu: float | None) -> None:
    """See `ipm_backends.backward`."""
    solved = _Solved(problem)
    compiled = solved.compiled
    weights = [(v, _checked(v, "gradient", 1.0)) for v in problem.variables()]
    flat = solved.map.backward(
        heeded(*solved.derivatives.adjoint(solved.flat(weights), None, None, mu))
    )
    found = {}
    for parameter in compiled.parameters:
        first = compiled.param_id_to_col[parameter.id]
        found[parameter.id] = flat[first : first + parameter.size].reshape(
            parameter.shape, order="F"
        )
    for reduction in reversed(solved.reductions):
        found = reduction.param_backward(found)
    for parameter in problem.parameters():
        parameter.gradient = found.get(parameter.id, np.zeros(parameter.shape))


def derivative(problem: Any, mu: float | None) -> None:
    """See `ipm_backends.derivative`."""
    solved = _Solved(problem)
    compiled = solved.compiled
    changes = {p.id: _checked(p, "delta", 0.0) for p in problem.parameters()}
    for reduction in solved.reductions:
        changes = reduction.param_forward(changes)
    flat = np.zeros(compiled.total_param_size)
    for parameter in compiled.parameters:
        first = compiled.param_id_to_col[parameter.id]
        flat[first : first + parameter.size] = np.ravel(changes[parameter.id], order="F")
    data = solved.map.forward(flat, solved.program.A.shape)
    found = compiled.split_solution(heeded(*solved.derivatives.derivative(data, mu)).x)
    for reduction in reversed(solved.reductions):
        found = reduction.var_forward(found)
    for variable in problem.variables():
        variable.delta = found.get(variable.id, np.zeros(variable.shape))


def _everywhere(variable: Any) -> Any:
    """Return a gradient that vanishes in none of the variable's real numbers."""
    ones = np.ones(variable.shape)
    return ones + 1j * ones.cumsum().reshape(ones.shape) if variable.is_complex() else ones


def _checked(leaf: Any, name: str, default: float) -> Any:
    """Return a leaf's `gradient` or `delta`. A number stands for every entry."""
    given = getattr(leaf, name)
    value = np.asarray(
        default if given is None else given.toarray() if sp.issparse(given) else given
    )
    if (
        value.dtype.kind not in ("biufc" if leaf.is_complex() else "biuf")
        or not np.isfinite(value).all()
    ):
        raise ProblemError(f"the {name} of {leaf.name()} must hold finite numbers of its own kind")
    if value.shape == leaf.shape:
        return value * 1.0
    if value.size != 1:
        raise ProblemError(
            f"the {name} of {leaf.name()} has shape {value.shape}, but {leaf.shape} is needed"
        )
    return np.full(leaf.shape, value.item() * 1.0)
