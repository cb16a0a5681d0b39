"""The dual barriers of exponential and power cones in double-double. See cones/barrier.pxi."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Mask, Vector
from ...linalg.twofold import Twofold, stacked

_ROOT_STEPS = 50


class Terms(NamedTuple):
    """F = -sum log psi_k - sum logs_i log|z_i|, where each psi_k'' = -curvature bend bend'."""

    psi: Twofold  # by cone and part
    gradient: Twofold  # by cone, part and entry
    bend: Twofold
    curvature: Twofold
    logs: Twofold


class Barrier:
    """The last axis of a point holds its three entries, and the one before it the cones."""

    centre: Vector  # the z that is its own shadow, or nearly

    def inside(self, s: Twofold, z: Twofold) -> Mask:
        """Mark where s is in the cone and z in its dual."""
        raise NotImplementedError

    def terms(self, z: Twofold) -> Terms:
        """Return the parts of F at z."""
        raise NotImplementedError

    def third(self, z: Twofold, f: Terms, a: Twofold, b: Twofold) -> Twofold:
        """Return psi'''[a, b]."""
        raise NotImplementedError

    def dual_shadow(self, s: Twofold) -> Twofold:
        """Return the z with -F'(z) = s."""
        raise NotImplementedError


def _entries(v: Twofold) -> tuple[Twofold, Twofold, Twofold]:
    return v[..., 0], v[..., 1], v[..., 2]


def _positive(*values: Twofold) -> Mask:
    return np.min([value.rounded for value in values], axis=0) > 0


class Exponential(Barrier):
    """y exp(x/y) <= z, whose dual has psi = v - u - u log(-w/u)."""

    centre = np.array([-1.0514, 0.5564, 1.259])

    def inside(self, s: Twofold, z: Twofold) -> Mask:
        (x, y, t), (u, v, w) = _entries(s), _entries(z)
        return _positive(y, t, y * (t / y).log() - x, -u, w, v - u - u * (-w / u).log())

    def terms(self, z: Twofold) -> Terms:
        u, v, w = _entries(z)
        ratio, slope = (-w / u).log(), -u / w
        psi, gradient = (v - u - u * ratio)[:, None], stacked(-ratio, 1, slope)[:, None]
        return Terms(psi, gradient, stacked(1, 0, slope), -1 / u, Twofold.of([1, 0, 1]))

    def third(self, z: Twofold, f: Terms, a: Twofold, b: Twofold) -> Twofold:
        (u, _, w), (a0, _, a2), (b0, _, b2) = _entries(z), _entries(a), _entries(b)
        last = a2 * b2 / (w * w)
        return stacked(last - a0 * b0 / (u * u), 0, ((a0 * b2 + a2 * b0) / w - 2 * u * last) / w)

    def dual_shadow(self, s: Twofold) -> Twofold:
        x, y, t = _entries(s)
        depth = ((t / y).log() - x / y).rounded
        b = np.where(depth < 2, depth / 2 + depth**2 / 16, depth - np.log(depth))
        for _ in range(_ROOT_STEPS):  # b + log(1 + b) = depth
            b = b + (step := (depth - b - np.log1p(b)) * (1 + b) / (2 + b))
            if not (np.abs(step) > 1e-8 * b).any():
                break
        u = -1 / (y * b)
        return stacked(u, 1 / y + u * (1 - x / y - b), (1 / y - u) * y / t)


class Power(Barrier):
    """x^a y^(1-a) >= |z|, whose dual has psi = p -+ w, with p = (u/a)^a (v/(1-a))^(1-a)."""

    def __init__(self, exponents: Vector) -> None:
        self._a = Twofold.of(exponents)
        self._rest = 1 - self._a
        self.centre = np.sqrt(np.column_stack([1 + exponents, 2 - exponents, 0 * exponents]))

    def _mean(self, x: Twofold, y: Twofold) -> Twofold:
        return y * (self._a * (x / y).log()).exp()

    def _dual_mean(self, u: Twofold, v: Twofold) -> Twofold:
        return self._mean(u / self._a, v / self._rest)

    def inside(self, s: Twofold, z: Twofold) -> Mask:
        (x, y, t), (u, v, w) = _entries(s), _entries(z)
        mean, p = self._mean(x, y), self._dual_mean(u, v)
        return _positive(x, y, mean - t, mean + t, u, v, p - w, p + w)

    def terms(self, z: Twofold) -> Terms:
        (u, v, w), a, rest = _entries(z), self._a, self._rest
        p = self._dual_mean(u, v)
        gradient = stacked((a * p / u)[:, None], (rest * p / v)[:, None], np.array([-1, 1]))
        bend = stacked(1 / u, -1 / v, 0)
        return Terms(stacked(p - w, p + w), gradient, bend, a * rest * p, stacked(rest, a, 0))

    def third(self, z: Twofold, f: Terms, a: Twofold, b: Twofold) -> Twofold:
        along_a, along_b, u, v = f.bend.dot(a), f.bend.dot(b), f.bend[:, 0], -f.bend[:, 1]
        both, mixed = along_a * along_b, a * along_b[:, None] + b * along_a[:, None]
        first, second = self._a * both - u * mixed[:, 0], self._rest * both + v * mixed[:, 1]
        return stacked(u * first, v * second, 0) * -f.curvature[:, None]

    def dual_shadow(self, s: Twofold) -> Twofold:
        (x, y, t), a, rest = _entries(s), self._a, self._rest
        h = Twofold.of(self._inverse_root(self._mean(x, y), t))
        u, v = (a * h + 1 + a) / x, (rest * h + 1 + rest) / y
        p = self._dual_mean(u, v)
        return stacked(u, v, -t * p * p / (h + 2))

    def _inverse_root(self, mean: Twofold, t: Twofold) -> Vector:
        """Return the 1/b of cones/power.pxi."""
        a, room = self._a.rounded, ((mean - t) * (mean + t)).rounded
        excess = np.minimum(room / np.maximum(t.rounded**2, 1e-300), 1e40)
        first, second, b = (1 + a) / a, (2 - a) / (1 - a), excess / 4
        for _ in range(_ROOT_STEPS):
            error = 2 * (a * np.log1p(b * first) + (1 - a) * np.log1p(b * second))
            error -= np.log1p(2 * b) + np.log1p(excess)
            slope = (1 + a) / (1 + b * first) + (2 - a) / (1 + b * second) - 1 / (1 + 2 * b)
            b = np.maximum(b + (step := np.expm1(-error) / (2 * slope)), b / 10)
            if not (np.abs(step) > 1e-8 * b).any():
                break
        return 1 / b
