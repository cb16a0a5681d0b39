"""The tests that a point or a certificate must pass before a status is claimed.

They run on the whole problem, before presolve. Its scaling is by powers of two, so these are
the user's own numbers, in units that a change of the user's units does not move.
"""

import numpy as np

from ..core.result import Residuals
from ..engine.tolerances import Errors
from ..linalg.residue import AUDIBLE, EPSILON, FAINT
from ..runtime.team import Team as _Team
from .certificates import Certificates
from .reductions.domain import Domain
from .reductions.residue import WithoutResidue, residue_columns
from .reductions.scaling import no_scaling

from libc.math cimport INFINITY, copysign, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cimport cython
cimport numpy as cnp

from ipm_backends.conic.newton.equations cimport Equations, Measured
from ipm_backends.conic.path cimport ConicPath
from ipm_backends.conic.reductions.scaling cimport Scaling
from ipm_backends.core.raw cimport Csr, csr, length, longs, new_reals, reals, sized
from ipm_backends.linalg.vectors cimport dot
from ipm_backends.runtime.team cimport Team

cnp.import_array()

cdef double LEAST_FLOOR = 1e-5  # in scaled units: tol times less would be lost in rounding
cdef double OBJECTIVE_FLOOR = 1e-2  # in scaled units: an objective of zero has no relative error
cdef double CANCELLED = 1e-4  # terms may cancel to this fraction, and still be owed tol
cdef double FINEST_OBJECTIVE = 1e-6  # of its scaled unit, or a tenth of its terms: rounding's limit
cdef double SWALLOWED = 1e-6  # of a row's terms: its own limit no longer shows in the test
cdef Team ALONE = _Team(1)

include "optimality.pxi"


@cython.final
cdef class Check:
    """Measures points and certificates of `problem`, which is the given one, scaled.

    It shares the matrices of an `earlier` check, if those and the scaling are the same.
    """

    def __init__(self, given, Scaling scaling, double tol, Check earlier=None):
        if earlier is None or not (
            earlier.scaling is scaling and earlier.given.A is given.A and earlier.given.P is given.P
        ):
            scaled = given if scaling is None else scaling.apply(given)
            self.equations = Equations(scaled)
        else:
            scaled = scaling.apply(given, earlier.problem)
            self.equations = Equations(scaled, earlier.equations)
        self.problem, self.scaling = scaled, no_scaling(given) if scaling is None else scaling
        self.given, self.tol = given, tol
        cdef Py_ssize_t i, n = self.equations.n, m = self.equations.m
        self.floor, self.plain = new_reals(n + m, False), new_reals(m, False)
        cdef double* floor = reals(self.floor)
        cdef double* plain = reals(self.plain)
        cdef const double* columns = reals(self.scaling.columns)
        cdef const double* rows = reals(self.scaling.rows)
        cdef const double* b = reals(given.b)
        cdef double least, cost = self.scaling.cost, faint = FAINT
        # A residual of small terms is held against 1: ours or the user's, whichever is less.
        for i in range(n):
            floor[i] = min(max(cost * columns[i], LEAST_FLOOR), 1.0)
        for i in range(m):
            # However the scaling has shrunk a row, its own side is a size that it must respect.
            least = min(LEAST_FLOOR, fabs(self.equations.b[i]) if fabs(b[i]) > faint else 1.0)
            floor[n + i], plain[i] = min(max(rows[i], least), 1.0), max(rows[i] / CANCELLED, least)
        self.objective_floor = min(cost, OBJECTIVE_FLOOR)

    @property
    def clean(self):
        """The problem without the entries that are lost in rounding."""
        if self.known_clean is None:
            floors = self.floor[self.equations.n :]
            self.known_clean = WithoutResidue(self.problem, self.given.A, floors)
        return self.known_clean

    @property
    def domain(self):
        """The bounds that a returned point must meet exactly."""
        if self.known_domain is None:
            self.known_domain = Domain(self.clean.problem)
        return self.known_domain

    @property
    def allowance(self):
        """The violation of each row that passes, whatever the point."""
        if self.known_allowance is not None:
            return self.known_allowance
        self.known_allowance = new_reals(self.equations.m, False)
        cdef double* out = reals(self.known_allowance)
        cdef const double* floor = reals(self.floor) + self.equations.n
        cdef const double* plain = reals(self.plain)
        cdef double b
        for i in range(self.equations.m):
            b = fabs(self.equations.b[i])
            out[i] = self.tol * min(b + floor[i], max(plain[i], CANCELLED * b))
        return self.known_allowance

    @property
    def certificates(self):
        """The tests of a Farkas vector and of a ray."""
        if self.known_certificates is None:
            costs = self.tol * (np.abs(self.problem.c) + self.floor[: self.equations.n])
            self.known_certificates = Certificates(self.clean.problem, self.allowance, costs)
        return self.known_certificates

    cdef object flat(self, point):
        """Return [x | z, 1 | s]."""
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m
        x, s, z = point
        if length(x) != n or length(s) != m or length(z) != m:
            raise ValueError("the point belongs to another problem")
        flat = new_reals(n + 2 * m + 1, False)
        memcpy(reals(flat), reals(x), 8 * n)
        memcpy(reals(flat) + n, reals(z), 8 * m)
        memcpy(reals(flat) + n + m + 1, reals(s), 8 * m)
        reals(flat)[n + m] = 1
        return flat

    cpdef list unmet_columns(self, point):
        """Return the columns taken for rounding along which the cost could still fall."""
        cdef list held = [], unmet = []
        if (heard := self.scaling.heard) is None:
            return unmet
        flat = self.flat(point)
        cdef Measured at = self.equations.make_room(held)
        cdef double audible = AUDIBLE
        self.equations.measure_into(reals(flat), &at, ALONE)
        for j in range(self.equations.n):
            if fabs(at.residual[j]) > audible * at.size[j]:
                unmet.append(j)
        faint = residue_columns(self.problem, heard.A) if unmet else ()
        return [j for j in unmet if faint[j]]

    cpdef object errors(self, point, objective_floor=None):
        """Return how far a point is from optimal."""
        cdef list held = []
        cdef Equations equations = self.equations
        cdef Measured at = equations.make_room(held)
        flat = self.flat(point)
        equations.measure_into(reals(flat), &at, ALONE)
        cdef Figures figures = optimality_errors(
            equations, reals(flat), &at, reals(self.floor), objective_floor or self.objective_floor
        )
        return self.with_plain_violations(figures, &at)

    def errors_before_rounding(self, point, residual, double gap, double slack):
        """As `errors`, for a point with more digits. Its residuals and its s'z are given.

        What a change in the data's last digits would remove from a residual counts 1/slack.
        """
        cdef list held = []
        cdef Equations equations = self.equations
        cdef Measured at = equations.make_room(held)
        flat = self.flat(point)
        equations.measure_into(reals(flat), &at, ALONE)
        cdef const double* given = reals(sized(residual, equations.n + equations.m))
        cdef double excused
        for i in range(equations.n + equations.m):
            excused = min(fabs(given[i]), <double>EPSILON * at.size[i]) * (1 - 1 / slack)
            at.residual[i] = given[i] - copysign(excused, given[i])
        cdef Figures figures = errors_with_gap(
            equations, reals(flat), &at, reals(self.floor), self.objective_floor, gap
        )
        return self.with_plain_violations(figures, &at)

    cdef object with_plain_violations(self, Figures figures, const Measured* at):
        cdef Equations equations = self.equations
        cdef const double* plain = reals(self.plain)
        cdef Py_ssize_t i, n = equations.n
        # Far from the origin, tol times a row's terms would excuse a plain violation.
        for i in range(equations.m if equations.linear == equations.m else 0):
            figures.each[0] = max(
                figures.each[0],
                fabs(at.residual[n + i]) / max(plain[i], CANCELLED * at.size[n + i]),
            )
        return as_errors(&figures)


def path_errors(ConicPath path):
    """Return the errors of a path's iterate, against floors of 1."""
    cdef Figures figures = optimality_errors(path.equations, reals(path.point), &path.at, NULL, 1)
    return as_errors(&figures)


cpdef bint hides_violations(problem, point) except -1:
    """Whether x is so large that rounding, or the tolerance, swallows some row's own limit."""
    cdef Csr A = csr(problem.A)
    if length(point) != A.columns:
        raise ValueError("the point belongs to another problem")
    cdef const double* x = reals(point)
    cdef const double* b = reals(problem.b)
    cdef int i, p, zero = problem.cones.zero, linear = problem.cones.linear
    cdef double limit, terms, excess, epsilon = EPSILON
    for i in range(linear):
        limit, terms, excess = SWALLOWED * fabs(b[i]), 0, 0
        if not limit:
            continue
        for p in range(A.start[i], A.start[i + 1]):
            excess += A.value[p] * x[A.index[p]]
            terms += fabs(A.value[p] * x[A.index[p]])
        excess = fabs(excess - b[i]) if i < zero else excess - b[i]
        if SWALLOWED * SWALLOWED * terms > limit and excess + epsilon * terms > limit:
            return True
    return False
