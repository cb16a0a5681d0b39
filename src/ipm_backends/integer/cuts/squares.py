"""Second-order cones and the quadratic cost, as sums of squares: sum u_i^2 <= p q.

Each square gets a variable, with u_i^2 <= share_i q and sum share_i <= p (Vielma, Dunning,
Huchette and Lubin). A few cuts on each of these pieces act as exponentially many on the cone. The
cut at the ratio r = u_i/q is share_i - 2 r u_i + r^2 q >= 0.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...conic.convexity import psd_factor
from ...conic.problem import ConeProgram
from ...core.arrays import Indices, Mask, Sparse, Vector
from .base import Cuts, Lifting, times

_FLATTEST, _STEEPEST = 1e-5, 1e4  # ratios, beside the cone's own: further cuts are badly scaled
_NOISE = 1e-9  # of the size of an entry, or of the largest dual
_CANCELLED = 1e-4  # of its terms: a sum of squares may be so small at the relaxation alone
_WIDEST = 1e6  # the same, for a cone's own ratio beside 1
_FIRST = (0.25, 0.5, 1, 2)  # times the ratio at which all of a cone's squares are equal


class Squares(Cuts):
    """`slacks` is the form of b - Ax. `near` is a point of the master's first columns, and
    `typical` holds their sizes.

    cost: the form of x'Px/2.
    """

    def __init__(
        self,
        problem: ConeProgram,
        slacks: Sparse,
        lifting: Lifting,
        near: Vector,
        typical: Vector,
        resolution: float,
        indicators: Indices,
    ) -> None:
        super().__init__(resolution)
        self._lifting, cones = lifting, problem.cones
        self._heads, sizes = cones.starts("soc"), np.array(cones.soc, dtype=np.int64)
        self._pivots, self._signs = _rotations(slacks, self._heads, sizes)
        turn = times(self._signs, slacks[self._pivots])
        p, q = slacks[self._heads] + turn, slacks[self._heads] - turn
        rows = np.arange(cones.rows)[cones.span("soc")]
        owner = np.repeat(np.arange(sizes.size), sizes)
        tail = (rows != self._heads[owner]) & (rows != self._pivots[owner])
        tail &= np.diff(slacks.indptr)[rows] > 0
        self._rows, self._owner, u = rows[tail], owner[tail], slacks[rows[tail]]
        # What is left of a sum at the cone's edge is no guide to its size elsewhere.
        p_near, q_near = (
            np.maximum(f @ near, _CANCELLED * (abs(f) @ np.abs(near))) for f in (p, q)
        )
        self._root = None
        if problem.P is not None:  # one more cone, whose q is 1
            self._root = root = sp.csr_array(psd_factor(problem.P / 2))
            u = sp.vstack([u, sp.hstack([sp.csr_array((root.shape[0], 1)), root])], format="csr")
            q = sp.vstack([q, sp.eye_array(1, q.shape[1])], format="csr")
            self._owner = np.r_[self._owner, np.full(root.shape[0], sizes.size)]
            p_near, q_near = np.r_[p_near, np.sum((root @ near[1:]) ** 2)], np.r_[q_near, 1]
        self._count = np.bincount(self._owner, minlength=q.shape[0])
        terms = np.bincount(self._owner, (abs(u) @ typical) ** 2, q.shape[0]).astype(float)
        ratio, size = _balance(p_near, q_near, np.diff(q[:, 1:].indptr) == 0, terms)
        self._ratio, self._size = ratio[self._owner], (size / ratio)[self._owner]
        self._least, self._most = lifting.span(u)
        switched, q_switched = _perspectives(u, q[self._owner], indicators)
        self._lattice = _Lattice(u, q[self._owner], lifting)
        u, q = lifting.shortened(u), lifting.shortened(q)
        shares = times(size[self._owner], lifting.new(self._owner.size, 0))
        p, q, self._u, self._shares = map(lifting.widened, (p, q, u, shares))
        self._q = times(np.where(switched, 0.0, 1.0), q[self._owner]) + lifting.widened(q_switched)
        pieces = np.arange(self._owner.size)
        grouping = sp.csr_array(
            (np.ones(pieces.size), (self._owner, pieces)), (q.shape[0], pieces.size)
        )
        totals = grouping @ self._shares
        self._linking = [p - totals[: sizes.size], q[: sizes.size]]
        self._grouping, self.cost = grouping, totals[sizes.size :]

    def links(self) -> list[Sparse]:
        return self._linking

    def first(self) -> list[Sparse]:
        pieces, even = np.arange(self._owner.size), 1 / np.sqrt(self._count[self._owner])
        ratios = [np.ones(pieces.size), *(even * multiple for multiple in _FIRST)]
        cuts = []
        for possible, sign in ((self._most > 0, 1), (self._least < 0, -1)):
            cuts += [
                self._new(pieces[possible], (sign * r * self._ratio)[possible]) for r in ratios
            ]
        return cuts

    def from_duals(self, z: Vector, x: Vector | None) -> list[Sparse]:
        owner, tail = self._owner[: self._rows.size], z[self._rows]
        turn = self._signs * z[self._pivots]
        # The multiplier of sum share_i <= p, without cancellation. z's head is first made least.
        rest = np.bincount(owner, tail**2, turn.size)
        length = np.sqrt(rest + turn**2)
        price = np.where(turn < 0, rest / (length - turn), length + turn)
        ratios = -tail / price[owner]
        ratios[(length < _NOISE * length.max(initial=0))[owner]] = 0
        if self._root is not None and x is not None:
            ratios = np.r_[ratios, self._root @ x]
        return [self._new(np.arange(ratios.size), ratios)]

    def separating(self, point: Vector, least: float) -> list[Sparse]:
        u, q, shares = (form[:, : point.size] @ point for form in (self._u, self._q, self._shares))
        q, shares = np.maximum(q, 0), np.maximum(shares, 0)
        # At q = 0 no tangent passes through the point, so the deepest cut is taken.
        half = (shares / self._ratio - q * self._ratio) / 2
        deepest = self._ratio * u / (np.hypot(u, half) - half)
        excess = u * u - shares * q
        total = (self._grouping @ (u * u))[self._owner]
        broken = (excess > least * total / self._count[self._owner]) & (
            np.abs(u) > _NOISE * self._size
        )
        broken &= (self._grouping @ excess)[self._owner] > least * total
        ratios = np.where(np.abs(u) < 10 * self._ratio * q, u / q, deepest)
        ratios = np.where(self._lattice.members, u / q, ratios)
        return [self._at(np.flatnonzero(broken), ratios[broken])]

    def _new(self, pieces: Indices, ratios: Vector) -> Sparse:
        relative = np.abs(ratios) / self._ratio[pieces]
        useful = relative > _FLATTEST
        pieces, ratios = pieces[useful], self._lattice.midpoints(pieces[useful], ratios[useful])
        even = self._ratio[pieces] / np.sqrt(self._count[self._owner[pieces]])
        unseen = self._unseen(pieces, np.arcsinh(ratios / even))
        return self._at(pieces[unseen], ratios[unseen])

    def _at(self, pieces: Indices, ratios: Vector) -> Sparse:
        limit = _STEEPEST * self._ratio[pieces]
        r = self._lattice.midpoints(pieces, np.clip(np.nan_to_num(ratios), -limit, limit))
        last = r * r - self._lattice.half_step[pieces] ** 2
        return self._shares[pieces] - times(2 * r, self._u[pieces]) + times(last, self._q[pieces])


class _Lattice:
    """The pieces whose ratio moves in equal steps with one integer.

    There the chord between two neighbours holds too, and it is exact at both.
    """

    def __init__(self, u: Sparse, q: Sparse, lifting: Lifting) -> None:
        whole = np.isin(np.arange(1, u.shape[1]), lifting.integer)
        slopes, constant = u[:, 1:], q[:, [0]].toarray().ravel()
        alone = (np.diff(slopes.indptr) == 1) & (abs(slopes) @ whole > 0)
        self.members = alone & (np.diff(q[:, 1:].indptr) == 0) & (constant > 0)
        self.half_step = np.where(self.members, abs(slopes).sum(axis=1) / constant / 2, 0)
        self._origin = u[:, [0]].toarray().ravel() / constant

    def midpoints(self, pieces: Indices, ratios: Vector) -> Vector:
        """Move each member's ratio to the middle of the step that holds it, or that ends at it."""
        half, origin = self.half_step[pieces], self._origin[pieces]
        steps = (ratios - origin) / (2 * half)
        steps = np.floor(steps - 1e-6 * np.sign(ratios))
        return np.where(self.members[pieces], origin + (2 * steps + 1) * half, ratios)


def _perspectives(u: Sparse, q: Sparse, indicators: Indices) -> tuple[Mask, Sparse]:
    """Mark the pieces with a constant q whose u vanishes with a binary y, and return their q y.

    Then u^2 <= share q y holds too, and is far tighter where y is a fraction (Frangioni, Gentile).
    """
    u_first, q_first = (np.r_[form.indices, 0][form.indptr[:-1]] for form in (u, q))
    binary = np.r_[-1, indicators][u_first]
    marked = (np.diff(u.indptr) == 1) & (binary >= 0) & (np.diff(q.indptr) == 1) & (q_first == 0)
    entries = q.data[q.indptr[:-1][marked]], (np.flatnonzero(marked), binary[marked] + 1)
    return marked, sp.csr_array(entries, shape=q.shape)


def _rotations(slacks: Sparse, heads: Indices, sizes: Indices) -> tuple[Indices, Vector]:
    """Return, for each cone, a row and a sign: p and q are the head plus and minus that multiple.

    A modelling language writes sum u^2 <= p q as the cone (p + q, p - q, 2u). If no row has the
    head's variables, the sign is 0.
    """
    pivots, signs, variables = heads.copy(), np.zeros(heads.size), slacks[:, 1:]
    for offset in (sizes - 1, np.minimum(sizes - 1, 1)):
        head, other = variables[heads], variables[heads + offset]
        alike = (np.diff((abs(head) - abs(other)).indptr) == 0) & (np.diff(head.indptr) > 0)
        alike &= offset > 0
        kept = [np.diff((head - sign * other).indptr) for sign in (1, -1)]
        pivots[alike], signs[alike] = (
            (heads + offset)[alike],
            np.where(kept[0] <= kept[1], 1, -1)[alike],
        )
    return pivots, signs


def _balance(p: Vector, q: Vector, constant: Mask, terms: Vector) -> tuple[Vector, Vector]:
    """Return each cone's own ratio sqrt(p/q), and the size of p; or 1 if the point cannot tell."""
    p = np.where(constant, np.maximum(p, _CANCELLED * terms / q), p)
    telling = np.minimum(p, q) > np.maximum(np.maximum(p, q) / _WIDEST**2, 1 / _WIDEST)
    telling |= constant & (q > 0) & (p > 0)
    exponents = np.round(np.log2(np.where(telling, [np.sqrt(p / q), p], 1)))
    return np.exp2(exponents[0]), np.exp2(exponents[1])
