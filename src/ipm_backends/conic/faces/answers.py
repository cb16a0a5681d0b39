"""Solves a program on its faces, and offers what that proves of the program itself.

A point that passes the usual check is offered as any other. Where no dual is attained none can
pass, and the proof is in two parts: the checked reducing certificates, and the usual check on the
whole problem with each cone replaced by its face.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from typing import cast

import numpy as np

from ...core.arrays import Vector, largest
from ...core.errors import OutOfSteps, Stall
from ...core.result import INFEASIBLE, OPTIMAL, UNBOUNDED, Residuals, Result
from ...engine.evidence import Evidence
from ...engine.run import Run
from ...engine.tolerances import Errors, Flaws, Grade
from ...linalg.residue import EPSILON
from ..claims import Claims
from ..problem import ConeProgram, trusted_program
from ..reductions.chain import Chain, Triple
from ..reductions.symmetric_part import SymmetricPart
from ._signs import nested_faces
from .descent import descend
from .geometry import KNOWN_KINDS, clipped, violation
from .restriction import Restriction
from .submatrices import on_submatrices

Route = Callable[[ConeProgram, Run, bool], Result]

_NO_DUAL = (
    "the model has no strictly feasible point, and is solved to the tolerance on the face of its "
    "cones that holds every feasible one. No dual of ordinary size was found, so probably none is "
    "attained: z balances the cost and closes the gap, but lies in the dual cone only on that face"
)
_NO_OPTIMUM = (
    "the dual has no strictly feasible point, and is solved to the tolerance on the face of its "
    "cones that holds every feasible one. The optimum is probably not attained: x is a very large "
    "point that comes within the tolerance of it"
)
_WEAKLY = {
    INFEASIBLE: "the model is infeasible, though perhaps only weakly: its constraints confine the "
    "slacks to a face of the cones, and the certificate z, with A'z = 0 and b'z < 0, lies in the "
    "dual cone on that face",
    UNBOUNDED: "the model is unbounded, though perhaps along no ray: the objective falls along the "
    "certificate, while directions that cost nothing keep the point feasible",
}
_MULTIPLES = 10.0 ** np.arange(-2, 12.5, 0.5)  # of a certificate, tried in turn
_LEAST_STEPS = 60  # for a solve on a face, which otherwise gets half of those that are left
_UNIT = 2.0**-53  # of rounding


def solve_on_faces(claims: Claims, evidence: Evidence, run: Run, route: Route) -> None:
    """Reduce the problem of some claims, solve what is left by `route`, and offer the answer."""
    problem, cost = claims.check.clean.problem, claims.check.scaling.cost

    solve = partial(_solve, cost=cost, run=run, route=route)
    if any(name not in KNOWN_KINDS for name, _, _ in problem.cones.present()):
        raise Stall("the faces of some cone are unknown")
    base = Chain(problem)
    if problem.cones.psd:
        base = base.then(SymmetricPart(problem))
    if evidence.holds(OPTIMAL) and (nested := nested_faces(base.problem)) is not None:
        found = solve(on_submatrices(base.problem, *nested))
        if found.status == OPTIMAL and _confirms(cost * found.objective, claims, evidence):
            return None
        if found.status in (OPTIMAL, INFEASIBLE, UNBOUNDED):
            evidence.distrust()
        run.begin("the face does not confirm the answer, so the reduction is made in full")
    chain, empty = descend(base.problem, run)
    if not chain.steps:
        raise Stall("no face could be proven")
    found, lift = solve(chain.problem), _Lift(claims, evidence, base, chain)
    run.begin("the answer on the face is checked on the whole problem")
    if found.status in (INFEASIBLE, UNBOUNDED) and found.certificate is not None:
        return lift.offer_certificate(found.status, found.certificate)
    if empty or found.x is None or found.s is None or found.z is None:
        raise Stall("the problem on the face has no clear answer either")
    return lift.offer_point((found.x, found.s, cost * found.z), found.status == OPTIMAL)


def _solve(left: ConeProgram, cost: float, run: Run, route: Route) -> Result:
    """Solve in the user's unit of cost, which the log shows. Spare steps for other remedies."""
    P = None if left.P is None else left.P / cost
    left = trusted_program(left.c / cost, left.A, left.b, left.cones, P, left.offset / cost)
    made, most = len(run.history), run.options.max_iter
    share = min(most, made + max(_LEAST_STEPS, (most - made) // 2)) if most < inf else inf
    with run.using(warm_start=None, max_iter=share):
        found = route(left, run, True)
    if isinstance(run.limit, OutOfSteps) and share < most:
        run.limit = None
    if run.limit is not None:
        raise run.limit
    return found


def _confirms(objective: float, claims: Claims, evidence: Evidence) -> bool:
    """Whether the optimum on the face, in scaled units, is the one that is already held."""
    earlier = evidence.answer(OPTIMAL).objective * claims.check.scaling.cost
    level = max(abs(objective), claims.check.objective_floor)
    return abs(earlier - objective) <= claims.tolerances.promising * level


class _Lift:
    """Takes an answer of `chain.problem` to the checked problem, from which `base` leads there."""

    def __init__(self, claims: Claims, evidence: Evidence, base: Chain, chain: Chain) -> None:
        self._claims, self._evidence, self._tolerances = claims, evidence, claims.tolerances
        self._problem, self._left = claims.check.clean.problem, chain.problem
        self._steps = cast("tuple[Restriction, ...]", chain.steps)
        self._base, self._chain = base, Chain(chain.problem, base.steps + chain.steps)

    def _exposing(self) -> Vector:
        """Return the sum of the certificates y, on the rows of the checked problem."""
        y = 0 * self._left.b
        for step in reversed(self._steps):
            y = step.restore(0 * step.problem.c, 0 * y, y, True)[2]
            if not step.dual:
                y += step.certificate / largest(step.certificate)
        return y

    def _grade(self, errors: Errors) -> int:
        return self._tolerances.of_point(errors).grade

    def offer_point(self, reduced: Triple, solved: bool) -> None:
        """Offer the best form of a point, unless an earlier answer has the same value."""
        claims, cones = self._claims, self._problem.cones
        point, errors = claims.checked(*self._chain.restore(*reduced, False))
        reasons = []
        if self._steps[-1].dual:
            point, errors, attained = self._with_feasible_slacks(reduced, errors)
            reasons += [_NO_OPTIMUM] * (not attained)
        if violation(cones, point[2], True) > EPSILON * largest(point[2]):
            if (whole := self._with_feasible_dual(point)) is not None:
                point, errors = whole
            else:
                point, errors = self._with_usual_signs(point, errors)
                reasons.append(_NO_DUAL)
        passed = self._grade(errors) >= Grade.ACCEPTED
        if not (solved and passed):
            if not reasons:
                claims.offer_point(point, errors)
            raise Stall("the point on the face did not pass")
        if self._evidence.holds(OPTIMAL) and _confirms(errors.objective, claims, self._evidence):
            return
        self._evidence.withdraw()
        claims.offer_on_face(point, errors, "; ".join(reasons))

    def _with_feasible_dual(self, point: Triple) -> tuple[Triple, Errors] | None:
        """Return the point with a dual in the cones, if one of ordinary size passes."""
        (x, s, z), y, cones = point, self._exposing(), self._problem.cones
        size, best = max(largest(z), 1.0), None
        for multiple in (0, *_MULTIPLES[_MULTIPLES <= self._tolerances.run_out]):
            moved = clipped(cones, z + multiple * size * y)
            if (
                violation(cones, moved, True)
                <= self._tolerances.exact * self._tolerances.tol * size
            ):
                found = self._claims.checked(x, s, moved)
                if (grade := self._grade(found[1])) == Grade.PROVEN:
                    return found
                best = best or (found if grade == Grade.ACCEPTED else None)
        return best

    def _with_usual_signs(self, point: Triple, errors: Errors) -> tuple[Triple, Errors]:
        """Add enough of y that no inequality's multiplier is negative, if that passes too."""
        (x, s, z), y, rows = point, self._exposing(), self._problem.cones.span("nonneg")
        multiple = np.max(-z[rows] / y[rows], where=y[rows] > 0, initial=0.0)
        z = z + multiple * y
        z[rows] = np.maximum(z[rows], 0)
        found = self._claims.checked(x, s, z)
        return found if self._grade(found[1]) >= self._grade(errors) else (point, errors)

    def _with_feasible_slacks(
        self, reduced: Triple, on_face: Errors
    ) -> tuple[Triple, Errors, bool]:
        """Move x along each d until its slacks are in the cones. Say if it stays of ordinary size.

        Far out, rounding swamps s'z. So the gap is that on the face, and the cost of the move.
        """
        x, s, z = reduced
        size = max(largest(x), 1.0)
        level = max(abs(on_face.objective), self._claims.check.objective_floor)
        for step in reversed(self._steps):
            x, s, z = step.restore(x, s, z, False)
            if step.dual:
                x, s = self._moved(step, x, s, level)
        point, errors = self._claims.checked(*self._base.restore(x, s, z, False))
        attained = largest(x) <= self._tolerances.run_out * size
        drift = abs(errors.objective - on_face.objective) / level
        outside = violation(self._problem.cones, point[1], False) / max(largest(point[1]), 1.0)
        each, overall = (
            Residuals(max(far.primal, near.primal, outside), near.dual, max(near.gap, drift))
            for far, near in zip(errors[1:], on_face[1:], strict=True)
        )
        return point, Errors(errors.objective, each, overall), attained

    def _moved(
        self, step: Restriction, x: Vector, s: Vector, level: float
    ) -> tuple[Vector, Vector]:
        """Take the least multiple of d that meets the tolerance, or else comes nearest.

        Rounding must not show in an objective of size `level`.
        """
        tol, c = self._tolerances.tol, step.original.c
        cones, d = step.original.cones, step.certificate
        gain, size = -(step.original.A @ d), max(largest(s), 1.0)
        gain[: cones.zero] = 0
        unit, best, least = size / largest(gain), 0.0, inf
        drift = unit * (abs(c @ d) + _UNIT * (np.abs(c) @ np.abs(d)))
        for multiple in (0, *_MULTIPLES[drift * _MULTIPLES <= tol * level / 2]):
            miss = violation(cones, s + multiple * unit * gain, False)
            miss += _UNIT * multiple * size * bool(step.least)
            if miss < least:
                best, least = multiple * unit, miss
            if miss <= tol / 10:
                break
        return x + best * d, clipped(cones, s + best * gain)

    def offer_certificate(self, claim: str, certificate: Vector) -> None:
        """Offer a Farkas vector or a ray that has passed its check on the faces."""
        left, problem = self._left, self._problem
        x, z = (0 * left.c, certificate) if claim == INFEASIBLE else (certificate, 0 * left.b)
        s = -(left.A @ x)
        x, s, z = self._chain.restore(x, s, z, True)
        if claim == INFEASIBLE:
            size, margin = largest(z), -float(problem.b @ z)
            z = z + size * self._exposing()  # so that it names every row that the proof needs
            defect, outside = largest(z @ problem.A), violation(problem.cones, z, True)
        else:
            s[: problem.cones.zero] = 0
            size, margin = largest(x), -float(problem.c @ x)
            image = problem.A @ x + s
            defect = max(largest(image), 0 if problem.P is None else largest(problem.P @ x))
            outside = violation(problem.cones, s, False)
        thin = margin <= self._tolerances.tol * size
        flaws = Flaws(defect / size, defect / margin if margin > 0 else inf, 0.0, thin)
        if self._tolerances.of_certificate(flaws).grade < Grade.ACCEPTED:
            raise Stall("the certificate on the face did not pass")
        self._evidence.withdraw()
        reason = _WEAKLY[claim] if outside > self._tolerances.defect * size else ""
        self._claims.offer_certificate(claim, (x, s, z), flaws, reason)
