"""Roughly inverts X -> G X G plus a diagonal of any sizes, with some entries pinned.

A frame takes a level that all entries share. Those far above it are *heavy*, and Woodbury's
formula takes them exactly, as many as the allowed work pays for. What else exceeds the level is
averaged into it, as far as G X G is as large; beyond that, the entry is damped towards zero.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ....core.arrays import Indices, Mask, Vector, largest
from ....linalg.parallel import interruptible
from ....runtime.budget import Budget
from ...cones.triangle import pack, triangle, unpack
from .frames import Congruence, CornerFrame, Frame, congruence_entries, levelled, unlevelled

_LOW = 0.1  # the quantile that shows the level, since bounds only ever add to it
_HEAVY = 4.0  # times the level: a lighter entry costs conjugate gradients a few steps at most
_DOMINANT = 2.0  # times the diagonal of G X G: such an entry hardly feels the others
_PER_ENTRY = 400  # operations that take as long as forming an entry of a Gram matrix in NumPy
_SUBSTITUTIONS = 800  # likewise for an entry of its factor, in all the solves of an iteration
_SHIFTS = 1e-15, 1e-12, 1e-9, 1e-6  # of a Gram matrix's diagonal, until it factorises
_CLEAN = 1e-13  # of a solution: the error that rounding leaves unless something has cancelled


class Terms(NamedTuple):
    """One G = E E' for each root, and the packed diagonal.

    signs: from which side each root's block bounds X.
    split, dual: if not 0, only X's corner has a diagonal; and then the block's Z.
    tame: whether G keeps a modest condition to the end, as in a log_det.
    """

    roots: list[Vector]
    signs: list[float]
    diagonal: Vector
    pinned: Mask
    split: int = 0
    dual: Vector | None = None
    tame: bool = False


class Allowance(NamedTuple):
    """The work that may be spent on a Gram matrix, and its greatest order."""

    work: float
    most: int

    def covers(self, count: int, order: int, *, level: bool) -> bool:
        """Whether it pays for so many entries."""
        return count <= self.most and gram_work(count, order, level=level) <= self.work


class Plan(NamedTuple):
    """The kind of an inverse, the order of its Gram matrix, and the work that this took."""

    kind: type
    size: int
    work: float


def gram_work(count: int, order: int, *, level: bool) -> float:
    """Return the operations of a Gram matrix on so many entries, and of its factor."""
    each = order**2 / 2 * (count + _PER_ENTRY) if level else count * _PER_ENTRY / 2
    return count * each + count**3 / 2 + _SUBSTITUTIONS * count**2


class Woodbury:
    """A frame with a diagonal `excess` at the `heavy` entries, between two dampings."""

    def __init__(
        self, frame: Frame, heavy: Indices, excess: Vector, damping: Vector, budget: Budget
    ) -> None:
        self._frame, self._heavy, self._damping, self._give = frame, heavy, damping, 1 / excess
        level = not isinstance(frame, Congruence)
        self.plan = Plan(type(frame), heavy.size, gram_work(heavy.size, frame.order, level=level))
        if heavy.size:
            self._factor = _cholesky(frame.gram(heavy, budget), self._give, budget)

    def solve(self, side: Vector) -> Vector:
        """Return the solution, which is zero at the pinned entries."""
        side, heavy = side * self._damping, self._heavy
        solution = self._frame.solve(side)
        if heavy.size:
            forces = _substitute(self._factor, solution[heavy])
            side[heavy] -= forces
            solution = self._frame.solve(side)
            # A heavy entry magnifies its error, so what has cancelled there is solved for again.
            missed = solution[heavy] - self._give * forces
            if largest(missed) > _CLEAN * largest(solution):
                side[:] = 0
                side[heavy] = _substitute(self._factor, missed)
                solution -= self._frame.solve(side)
        return solution * self._damping


class Principal:
    """The whole matrix on the `light` entries, and `rough` on what that leaves of the others."""

    def __init__(self, terms: Terms, light: Indices, rough: Woodbury, budget: Budget) -> None:
        self._light, self._rough = light, rough
        self.plan = Plan(Principal, light.size, gram_work(light.size, 0, level=False))
        self._G = G = terms.roots[0] @ terms.roots[0].T
        gram = congruence_entries(G, light, budget)
        self._factor = _cholesky(gram, terms.diagonal[light], budget)

    def _product(self, packed: Vector) -> Vector:
        return pack(self._G @ unpack(packed, len(self._G)) @ self._G)

    def solve(self, side: Vector) -> Vector:
        """Return the solution, which is zero at the pinned entries."""
        light, first = self._light, np.zeros(side.size)
        first[light] = _substitute(self._factor, side[light])
        solution = self._rough.solve(side - self._product(first))
        solution[light] = _substitute(self._factor, (side - self._product(solution))[light])
        return solution


def invert(terms: Terms, allowance: Allowance, budget: Budget) -> Woodbury | Principal:
    """Return the best inverse that the allowance pays for."""
    order, pinned, several = len(terms.roots[0]), terms.pinned, len(terms.roots) > 1
    level = _Level(terms, _units(terms))
    least = sum(linalg.svdvals(E)[-1] ** 4 for E in terms.roots)  # of G X G's eigenvalues
    usual = np.quantile(level.ratios[level.region], _LOW)
    is_heavy = level.given > _HEAVY * (usual * level.shape + least)
    heavy = np.flatnonzero(is_heavy)
    even = usual < _HEAVY * level.ratios[level.region & ~pinned].min(initial=usual)
    if even and allowance.covers(heavy.size, order, level=True):
        return level.inverse(heavy, budget)

    if terms.tame:  # what is averaged is then of the size of G X G
        level = _Level(terms, np.square(terms.roots[0]).sum(axis=1))
        is_heavy = level.given > _DOMINANT * level.own
    light, felt = np.flatnonzero(~is_heavy), np.flatnonzero(level.given > _HEAVY * least)
    sparse = terms.tame or (not several and np.median(level.given / level.own) > _DOMINANT)
    few_light = 0 < light.size < felt.size and allowance.covers(light.size, order, level=False)
    if sparse and few_light and not terms.split:
        level.region[light], level.damping[light] = False, 0
        return Principal(terms, light, level.inverse(light[:0], budget), budget)
    if allowance.covers(felt.size, order, level=several):
        frame = unlevelled(terms.roots, terms.signs)
        return Woodbury(frame, felt, level.given[felt], level.damping, budget)
    heavy = heavy[np.argsort(-(level.given / level.shape)[heavy])]
    return level.inverse(heavy[: _room(terms, heavy.size, allowance)], budget)


class _Level:
    """The diagonal, measured against units_i units_j in the `region` that a level covers.

    given: the diagonal, infinite at the pinned entries.
    own: the diagonal of G X G.
    """

    def __init__(self, terms: Terms, units: Vector) -> None:
        self._terms, self._units, split = terms, units, terms.split
        i, j, _, _ = triangle(units.size)
        self.region = (i >= split) & (j < split) if split else np.ones(i.size, dtype=bool)
        matrices = [E @ E.T for E in terms.roots]
        self.own = np.sum([G[i, i] * G[j, j] + (i != j) * G[i, j] ** 2 for G in matrices], axis=0)
        self.shape = units[i] * units[j]
        self.ratios = terms.diagonal / self.shape
        self.given = np.where(terms.pinned, np.inf, terms.diagonal)
        self.damping = np.where(terms.pinned, 0.0, 1.0)

    def inverse(self, heavy: Indices, budget: Budget) -> Woodbury:
        """Take these entries exactly, and average or damp the rest of the region."""
        region, level = self.region, 0.0
        region[heavy] = False
        if region.any():
            given, own, shape = self.given[region], self.own[region], self.shape[region]
            capped = np.minimum(given, np.maximum(own, self.ratios[region].min() * shape))
            self.damping[region] = np.sqrt((own + capped) / (own + given))
            level = float(np.mean(capped / shape))
        excess = self.given - level * self.shape
        heavy = heavy[excess[heavy] > 0]
        frame = _frame(self._terms, self._units, level)
        return Woodbury(frame, heavy, excess[heavy], self.damping, budget)


def _room(terms: Terms, wanted: int, allowance: Allowance) -> int:
    """Return how many of the heaviest entries to take exactly. The pinned ones come first."""
    order, pins = len(terms.roots[0]), int(terms.pinned.sum())
    if terms.split or terms.tame:  # these bear averaging well, and a share of many gains little
        return pins if allowance.covers(pins, order, level=True) else 0
    # In a lone matrix variable, each entry that is merely damped leaves an eigenvalue of 1/mu.
    while wanted and not allowance.covers(wanted, order, level=True):
        wanted = 7 * wanted // 8
    return max(wanted, min(pins, allowance.most))


def _units(terms: Terms) -> Vector:
    """Return the u for which the diagonal is most like a multiple of u_i u_j."""
    order = len(terms.roots[0])
    if not terms.split:
        usual = np.quantile(terms.diagonal[triangle(order)[3]], _LOW, axis=1)
        if usual.all():
            return usual / np.median(usual)
    return np.ones(order)


def _frame(terms: Terms, units: Vector, level: float) -> Frame:
    if not level:
        return unlevelled(terms.roots, terms.signs)
    if terms.dual is not None:
        return CornerFrame(terms.roots[0], terms.dual, terms.split, level)
    return levelled(terms.roots, terms.signs, units * np.sqrt(level))


def _cholesky(gram: Vector, added: Vector, budget: Budget) -> Vector:
    diagonal = gram.diagonal() + added
    for shift in _SHIFTS:
        np.fill_diagonal(gram, (1 + shift) * diagonal)
        factorise = partial(linalg.lapack.dpotrf, gram, lower=True, clean=False)
        factor, failed = interruptible(factorise, len(gram) ** 3 / 3, budget)
        if not failed:
            return factor
    raise linalg.LinAlgError("the Gram matrix is not definite")


def _substitute(factor: Vector, side: Vector) -> Vector:
    half = linalg.blas.dtrsv(factor, side, lower=True)
    return linalg.blas.dtrsv(factor, half, lower=True, trans=1)
