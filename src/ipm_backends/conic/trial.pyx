"""Watches one path of a cone program: screens its iterates, and says when to stop."""

from ..core.errors import Stall
from ..core.result import INFEASIBLE, OPTIMAL, UNBOUNDED
from ..engine.tolerances import Flaws, Grade
from .reductions.balance import boost_exponents, cone_heads

from libc.math cimport INFINITY, fabs

cimport cython
cimport numpy as cnp

from ipm_backends.conic.check cimport Figures, optimality_errors
from ipm_backends.conic.claims cimport Claims
from ipm_backends.conic.newton.equations cimport Equations
from ipm_backends.conic.path cimport ConicPath
from ipm_backends.conic.reductions.chain cimport Chain
from ipm_backends.core.raw cimport length, longs, new_reals, peak_of, reals
from ipm_backends.engine.history cimport Assessment
from ipm_backends.engine.loop cimport Trial
from ipm_backends.engine.progress cimport Progress
from ipm_backends.engine.tolerances cimport Mark
from ipm_backends.linalg.vectors cimport dot

cnp.import_array()

LEANING = 1e-3  # kappa over tau, from which an iterate may be a certificate
cdef double VANISHED = 1e-14  # tau over kappa: a further fall is no progress
cdef double RECOVERED = 100  # the rise of tau over kappa that shows a solution ahead
cdef double CRAWL = 0.97, CRAWL_STEPS = 4  # a gap that keeps this share of itself, so many times
cdef double NEAR = 1e-3  # with larger errors, short steps are still the usual start
# A cone's s0 z0 over the mean product, where rounding is about to hide the product.
cdef double NOISY = 1e11

cdef enum:  # the claims, in this order
    SOLUTION
    FARKAS
    RAY
cdef tuple CLAIMS = (OPTIMAL, INFEASIBLE, UNBOUNDED)
cdef int ACCEPTED = Grade.ACCEPTED, PROVEN = Grade.PROVEN


@cython.final
cdef class ConicTrial(Trial):
    """Screens each iterate on the path's problem. Only a promising one gets the full check.

    `chain` leads from the checked problem to the path's. `passed` is the iterate that ended the
    attempt as optimal, `nearest` the one of least residuals, and `along_a_ray` the last whose x
    stays within the cones, whatever it gains.
    """

    def __init__(self, ConicPath path, Claims claims, Chain chain, steps):
        self.path, self.claims, self.chain, self.tolerances = path, claims, chain, claims.tolerances
        self.progress, self.screened, self.nearest = Progress(steps), [None] * 3, path.point
        self.patience = CRAWL_STEPS if steps == "fast" else INFINITY
        self.last_gap = self.ratio = self.least_ratio = self.steps_left = INFINITY
        self.least_error = self.least_residual = self.least_gap = INFINITY
        self.floor, self.cost = claims.check.objective_floor, claims.check.scaling.cost
        self.promising, self.convincing = self.tolerances.promising, self.tolerances.final_defect
        self.leaning = LEANING

    cpdef watch(self, double most_steps, objection=None):
        """Also end an attempt that should change course.

        After `most_steps` it ends, unless there is an `objection` and that returns no reason.
        """
        self.objection = objection
        self.steps_left, cones = most_steps, self.path.problem.cones
        self.heads = cone_heads(cones) if cones.soc else None

    cpdef Assessment assess(self):
        cdef ConicPath path = self.path
        cdef const double* point = reals(path.point)
        cdef Figures errors = optimality_errors(path.equations, point, &path.at, NULL, self.floor)
        cdef double error = max(errors.each[0], errors.each[1], errors.each[2])
        cdef int grade = 0, k
        cdef Mark mark
        if error != error:
            error = INFINITY
        if error <= self.promising:
            grade = self.tolerances.grade_of(
                error, max(errors.overall[0], errors.overall[1], errors.overall[2])
            )
        self.checking |= grade == PROVEN
        if self.checking:
            mark = self.offer(None)
            grade, error = mark.grade, mark.error
            errors.objective, each, overall = self.solution()[1]
            for k in range(3):
                errors.each[k], errors.overall[k] = each[k], overall[k]
        else:
            self.hold(SOLUTION, error)
            if grade == ACCEPTED:
                self.acceptable = path.point
        cdef bint slowing = error > self.least_error / 2  # rounding has set in
        self.least_error = min(self.least_error, error)
        if grade == ACCEPTED and slowing:
            grade = self.offer(None).grade
        if grade == PROVEN or (grade == ACCEPTED and slowing):
            self.passed = path.point
        self.ratio = point[path.cones.tau] / point[path.cones.kappa]
        self.least_ratio = min(self.least_ratio, self.ratio)
        self.measure = [error, INFINITY, INFINITY]
        self.proven = self.ratio * self.leaning < 1 and self.screen_certificates()
        cdef bint done = self.proven or self.passed is not None
        if not done:
            self.note_progress(&errors)
            self.change_course()
        return Assessment(
            errors.objective / self.cost, errors.each[0], errors.each[1], errors.each[2], done
        )

    cdef Assessment glance(self):
        """Screen the iterate of a finisher. It is done if it may be optimal."""
        cdef ConicPath path = self.path
        cdef const double* point = reals(path.point)
        cdef Figures errors = optimality_errors(path.equations, point, &path.at, NULL, self.floor)
        cdef bint done = max(errors.each[0], errors.each[1], errors.each[2]) <= self.promising
        return Assessment(
            errors.objective / self.cost, errors.each[0], errors.each[1], errors.each[2], done
        )

    cdef Assessment finish(self, flat):
        """Offer an iterate as a finisher's. It is done if it is optimal."""
        point, errors = self.solution(flat)
        cdef int grade = self.claims.offer_point(point, errors, True).grade
        objective, (primal, dual, gap), _ = errors
        return Assessment(objective / self.cost, primal, dual, gap, grade >= ACCEPTED)

    cpdef close(self):
        if self.passed is not None:
            return
        if self.acceptable is not None:
            self.offer(self.acceptable)
        for claim, flat in zip(CLAIMS, self.screened):
            if flat is None:
                continue
            if claim == OPTIMAL:
                self.offer(flat)
            elif not (self.proven or self.has_recovered()):
                for one in (flat, self.path.point):  # the last has the least noise
                    self.claims.offer_certificate(claim, *self.certificate(claim, one))

    cdef Mark offer(self, flat):
        point, errors = self.solution(flat)
        return self.claims.offer_point(point, errors)

    cdef bint has_recovered(self) except -1:
        """Whether a solution lies ahead after all. Rounding can let kappa alone collapse."""
        cdef ConicPath path = self.path
        cdef const double* v = reals(path.point)
        cdef Py_ssize_t n = path.cones.n, m = path.cones.m
        cdef double tau = v[n + m], kappa = -dot(path.equations.c, v, n, path.team)
        kappa -= dot(path.equations.b, v + n, m, path.team) + path.at.curvature / tau
        return tau / max(v[path.cones.kappa], kappa) > RECOVERED * self.least_ratio

    cpdef tuple solution(self, flat=None):
        """Return an iterate, or the path's own, as a point of the checked problem, with errors."""
        flat = self.path.point if flat is None else flat
        if self.last is None or self.last[0] is not flat:
            x, s, z = self.split(flat, False)
            x, s, z = self.chain.restore(x, s, z, False)
            self.last = flat, self.claims.checked(x, s, z)
        return self.last[1]

    cpdef tuple own_point(self, flat):
        """Return an iterate as a point of the path's problem."""
        return self.split(flat, False)

    cdef tuple split(self, flat, bint certificate):
        cdef Py_ssize_t n = self.path.cones.n, m = self.path.cones.m
        cdef const double* v = self.path.own(flat)
        cdef double tau = 1 if certificate else v[n + m]
        return divided(v, n, tau), divided(v + n + m + 1, m, tau), divided(v + n, m, tau)

    cdef void hold(self, int claim, double error) noexcept:
        if self.screened[claim] is None or error < self.best[claim]:
            self.best[claim], self.screened[claim] = error, self.path.point

    cdef bint screen_certificates(self) except -1:
        """Return whether the iterate proves infeasibility, or is an improving ray."""
        cdef ConicPath path = self.path
        cdef Equations problem = path.equations
        cdef Py_ssize_t i, n = problem.n, m = problem.m
        cdef const double* x = reals(path.point)
        cdef const double* s = x + n + m + 1
        cdef const double* image = path.at.image + n
        cdef double defect, margin = -dot(problem.b, x + n, m, path.team)
        if margin > 0 and self.proves(FARKAS, peak_of(path.at.image, n), peak_of(x + n, m), margin):
            return True
        margin = -dot(problem.c, x, n, path.team)
        if not margin > 0:
            return False
        defect = peak_of(path.at.slope, n if path.at.slope else 0)
        defect = max(peak_of(image, problem.zero), defect)
        for i in range(problem.zero, problem.linear):  # an inequality takes its best slack
            defect = max(defect, image[i])
        for i in range(problem.linear, m):
            defect = max(defect, fabs(image[i] + s[i]))
        cdef double size = peak_of(x, n)
        if defect <= self.convincing * size:
            self.along_a_ray = path.point
        return self.proves(RAY, defect, size, margin)

    cdef bint proves(self, int claim, double defect, double size, double margin) except -1:
        self.measure[claim] = max(defect / size, defect / margin)
        self.hold(claim, self.measure[claim])
        if not (
            defect / size <= self.convincing
            and self.tolerances.could_convince(Flaws(defect / size, defect / margin))
        ):
            return False
        # A lesser certificate waits until the end, since a huge solution may yet appear.
        point, flaws = self.certificate(CLAIMS[claim], self.path.point)
        if self.tolerances.of_certificate(flaws).grade != PROVEN:
            return False
        self.claims.offer_certificate(CLAIMS[claim], point, flaws)
        return True

    cdef tuple certificate(self, claim, flat):
        x, s, z = self.split(flat, True)
        point = self.chain.restore(x, s, z, True)
        return point, self.claims.flaws(claim, point)

    cdef int note_progress(self, const Figures* errors) except -1:
        cdef ConicPath path = self.path
        cdef double gap = path.gap, tau = reals(path.point)[path.cones.tau]
        cdef double residual = peak_of(path.at.residual, path.cones.tau) / tau
        if residual < self.least_residual:
            self.nearest, self.least_residual = path.point, residual
        self.least_gap = min(self.least_gap, gap / tau / tau)
        self.crawling = self.crawling + 1 if gap > CRAWL * self.last_gap else 0
        self.last_gap = gap
        cdef double[7] measures
        cdef int k
        for k in range(3):
            measures[k], measures[3 + k] = self.measure[k], errors.overall[k]
        measures[6] = max(self.ratio, VANISHED)
        if self.progress.has_stalled(gap, measures, 7):
            raise Stall("the residuals have stopped falling")
        if self.crawling >= self.patience and min(measures[0], measures[1], measures[2]) < NEAR:
            raise Stall("the steps have become too short")
        return 0

    cdef int change_course(self) except -1:
        self.steps_left -= 1
        if self.steps_left < 0:
            if self.objection is None:
                raise Stall("a cold start takes fewer steps")
            if reason := self.objection(self.claims.check.clean.problem):
                raise Stall(reason)
            self.steps_left = INFINITY
        if self.heads is None:
            return 0
        cdef ConicPath path = self.path
        cdef const double* z = reals(path.point) + path.cones.n
        cdef const double* s = z + path.cones.m + 1
        cdef double limit = NOISY * path.gap / path.cones.degree
        cdef list noisy = []
        heads = longs(self.heads)
        for k in range(length(self.heads)):
            if s[heads[k]] * z[heads[k]] > limit:
                noisy.append(k)
        point, cones = path.point, path.cones
        if noisy and boost_exponents(self.heads[noisy], point[cones.s], point[cones.z]).any():
            self.unbalanced = True
            raise Stall("rounding in a second-order cone was about to end it")
        return 0


cdef object divided(const double* v, Py_ssize_t size, double tau):
    result = new_reals(size, False)
    cdef double* out = reals(result)
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = v[i] / tau
    return result
