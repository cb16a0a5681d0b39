"""Nesterov-Todd scalings in double-double, under which s~ = z~. See batch.Batch."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Indices, Vector
from ...core.errors import Stall
from ...linalg.twofold import Twofold, joined
from ..cones.triangle import triangle
from .batch import Batch, Side, require_positive, step_for


class Orthant(Batch):
    """Single rows."""

    def __init__(self, rows: Indices) -> None:
        super().__init__(rows, 1)

    def unit(self) -> tuple[Vector, Vector]:
        return np.ones(1), np.ones(1)

    def scale(self, s: Twofold, z: Twofold) -> None:
        require_positive(s.rounded, z.rounded)
        self.w = s.rounded * z.rounded
        self.s = self.z = np.sqrt(self.w)
        self._T = z.rounded / self.s

    def forward(self, v: Twofold) -> Twofold:
        return v * self._T

    backward = forward

    def spectral(self, values: Vector) -> Vector:
        return values / self.s

    def second_order(self, ds: Vector, dz: Vector) -> Vector:
        return ds * dz / self.s

    def second_order_ratio(self, ds: Vector, dz: Vector) -> float:
        return float((ds * dz / self.w).max())

    def longest_step(self, ds: Vector, dz: Vector, cap: float) -> float:
        return step_for(float((np.minimum(ds, dz) / self.s).min()), cap)

    def trial(self, ds: Vector, dz: Vector) -> Vector | None:
        s, z = self.s + ds, self.z + dz
        return s * z if np.minimum(s, z).min() > 0 else None

    def products(self, ds: Vector, dz: Vector) -> tuple[Vector, Side]:
        return (self.s + ds) * (self.z + dz), self.spectral


class SecondOrder(Batch):
    """T is a multiple of a hyperbolic rotation. The products are half the spectrum of s~ o z~."""

    def __init__(self, rows: Indices) -> None:
        super().__init__(rows, 2)
        self._signs = np.r_[1.0, -np.ones(rows.shape[1] - 1)]

    def unit(self) -> tuple[Vector, Vector]:
        axis = np.sqrt(2) * (self._signs > 0)
        return axis, axis

    def scale(self, s: Twofold, z: Twofold) -> None:
        s_norm, z_norm = ((v * self._signs * v).sum(keepdims=True).sqrt() for v in (s, z))
        require_positive(s_norm.rounded, z_norm.rounded, s.rounded[:, 0], z.rounded[:, 0])
        axis = z / z_norm + s / s_norm * self._signs
        self._axis = axis / (axis * self._signs * axis).sum(keepdims=True).sqrt()
        self._factor = (z_norm / s_norm).sqrt()
        self.s = self.z = self.forward(s).rounded
        self._det = (s_norm * z_norm).rounded[:, 0]
        self.w = _pairs((self.s**2).sum(-1), self._det**2)

    def forward(self, v: Twofold) -> Twofold:
        head, tail = self._axis[:, :1], self._axis[:, 1:]
        along = (v[..., 1:] * tail).sum(keepdims=True)
        rest = v[..., 1:] + (v[..., :1] + along / (head + 1)) * tail
        return joined(head * v[..., :1] + along, rest) * self._factor

    backward = forward

    def _minkowski(self, a: Vector, b: Vector) -> Vector:
        return (a * b) @ self._signs

    def _quotient(self, r: Vector) -> Vector:
        """Return the g with s~ o g = r."""
        head = (self._minkowski(self.s, r) / self._det)[:, None]
        return np.hstack([head, (r[:, 1:] - head * self.s[:, 1:]) / self.s[:, :1]])

    def _in_frame(self, frame: Vector, values: Vector) -> Vector:
        tail = np.maximum(np.linalg.norm(frame[:, 1:], axis=1), 1e-150)
        r = frame * ((values[:, 0] - values[:, 1]) / tail)[:, None]
        r[:, 0] = values.sum(1)
        return self._quotient(r)

    def spectral(self, values: Vector) -> Vector:
        return self._in_frame(self.s, values)

    def second_order(self, ds: Vector, dz: Vector) -> Vector:
        return self._quotient(_jordan(ds, dz))

    def _relative(self, d: Vector, base: Vector, det: Vector) -> tuple[Vector, Vector]:
        """Return the two eigenvalues of d relative to a point inside the cone."""
        mixed = self._minkowski(d, base)
        root = np.sqrt(np.maximum(mixed**2 - det * self._minkowski(d, d), 0))
        return (mixed - root) / det, (mixed + root) / det

    def second_order_ratio(self, ds: Vector, dz: Vector) -> float:
        return float(
            self._relative(_jordan(ds, dz), _jordan(self.s, self.s), self._det**2)[1].max()
        )

    def longest_step(self, ds: Vector, dz: Vector, cap: float) -> float:
        return step_for(min(self._relative(d, self.s, self._det)[0].min() for d in (ds, dz)), cap)

    def trial(self, ds: Vector, dz: Vector) -> Vector | None:
        s, z = self.s + ds, self.z + dz
        s_det, z_det = self._minkowski(s, s), self._minkowski(z, z)
        inside = np.min([s[:, 0], z[:, 0], s_det, z_det]) > 0
        return _pairs((s * z).sum(1), s_det * z_det) if inside else None

    def products(self, ds: Vector, dz: Vector) -> tuple[Vector, Side]:
        frame = _jordan(self.s + ds, self.z + dz)
        tail = np.linalg.norm(frame[:, 1:], axis=1)
        values = np.column_stack([frame[:, 0] + tail, frame[:, 0] - tail]) / 2
        return values, lambda change: self._in_frame(frame, change)


def _jordan(a: Vector, b: Vector) -> Vector:
    return np.column_stack([(a * b).sum(1), a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:]])


def _pairs(gap: Vector, det: Vector) -> Vector:
    larger = (gap + np.sqrt(np.maximum(gap**2 - det, 0))) / 2
    return np.column_stack([larger, det / (4 * larger)])


class Semidefinite(Batch):
    """S~ = T S T' and Z~ = T'^-1 Z T^-1 are the diagonal matrix V.

    The last T scales the next iterate nearly, so double precision finds the factor that it lacks.
    No eigenvalue is ever computed in double-double.
    """

    def __init__(self, rows: Indices, order: int) -> None:
        super().__init__(rows, order)
        self._i, self._j, _, self._place = triangle(order)
        self._weight = Twofold.of(np.where(self._i == self._j, 1, 2)).sqrt()
        self._rough_weight, self._shrink = self._weight.rounded, 1 / self._weight
        self._identity = np.eye(order)
        self._T = self._inverse = Twofold.of(np.tile(self._identity, (len(rows), 1, 1)))

    def unit(self) -> tuple[Vector, Vector]:
        identity = self._packed(self._identity[None])
        return identity, identity

    def scale(self, s: Twofold, z: Twofold) -> None:
        S, Z = (self._congruence(v, K).rounded for v, K in ((s, self._T), (z, self._inverse.mT)))
        if (roots := self._roots(S, Z)) is None:
            raise Stall("rounding put the iterate on the boundary of its cone")
        left, right = roots
        U, v, Vt = np.linalg.svd(right.swapaxes(1, 2) @ left)
        require_positive(v)
        self._T = ((right @ U).swapaxes(1, 2) / np.sqrt(v)[:, :, None]) @ self._T
        rough = self._inverse @ (left @ Vt.swapaxes(1, 2) / np.sqrt(v)[:, None, :])
        self._inverse = rough @ (2 * self._identity - self._T @ rough)  # Newton's step
        self._v, self.w = v, v**2
        self.s = self.z = self._packed(v[:, None, :] * self._identity)

    def _congruence(self, packed: Twofold, K: Twofold) -> Twofold:
        """Return K X K', in the order that profits twice from a sparse X."""
        X = (packed * self._shrink)[..., self._place]
        return ((X @ K.mT).mT @ K.mT)[..., self._i, self._j] * self._weight

    def forward(self, v: Twofold) -> Twofold:
        return self._congruence(v, self._T)

    def backward(self, v: Twofold) -> Twofold:
        return self._congruence(v, self._T.mT)

    def _full(self, packed: Vector) -> Vector:
        return (packed / self._rough_weight)[:, self._place]

    def _packed(self, X: Vector) -> Vector:
        return X[:, self._i, self._j] * self._rough_weight

    def _roots(self, s: Vector, z: Vector) -> tuple[Any, Any] | None:
        try:
            roots = np.linalg.cholesky(self._full(s)), np.linalg.cholesky(self._full(z))
        except np.linalg.LinAlgError:
            return None
        return roots if np.isfinite(roots).all() else None

    def _jordan(self, a: Vector, b: Vector) -> Vector:
        product = self._full(a) @ self._full(b)
        return (product + product.swapaxes(1, 2)) / 2

    def _quotient(self, R: Vector) -> Vector:
        return self._packed(2 * R / (self._v[:, :, None] + self._v[:, None, :]))

    def spectral(self, values: Vector) -> Vector:
        return self._quotient(values[:, None, :] * self._identity)

    def second_order(self, ds: Vector, dz: Vector) -> Vector:
        return self._quotient(self._jordan(ds, dz))

    def second_order_ratio(self, ds: Vector, dz: Vector) -> float:
        return float(_relative_spectrum(self._jordan(ds, dz), self._v).max())

    def longest_step(self, ds: Vector, dz: Vector, cap: float) -> float:
        both = np.stack([self._full(ds), self._full(dz)])
        return step_for(float(_relative_spectrum(both, np.sqrt(self._v)).min()), cap)

    def trial(self, ds: Vector, dz: Vector) -> Vector | None:
        if (roots := self._roots(self.s + ds, self.z + dz)) is None:
            return None
        return np.linalg.svd(roots[1].swapaxes(1, 2) @ roots[0], compute_uv=False) ** 2

    def products(self, ds: Vector, dz: Vector) -> tuple[Vector, Side]:
        values, Q = np.linalg.eigh(self._jordan(self.s + ds, self.z + dz))
        return values, lambda change: self._quotient(Q * change[:, None, :] @ Q.swapaxes(1, 2))


def _relative_spectrum(X: Vector, root: Vector) -> Vector:
    return np.asarray(np.linalg.eigvalsh(X / (root[:, :, None] * root[:, None, :])), float)
