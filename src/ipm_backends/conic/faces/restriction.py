"""One step of facial reduction: the slacks, or the duals, are confined to a face.

Both multiply the rows by a matrix T. For the slacks, what lies off the face becomes equations.
For the duals it is dropped, since its multipliers are zero.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space, solve_triangular
from scipy.linalg.lapack import dpstrf

from ...core.arrays import Indices, Mask, Sparse, Vector, canonical, largest
from ...linalg.residue import ROUNDING
from ...runtime.budget import Budget
from ..kinds.table import Cones
from ..problem import ConeProgram, trusted_program
from ..reductions.chain import Triple
from .geometry import BlockFace, each_curved, rays_of_face

# Of its terms: what is left of a line that repeats others, if a face has only half its digits.
# Kept, that would act as a constraint. A real line that is dropped fails the final check.
_REPEATED = 1e-5
_MOST_LINES = 5000  # whose products are worth a dense factorisation
_BYTES = 40  # for each entry of a congruence, while it is built


class Restriction:
    """Confines the slacks to the face that y exposes; or with `dual`, the duals to that of -Ad.

    certificate: y or d.
    least: the size below which a part of y or of -Ad exposes nothing. It is 0 for an exact one.
    """

    def __init__(
        self, original: ConeProgram, certificate: Vector, dual: bool, least: float, budget: Budget
    ) -> None:
        self.original, self.certificate, self.dual, self.least = original, certificate, dual, least
        self._blocks: list[tuple[slice, int, BlockFace]] = []  # with the place in the psd rows
        cones = self._lay_out(-(original.A @ certificate) if dual else certificate, budget)
        data = sp.hstack([original.A, original.b[:, None]], format="csr")
        terms = abs(self._T) @ abs(data)
        data = self._T @ data
        data = data.multiply(abs(data) > ROUNDING * terms).tocsr()
        self._rows, self._columns = np.ones(cones.rows, bool), np.ones(original.c.size, bool)
        if dual:
            self._columns = self._needed_columns(data[:, :-1], terms[:, :-1])
        elif least:
            zero, old = cones.zero, np.arange(cones.zero) < original.cones.zero
            self._rows[:zero] = _independent(data[:zero], terms[:zero], old)
        data, kept, P = data[self._rows], self._columns, original.P
        self.problem = trusted_program(
            original.c[kept],
            canonical(data[:, np.flatnonzero(kept)]),
            data[:, [-1]].toarray().ravel(),
            cones.with_linear(int(self._rows[: cones.zero].sum()), cones.nonneg),
            None if P is None else canonical(P[kept][:, kept]),
            original.offset,
        )

    def _lay_out(self, exposing: Vector, budget: Budget) -> Cones:
        """Make T, and E, whose transpose takes the new slacks to their places."""
        cones = self.original.cones
        parts = {name: _Rows() for name in ("zero", "nonneg", "soc", "psd", "exp", "power")}
        shapes: dict[str, list[Any]] = {name: [] for name in ("soc", "psd", "exp", "power")}
        parts["zero"].keep(np.arange(cones.zero))
        rows = np.arange(cones.zero, cones.linear)
        parts["nonneg"].keep(rows[exposing[rows] <= self.least])
        if not self.dual:
            parts["zero"].keep(rows[exposing[rows] > self.least])
        for name, shape, own in each_curved(cones):
            v, start = exposing[own], own.start
            if largest(v) <= self.least:
                parts[name].keep(np.arange(start, own.stop))
                shapes[name].append(shape)
            elif name != "psd":
                self._cut_to_rays(parts, start, rays_of_face(name, shape, v, self.dual))
            elif order := self._cut_block(parts, start, BlockFace(v, shape, self.least), budget):
                shapes[name].append(order)
        self._T, self._E = (
            sp.vstack([part.matrix(which, cones.rows) for part in parts.values()], format="csr")
            for which in (0, 1)
        )
        counts = {"zero": parts["zero"].count, "nonneg": parts["nonneg"].count}
        listed: dict[str, Any] = {name: tuple(own) for name, own in shapes.items()}
        listed.update(counts, exp=len(shapes["exp"]))
        self._cones = Cones(**listed)
        return self._cones

    def _cut_to_rays(self, parts: dict[str, _Rows], start: int, rays: Vector) -> None:
        count, size = rays.shape
        inverse = np.linalg.solve(rays @ rays.T, rays)
        parts["nonneg"].add(start, *((rays, inverse) if self.dual else (inverse, rays)))
        if self.dual:
            return
        if count == 1:  # eliminating the largest entry keeps a long cone's equations sparse
            pivot = int(np.abs(rays[0]).argmax())
            others = np.arange(size) != pivot
            ratios = sp.csr_array(rays.T[others] / rays[0, pivot])
            unit = sp.eye_array(size, format="csr")
            equations = unit[others] - ratios @ unit[[pivot]]
        else:
            equations = null_space(rays).T if count else sp.eye_array(size)
        parts["zero"].add(start, equations)

    def _cut_block(
        self, parts: dict[str, _Rows], start: int, face: BlockFace, budget: Budget
    ) -> int:
        budget.check()
        order, own = face.order, parts["psd"]
        entries = np.count_nonzero(face.V) ** 2 if self.dual else order * np.count_nonzero(face.U)
        budget.reserve(_BYTES * float(entries), "facial reduction")
        if not self.dual and face.pivots.size:
            parts["zero"].add(start, face.equations())
        if not face.rest.size:
            return 0
        size = order * (order + 1) // 2
        submatrix = sp.eye_array(size, format="csr")[face.submatrix()]
        self._blocks.append((slice(start, start + size), own.count, face))
        own.add(start, face.congruence() if self.dual else submatrix, submatrix)
        return face.rest.size

    def _needed_columns(self, A: Sparse, terms: Sparse) -> Mask:
        """Return columns that span the others, now that some rows are gone."""
        original = self.original
        rest = [sp.csr_array(original.c[None])] + ([] if original.P is None else [original.P])
        lines = sp.vstack([A, *rest], format="csc").T
        used = np.diff(lines.indptr) > 0
        if not self.least:
            return used
        gone = self._E.sum(axis=0) == 0
        untouched = abs(original.A[gone]).sum(axis=0) == 0
        return used & _independent(lines, sp.vstack([terms, *rest], format="csc").T, untouched)

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        """Map a point back. Off the face, its duals or else its slacks need not be in the cones."""
        x, s, z = _spread(x, self._columns), _spread(s, self._rows), _spread(z, self._rows)
        if self.dual:
            slack = (0 if certificate else self.original.b) - self.original.A @ x
            return x, slack + (s - self._T @ slack) @ self._E, z @ self._T
        slack, first = s @ self._E, self._cones.psd_starts[0]
        for rows, start, face in self._blocks:
            size = face.rest.size * (face.rest.size + 1) // 2
            slack[rows] = face.embedded(s[first + start : first + start + size])
        return x, slack, z @ self._T


class _Rows:
    """The rows of T and of E for one kind of cone, gathered as entries."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: tuple[list[tuple[Indices, Indices, Vector]], ...] = [], []

    def keep(self, rows: Indices) -> None:
        for own in self._entries:
            own.append((self.count + np.arange(rows.size), rows, np.ones(rows.size)))
        self.count += rows.size

    def add(self, start: int, *matrices: Any) -> None:
        for own, matrix in zip(self._entries, matrices, strict=False):
            entries = sp.coo_array(matrix)
            own.append((self.count + entries.row, start + entries.col, entries.data))
        self.count += matrices[0].shape[0]

    def matrix(self, which: int, width: int) -> Sparse:
        if not self._entries[which]:
            return sp.csr_array((self.count, width))
        i, j, values = map(np.concatenate, zip(*self._entries[which], strict=True))
        return sp.csr_array((values, (i, j)), shape=(self.count, width))


def _spread(v: Vector, kept: Mask) -> Vector:
    full = np.zeros(kept.size)
    full[kept] = v
    return full


def _independent(lines: Sparse, terms: Sparse, fixed: Mask) -> Mask:
    """Mark the fixed rows of a matrix, and enough of the others to span the rest."""
    if fixed.size > _MOST_LINES:
        return np.ones(fixed.size, dtype=bool)
    sizes = np.sqrt(terms.multiply(terms).sum(axis=1))
    lines = sp.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ lines
    products = (lines @ lines.T).toarray()
    first, others, kept = np.flatnonzero(fixed), np.flatnonzero(~fixed), fixed.copy()
    factor, chosen = _pivoted_cholesky(products[np.ix_(first, first)])
    left = products[np.ix_(others, others)]
    if chosen.size:
        spanned = solve_triangular(factor, products[np.ix_(first[chosen], others)], trans="T")
        left -= spanned.T @ spanned
    kept[others[_pivoted_cholesky(left)[1]]] = True
    return kept


def _pivoted_cholesky(products: Vector) -> tuple[Vector, Indices]:
    if not products.size or products.diagonal().max() <= _REPEATED**2:
        return products[:0, :0], np.zeros(0, dtype=np.intp)
    factor, order, rank, _ = dpstrf(products, tol=_REPEATED**2)
    return factor[:rank, :rank], order[:rank] - 1
