"""Hyperbolic rotation of second-order cones.

Modelling tools write x^2 <= t as (t + 1, t - 1, 2x). When t is far from 1, the cone's test
s0^2 - s1^2 cancels to nothing. Multiplying s0 + s1 and dividing s0 - s1 by one number maps the
cone onto itself, and removes the cancellation. Only an iterate can tell the right number.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..problems.arrays import Indices, Vector, canonical
from ..problems.cone_program import ConeProgram, Cones, trusted_program
from .chain import Triple

_WORTHWHILE, _MOST = 4, 14  # powers of two


def cone_heads(cones: Cones) -> Indices:
    """Return the first row of each second-order cone that has two rows or more."""
    sizes = cones.block_sizes[: len(cones.soc)]
    return (cones.linear + np.cumsum(sizes) - sizes)[sizes > 1]


def boost_exponents(heads: Indices, s: Vector, z: Vector) -> Vector:
    """Return the power of two that balances each cone, or 0 where that is not worthwhile."""
    ratio = (s[heads] - s[heads + 1]) / (s[heads] + s[heads + 1])
    ratio *= (z[heads] + z[heads + 1]) / (z[heads] - z[heads + 1])
    exponents = np.clip(np.rint(np.log2(ratio) / 4), -_MOST, _MOST)
    return np.where(np.abs(exponents) >= _WORTHWHILE, exponents, 0.0)


class Boost:
    """Balances the cones at the interior point (s, z)."""

    def __init__(self, original: ConeProgram, s: Vector, z: Vector) -> None:
        heads = cone_heads(original.cones)
        exponents = boost_exponents(heads, s, z)
        heads, m = heads[exponents != 0], s.size
        self._factors = np.ones(m)
        self._factors[heads] = np.exp2(exponents[exponents != 0])
        self._factors[heads + 1] = 1 / self._factors[heads]
        diagonal, beside = np.ones(m), np.zeros(m - 1)
        diagonal[heads + 1], beside[heads] = -1, 1
        # Takes (s0, s1) to (s0 + s1, s0 - s1). Doing it twice doubles them, hence the halves.
        self._mix = sp.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1]).tocsr()
        self._halves = np.ones(m)
        self._halves[heads] = self._halves[heads + 1] = 0.5
        A = self._mix @ (sp.diags_array(self._halves * self._factors) @ (self._mix @ original.A))
        self.problem = trusted_program(
            original.c, canonical(A), self._boosted(original.b, 1), original.cones, original.P,
            original.offset,
        )  # fmt: skip

    def _boosted(self, v: Vector, power: int) -> Vector:
        return self._mix @ (self._halves * self._factors**power * (self._mix @ v))

    def forward(self, s: Vector, z: Vector) -> tuple[Vector, Vector]:
        """Map slacks and duals of the original problem to the boosted one."""
        return self._boosted(s, 1), self._boosted(z, -1)

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        return x, self._boosted(s, -1), self._boosted(z, 1)
