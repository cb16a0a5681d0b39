"""The derivatives of one solve, with respect to the problem's data."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..conic.derivatives.sensitivity import Sensitivity
from ..conic.problem import ConeProgram
from ..core.arrays import Mask, Sparse, Vector, as_matrix, as_vector, entry_rows, with_values
from ..core.errors import ProblemError
from ..core.options import number
from ..core.result import OPTIMAL, Result
from ..core.snapshots import duplicate
from ..core.warning import warn
from ..lcp import sensitivity as of_lcp
from ..lcp.problem import LCP
from ..runtime.threads import SingleThreadedBlas
from .routes import is_tiny


class Change(NamedTuple):
    """Of a solution. An LCP has no z."""

    x: Vector
    s: Vector
    z: Vector | None


class Gradient:
    """With respect to c, b, and the entries that A and P have. P's is symmetric, or None."""

    def __init__(self, problem: ConeProgram, x: Vector, z: Vector, c: Vector, b: Vector) -> None:
        self._problem, self._x, self._z, self.c, self.b = problem, x, z, c, b

    def of_A(self, rows: Any, columns: Any) -> Vector:
        """Return the gradient at any entries of A, whether it has them or not."""
        return self._z[rows] * self.c[columns] - self.b[rows] * self._x[columns]

    def of_P(self, rows: Any, columns: Any) -> Vector:
        """Likewise for P."""
        return (self._x[rows] * self.c[columns] + self.c[rows] * self._x[columns]) / 2

    @cached_property
    def A(self) -> Sparse:
        A = self._problem.A
        return _on_pattern(A, self.of_A(entry_rows(A), A.indices))

    @cached_property
    def P(self) -> Sparse | None:
        P = self._problem.P
        return None if P is None else _on_pattern(P, self.of_P(entry_rows(P), P.indices))


class LCPGradient(NamedTuple):
    """With respect to q, and the entries that M has."""

    M: Sparse
    q: Vector


class Derivatives:
    """Keeps the factorisation for the last `mu`. See `Sensitivity` for `watched` and `movable`."""

    def __init__(
        self,
        problem: ConeProgram | LCP,
        result: Result,
        watched: Mask | None = None,
        movable: Vector | None = None,
    ) -> None:
        if result.form == "integer":
            raise ProblemError("a problem with integer variables has no derivatives")
        if result.status != OPTIMAL:
            raise ProblemError(
                f"only an optimal solution has derivatives, but the status is {result.status}"
            )
        self._problem, self._result, self._masks = problem, result, (watched, movable)
        self._known: tuple[float | None, Any] | None = None

    def _at(self, mu: Any) -> Any:
        mu = None if mu is None else number("mu", mu, 0)
        if self._known is None or self._known[0] != mu:
            self._known, problem = None, self._problem  # two factors need not fit in memory
            if isinstance(problem, LCP):
                self._known = mu, of_lcp.Sensitivity(problem, self._result, mu)
            else:
                self._known = mu, Sensitivity(problem, self._result, mu, *self._masks)
        return self._known[1]

    def _run(self, work: Any, *arguments: Any) -> tuple[Any, str]:
        with np.errstate(all="ignore"):
            if is_tiny(self._problem):
                return work(*arguments)
            with SingleThreadedBlas():
                return work(*arguments)

    def adjoint(self, x: Any, z: Any, s: Any, mu: Any) -> tuple[Any, str]:
        """Return the gradient of a function that has these gradients, and any doubt about it."""
        if isinstance(self._problem, LCP):
            return self._run(self._lcp_adjoint, self._problem, x, z, s, mu)
        return self._run(self._conic_adjoint, self._problem, x, z, s, mu)

    def derivative(self, data: dict[str, Any], mu: Any) -> tuple[Change, str]:
        """Return the change of the solution for a change of the data, and any doubt about it."""
        lcp = isinstance(self._problem, LCP)
        names = ("q", "M") if lcp else ("c", "b", "A", "P")
        for name in data:
            if name not in names:
                raise ProblemError(f"{name!r} is no datum of this problem: give {', '.join(names)}")
        work = self._lcp_derivative if lcp else self._conic_derivative
        return self._run(work, self._problem, mu, *map(data.get, names))

    def _conic_adjoint(self, problem: ConeProgram, x: Any, z: Any, s: Any, mu: Any) -> Any:
        m, n = problem.A._shape
        x, z = _vector(x, "x", n), _vector(z, "z", m)
        if s is not None:  # s = b - Ax
            x -= problem.A.T @ (s := _vector(s, "s", m))
        at = self._at(mu)
        dx, dz, doubt = at.solve(x, z)
        return Gradient(problem, at.x, at.z, -dx, dz if s is None else dz + s), doubt

    def _conic_derivative(
        self, problem: ConeProgram, mu: Any, c: Any, b: Any, A: Any, P: Any
    ) -> Any:
        m, n = problem.A._shape
        c, b = _vector(c, "c", n), _vector(b, "b", m)
        A, P = _matrix(A, "A", (m, n)), _matrix(P, "P", (n, n))
        at = self._at(mu)
        if A is not None:
            c, b = c + at.z @ A, b - A @ at.x
        if P is not None:
            c += (P @ at.x + at.x @ P) / 2
        dx, dz, doubt = at.solve(-c, b)
        return Change(dx, b - problem.A @ dx, dz), doubt

    def _lcp_adjoint(self, problem: LCP, x: Any, z: Any, s: Any, mu: Any) -> Any:
        if z is not None:
            raise ProblemError("an LCP has no z: give x or s")
        M, x, s = problem.M, _vector(x, "x", problem.q.size), _vector(s, "s", problem.q.size)
        at = self._at(mu)
        q = s - at.solve(x + s @ M, transposed=True)
        return LCPGradient(_on_pattern(M, q[entry_rows(M)] * at.x[M.indices]), q), at.doubt

    def _lcp_derivative(self, problem: LCP, mu: Any, q: Any, M: Any) -> Any:
        q, M = _vector(q, "q", problem.q.size), _matrix(M, "M", problem.M.shape)
        at = self._at(mu)
        q = q if M is None else q + M @ at.x
        dx = at.solve(-q)
        return Change(dx, problem.M @ dx + q, None), at.doubt


def heeded(found: Any, doubt: str) -> Any:
    """Return what was found, after a warning if there is a doubt about it."""
    if doubt:
        warn(
            f"there may be no derivative: {doubt}. The numbers returned may be one-sided or "
            "meaningless; mu=1e-4, say, gives the derivative of a smoothed solution"
        )
    return found


def _vector(value: Any, name: str, size: int) -> Vector:
    return np.zeros(size) if value is None else as_vector(value, name, size)


def _matrix(value: Any, name: str, shape: tuple[int, int]) -> Sparse | None:
    if value is None:
        return None
    if (matrix := as_matrix(value, name)).shape != shape:
        raise ProblemError(f"{name} has shape {matrix.shape}, but {shape} is needed")
    return matrix


def _on_pattern(matrix: Sparse, values: Vector) -> Sparse:
    """The user may write into the result, so it shares nothing with the solver's data."""
    return duplicate(with_values(matrix, values))
