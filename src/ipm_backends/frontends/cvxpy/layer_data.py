"""Between a layer's flat arrays of problem data and our cone programs."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...conic.cones.triangle import triangle
from ...conic.problem import ConeProgram
from ...core.arrays import Indices, Mask, Sparse, Vector, with_values
from ...core.errors import ProblemError
from ...solver.derivatives import Gradient
from .programs import allow_for_rounding, cones_of
from .tensors import places


class LayerData:
    """A layer gives the values of P, of [c | offset] and of [-A | b], with SCS's order of rows.

    their_rows, our_rows: the one's number of each of the other's rows.
    watched: the columns that the layer returns, or that its parameters move.
    """

    def __init__(self, ctx: Any) -> None:
        self.dims, cones, n = ctx.cone_dims, cones_of(ctx.cone_dims), ctx.q.shape[0] - 1
        self.their_rows = np.arange(cones.rows)
        for order, start in zip(cones.psd, cones.psd_starts, strict=False):
            lower = triangle(order)[3][np.triu_indices(order)]
            self.their_rows[start : start + lower.size] = start + lower
        self.our_rows = np.argsort(self.their_rows)
        rows, self._columns = places(ctx.reduced_A)
        self._rows, self._in_b = self.their_rows[rows], self._columns == n
        self._entries, self._curved = np.flatnonzero(~self._in_b), places(ctx.reduced_P)
        self._A = _Scatter(self._rows[self._entries], self._columns[self._entries], (cones.rows, n))
        self._P = _Scatter(*self._curved, (n, n))
        self._blank = ConeProgram(
            np.zeros(n), sp.csr_array((cones.rows, n)), np.zeros(cones.rows), cones
        )
        self.watched = np.zeros(n, dtype=bool)
        for wanted in ctx.var_recover:
            self.watched[wanted.primal or slice(0)] = True
        moving = _moving(ctx.reduced_A.reduced_mat)
        self.watched[self._columns[moving & ~self._in_b]] = True
        tensor = sp.csr_array(ctx.reduced_A.reduced_mat)[:, :-1]
        self._random = tensor @ np.random.default_rng(0).standard_normal(tensor.shape[1])
        self.watched |= _moving(ctx.q)[:n]
        if self._curved[0].size:
            self.watched[self._curved[0][_moving(ctx.reduced_P.reduced_mat)]] = True

    def problems(self, P: Any, q: Any, A: Any) -> list[ConeProgram]:
        """Return one for each row of these. Each shares the first one's matrices if it can."""
        q, A = np.asarray(q, float), np.asarray(A, float)
        b = np.zeros((len(q), self._blank.b.size))
        b[:, self._rows[self._in_b]] = A[:, self._in_b]
        matrices = {"A": (self._A, -A[:, self._entries])}
        if P is not None and self._curved[0].size:
            matrices["P"] = self._P, np.asarray(P, float)
        same = {name: (rows == rows[0]).all(1) for name, (_, rows) in matrices.items()}
        found: list[ConeProgram] = []
        try:
            for k in range(len(q)):
                new = {
                    name: scatter.matrix(rows[k])
                    for name, (scatter, rows) in matrices.items()
                    if not (k and same[name][k])
                }
                found.append(problem := (found or [self._blank])[0]._with(q[k, :-1], b[k], **new))
                if "P" in new and problem.P is not None:
                    allow_for_rounding(problem)
        except ProblemError as error:
            raise ProblemError(f"problem {len(found)} of the batch: {error}") from None
        return found

    def random_side(self, x: Vector) -> Vector:
        """Return what a random change of the parameters does to b - Ax."""
        terms = self._random * np.append(x, 1)[self._columns]
        return np.bincount(self._rows, terms, self._blank.b.size).astype(float)

    def gradient(self, gradient: Gradient) -> Vector:
        """Return it with respect to the three arrays, end to end."""
        rows, constraints = self._rows, gradient.b[self._rows]
        constraints[self._entries] = -gradient.of_A(
            rows[self._entries], self._columns[self._entries]
        )
        return np.concatenate([gradient.of_P(*self._curved), gradient.c, [0], constraints])

    def split(self, gradients: Vector) -> tuple[Vector | None, Vector, Vector]:
        """Return the three arrays of some rows of `gradient`."""
        count = self._curved[0].size
        P, q, A = np.split(gradients, [count, count + self._blank.c.size + 1], axis=1)
        return P if count else None, q, A


def _moving(tensor: Any) -> Mask:
    """Mark the values that depend on a parameter. The last column is the constant."""
    return np.diff(sp.csr_array(tensor)[:, :-1].indptr) > 0


class _Scatter:
    """Makes matrices of one pattern from values in a given order."""

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        self._order = np.lexsort((columns, rows))
        self._pattern = sp.csr_array((np.ones(rows.size), (rows, columns)), shape=shape)

    def matrix(self, values: Vector) -> Sparse:
        return with_values(self._pattern, values[self._order])
