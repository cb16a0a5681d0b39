"""The optimality conditions of a scaled cone program, linearised at a solution.

    [ P   A' ] [dx]
    [ A  -H  ] [dz] = side,        ds + H dz = 0

H is the cones' scaling, which is the true derivative only on the central path. A solution is put
there exactly by smoothing s - z, with no Newton step. What the smoothing itself changes is removed
in the refinement for the symmetric cones. In exponential and power cones it is about 1e-7.
"""

from ...core.errors import Stall
from ...linalg.refinement import Effort, refine
from ..path import FeasiblePath

from libc.math cimport M_SQRT1_2, M_SQRT2, NAN, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

cimport cython
cimport numpy as cnp
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dsyevd

from ipm_backends.conic.cones.base cimport Cone
from ipm_backends.conic.path cimport ConicPath
from ipm_backends.core.raw cimport length, longs, new_reals, peak_of, reals, room_for_reals, sized
from ipm_backends.linalg.vectors cimport dot, fill, mix

cnp.import_array()

# A cone's products, over |s||z|. The smoothing's error grows with it, and rounding's falls.
cdef double LEVEL = 3e-9
cdef double LEAST_LEVEL = 1e-14  # over the larger of |s|^2 and |z|^2, or over 1
cdef double FINEST_LEVEL = 1e-22, EPSILON = 1e-16  # those two, for a cone of three entries
cdef double APART = 1e-10  # the lesser of an inequality's s and z, over the greater
cdef double WEAK = 1e-7  # an inequality whose s and z are both below it has no side
cdef double WEAK_MOVE = 0.6  # of the level's root: doubling that root moves a weak cone so far
# Of a cone's size: after a shorter Newton step its H stands. An exact tangent needs less of H.
cdef double SETTLED = 1e-7, NEARLY_SETTLED = 1e-6
cdef double ASTRAY = 1e-2  # of the point's size: no solution is so far from the one that was found
cdef int MOST_STEPS = 4, MOST_CENTRING = 200
cdef double AIM = 1e-10, MET = 1e-6  # a solve's error, over its side
cdef double FORCING = 1e-4, NOISE = 1e-13  # the same while centring; and what rounding leaves
cdef double RUN_OUT = 1e6  # a central point so much larger than the solution has no limit
# A singular system answers with about one over the smoothing's error, or over rounding's.
cdef double HUGE_IF_SMOOTHED = 1e7, HUGE = 1e10
EFFORT = Effort(20, 2)

include "tangents.pxi"


@cython.final
cdef class Linearised:
    """Call `settle`, then perhaps `centre`, and then `solve` for any number of sides.

    point: [x | z, 1 | s], after a Newton step.
    weak: the first row of a curved cone that is not strictly complementary, or -1.
    undecided: the inequalities that are not, which are taken for inactive.
    astray: whether Newton's steps have left the solution, as where no dual is attained.
    """

    cdef readonly object point, undecided
    cdef readonly Py_ssize_t weak
    cdef readonly bint astray
    cdef ConicPath path
    cdef Tangents tangents
    cdef object sizes
    cdef Py_ssize_t n, m, zero, linear, triples, powers
    cdef bint smoothed

    def __init__(self, problem, budget, pattern):
        self.path = FeasiblePath(problem, budget, None, pattern)
        cones, self.n, self.m = problem.cones, self.path.cones.n, self.path.cones.m
        self.zero, self.linear, self.sizes = cones.zero, cones.linear, cones.block_sizes
        self.triples = self.m - 3 * (cones.exp + len(cones.power))
        self.powers = self.m - 3 * len(cones.power)
        self.smoothed = self.triples < self.m
        for batch in self.path.cones.batches:
            (<Cone>batch).sharpen()

    def settle(self, x, s, z):
        """Linearise at a solution. Newton's steps first make it as exact as H needs."""
        cdef Py_ssize_t n = self.n, m = self.m, count = self.path.cones.size
        cdef int _step
        self.point = new_reals(count, True)
        self.point[:n], self.point[n : n + m], self.point[n + m] = x, z, 1
        self.point[n + m + 1 : n + 2 * m + 1] = s
        for _step in range(MOST_STEPS):
            near = self.beside_the_boundary(self.point)
            self.factor(near)
            d = self.newton_step(-1)
            self.astray = not peak_of(reals(d), n + m) <= ASTRAY * peak_of(reals(near), n + m + 1)
            if self.astray:
                break
            mix(reals(self.point), 1, reals(near), 1, reals(d), count, self.path.team)
            self.take_slacks()
            if self.stands(reals(near), reals(self.point)):
                break
        self.undecided = self.weak_inequalities()
        z, s = self.point[n : n + m], self.point[n + m + 1 : n + 2 * m + 1]
        self.tangents = Tangents(self.path.problem.cones, s - z)

    def centre(self, double mu):
        """Go on to the point of the central path at mu, by Newton's method on s - z.

        Without an interior there is none, but x converges all the same while some duals grow.
        """
        cdef ConicPath path = self.path
        cdef double size = peak_of(reals(self.point), self.n), error = 1
        cdef int _step
        self.smoothed, self.tangents, self.weak = False, None, -1
        path.cones.smooth(self.point, mu)
        for _step in range(MOST_CENTRING):
            self.factor(self.point)
            error = self.relative_residual()
            if error <= AIM or (nearer := self.damped_step(mu, error > MET)) is None:
                break
            self.point = nearer
        size = RUN_OUT * max(size, 1.0)
        self.astray = not (error <= MET and peak_of(reals(self.point), self.n) < size)

    cdef object damped_step(self, double mu, bint patient):
        """Return a central point with a smaller residual. If `patient`, try short steps too."""
        cdef ConicPath path = self.path
        cdef Py_ssize_t count = self.n + self.m
        cdef const double* residual = path.at.residual
        cdef double alpha = 1, before = dot(residual, residual, count, path.team)
        side = -path.residual
        d = self.refined(side, max(FORCING * peak_of(residual, count), NOISE))
        while alpha > (AIM if patient else 0.5):
            trial = self.point + alpha * d
            path.cones.smooth(trial, mu)
            path.equations.measure_into(reals(trial), &path.at, path.team)
            if dot(residual, residual, count, path.team) < (1 - alpha / 4) * before:
                return trial
            alpha /= 2
        return None

    cdef double relative_residual(self) noexcept:
        cdef double error = 0
        cdef Py_ssize_t i
        for i in range(self.n + self.m):
            error = max(error, fabs(self.path.at.residual[i]) / (self.path.at.size[i] + 1))
        return error

    cdef object refined(self, side, double allowed):
        d, weights = new_reals(self.path.cones.size, True), new_reals(self.n + self.m, False)
        cdef double* weight = reals(weights)
        for i in range(self.n + self.m):
            weight[i] = 1 / allowed
        refine(d, side, weights, self._apply, self._correct, EFFORT, self.path.team)
        return d

    cpdef tuple solve(self, side):
        """Return [dx | dz, 0 | ds], and whether the system has such a solution."""
        cdef Py_ssize_t count = self.n + self.m
        cdef double size = peak_of(reals(sized(side, count)), count)
        if not size:
            return new_reals(self.path.cones.size, True), True
        d = self.refined(side, AIM * size)
        error = self._apply(d)
        mix(reals(error), 1, reals(error), -1, reals(side), count, self.path.team)
        cdef double huge = HUGE_IF_SMOOTHED if self.smoothed else HUGE
        cdef bint met = peak_of(reals(error), count) <= MET * size
        return d, met and peak_of(reals(d), count) < huge * size

    def _apply(self, d):
        return self.path.equations.change_along(reals(d), self.path.team)

    def _correct(self, error):
        no_change = self.path.cones.no_change()
        d = self.path.system.solve(reals(error), reals(no_change), NAN)
        if self.tangents is not None:
            self.tangents.sharpen(reals(d) + self.n + self.m + 1, reals(d) + self.n)
        return d

    cdef int factor(self, point) except -1:
        self.path.move_to(point)
        self.path.factor()
        return 0

    cdef void take_slacks(self):
        """Let s be b - Ax. A long second-order cone's own ds has only half the digits."""
        cdef ConicPath path = self.path
        cdef double* s = reals(self.point) + self.n + self.m + 1
        cdef Py_ssize_t i
        path.equations.measure_into(reals(self.point), &path.at, path.team)
        for i in range(self.linear, self.m):
            s[i] -= path.at.residual[self.n + i]

    cdef object newton_step(self, double share):
        """Return the step that changes the residuals and the products by this share."""
        cdef ConicPath path = self.path
        change = new_reals(path.cones.degree, False)
        fill(reals(change), path.cones.degree, share, reals(path.w), path.cones.degree, path.team)
        fill(path.side, self.n + self.m, share, path.at.residual, self.n + self.m, path.team)
        r = path.cones.spectral(reals(change))
        return path.system.solve(path.side, reals(r), NAN)

    cdef object beside_the_boundary(self, point):
        """Return a central point with the same s - z. Each cone has a level of its own."""
        near = point.copy()
        cdef double* z = reals(near) + self.n
        cdef double* s = z + self.m + 1
        cdef double greater, lesser
        cdef bint active
        cdef Py_ssize_t i, count = length(self.sizes)
        self.weak = -1
        if count:
            roots = new_reals(self.m, False)
            self.write_roots(s, z, reals(roots))
            self.smooth_in_units(near, reals(roots))
        cdef const double* given = reals(point) + self.n
        for i in range(self.zero, self.linear):
            greater = max(fabs(given[self.m + 1 + i] - given[i]), APART * APART)
            active = given[i] - given[self.m + 1 + i] >= WEAK
            lesser = APART * min(greater, 1.0)  # a far limit must not get a dual
            s[i], z[i] = lesser if active else greater, greater if active else lesser
        return near

    cdef void write_roots(self, const double* s, const double* z, double* root):
        cdef const int64_t* sizes = longs(self.sizes)
        cdef Py_ssize_t i, k, row = self.linear
        cdef double s_size, z_size, level, product
        for k in range(length(self.sizes)):
            s_size, z_size = peak_of(s + row, sizes[k]), peak_of(z + row, sizes[k])
            level = max(LEVEL * s_size * z_size, LEAST_LEVEL * max(s_size, z_size, 0.1) ** 2)
            if row >= self.triples:  # its entries may differ by far, and no tangent mends the error
                product = s[row + 1] * z[row] if row < self.powers else s[row + 2] * z[row + 2]
                level = max(LEVEL * fabs(product), FINEST_LEVEL * max(s_size, z_size) ** 2, EPSILON)
            for i in range(row, row + sizes[k]):
                root[i] = sqrt(level)
            row += sizes[k]

    cdef int smooth_in_units(self, near, const double* root) except -1:
        """A higher level moves a cone by the level's root if it is weak, and else by far less."""
        cdef double* z = reals(near) + self.n
        cdef double* s = z + self.m + 1
        cdef Py_ssize_t i
        for i in range(self.linear, self.m):
            s[i], z[i] = s[i] / root[i], z[i] / root[i]
        higher = near.copy()
        self.path.cones.smooth(higher, 4)
        self.path.cones.smooth(near, 1)
        cdef const double* moved = reals(higher) + self.n
        cdef const int64_t* sizes = longs(self.sizes)
        cdef double move
        cdef Py_ssize_t k, row = self.linear
        for k in range(length(self.sizes)):
            move = 0
            for i in range(row, row + sizes[k]):
                move += (moved[i] - z[i]) ** 2
                s[i], z[i] = s[i] * root[i], z[i] * root[i]
            self.weak = row if move > WEAK_MOVE * WEAK_MOVE else self.weak
            row += sizes[k]
        return 0

    cdef bint stands(self, const double* before, const double* after):
        """Whether H at the one point serves for the other."""
        cdef const int64_t* sizes = longs(self.sizes)
        cdef Py_ssize_t i, k, z = self.n, s = self.n + self.m + 1, row = self.linear
        cdef double old, new, size, change
        for i in range(self.zero, self.linear):
            old, new = before[s + i] - before[z + i], after[s + i] - after[z + i]
            if old * new < 0 and fabs(new) > WEAK:
                return False
        for k in range(length(self.sizes)):
            size = change = 0
            for i in range(row, row + sizes[k]):
                old, new = before[s + i] - before[z + i], after[s + i] - after[z + i]
                size, change = max(size, fabs(old)), max(change, fabs(new - old))
            if change > (SETTLED if row >= self.triples else NEARLY_SETTLED) * size:
                return False
            row += sizes[k]
        return True

    cdef list weak_inequalities(self):
        cdef const double* z = reals(self.point) + self.n
        cdef const double* s = z + self.m + 1
        cdef Py_ssize_t i
        return [i for i in range(self.zero, self.linear) if fabs(s[i] - z[i]) < WEAK]
