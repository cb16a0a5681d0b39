"""The eigenvectors of a large Hermitian matrix, by LAPACK, within the limits of a budget."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

from ..core.arrays import Vector
from ..runtime.budget import Budget
from ._tridiagonal import reflect, solve_tridiagonal
from .parallel import for_each, interruptible

_STRIP = 500  # vectors, at most, that are reflected between two looks at the clock


def large_eigenpairs(matrix: Vector, budget: Budget) -> tuple[Vector, Vector]:
    """Return the eigenvalues and, as rows, the eigenvectors. `matrix` is overwritten."""
    order = len(matrix)
    operations = (45.0 if matrix.dtype.kind == "c" else 15.0) * order**3
    weights, values, vectors = interruptible(partial(solve_tridiagonal, matrix), operations, budget)

    def strip(edges: tuple[int, int]) -> None:
        budget.check()
        reflect(matrix.copy(), weights, vectors[slice(*edges)])

    count = 2 * (1 + order // (2 * _STRIP))
    for_each(strip, list(pairwise(order * k // count for k in range(count + 1))), budget)
    return values, vectors
