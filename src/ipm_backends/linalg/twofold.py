"""Arrays of double-double numbers, which read like NumPy's own."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Sparse, Vector
from ..runtime.budget import Budget
from . import _twofold as kernels

_LEAST_PIVOT = 1e-60  # of an equilibrated matrix: far below its rounding, and only not zero


def _parts(value: Any) -> Any:
    return value.parts if type(value) is Twofold else value


class Twofold:
    """`parts` is complex, with the leading doubles as its real part. Doubles may be mixed in."""

    __slots__ = ("parts",)
    __array_ufunc__ = None  # so that an array on the left leaves the operation to us

    def __init__(self, parts: Any) -> None:
        self.parts = parts

    @staticmethod
    def of(values: Any) -> Twofold:
        """Return a copy of some doubles."""
        return Twofold(np.array(values, dtype=complex))

    @property
    def rounded(self) -> Vector:
        """The nearest doubles."""
        return self.parts.real + self.parts.imag

    @property
    def mT(self) -> Twofold:
        """Each matrix of a stack, transposed."""
        return Twofold(self.parts.swapaxes(-1, -2))

    def __getitem__(self, index: Any) -> Twofold:
        return Twofold(self.parts[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.parts[index] = _parts(value)

    def __neg__(self) -> Twofold:
        return Twofold(-self.parts)

    def __add__(self, other: Any) -> Twofold:
        return Twofold(kernels.add(self.parts, _parts(other)))

    def __sub__(self, other: Any) -> Twofold:
        return Twofold(kernels.subtract(self.parts, _parts(other)))

    def __rsub__(self, other: Any) -> Twofold:
        return Twofold(kernels.subtract(other, self.parts))

    def __mul__(self, other: Any) -> Twofold:
        return Twofold(kernels.multiply(self.parts, _parts(other)))

    def __truediv__(self, other: Any) -> Twofold:
        return Twofold(kernels.divide(self.parts, _parts(other)))

    def __rtruediv__(self, other: Any) -> Twofold:
        return Twofold(kernels.divide(other, self.parts))

    def __matmul__(self, other: Any) -> Twofold:
        return Twofold(kernels.matmul(self.parts, _parts(other)))

    def __rmatmul__(self, other: Any) -> Twofold:
        return Twofold(kernels.matmul(other, self.parts))

    __radd__, __rmul__ = __add__, __mul__

    def sum(self, axis: int = -1, keepdims: bool = False) -> Twofold:
        """Add along an axis."""
        return Twofold(kernels.add.reduce(self.parts, axis, keepdims=keepdims))

    def dot(self, other: Any) -> Twofold:
        """Return the inner products along the last axis."""
        return (self * other).sum()

    def sqrt(self) -> Twofold:
        """Return the square roots."""
        return Twofold(kernels.sqrt(self.parts))

    def exp(self) -> Twofold:
        """Return the exponentials."""
        return Twofold(kernels.exp(self.parts))

    def log(self) -> Twofold:
        """Return the logarithms, or NaN."""
        return Twofold(kernels.log(self.parts))


def stacked(*values: Any, axis: int = -1) -> Twofold:
    """Join arrays and numbers along a new axis, after broadcasting them."""
    return Twofold(np.stack(np.broadcast_arrays(*map(_parts, values)), axis, dtype=complex))


def joined(*values: Any) -> Twofold:
    """Join arrays along their last axis."""
    return Twofold(np.concatenate([*map(_parts, values)], -1, dtype=complex))


class SparseMatrix:
    """A matrix of doubles, for products with a Twofold vector."""

    def __init__(self, matrix: Sparse) -> None:
        rows = matrix.tocsr()
        self._rows = rows.indptr.astype(np.intc), rows.indices.astype(np.intc), rows.data + 0j

    def __matmul__(self, x: Twofold) -> Twofold:
        return Twofold(kernels.sparse_times(*self._rows, np.ascontiguousarray(x.parts)))


class Factors:
    """LU factors of a dense matrix, whose rows and columns are first multiplied by `scale`."""

    def __init__(self, matrix: Twofold, scale: Vector, budget: Budget) -> None:
        self._scale = np.exp2(np.round(np.log2(scale)))  # so that both parts scale exactly
        self._factors = np.ascontiguousarray(matrix.parts * np.outer(self._scale, self._scale))
        self._order = kernels.factorise(self._factors, _LEAST_PIVOT, budget)

    def solve(self, side: Twofold) -> Twofold:
        """Return the matrix's inverse times a vector."""
        x = (side.parts * self._scale)[self._order]
        kernels.substitute(self._factors, x)
        return Twofold(x * self._scale)
