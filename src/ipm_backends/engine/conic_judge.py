"""Decides when a run on a cone program is over, and what it has shown."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from ..paths.conic import ConicPath
from ..problems.arrays import Vector, largest
from ..problems.errors import Stall
from ..problems.options import Options
from ..problems.result import INACCURATE, INFEASIBLE, OPTIMAL, UNBOUNDED
from .loop import Assessment
from .progress import Progress
from .verify import Errors, Point, Verifier, optimality_errors

# Maps a point (homogeneous=False) or a certificate of the path's problem to the verifier's.
Restore = Callable[[Point, bool], Point]
_SLACK = 100  # when rounding ends a run, single rows may be this much worse than tol
_ROUGH = 1e4  # an inaccurate status is within this factor of tol


class ConicJudge:
    """Screens each iterate cheaply on the path's problem, and has the verifier check each claim.

    `best` holds the best iterate so far for each of the three statuses, with its error.
    """

    def __init__(
        self, path: ConicPath, verifier: Verifier, restore: Restore, options: Options, cost: float
    ) -> None:
        self._path, self._verifier, self._restore = path, verifier, restore
        self._tol, self._cost = options.tol, cost
        self._progress = Progress(options.steps)
        self.best: dict[str, tuple[float, Vector]] = {}
        self._checked: tuple[Vector, Point, Errors] | None = None

    def assess(self) -> Assessment:
        path, tol = self._path, self._tol
        errors = optimality_errors(
            path.problem, path.point, path.residual, path.size, path.curvature,
            1.0, self._verifier.objective_floor,
        )  # fmt: skip
        if max(errors.each) <= tol:
            errors = self.solution(path.point)[1]
        found = {OPTIMAL: max(errors.each)}
        if path.point[path.cones.kappa] > 1e-3 * path.point[path.cones.tau]:
            found |= self._certificate_errors()
        for status, error in found.items():
            if error < self.best.get(status, (inf,))[0] or status not in self.best:
                self.best[status] = error, path.point
        claim = next((status for status, error in found.items() if error <= tol), None)
        measures = (found.get(status, inf) for status in (OPTIMAL, INFEASIBLE, UNBOUNDED))
        if claim is None:
            if self._progress.stalled(path.gap, *measures, *errors.overall):
                raise Stall("the residuals have stopped falling")
            if self.best[OPTIMAL][1] is not path.point and self.best[OPTIMAL][0] <= _SLACK * tol:
                claim = OPTIMAL if self.salvage() == OPTIMAL else None
        return Assessment(errors.objective / self._cost, errors.each, claim)

    def salvage(self) -> str | None:
        """Return the status that the best iterates support when the run can go no further."""
        errors = self.solution(self.best[OPTIMAL][1])[1]
        if max(errors.overall) <= self._tol and max(errors.each) <= _SLACK * self._tol:
            return OPTIMAL
        if max(errors.each) <= _ROUGH * self._tol:
            return OPTIMAL + INACCURATE
        for status in (INFEASIBLE, UNBOUNDED):
            if (
                status in self.best
                and self._checked_error(status, self.best[status][1]) <= _ROUGH * self._tol
            ):
                return status + INACCURATE
        return None

    def solution(self, flat: Vector) -> tuple[Point, Errors]:
        """Return an iterate as a point of the verifier's problem, with its errors there."""
        if self._checked is None or self._checked[0] is not flat:
            point = self._restore(self._split(flat / flat[self._path.cones.tau]), False)
            self._checked = flat, point, self._verifier.errors(point)
        return self._checked[1:]

    def certificate(self, flat: Vector) -> Point:
        """Return an iterate as a Farkas vector z and a ray (x, s) of the verifier's problem."""
        return self._restore(self._split(flat), True)

    def _split(self, flat: Vector) -> Point:
        cones = self._path.cones
        return Point(flat[cones.x], flat[cones.s], flat[cones.z])

    def _certificate_errors(self) -> dict[str, float]:
        path, problem = self._path, self._path.problem
        x, _, z = self._split(path.point)
        tau, found = path.point[path.cones.tau], {}
        if (margin := -float(problem.b @ z)) > 0:
            defect = path.residual[path.cones.x] - tau * problem.c
            if problem.P is not None:
                defect -= problem.P @ x
            found[INFEASIBLE] = largest(defect) / margin
        if (margin := -float(problem.c @ x)) > 0:
            defect = path.residual[path.cones.z] + tau * problem.b
            found[UNBOUNDED] = (
                max(largest(defect), 0 if problem.P is None else largest(problem.P @ x)) / margin
            )
        return {
            status: self._checked_error(status, path.point) if error <= self._tol else error
            for status, error in found.items()
        }

    def _checked_error(self, status: str, flat: Vector) -> float:
        x, s, z = self.certificate(flat)
        if status == INFEASIBLE:
            return self._verifier.farkas_error(z)
        return self._verifier.ray_error(x, s)
