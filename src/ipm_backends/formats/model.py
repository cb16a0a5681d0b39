"""A cone program that remembers the names, the sense and the rows of its file."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..conic.problem import ConeProgram, Cones
from ..core.arrays import Indices, Sparse, Vector, canonical

_APEX = 1e-7  # a cone's first entry below this is zero, as far as a solve can tell


class Run(NamedTuple):
    """Names for entries that a file only numbers: a vector's, or a symmetric matrix's."""

    stem: str
    size: int
    first: int = 0
    symmetric: bool = False

    def names(self) -> list[str]:
        """Return the names, a matrix's in the order 11, 12, 22, 13, ..."""
        span = range(self.first, self.first + self.size)
        if not self.symmetric:
            return [f"{self.stem}[{i}]" for i in span]
        return [f"{self.stem}[{i},{j}]" for j in span for i in range(self.first, j + 1)]


@dataclass(frozen=True)
class Statement:
    """A model as its file states it: a cost, and the rows Gx + h.

    The rows are the constraints and then the variables themselves.
    weights: 2 for a row that stands for both of a matrix's mirrored entries, otherwise 1.
    integer: the variables that take whole values.
    """

    name: str
    sense: int
    c: Vector
    offset: float
    G: Sparse
    h: Vector
    variables: list[str] | list[Run]
    constraints: list[str] | list[Run]
    P: Sparse | None = None
    weights: Vector | float = 1.0
    integer: Collection[int] = ()


class QuadraticRows(NamedTuple):
    """What leads from the cones of an MPS or LP file back to its quadratic constraints.

    Constraint rows[k], less its limit and times signs[k], is |w|^2 - t^2 for a cone (t, w) that
    starts heads[k] rows after the linear ones. Each of `places` is a constraint and two variables,
    whose product it holds with one of the `factors`.
    """

    rows: Indices
    heads: Indices
    signs: Vector
    places: Indices
    factors: Vector


class FileProgram(ConeProgram):
    """What `read` returns for an optimisation model.

    name: the model's name.
    sense: 1 if the file minimises, -1 if it maximises. The arrays always state a minimisation,
        of `sense` times the file's objective.
    variable_names: the name of each leading entry of x; any further entries are auxiliary.
    constraint_names: the name of each of the file's constraints.
    """

    _quadratic: QuadraticRows | None = None

    def __init__(
        self,
        stated: Statement,
        T: Sparse,
        shift: Vector | float,
        cones: Cones,
        quadratic: QuadraticRows | None = None,
    ) -> None:
        """Require T(Gx + h) + shift to lie in the cones."""
        self.name, self.sense = stated.name, stated.sense
        self.c, self.offset = stated.sense * stated.c, stated.sense * stated.offset
        self.A, self.b, self.cones = canonical(-(T @ stated.G)), T @ stated.h + shift, cones
        P = None if stated.P is None else canonical(stated.sense * stated.P)
        self.P = P if P is not None and P.nnz else None
        parts = [self.c, self.A.data, self.b, *([] if self.P is None else [self.P.data])]
        if not all(np.isfinite(part).all() for part in parts):
            raise FloatingPointError  # SciPy's products overflow in silence
        if stated.integer:
            self.integer = np.array(sorted(set(stated.integer)), dtype=np.intp)
        self._stated, self._T, self._quadratic = stated, T, quadratic

    @property
    def variable_names(self) -> list[str]:
        return _names(self._stated.variables)

    @property
    def constraint_names(self) -> list[str]:
        return _names(self._stated.constraints)


def stated_objective(program: ConeProgram, x: Vector) -> float:
    """Return the objective at x, in the file's own sense if the program came from a file."""
    sense = program.sense if isinstance(program, FileProgram) else 1
    return sense * program.objective(x) + 0.0


def levels(program: FileProgram, x: Vector) -> Vector:
    """Return the values of the file's constraints, and then of its variables."""
    values = program._stated.G @ x + program._stated.h
    if (quadratic := program._quadratic) is not None:
        rows, i, j = quadratic.places.T
        np.add.at(values, rows, quadratic.factors * x[i] * x[j])
    return values


def multipliers(program: FileProgram, z: Vector, x: Vector | None = None) -> Vector:
    """Return the duals of the file's constraints, and then its variables' reduced costs.

    A quadratic constraint's dual needs x, and is NaN without it or at the apex of a cone.
    """
    if (quadratic := program._quadratic) is None:
        return program.sense * (program._T.T @ z) / program._stated.weights + 0.0
    linear = program.cones.linear
    duals, heads = program._T[:linear].T @ z[:linear], linear + quadratic.heads
    duals[quadratic.rows] = np.nan
    if x is not None:
        # The cone's dual is parallel to (t, -w), which is half the gradient of t^2 - |w|^2.
        t = (program.b - program.A @ x)[heads]
        duals[quadratic.rows] = -quadratic.signs * z[heads] / np.where(t > _APEX, 2 * t, np.nan)
    return program.sense * duals + 0.0


def with_variables(constraints: Sparse) -> Sparse:
    """Put a row for each variable under the rows of the constraints."""
    identity = sp.eye_array(constraints.shape[1], format="csr")
    return sp.vstack([constraints.tocsr(), identity], format="csr", dtype=np.float64)


def _names(parts: list[str] | list[Run]) -> list[str]:
    return [name for part in parts for name in ([part] if isinstance(part, str) else part.names())]
