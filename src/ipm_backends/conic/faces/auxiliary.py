"""Finds a reducing certificate, or an interior point, by following an auxiliary path.

Without the cost, the path's duals tend to a y of the greatest rank; without b, its x tends to
such a d. An iterate at mu fixes a face only to the root of mu, and takes an interior of that width
for none. Newton's method, from exactly central points, therefore refines it to the last digits.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import inf, nan
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Vector, canonical, largest
from ...core.errors import Stall
from ...engine.history import Assessment
from ...engine.loop import Trial, iterate
from ...engine.run import Run
from ...linalg.residue import ROUNDING
from ...methods.catalogue import make_method
from ..path import HomogeneousPath
from ..problem import ConeProgram, trusted_program
from .geometry import outline, violation

_NEAR = 1e-8  # the mean product at which Newton's method takes over
_LEVELS = 1e-8, 1e-9, 1e-10, 3e-11, 1e-11, 1e-12, 1e-13, 1e-14  # and its own, step by step
_MOST_STEPS = 30  # of a fast method: such a path takes about ten
_DEPTH = 1e3  # times its residual: a point so far inside the cones shows an interior
_PLAIN = 1e-3  # of a certificate's largest part: a smaller one waits for a later step
_THIN = 4e-16  # of a certificate's terms: the width of an interior that is only rounding
_DEFECT = 1e-12  # of its terms: what Newton's step may leave in its equations and its cones
# How far a face may turn between two steps. One that hides another converges as a root of mu, and
# its error would come back as a thin interior.
_STEADY = 1e-11


class Finding(NamedTuple):
    """A checked certificate, with the size from which its parts count; or an interior point.

    empty: whether the path leads to a Farkas vector or a ray, which an ordinary solve finds.
    guess: a certificate that has passed its equations, but whose face is not sharp.
    """

    certificate: Vector | None = None
    least: float = 0.0
    interior: bool = False
    empty: bool = False
    guess: Vector | None = None


def examine(problem: ConeProgram, dual: bool, run: Run) -> Finding:
    """Look at the feasible set of a scaled program, or at that of its dual."""
    auxiliary = _without_sides(problem) if dual else _without_cost(problem)
    found = _follow(auxiliary, dual, run)
    if found.guess is None:
        return found
    # What belongs to a hidden face is slight in the guess. Without it the first may be sharp.
    kept = np.abs(found.guess) > _PLAIN * largest(found.guess)
    if not dual:
        kept[problem.cones.linear :] = True
    if kept.all():
        return Finding()
    A, b, c, cones = auxiliary.A, auxiliary.b, auxiliary.c, auxiliary.cones
    if dual:
        part = trusted_program(c[kept], canonical(A[:, kept]), b, cones)
    else:
        part = trusted_program(c, canonical(A[kept]), b[kept], cones.select(kept))
    if (found := _follow(part, dual, run)).certificate is None:
        return Finding()
    certificate = np.zeros(kept.size)
    certificate[kept] = found.certificate
    return found._replace(certificate=certificate)


def _without_cost(problem: ConeProgram) -> ConeProgram:
    return trusted_program(0 * problem.c, problem.A, problem.b, problem.cones)


def _without_sides(problem: ConeProgram) -> ConeProgram:
    A, cones = problem.A, problem.cones
    if problem.P is not None:
        flat = problem.P[np.diff(problem.P.indptr) > 0]
        A = canonical(sp.vstack([flat, A]))
        cones = cones.with_linear(cones.zero + flat.shape[0], cones.nonneg)
    return trusted_program(problem.c, A, np.zeros(cones.rows), cones)


def _follow(problem: ConeProgram, dual: bool, run: Run) -> Finding:
    path, method = HomogeneousPath(problem, run.budget), make_method(run.options)
    path.move_to(path.cold_start())
    with suppress(Stall):
        iterate(
            path, method, _Watch(path, dual, _MOST_STEPS if method.steps == "fast" else inf), run
        )
    cones, point = path.cones, path.point
    if _is_interior(path, point, dual):
        return Finding(interior=True)
    if point[cones.kappa] > max(_PLAIN * largest(point), point[cones.tau]):
        return Finding(empty=True)
    best, least_defect, before = Finding(), inf, np.zeros(0)
    for point in _refined(path):
        if _is_interior(path, point, dual):
            return Finding(interior=True)
        exposing, defect = _exposed_by(path, point, dual)
        if not defect <= _DEFECT:
            before = np.zeros(0)
            continue
        size = largest(exposing)
        vector = point[cones.x if dual else cones.z] / size
        face = outline(problem.cones, exposing / size, _PLAIN, dual)
        turn = largest(face - before) if face.size == before.size else inf
        if turn <= _STEADY and max(defect, turn) < least_defect:
            best, least_defect = Finding(vector, _PLAIN), max(defect, turn)
        elif best.certificate is None:
            best = Finding(guess=vector)
        if least_defect <= ROUNDING:
            break
        before = face
    return best


class _Watch(Trial):
    """Ends the path near its limit, or at an interior point."""

    def __init__(self, path: HomogeneousPath, dual: bool, most_steps: float) -> None:
        self._path, self._dual, self._steps_left = path, dual, most_steps

    def assess(self) -> Assessment:
        path, cones = self._path, self._path.cones
        residual, mu = path.residual, path.gap / cones.degree
        self._steps_left -= 1
        done = mu < _NEAR or self._steps_left < 0 or _is_interior(path, path.point, self._dual)
        return Assessment(nan, largest(residual[cones.z]), largest(residual[cones.x]), mu, done)


def _is_interior(path: HomogeneousPath, point: Vector, dual: bool) -> bool:
    problem, cones = path.problem, path.cones
    x, s, z, tau = point[cones.x], point[cones.s], point[cones.z], point[cones.tau]
    residual = z @ problem.A + tau * problem.c if dual else problem.A @ x + s - tau * problem.b
    depth = max(_DEPTH * largest(residual), 10 * _STEADY * largest(point))
    return bool(tau > depth and not violation(problem.cones, z if dual else s, dual, depth))


def _refined(path: HomogeneousPath) -> Iterator[Vector]:
    """Yield the ends of Newton's steps to mu = 0, each from a central point near the last."""
    cones, point = path.cones, path.point
    path.solve_exactly()
    for mu in _LEVELS:
        point = point.copy()
        cones.smooth(point, mu)
        excess = point[cones.tau] - point[cones.kappa]
        larger = (abs(excess) + np.sqrt(excess**2 + 4 * mu)) / 2
        pair = (larger, mu / larger) if excess > 0 else (mu / larger, larger)
        point[cones.tau], point[cones.kappa] = pair
        try:
            path.move_to(point)
            point = point + path.direction(path.right_side(-path.w))
        except Stall:
            return
        if not np.isfinite(point).all():
            return
        yield point


def _exposed_by(path: HomogeneousPath, point: Vector, dual: bool) -> tuple[Vector, float]:
    """Return y or -Ad, with zeros on the equations, and its defect as a certificate.

    That is infinite if it leaves room for an interior.
    """
    problem, cones = path.problem, path.cones
    A, zero, tau = problem.A, problem.cones.zero, point[cones.tau]
    x, z, magnitudes = point[cones.x], point[cones.z], abs(problem.A)
    if dual:
        own, other, data, image, terms = x, z, problem.c, A @ x, magnitudes @ np.abs(x)
        v, left = -image, image[:zero]
    else:
        own, other, data, image, terms = z, -x, problem.b, z @ A, np.abs(z) @ magnitudes
        v, left = z.copy(), image
    v[:zero] = 0
    size = largest(v)
    if not size > _PLAIN**2 * max(largest(terms), largest(point)):
        return v, inf
    # The width of the interior along v. Taken at a nearly feasible point, it has no first-order
    # error; with none in sight, c'd or b'y must serve.
    other = other / tau if tau > _PLAIN**2 * largest(other) else 0 * other
    width = (data @ own + other @ image) / (size + abs(data) @ abs(own) + abs(other) @ terms)
    miss = max(largest(left), violation(problem.cones, v, not dual)) / (size + largest(terms))
    return v, miss if width <= _THIN else inf
