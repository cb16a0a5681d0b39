"""The flaws of a Farkas vector or a ray of a scaled cone program."""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np

from ..core.arrays import Indices, Sparse, Vector, canonical, largest
from ..engine.tolerances import Flaws
from ..linalg.residue import NOISE_LEVELS, ROUNDING, beside_terms
from .kinds.second_order import rotation
from .problem import ConeProgram


class Certificates:
    """`sides` and `costs` say how far each entry of b and c may move within the tolerance."""

    def __init__(self, problem: ConeProgram, sides: Vector, costs: Vector) -> None:
        self._problem, self._sides, self._costs = problem, sides, costs
        self._rotation = rotation(problem.cones)
        self._A, self._b = canonical(self._rotation @ problem.A), self._rotation @ problem.b
        self._magnitudes = abs(self._A)

    def farkas(self, z: Vector) -> Flaws:
        """Return the flaws of z as a proof of infeasibility: A'z = 0 and b'z < 0."""
        if not (margin := _margin(self._problem.b, z)):
            return Flaws()
        size, rotated, entrywise = largest(z), self._rotation @ z, inf
        defect = largest(self._problem.A.T @ z)
        for level in NOISE_LEVELS:
            sizes = self._problem.cones.entry_sizes(rotated, level * size, dual=True)
            trimmed = rotated * (sizes > 0)
            if _margin(self._b, trimmed) > margin / 2:
                left = self._left_by(trimmed, margin / 4)
                defect = min(defect, largest(left))
                entrywise = min(entrywise, beside_terms(left, self._magnitudes.T @ sizes))
        thin = margin <= float(np.abs(z) @ self._sides)
        thin |= self._is_bought(margin, entrywise, self._problem.b, z)
        return Flaws(defect / size, defect / margin, entrywise, thin)

    def ray(self, x: Vector, s: Vector) -> Flaws:
        """Return the flaws of x as an improving ray: Px = 0, Ax + s = 0 and c'x < 0."""
        problem = self._problem
        if not (margin := _margin(problem.c, x)):
            return Flaws()
        s = _best_slack(problem, x, s)
        size, rotated, entrywise = largest(x), self._rotation @ s, inf
        rotated[: problem.cones.linear] = 0
        defect = largest(ray_defect(problem, x, s, problem.A))
        for level in NOISE_LEVELS:
            trimmed = x * (np.abs(x) > level * size)
            if _margin(problem.c, trimmed) > margin / 2:
                terms = problem.cones.entry_sizes(rotated, level * size, dual=False)
                slack = rotated * (terms > 0)
                terms += self._magnitudes @ np.abs(trimmed)
                if problem.P is not None:
                    terms = np.concatenate([terms, abs(problem.P) @ np.abs(trimmed)])
                left = ray_defect(problem, trimmed, slack, self._A)
                defect = min(defect, largest(left))
                entrywise = min(entrywise, beside_terms(left, terms))
        thin = margin <= float(np.abs(x) @ self._costs)
        thin |= self._is_bought(margin, entrywise, problem.c, x)
        return Flaws(defect / size, defect / margin, entrywise, thin)

    def _is_bought(self, margin: float, entrywise: float, data: Vector, v: Vector) -> bool:
        """Whether the margin is a smaller share of its terms than the defect is of its own.

        Beside a reducing certificate, whose margin is zero, a defect alone can buy so much.
        """
        curved = self._problem.cones.curved
        return curved and margin <= min(entrywise, 1.0) * float(np.abs(data) @ np.abs(v))

    def _left_by(self, z: Vector, spare: float) -> Vector:
        """Return the part of A'z that no change in the multipliers of bounds removes.

        Such changes may cost `spare` of the margin in all.
        """
        defect, (rows, column, a, lower, upper) = self._A.T @ z, self._bounds
        n, up = defect.size, defect > 0
        # The multiplier of one bound can grow, or else that of the other one can shrink.
        borne = a * z[rows] * ((a > 0) == up[column])
        shrinks = np.abs(np.bincount(column, borne, n)) >= np.abs(defect)
        price = -defect * np.where(up != shrinks, lower, upper)
        return np.where(price <= spare / max(n, 1), 0.0, defect)

    @cached_property
    def _bounds(self) -> tuple[Indices, Indices, Vector, Vector, Vector]:
        """The rows that are bounds, their columns and entries, and each column's tightest pair."""
        A, b, cones = self._problem.A, self._problem.b, self._problem.cones
        rows = cones.zero + np.flatnonzero(np.diff(A.indptr)[cones.zero : cones.linear] == 1)
        a, column = A.data[A.indptr[rows]], A.indices[A.indptr[rows]]
        lower, upper = np.full(A.shape[1], -inf), np.full(A.shape[1], inf)
        np.maximum.at(lower, column[a < 0], (b[rows] / a)[a < 0])
        np.minimum.at(upper, column[a > 0], (b[rows] / a)[a > 0])
        return rows, column, a, lower, upper


def ray_defect(problem: ConeProgram, x: Vector, s: Vector, A: Sparse) -> Vector:
    """Return Ax + s, and then Px. An inequality takes its best slack."""
    image = A @ x
    inequalities = slice(problem.cones.zero, problem.cones.linear)
    np.maximum(image[inequalities], 0, out=image[inequalities])
    image[inequalities.stop :] += s[inequalities.stop :]
    return image if problem.P is None else np.concatenate([image, problem.P @ x])


def _best_slack(problem: ConeProgram, x: Vector, s: Vector) -> Vector:
    """Return -Ax on the curved rows if it lies in their cones: the iterate's own s has errors."""
    cones = problem.cones
    if not cones.curved:
        return s
    exact = -(problem.A @ x)
    inside = cones.with_linear(0, 0).violation(exact[cones.linear :]) <= 0
    return exact if inside else s


def _margin(data: Vector, v: Vector) -> float:
    margin = -float(data @ v)
    return margin if margin > ROUNDING * float(np.abs(data) @ np.abs(v)) else 0.0
