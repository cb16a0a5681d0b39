"""Dahl and Andersen's scaling in double-double. See batch.Batch and cones/nonsymmetric.pyx.

With R'R = F''(z), the *local* coordinates are R z and R'^-1 s. There F'' is the identity and the
shadow of z is z itself, so what is left of the scaling, M, needs only doubles: T = M R'^-1.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Indices, Vector
from ...linalg.twofold import Twofold, stacked
from .barriers import Barrier, Terms
from .batch import Batch, Side, require_positive

_WIDTH = 10  # of the neighbourhood of each cone's own central path
_CENTRAL = 1e-6  # of mu: nearer to that path, the primal-dual scaling is lost in rounding
_GRID = np.linspace(0, 1, 10)  # of the interval that holds the boundary
_NEAR_EDGE, _EDGE_ROUNDS = 2e-4, 100


class Nonsymmetric(Batch):
    """Each cone adds mu = s'z/3 three times to the products."""

    def __init__(self, rows: Indices, barrier: Barrier) -> None:
        super().__init__(rows, 3)
        self._barrier = barrier

    def unit(self) -> tuple[Vector, Vector]:
        z = Twofold.of(np.broadcast_to(self._barrier.centre, self.rows.shape))
        return _shadow(z, self._barrier.terms(z)).rounded, z.rounded

    def scale(self, s: Twofold, z: Twofold) -> None:
        require_positive(self._barrier.inside(s, z))
        self._s, self._z, self._f = s, z, self._barrier.terms(z)
        self._R = R = _hessian_root(z, self._f)
        self._R_inverse = _triangular_inverse(R)
        local_s, local_z = _times(self._R_inverse.mT, s).rounded, _times(R, z).rounded
        self.w = _thrice_mu(local_s, local_z)
        shadow = _times(R, self._barrier.dual_shadow(s)).rounded
        M = _primal_dual(local_s, local_z, shadow, self.w[:, :1])
        require_positive(np.abs(np.linalg.det(M)))
        self._M_inverse = np.asarray(np.linalg.inv(M), float)
        self._T, self._T_inverse = M @ self._R_inverse.mT, R.mT @ self._M_inverse
        self.s, self._shadow = _apply(M, local_s), _apply(M, local_z)
        self.z = _apply(self._M_inverse.swapaxes(1, 2), local_z)

    def forward(self, v: Twofold) -> Twofold:
        return _times(self._T, v)

    def backward(self, v: Twofold) -> Twofold:
        return _times(self._T.mT, v)

    def spectral(self, values: Vector) -> Vector:
        return np.where(values != 0, (self.w + values) * self._shadow - self.s, 0)

    def second_order(self, ds: Vector, dz: Vector) -> Vector:
        """The third-order correction, -F'''[dz, F''^-1 ds]/2."""
        z, f = self._z, self._f
        a, b = _times(self._T.mT, dz), _times(self._R_inverse, _apply(self._M_inverse, ds))
        bend_a, bend_b = f.bend.dot(a)[:, None], f.bend.dot(b)[:, None]
        rise_a, rise_b = f.gradient.dot(a[:, None]) / f.psi, f.gradient.dot(b[:, None]) / f.psi
        curvature, half = f.curvature[:, None], 0.5 / f.psi
        along_bend = curvature * ((bend_a * rise_b + bend_b * rise_a) * half).sum(keepdims=True)
        along_gradient = (curvature * bend_a * bend_b / f.psi + 2 * rise_a * rise_b) * half
        safe = _where_logged(z, f)
        term = f.logs * a * b / (safe * safe * safe) + f.bend * along_bend
        term += self._barrier.third(z, f, a, b) * half.sum(keepdims=True)
        return self.forward(term + (f.gradient * along_gradient[..., None]).sum(1)).rounded

    def second_order_ratio(self, ds: Vector, dz: Vector) -> float:
        return float((_thrice_mu(ds, dz) / self.w).max())

    def longest_step(self, ds: Vector, dz: Vector, cap: float) -> float:
        along_s, along_z = _times(self._T_inverse, ds), _times(self._T.mT, dz)
        low, steps = 0.0, np.array([cap])
        for _ in range(_EDGE_ROUNDS):
            alpha = steps[:, None, None]
            inside = self._barrier.inside(self._s + along_s * alpha, self._z + along_z * alpha)
            low = steps[inside.all(1)].max(initial=low)
            cap = steps[steps > low].min(initial=cap)
            if cap - low <= _NEAR_EDGE * low:
                break
            steps = low + (cap - low) * _GRID[1:-1]
        return float(low)

    def trial(self, ds: Vector, dz: Vector) -> Vector | None:
        s, z = self._s + _times(self._T_inverse, ds), self._z + _times(self._T.mT, dz)
        if not self._barrier.inside(s, z).all():
            return None
        shadow, w = _shadow(z, self._barrier.terms(z)), _thrice_mu(self.s + ds, self.z + dz)
        distance = w[:, 0] * shadow.dot(self._barrier.dual_shadow(s)).rounded / 3
        return w if (w > 0).all() and (distance <= _WIDTH).all() else None

    def products(self, ds: Vector, dz: Vector) -> tuple[Vector, Side]:
        return _thrice_mu(self.s + ds, self.z + dz), lambda change: change * self._shadow


def _times(matrices: Twofold, v: Twofold | Vector) -> Twofold:
    return matrices.dot(v[..., None, :])


def _apply(matrices: Vector, v: Vector) -> Vector:
    return (matrices * v[:, None, :]).sum(-1)


def _thrice_mu(s: Vector, z: Vector) -> Vector:
    return np.repeat((s * z).mean(1, keepdims=True), 3, axis=1)


def _where_logged(z: Twofold, f: Terms) -> Twofold:
    """Return z, with 1 for an entry that has no logarithm and so may be zero."""
    return Twofold(np.where(f.logs.rounded > 0, z.parts, 1))


def _shadow(z: Twofold, f: Terms) -> Twofold:
    """Return -F'(z)."""
    return f.logs / _where_logged(z, f) + (f.gradient / f.psi[..., None]).sum(1)


def _hessian_root(z: Twofold, f: Terms) -> Twofold:
    """Orthogonalise the factors of F'', since their sum would lose its small eigenvalues."""
    bend = f.bend * (f.curvature[:, None] / f.psi).sum(keepdims=True).sqrt()
    logs = (f.logs.sqrt() / _where_logged(z, f))[:, None] * np.eye(3)
    parts = logs, bend[:, None], f.gradient / f.psi[..., None]
    columns = Twofold(np.concatenate([part.parts for part in parts], axis=1)).mT
    R = Twofold.of(np.zeros((len(z.parts), 3, 3)))
    for i in range(3):
        unit = columns[:, i] / columns[:, i].dot(columns[:, i]).sqrt()[:, None]
        R[:, i, i:] = _times(columns[:, i:], unit)
        columns[:, i:] -= R[:, i, i:, None] * unit[:, None]
    return R


def _triangular_inverse(R: Twofold) -> Twofold:
    last = stacked(0, 0, 1 / R[:, 2, 2])
    middle = (np.eye(3)[1] - R[:, 1, 2:] * last) / R[:, 1, 1:2]
    first = (np.eye(3)[0] - R[:, 0, 1:2] * middle - R[:, 0, 2:] * last) / R[:, 0, :1]
    return stacked(first, middle, last, axis=1)


def _primal_dual(s: Vector, z: Vector, shadow: Vector, mu: Vector) -> Vector:
    """Return the M for which M'M takes s to z, and the one shadow to the other."""
    ds, dz = s - mu * z, z - mu * shadow
    spread, axis, normal = (ds * dz).sum(1, keepdims=True), np.cross(z, dz), np.cross(s, ds)
    normal *= np.sqrt((axis**2).sum(1, keepdims=True) / mu) / (normal * axis).sum(1, keepdims=True)
    M = np.stack([z / np.sqrt(3 * mu), dz / np.sqrt(spread), normal], axis=1)
    usable = (spread > _CENTRAL * mu)[:, 0] & np.isfinite(M).all((1, 2))
    return np.where(usable[:, None, None], M, np.eye(3) / np.sqrt(mu)[:, None])
