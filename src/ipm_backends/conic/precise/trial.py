"""Watches the double-double path. Its iterates are checked before they are rounded."""

from __future__ import annotations

from math import inf

import numpy as np

from ...core.arrays import Vector, largest
from ...core.errors import Stall
from ...core.result import INFEASIBLE, OPTIMAL, UNBOUNDED
from ...engine.evidence import Evidence
from ...engine.history import Assessment
from ...engine.loop import Trial
from ...engine.progress import Progress
from ...engine.tolerances import Errors, Flaws, Grade, worst
from ...linalg.residue import EPSILON
from ...linalg.twofold import SparseMatrix, Twofold
from ..certificates import Certificates
from ..claims import Claims
from ..problem import trusted_program
from ..reductions.chain import Triple
from ..trial import LEANING
from .independent import Independent
from .path import PrecisePath

_ROUNDING_SLACK = 1e3  # times tol: what the last digits of x or of the data may be worth
_MOVING = 10  # times the least error so far
_LAST_STEPS = 1  # after the first that passes: they leave room for the centring
_VANISHED = 1e-28  # tau over kappa: a further fall is no progress
_LAST_DIGITS = 4 * EPSILON  # of a row's terms: what computing the data may have changed
_SAME = 100  # times tol: objectives that differ by more contradict each other


class PreciseTrial(Trial):
    """`earlier` is the optimum in doubt, if there is one, in the units of the check.

    An ill-conditioned problem has false optima with tiny residuals. So the rows and the columns
    must hold to `depths` times tol before the run ends.
    """

    def __init__(
        self,
        path: PrecisePath,
        kept: Independent,
        claims: Claims,
        evidence: Evidence,
        steps: str,
        earlier: Vector | None,
        depths: tuple[float, float],
    ) -> None:
        self._path, self._kept, self._claims, self._evidence = path, kept, claims, evidence
        self._earlier, self._depths, self._progress = earlier, depths, Progress(steps)
        self._problem = problem = claims.check.problem
        self._A, self._transposed = SparseMatrix(problem.A), SparseMatrix(problem.A.T)
        self._P = None if problem.P is None else SparseMatrix(problem.P)
        self._cone_of_row = problem.cones.cone_of_row()
        self._best: tuple[Triple, Errors] | None = None
        self._least, self._passes, self._best_grade = inf, 0, 0
        self._proofs: dict[str, tuple[Triple, Flaws]] = {}

    def assess(self) -> Assessment:
        path, check, tolerances = self._path, self._claims.check, self._claims.tolerances
        x, s, z = self._kept.restore(path.x, path.s[:-1], path.z[:-1])
        tau, kappa = path.z[-1], path.s[-1]
        point, errors, own = self._checked(x / tau, s / tau, z / tau)
        error, ratio = worst(errors.each), float((tau / kappa).rounded)
        deep = max(own[0] / self._depths[0], own[1] / self._depths[1])
        grade = tolerances.of_point(errors).grade if deep <= tolerances.tol else Grade.NONE
        done = self._keep(point, errors, max(error, deep), grade)
        doubts = self._doubts(x, s, z) if ratio * LEANING < 1 else [inf, inf]
        done = done or any(self._grade(claim) == Grade.PROVEN for claim in self._proofs)
        assessment = Assessment(errors.objective / check.scaling.cost, *errors.each, done)
        if done:
            return assessment
        # The data are met to their last digits, and yet the objective starts to move again.
        if max(errors.each[:2]) <= _LAST_DIGITS and error > _MOVING * self._least:
            raise Stall("the optimum depends on the last digits of the data")
        measures = max(error, deep), *doubts, *errors.overall, max(ratio, _VANISHED)
        if self._progress.stalled(path.gap, *measures):
            raise Stall("the residuals have stopped falling")
        return assessment

    @property
    def passed(self) -> bool:
        """Whether the run has ended at an optimum that meets the tolerance in full."""
        return self._passes > _LAST_STEPS

    def finish(self) -> Assessment:
        """Offer the iterate as a finisher's, if it passes too. Then it is done."""
        path, claims = self._path, self._claims
        x, s, z = (v / path.z[-1] for v in self._kept.restore(path.x, path.s[:-1], path.z[:-1]))
        point, errors, _ = self._checked(x, s, z)
        if done := claims.tolerances.of_point(errors).grade == Grade.PROVEN:
            claims.offer_point(point, errors, True)
        return Assessment(errors.objective / claims.check.scaling.cost, *errors.each, done)

    def _keep(self, point: Triple, errors: Errors, error: float, grade: int) -> bool:
        """Keep the best point, and return whether the run has done enough."""
        slowing = not error < self._least
        if grade > self._best_grade or (grade == self._best_grade and not slowing):
            self._best, self._best_grade = (point, errors), grade
        self._least = min(self._least, error)
        self._passes += grade == Grade.PROVEN
        return self.passed or (self._best_grade >= Grade.ACCEPTED and slowing)

    def _checked(
        self, x: Twofold, s: Twofold, z: Twofold
    ) -> tuple[Triple, Errors, tuple[float, float]]:
        """Return the rounded point, its errors, and those in the rows and columns that stay."""
        problem, check = self._problem, self._claims.check
        dual = self._transposed @ z + problem.c
        columns = (dual if self._P is None else dual + self._P @ x).rounded
        rows = (self._A @ x + s - problem.b).rounded
        point = check.domain.clip(x.rounded, s.rounded), s.rounded, z.rounded
        lost = self._worth(x.rounded - x, point[2]) / _ROUNDING_SLACK
        gap = max(abs(float(s.dot(z).rounded)), lost)
        errors = check.errors_before_rounding(point, np.r_[columns, rows], gap, _ROUNDING_SLACK)
        own = (
            min(largest(rows[self._kept.rows]), errors.each.primal),
            min(largest(columns[self._kept.columns]), errors.each.dual),
        )
        return point, errors, own

    def _worth(self, change: Twofold, z: Vector) -> float:
        """Return what a change of x does to the constraints, at their prices."""
        each = np.bincount(self._cone_of_row, z * (self._A @ change).rounded)
        return float(np.abs(each).sum())

    def _doubts(self, x: Twofold, s: Twofold, z: Twofold) -> list[float]:
        """Return how far the iterate is from each kind of certificate, and keep a near one."""
        problem, point, found = self._problem, (x.rounded, s.rounded, z.rounded), []
        image = largest((self._A @ x + s).rounded)
        image = image if self._P is None else max(image, largest((self._P @ x).rounded))
        for claim, v, data, defect in (
            (INFEASIBLE, z, problem.b, largest((self._transposed @ z).rounded)),
            (UNBOUNDED, x, problem.c, image),
        ):
            margin = -float(v.dot(data).rounded)
            rough = Flaws(defect / largest(v.rounded), defect / margin) if margin > 0 else Flaws()
            found.append(max(rough.size, rough.margin))
            if self._claims.tolerances.could_convince(rough):
                self._proofs[claim] = point, self._flaws(claim, point, rough)
            else:
                self._proofs.pop(claim, None)  # a solution may lie ahead after all
        return found

    def _flaws(self, claim: str, point: Triple, rough: Flaws) -> Flaws:
        """A conflict far from the origin shows in the data as seen from the point in doubt.

        There it need only exceed what is allowed in the user's units, and the data's last digits.
        """
        problem, check = self._problem, self._claims.check
        if claim != INFEASIBLE or self._earlier is None:
            return self._claims.flaws(claim, point)
        b = (problem.b - self._A @ Twofold.of(self._earlier)).rounded
        terms = abs(problem.A) @ np.abs(self._earlier) + np.abs(problem.b)
        plain = check.scaling.rows * check.tol * self._claims.tolerances.rough
        sides = np.maximum(np.minimum(check.allowance, plain), _LAST_DIGITS * terms)
        seen = trusted_program(problem.c, problem.A, b, problem.cones, problem.P)
        flaws = Certificates(seen, sides, 0 * problem.c).farkas(point[2])
        return flaws._replace(size=rough.size, margin=rough.margin)

    def _grade(self, claim: str) -> int:
        return self._claims.tolerances.of_certificate(self._proofs[claim][1]).grade

    def close(self) -> None:
        claims, evidence = self._claims, self._evidence
        if self._best is not None:
            point, errors = self._best
            if self._best_grade and self._contradicts(errors):
                evidence.withdraw()
            if self._best_grade or not evidence.holds(OPTIMAL):
                claims.offer_point(point, errors)
        for claim, (point, flaws) in self._proofs.items():
            claims.offer_certificate(claim, point, flaws)

    def _contradicts(self, errors: Errors) -> bool:
        """Whether the optimum in doubt is plainly not as good as this point."""
        if self._earlier is None:
            return False
        gain = self._problem.objective(self._earlier) - errors.objective
        level = max(abs(errors.objective), self._claims.check.objective_floor)
        return abs(gain) > _SAME * max(self._claims.tolerances.tol, worst(errors.each)) * level
