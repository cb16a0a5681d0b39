"""The central path of a cone program, from a feasible start or in the homogeneous embedding."""

from ..core.errors import Stall
from ..linalg.refinement import THOROUGH, USUAL, refine
from .newton.eliminated import matrix_variables

from libc.math cimport NAN, fabs
from libc.string cimport memcmp

cimport numpy as cnp

from ipm_backends.conic.cones.base cimport Cone
from ipm_backends.conic.cones.product cimport ConeProduct
from ipm_backends.conic.newton.accuracy cimport balance, error_weights
from ipm_backends.conic.newton.augmented cimport AugmentedSystem, copied
from ipm_backends.conic.newton.equations cimport Equations
from ipm_backends.core.raw cimport length, new_reals, reals, room_for_reals
from ipm_backends.linalg.vectors cimport dot, fill, mix
from ipm_backends.methods.path cimport Path
from ipm_backends.methods.spectrum cimport sum_of
from ipm_backends.runtime.budget cimport CONES, FACTORISATION, ORDERING, SOLVES, Budget

cnp.import_array()

# A direction may miss the linear equations by this fraction of the iterate's own error.
cdef double FORCING = 1e-2, EXACT_FORCING = 1e-8
cdef double ACCURATE = 0.3  # of that: after so good a first solve, the others go unchecked
# Two correctors always pay. Each of these ratios of a factorisation's work to a solve's adds one.
cdef double[3] RATIOS = [1, 3, 10]
cdef Py_ssize_t SMALL = 20_000  # entries of a direction
cdef double LEVEL = 5  # of s and z, in scaled units: a start too far out costs less than too near
cdef double NEWTON_LEVEL = 1e4  # with equalities alone, this makes the first step Newton's own


cdef class ConicPath(Path):
    """What both paths share: the cones, the residuals and the refined solves. See `Path`.

    `equations` and `pattern` may be known already, and are used if they fit.
    """

    def __init__(self, problem, Budget budget, Equations equations=None, pattern=None):
        self.problem, self.budget, self.team, self.held = problem, budget, budget.team, []
        if equations is None or equations.problem is not problem:
            equations = Equations(problem)
        dual_given = matrix_variables(problem) if problem.cones.psd else None
        self.equations, self.at = equations, equations.make_room(self.held)
        self.cones = ConeProduct(problem.cones, equations.n, self.homogeneous, dual_given, budget)
        self.system = AugmentedSystem(problem, self.cones, budget, pattern)
        self.forcing, self.effort = FORCING, USUAL
        self.weights = new_reals(self.cones.tau, False)
        self.side = room_for_reals(self.held, self.cones.tau, False)
        analysis = self.system.pattern.analysis
        cdef double solve = 40.0 * analysis.stored + 400.0 * self.cones.size + 1e6
        cdef double operations = analysis.operations
        self.correctors = 2
        for k in range(3):
            self.correctors += operations > RATIOS[k] * solve
        budget.book(ORDERING)

    cpdef bint take_up(self, problem, Budget budget, Equations equations) except -1:
        """Become a new path of another problem, if it has the same pattern, and say whether."""
        if self.cones.semidefinite or not self.system.pattern.fits(problem):
            return False  # a Schur complement reads the values as it is laid out
        self.equations = equations if equations.problem is problem else Equations(problem)
        self.system.take_values(problem, budget)
        self.problem, self.budget, self.forcing = problem, budget, FORCING
        self.point = self.tried = None
        budget.book(ORDERING)
        return True

    @property
    def residual(self):
        """(Px + A'z + c tau, Ax + s - b tau)."""
        return copied(self.at.residual, self.cones.tau)

    @property
    def size(self):
        """The summed magnitudes of the terms of each residual."""
        return copied(self.at.size, self.cones.tau)

    cpdef int move_to(self, point) except -1:
        """Make `point` the iterate."""
        w = self.cones.scale(point)
        if w is None:
            raise Stall("rounding put the iterate on the boundary of its cone")
        if self.tried is not None and not memcmp(reals(w), reals(self.tried), 8 * length(w)):
            w = self.tried  # a method may remember what it has worked out for this array
        self.point, self.w, self.gap = point, w, sum_of(reals(w), length(w))
        self.equations.measure_into(reals(point), &self.at, self.team)
        self.factorised = False
        self.budget.book(CONES)
        return 0

    def solve_exactly(self):
        """Refine every direction as far as rounding allows, as the papers' proofs assume."""
        self.forcing = EXACT_FORCING

    def take_more_care(self):
        """Trade speed for safety: less bias, and a narrower path in 3-d cones."""
        self.system.proximal.tolerated /= 1000
        if self.system.structured is not None:
            self.system.structured.take_more_care()
        # A Schur complement squares the condition. Long refinement wins some digits back.
        if self.cones.semidefinite and self.cones.size <= SMALL:
            self.effort = THOROUGH
        for batch in self.cones.batches:
            (<Cone>batch).take_more_care()

    cdef const double* own(self, d) except NULL:
        if length(d) != self.cones.size or self.point is None:
            raise ValueError("the direction belongs to another path")
        return reals(d)

    cdef const double* each_product(self, values) except NULL:
        if length(values) != self.cones.degree or self.point is None:
            raise ValueError("there must be one value for each product of an iterate")
        return reals(values)

    cpdef object right_side(self, values):
        return self.cones.spectral(self.each_product(values))

    cpdef object second_order(self, d):
        r = self.cones.second_order(self.own(d))
        cdef Py_ssize_t last = self.cones.m + 1
        if self.equations.P.start:
            reals(r)[last] = dot(reals(self.cones.trace), reals(r), last, self.team)
        return r

    def second_order_ratio(self, d):
        return self.cones.second_order_ratio(self.own(d))

    cpdef object trial_right_side(self, d, double alpha, change):
        values = change(self.cones.products(self.own(d), alpha))
        return self.cones.trial_spectral(self.each_product(values))

    cpdef double longest_step(self, d, double cap) except? -1:
        return self.cones.longest_step(self.own(d), cap)

    cpdef object trial(self, d, double alpha):
        self.tried = self.cones.trial(self.own(d), alpha)
        return self.tried

    cpdef object add(self, d, other):
        mix(reals(d), 1, self.own(d), 1, self.own(other), self.cones.size, self.team)

    cpdef object advance(self, d, double alpha):
        cdef const double* step = self.own(d)
        point = new_reals(self.cones.size, False)
        mix(reals(point), 1, reals(self.point), alpha, step, self.cones.size, self.team)
        self.move_to(point)

    cpdef object direction(self, r):
        """Solve for the change r in the products, with the residuals falling as the gap does."""
        cdef Py_ssize_t last = self.cones.m + 1, count = self.cones.tau
        if length(r) != last + 1 or self.point is None:
            raise ValueError("the right side belongs to another path")
        self.budget.book(CONES)
        self.budget.check()
        if not self.factorised:
            self.factor()
        cdef const double* change = reals(r)
        cdef double share = dot(reals(self.cones.trace), change, last, self.team) - change[last]
        share /= self.gap
        fill(self.side, count, share, self.at.residual, count, self.team)
        d = self.solve(self.side, change, share)
        if not self.accurate:
            self.improve(d)
        self.budget.book(SOLVES)
        return d

    cdef int improve(self, d) except -1:
        cdef Py_ssize_t count = self.cones.tau
        error = self.equations.change_along(reals(d), self.team)
        mix(reals(error), -1, reals(error), 1, self.side, count, self.team)
        if not self.judged:  # the first solve speaks for this factorisation
            self.judged = True
            self.accurate = ACCURATE > balance(
                &self.system.proximal, reals(error), reals(self.weights), reals(d),
                reals(self.point), count, self.team,
            )
        if not self.accurate:
            self.budget.refinements += refine(
                d, error, self.weights, self._apply, self._correct, self.effort, self.team
            )
        return 0

    def _apply(self, d):
        return self.equations.change_along(reals(d), self.team)

    def _correct(self, error):
        no_change = self.cones.no_change()
        return self.solve(reals(error), reals(no_change), NAN)

    cdef int factor(self) except -1:
        self.system.factor()
        self.budget.book(FACTORISATION)
        self.factorised, self.judged, self.accurate = True, False, False
        error_weights(
            reals(self.point), &self.at, self.cones.n, self.cones.tau, self.gap, self.forcing,
            reals(self.weights), self.team,
        )
        if self.system.structured is not None:  # its solves are iterative, and stop by these
            self.system.structured.aim_at(self.weights, self.forcing)
        return 0

    cdef object solve(self, const double* side, const double* r, double share):
        return self.system.solve(side, r, share)


cdef class FeasiblePath(ConicPath):
    """The papers' own setting: the start is strictly feasible, and tau stays 1."""


cdef class HomogeneousPath(ConicPath):
    """The self-dual embedding, whose third equation is kappa + c'x + b'z + x'Px/tau = 0.

    A direction is written d = u + t point, with t = dtau/tau, so that u is the change of the
    solution point/tau. With (r_d, r_p) the residuals, the third equation then reduces to

        t gap = r_d'u_x - r_p'u_z,

    which has none of the cancellation between c'dx and b'dz. With a quadratic cost, a second-order
    term changes the gap, and the residuals must not follow that change. A right side's last entry
    holds that part, and is added to the right of the equation.
    """

    def __cinit__(self):
        self.homogeneous = True

    cpdef object cold_start(self):
        """Return a point whose products are all equal, so that it lies in every neighbourhood."""
        cdef ConeProduct cones = self.cones
        cdef double level = LEVEL if cones.degree > 1 else NEWTON_LEVEL
        point = cones.unit()
        cdef double* v = reals(point)
        cdef double* s = v + cones.tau + 1
        cdef Py_ssize_t i
        fill(v, cones.size, level, v, cones.size, self.team)
        v[cones.tau], v[cones.kappa] = 1, level * level
        # A distant limit starts out satisfied, so that its size never enters the residuals.
        for i in range(self.equations.zero, self.equations.linear):
            s[i] = max(self.equations.b[i], level)
            v[cones.n + i] = level * level / s[i]
        return point

    cdef double border(self, const double* u) noexcept:
        cdef Py_ssize_t n = self.cones.n
        cdef const double* r = self.at.residual
        return dot(r, u, n, self.team) - dot(r + n, u + n, self.cones.m, self.team)

    cdef int factor(self) except -1:
        ConicPath.factor(self)
        cdef ConeProduct cones = self.cones
        change = new_reals(cones.degree, False)
        fill(reals(change), cones.degree, -2, reals(self.w), cones.degree, self.team)
        fill(self.side, cones.tau, -1, self.at.residual, cones.tau, self.team)
        r = cones.spectral(reals(change))
        self.per_unit_t = self.system.solve(self.side, reals(r), -1)
        cdef double* response = reals(self.per_unit_t)
        # In exact arithmetic the pivot is tau kappa plus squares.
        self.pivot = max(fabs(self.gap - self.border(response)), reals(self.w)[cones.degree - 1])
        mix(response, 1, response, 1, reals(self.point), cones.size, self.team)
        return 0

    cdef object solve(self, const double* side, const double* r, double share):
        d = self.system.solve(side, r, share)
        cdef double t = (self.border(reals(d)) + r[self.cones.m + 1]) / self.pivot
        mix(reals(d), 1, reals(d), t, reals(self.per_unit_t), self.cones.size, self.team)
        return d
