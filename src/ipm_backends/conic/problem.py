"""The conic form that every front end produces."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from ..core._arrays import is_symmetric, mean_with_mirror, quadratic_at
from ..core.arrays import (
    Indices,
    Sparse,
    Vector,
    as_matrix,
    as_number,
    as_vector,
    largest,
    transposed,
)
from ..core.errors import ProblemError
from .kinds.table import Cones, as_cones

# How far P may be from symmetric: as a product that was rounded in single precision is, beside
# the diagonal, and by the last digits of its largest entry.
_SKEW_OF_DIAGONAL, _SKEW_OF_LARGEST = 1e-6, 1e-15
_NO_INTEGERS = np.zeros(0, dtype=np.intp)


class ConeProgram:
    """Minimise x'Px/2 + c'x + offset subject to Ax + s = b, s in K.

    The dual z lies in the dual cone of K and satisfies Px + c + A'z = 0.

    Parameters
    ----------
    c, A, b : dense or sparse arrays, or lists. They are copied. An inequality whose
        b is +inf is ignored. Leave out A and b if there are no constraints.
    cones : a mapping with any of the keys "zero", "nonneg", "exp" (counts), "soc" (sizes),
        "psd" (orders) and "power" (exponents). Without it, all rows say Ax <= b.
    P : a symmetric positive semidefinite matrix, with both triangles.
    integer : the indices of the variables that must be whole numbers, or a mask of them.
    """

    c: Vector
    A: Sparse
    b: Vector
    cones: Cones
    P: Sparse | None
    offset: float
    integer: Indices = _NO_INTEGERS  # rising; a plain default also serves older pickles
    # How far below zero a modelling language that vouches for P lets its eigenvalues lie.
    _eigenvalue_slack = 0.0

    def __init__(
        self,
        c: Any,
        A: Any = None,
        b: Any = None,
        cones: Mapping[str, Any] | Cones | None = None,
        *,
        P: Any = None,
        offset: float = 0.0,
        integer: Any = None,
    ) -> None:
        self.c = as_vector(c, "c")
        n = self.c.size
        if (A is None) != (b is None):
            raise ProblemError("A and b must be given together")
        self.A = as_matrix(np.zeros((0, n)) if A is None else A, "A")
        m, columns = self.A._shape
        if columns != n:
            raise ProblemError(f"A has {columns} columns, but c has {n} entries")
        self.b = as_vector([] if b is None else b, "b", m, infinite=True)
        self.cones = Cones(nonneg=m) if cones is None else as_cones(cones)
        if self.cones.rows != m:
            raise ProblemError(f"the cones take {self.cones.rows} rows, but A has {m}")
        _require_finite_in_curved_rows(self.b, self.cones)
        self.P = None if P is None else _as_cost_matrix(P, n)
        self.offset = as_number(offset, "offset")
        if integer is not None:
            self.integer = _as_indices(integer, n)

    def _with(self, c: Any = None, b: Any = None, A: Any = None, P: Any = None) -> ConeProgram:
        """Return a program of the same shape with some new data. It shares all the rest."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        m, n = self.b.size, self.c.size
        if c is not None:
            twin.c = as_vector(c, "c", n)
        if A is not None:
            twin.A = as_matrix(A, "A")
            if twin.A._shape != (m, n):
                raise ProblemError(f"A has shape {twin.A.shape}, but {(m, n)} is needed")
        if b is not None:
            twin.b = as_vector(b, "b", m, infinite=True)
            _require_finite_in_curved_rows(twin.b, self.cones)
        if P is not None:
            twin.P = _as_cost_matrix(P, n)
        return twin

    def objective(self, x: Vector) -> float:
        """Return the cost at x."""
        return float(quadratic_at(self.P, self.c, x) + self.offset)

    def __repr__(self) -> str:
        m, n = self.A.shape
        whole = f" ({self.integer.size} integer)" if self.integer.size else ""
        return f"<ConeProgram: {n} variables{whole}, {m} rows, {self.A.nnz} nonzeros>"


def trusted_program(
    c: Vector, A: Sparse, b: Vector, cones: Cones, P: Sparse | None = None, offset: float = 0.0
) -> ConeProgram:
    """Wrap data that we made ourselves, with canonical matrices: no checks and no copies."""
    program = object.__new__(ConeProgram)
    program.c, program.A, program.b, program.cones = c, A, b, cones
    program.P, program.offset = (P if P is not None and P.data.size else None), offset
    return program


def _require_finite_in_curved_rows(b: Vector, cones: Cones) -> None:
    if cones.curved and largest(b[cones.linear :]) == inf:
        row = cones.linear + int(np.isinf(b[cones.linear :]).argmax())
        raise ProblemError(f"b[{row}] is {b[row]}; only a linear row may be infinite")


def _as_indices(value: Any, n: int) -> Indices:
    try:
        given = np.array(sorted(value) if isinstance(value, (set, frozenset)) else value, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ProblemError(f"integer must list indices of variables: {error}") from None
    if given.dtype == bool:
        if given.shape != (n,):
            raise ProblemError(f"integer is a mask of shape {given.shape}, but c has {n} entries")
        return np.flatnonzero(given)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise ProblemError("integer must be a list of whole numbers, or a mask of True and False")
    if (outside := given[(given < 0) | (given >= n)]).size:
        raise ProblemError(f"integer holds the index {outside[0]}, but c has {n} entries")
    return np.unique(given).astype(np.intp)


def _as_cost_matrix(value: Any, n: int) -> Sparse | None:
    P = as_matrix(value, "P")
    if P._shape != (n, n):
        raise ProblemError(f"P has shape {P.shape}, but c has {n} entries")
    if not P.data.size:
        return None
    if is_symmetric(P):
        return P
    mean, skew = mean_with_mirror(P, transposed(P), _SKEW_OF_DIAGONAL, _SKEW_OF_LARGEST)
    if skew is not None:
        i, j = skew
        raise ProblemError(
            f"P is not symmetric: P[{i}, {j}] = {P[i, j]:g}, but P[{j}, {i}] = {P[j, i]:g}; "
            "give both triangles"
        )
    return mean
