"""Checks points and certificates of a scaled cone program, and offers them as evidence."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..core.arrays import Vector
from ..core.result import INFEASIBLE, OPTIMAL, Residuals
from ..engine.evidence import Answer, Evidence
from ..engine.tolerances import Errors, Flaws, Mark, worst
from .check import Check
from .reductions.chain import Chain, Triple
from .reductions.kept_rows import KeptRows, name_unmet
from .reductions.scaling import LITERAL, USUAL, Scaling, find_scaling


class Claims:
    """From the user's problem, `rows`, `units` and `scaling` lead in turn to `check.problem`.

    A point is (x, s, z): the values, the slacks and the duals.
    """

    def __init__(
        self,
        rows: KeptRows,
        units: Chain,
        scaling: Scaling,
        evidence: Evidence,
        kind: str = USUAL,
        earlier: Check | None = None,
    ) -> None:
        self._rows, self._units, self._evidence = rows, units, evidence
        self.tolerances = evidence.tolerances
        self.check = Check(units.problem, scaling, self.tolerances.tol, earlier)
        self._usual_check = self.check if kind == USUAL and not units.steps else None
        self._is_literal = kind == LITERAL

    def _usual(self) -> Check:
        if self._usual_check is None:
            problem = self._rows.problem
            self._usual_check = Check(problem, find_scaling(problem), self.tolerances.tol)
        return self._usual_check

    def checked(self, x: Vector, s: Vector, z: Vector) -> tuple[Triple, Errors]:
        """Return a point, moved within its simple bounds, and its errors."""
        point = self.check.domain.clip(x, s), s, z
        errors = self.check.errors(point)
        if self._is_literal and worst(errors.each) <= self.tolerances.rough * self.tolerances.tol:
            # If the faint entries are residue after all, these units are no measure.
            usual = self._usual().errors(self._as_usual(point, False))
            errors = usual if max(usual.each) > max(errors.each) else errors
        return point, errors

    def offer_point(self, point: Triple, errors: Errors, finished: bool = False) -> Mark:
        """Offer what `checked` has returned."""
        answer = partial(_point_in_full, self.check, self._units, self._rows, point, errors)
        return self._evidence.offer_point(errors, answer, OPTIMAL, finished)

    def offer_on_face(self, point: Triple, errors: Errors, proof: str) -> Mark:
        """Offer a point whose errors were taken on a face of the cones, as `proof` says."""
        answer = _point_in_full(self.check, self._units, self._rows, point, errors).but(proof=proof)
        return self._evidence.offer_point(errors, lambda: answer)

    def flaws(self, claim: str, point: Triple) -> Flaws:
        """Check z as a Farkas vector, or (x, s) as a ray, in the usual units.

        Other units could make a conflict of the size of rounding look like a real one.
        """
        (x, s, z), tests = self._as_usual(point, True), self._usual().certificates
        return tests.farkas(z) if claim == INFEASIBLE else tests.ray(x, s)

    def offer_certificate(self, claim: str, point: Triple, flaws: Flaws, proof: str = "") -> Mark:
        """Offer a certificate with its flaws, and what it proves if that is not the usual."""
        answer = partial(
            _certificate_in_full, self.check, self._units, self._rows, point, claim, proof
        )
        return self._evidence.offer_certificate(claim, flaws, answer)

    def _as_usual(self, point: Triple, certificate: bool) -> Triple:
        if self._usual() is self.check:
            return point
        x, s, z = _restored(self.check, self._units, point, certificate)
        return self._usual().scaling.forward(x, s, z)


# These are no methods, since the evidence would then hold the claims that hold it. Only the
# garbage collector frees such a cycle, and it is slow.
def _point_in_full(
    check: Check, units: Chain, rows: KeptRows, point: Triple, errors: Errors
) -> Answer:
    found = point_answer(rows, _restored(check, units, point, False), errors.each, check.tol)
    if not (columns := check.unmet_columns(point)):
        return found
    remarks = found.remark, name_unmet(np.array(columns), "columns of A")
    return found.but(remark="; ".join(filter(None, remarks)))


def _certificate_in_full(
    check: Check, units: Chain, rows: KeptRows, point: Triple, claim: str, proof: str
) -> Answer:
    x, s, z = _restored(check, units, point, True)
    x, s, z = rows.restore(x, s, z)
    return Answer(certificate=z if claim == INFEASIBLE else x, proof=proof)


def _restored(check: Check, units: Chain, point: Triple, certificate: bool) -> Triple:
    x, s, z = point
    x, s, z = check.scaling.restore(x, s, z)
    return units.restore(x, s, z, certificate)


def point_answer(rows: KeptRows, point: Triple, residuals: Residuals, tol: float) -> Answer:
    """Return a point of `rows.problem` in the user's terms."""
    x, s, z = point
    x, s, z = rows.restore(x, s, z)
    return Answer(rows.problem.objective(x), x, s, z, residuals, None, rows.unmet(x, tol))
