"""Decides when a run on a separable program is over.

Every error is held against the terms that make it, so a change of units does not move it.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf, isfinite

import numpy as np

from ..paths.separable import Iterate, SeparablePath
from ..problems.arrays import Vector
from ..problems.errors import Stall
from ..problems.options import Options
from ..problems.result import INACCURATE, OPTIMAL, Residuals
from ..problems.separable import indices
from ..problems.terms import ENTROPY
from ..reductions.separable_equalities import EqualityForm
from .loop import Assessment
from .progress import Progress

# The error of (x, z) in the model that the program came from, given the objective's size.
Recheck = Callable[[Vector, Vector, float], float]
_SLACK = 100  # when rounding ends a run, an error may be this much worse than tol
_ROUGH = 1e4


class SeparableJudge:
    """Keeps the best iterate. With `absolute`, tol bounds x's itself, as in the paper."""

    def __init__(
        self,
        path: SeparablePath,
        form: EqualityForm,
        options: Options,
        recheck: Recheck | None,
        absolute: bool,
        most_steps: float,
    ) -> None:
        self._path, self._form, self._recheck = path, form, recheck
        self._tol, self._absolute, self._steps_left = options.tol, absolute, most_steps
        self._progress = Progress(options.steps)
        # Where all terms vanish, an error is held against 1: ours or the user's, whichever is less.
        self._row_floor = np.minimum(1e-3 * (path.rows.sizes @ path.units), 1.0) + 1e-300
        self._slope_floor = np.abs(path.problem.cost.c) + np.minimum(path.usual_mu / path.units, 1)
        self._objective_floor = 1e-2 * min(path.usual_mu * path.units.size, 1.0)
        self._error, self._best = inf, path.point
        self._answer: tuple[Vector, Vector, Residuals] | None = None

    def assess(self) -> Assessment:
        path, point, tol = self._path, self._path.point, self._tol
        residuals, _ = self._measure(point)
        error, value = max(residuals), point.cost.value
        if not isfinite(sum(residuals)):
            raise Stall("the iterates have overflowed")
        mu = float(point.w.mean()) if point.w.size else self._error
        path.least_mu = mu * min(0.1 * tol / max(residuals.gap, 1e-300), 0.5)
        if error <= tol:
            polished = self._polished(point)
            for candidate in (point,) if polished is None else (polished, point):
                error, answer = self._checked(candidate)
                if error <= tol:
                    self._answer = answer
                    return Assessment(value, residuals, OPTIMAL)
        if error < self._error:
            self._error, self._best = error, point
        self._steps_left -= 1
        if self._progress.stalled(mu, error, *residuals) or self._steps_left < 0:
            raise Stall("the residuals have stopped falling")
        if point.w.size and mu > 1e30 * path.usual_mu:
            raise Stall("the iterates diverge")
        return Assessment(value, residuals)

    def salvage(self) -> str | None:
        """Return the status that the best iterate supports when the run can go no further."""
        error, self._answer = self._checked(self._best, always=True)
        if error <= _SLACK * self._tol and self._answer[2].gap <= self._tol:
            return OPTIMAL
        return OPTIMAL + INACCURATE if error <= _ROUGH * self._tol else None

    def answer(self) -> tuple[Vector, Vector, Residuals]:
        """Return x, z and the errors of the accepted point, or else of the best iterate."""
        return self._answer or self._checked(self._best)[1]

    def _checked(
        self, point: Iterate, always: bool = False
    ) -> tuple[float, tuple[Vector, Vector, Residuals]]:
        residuals, held = self._measure(point)
        x, z = self._form.restore(point.x, point.y, held)
        error = max(residuals)
        if self._recheck is not None and (always or error <= self._tol):
            error = max(error, self._recheck(x, z, self._objective_size(point)))
        return error, (x, z, residuals)

    def _objective_size(self, point: Iterate) -> float:
        return max(abs(point.cost.value), 1e-4 * point.cost.magnitude, self._objective_floor)

    def _measure(self, point: Iterate) -> tuple[Residuals, Vector]:
        """Return the errors, and the part of gradient - A'y that the bounds bear."""
        path, bounds, cost = self._path, self._path.bounds, point.cost
        rows = point.row_terms + self._row_floor
        primal = (np.abs(point.primal_residual) / rows).max(initial=0)
        borne = np.minimum(np.maximum(bounds.gather(point.reduced), 0), 2 * point.s)
        held = bounds.spread(borne)
        left = np.abs(point.reduced - held)
        slopes = path.rows.sizes_t @ np.abs(point.y)
        slopes += self._slope_floor
        slopes += np.abs(cost.gradient)
        complementarity = float(borne @ point.t)
        size = self._objective_size(point)
        gap = max(complementarity, abs(float(point.y @ point.primal_residual))) / size
        if gap <= _ROUGH * self._tol:  # the finer tests cannot matter before
            reach = np.abs(point.x)
            slopes += 1e-6 * cost.curvature * reach  # what rounding x does to the gradient
            gap = max(gap, float(left @ np.fmin(reach, left / cost.curvature)) / size)
            # A row of small numbers counts for little in the gap, yet must be solved too.
            share = np.minimum(point.t * bounds.pick(path.rows.sizes_t @ (1 / rows)), 1)
            gap = max(gap, _LOCAL * float((share * borne / bounds.pick(slopes)).max(initial=0)))
        if self._absolute:
            gap = max(gap, complementarity)
        return Residuals(float(primal), float((left / slopes).max()), gap), held

    def _polished(self, point: Iterate) -> Iterate | None:
        """Solve gradient = A'y for each lone entropy term, which gives tiny values their digits."""
        path, problem = self._path, self._path.problem
        batches = [batch for batch in problem.cost.batches if batch.kind == ENTROPY]
        if not batches:
            return None
        x, lone = point.x.copy(), problem.cost.term_counts() == 1
        for batch in batches:
            index = indices(batch)
            u = batch.scale * x[index] + batch.shift
            exact = u * np.exp(-point.reduced[index] / (batch.weight * batch.scale))
            exact = (np.maximum(exact, 1e-300) - batch.shift) / batch.scale
            inside = (exact > problem.lower[index]) & (exact < problem.upper[index])
            taken = lone[index] & inside & (batch.weight > 0)
            x[index[taken]] = exact[taken]
        t = point.t + path.bounds.gather(x - point.x)
        return Iterate(path, x, point.y, np.maximum(t, 0), point.s, problem.cost.at(x))


_LOCAL = 0.1
