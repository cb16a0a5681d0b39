"""What each kind of cone gives to the linear master.

A *form* is a sparse matrix whose rows are affine functions of the master's variables. Column 0 is
the constant, the next ones are x, and the cones add the rest. A cut is a form that must not be
negative. Every cut is an extreme ray of a dual cone, built from its parameter alone, so it holds
however rough the point that suggested it.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Mask, Sparse, Vector
from ...linalg.residue import ROUNDING

_CANCELLED = 1e-6  # of its terms: a smaller function has too few digits
_LONGEST = 3  # entries of a function that is written out in each of its cuts


class Lifting:
    """The master's variables, and the equations that define some of them."""

    def __init__(self, lower: Vector, upper: Vector, integer: Indices) -> None:
        self.lower, self.upper = np.r_[1.0, lower], np.r_[1.0, upper]
        self.integer = integer + 1
        self.equations: list[Sparse] = []

    def new(self, count: int, lower: float = -np.inf) -> Sparse:
        """Return the form of so many new variables."""
        first = self.lower.size
        self.lower = np.r_[self.lower, np.full(count, lower)]
        self.upper = np.r_[self.upper, np.full(count, np.inf)]
        return sp.eye_array(count, first + count, k=first, format="csr")

    def widened(self, form: Sparse) -> Sparse:
        """Return a form with a column for every variable so far."""
        return sp.csr_array(
            (form.data, form.indices, form.indptr), shape=(form.shape[0], self.lower.size)
        )

    def shortened(self, form: Sparse) -> Sparse:
        """Return the same functions, with a new variable for each long one."""
        long = np.flatnonzero(np.diff(form.indptr) > _LONGEST)
        if not long.size:
            return form
        size = abs(form[long][:, 1:]).max(axis=1).toarray().ravel()
        names = times(size, self.new(long.size))
        form = self.widened(form)
        self.equations.append(form[long] - names)
        place = np.arange(form.shape[0])
        place[long] = form.shape[0] + np.arange(long.size)
        return sp.vstack([form, names], format="csr")[place]

    def span(self, form: Sparse) -> tuple[Vector, Vector]:
        """Return the least and the largest value of each function within the bounds."""
        form = self.widened(form)
        up, down = form.maximum(0), form.minimum(0)
        up.eliminate_zeros()
        down.eliminate_zeros()
        return up @ self.lower + down @ self.upper, up @ self.upper + down @ self.lower


def times(factors: Vector, form: Sparse) -> Sparse:
    """Return each function times its factor."""
    data = form.data * np.repeat(factors, np.diff(form.indptr))
    return sp.csr_array((data, form.indices.copy(), form.indptr.copy()), shape=form.shape)


def combined(weights: Sparse, form: Sparse) -> Sparse:
    """Return weights @ form, without the entries and the functions that cancellation has left.

    The master would scale their rounding up to a cut that holds nowhere.
    """
    sums, terms = weights @ form, abs(weights) @ abs(form)
    sums = sp.csr_array(sums.multiply(abs(sums) > ROUNDING * terms))
    left, whole = (abs(one[:, 1:]).sum(axis=1) for one in (sums, terms))
    return sums[left > _CANCELLED * whole]


class Cuts:
    """All cones of one kind. `resolution` is how near two parameters must be to count as one."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._known: set[tuple[int, int]] = set()

    def links(self) -> list[Sparse]:
        """Return the inequalities that tie a cone's new variables to the old ones."""
        return []

    def first(self) -> list[Sparse]:
        """Return the cuts that the first master gets."""
        raise NotImplementedError

    def from_duals(self, z: Vector, x: Vector | None) -> list[Sparse]:
        """Return cuts that imply z's >= 0. A Farkas vector has no x."""
        raise NotImplementedError

    def separating(self, point: Vector, least: float) -> list[Sparse]:
        """Return cuts that a point of the master breaks by more than `least`, relatively."""
        raise NotImplementedError

    def _unseen(self, members: Indices, parameters: Vector) -> Mask:
        """Mark the cuts that are new, and remember them."""
        keys = np.round(parameters / self._resolution).astype(np.int64)
        pairs = list(zip(members.tolist(), keys.tolist(), strict=True))
        unseen = np.array([pair not in self._known for pair in pairs], dtype=bool)
        self._known.update(pairs)
        return unseen
