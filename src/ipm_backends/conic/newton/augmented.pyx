"""The quasi-definite Newton system of a cone program.

    [ P   A' ] [dx]   [side_x]
    [ A  -H  ] [dz] = [side_z]

Bounds are folded into the diagonal. Eliminating the columns first gives the normal equations,
and eliminating the rows first gives those of the dual, so the form is a choice of order.
Where a large matrix variable would make that factor dense, `structured/` may stand in for it.
"""

from ...core.errors import TooLarge

from libc.stdint cimport int64_t
from libc.string cimport memcpy

cimport cython
cimport numpy as cnp

from ipm_backends.conic.cones.base cimport Cone
from ipm_backends.conic.cones.product cimport ConeProduct
from ipm_backends.conic.newton.accuracy cimport first_proximal
from ipm_backends.conic.newton.eliminated cimport Eliminated
from ipm_backends.conic.newton.pattern cimport Pattern
from ipm_backends.core.raw cimport Csr, csr, length, longs, new_reals, reals, room_for_reals
from ipm_backends.linalg.ldl cimport LDL
from ipm_backends.linalg.vectors cimport fill
from ipm_backends.runtime.budget cimport Budget
from ipm_backends.runtime.team cimport STREAM, Work, share_out

cnp.import_array()

include "folding.pxi"

# A dense factor of fewer unknowns takes less time than the structured system's interpreted code.
cdef Py_ssize_t LEAST_UNKNOWNS = 700


@cython.final
cdef class AugmentedSystem:
    """The values of one problem, scattered into the `known` pattern if that fits.

    structured: the system that stands in for as long as it is the cheaper, or None.
    """

    def __init__(self, problem, ConeProduct cones, Budget budget, Pattern known):
        self.cones, self.team, self.held = cones, budget.team, []
        if cones.semidefinite and may_be_structured(problem, cones):
            from .structured.choice import structured_system
            self.structured = structured_system(problem, cones, budget)
        if self.structured is None:
            self.lay_out(problem, budget, known)
            return
        self.eliminated, self.pattern = [], Pattern.__new__(Pattern)  # one that fits no problem
        self.pattern.analysis = self.structured.forecast
        self.proximal = first_proximal(room_for_reals(self.held, cones.tau, True))

    cdef int lay_out(self, problem, Budget budget, Pattern known) except -1:
        cdef ConeProduct cones = self.cones
        self.eliminated = [Eliminated(problem, batch, budget) for batch in cones.semidefinite]
        if known is None or not known.fits(problem):
            known = Pattern(problem, cones, self.eliminated, budget)
        self.pattern = known
        self.factorisation = LDL(known.analysis, known.signs, budget)
        self.store = room_for_reals(self.held, 1 + known.values + known.entries, True) + 1
        self.diagonal = room_for_reals(self.held, cones.places, True)
        self.pivots = room_for_reals(self.held, known.count, False)
        self.inverse = room_for_reals(self.held, known.bounds, False)
        self.work = room_for_reals(self.held, known.count + 4, True)  # see LDL.substitute
        cdef Py_ssize_t p
        for p in range(cones.kappa + 1, cones.places):
            self.diagonal[p] = 1
        self.take_values(problem, budget)

    cdef bint leave_structure(self) except -1:
        """Go on with the plain factor if it fits in memory, and say whether it does."""
        structured = self.structured
        cdef Pattern unfit = self.pattern
        cdef double tolerated = self.proximal.tolerated
        try:
            structured.reserve_plain()
            self.lay_out(structured.problem, self.cones.budget, None)
        except TooLarge:
            self.eliminated, self.pattern, structured.alone = [], unfit, True
            return False
        self.structured, self.proximal.tolerated = None, tolerated
        return True

    cdef int take_values(self, problem, Budget budget) except -1:
        """Begin a run on a problem that the pattern fits."""
        cdef Pattern known = self.pattern
        self.proximal, self.factorisation.budget = first_proximal(known.bias), budget
        if problem.A is self.matrix and problem.P is self.curvature:
            return 0
        self.matrix, self.curvature, self.A = problem.A, problem.P, csr(problem.A)
        cdef Csr P = csr(problem.P)
        cdef Py_ssize_t p
        for p in range(self.A.entries):
            self.store[known.from_A[p]] = self.A.value[p]
        for p in range(P.entries):
            self.store[known.from_P[p]] = P.value[p]
        return 0

    cdef int factor(self) except -1:
        """Factorise at the cones' current scaling."""
        if self.structured is not None:
            self.structured.factor()
            return 0
        cdef Pattern pattern = self.pattern
        cdef const double* sign = reals(pattern.signs)
        cdef Folding folding = folding_of(self, self.diagonal)
        cdef double weight = self.proximal.weight
        cdef int k
        memcpy(self.diagonal, self.store, 8 * self.cones.n)
        self.cones.diagonal(self.diagonal + self.cones.n)
        share_out(self.team, <Work>fold_diagonal, &folding, pattern.bounds, STREAM)
        self.write_curved_entries()
        for k in range(pattern.count):
            self.pivots[k] = sign[k] * (
                self.diagonal[pattern.nodes[k]] + weight * pattern.exposed[k]
            )
        cdef const double* values = self.store + pattern.values
        if self.eliminated:  # their entries carry rounding errors of their own
            return self.factorisation.factorise_saving_pivots(self.pivots, values)
        return self.factorisation.factorise(self.pivots, values)

    cdef int write_curved_entries(self) except -1:
        """A short cone's rows are multiplied by its T with T'T = H^-1.

        That leaves -I on the diagonal. H itself, with condition 1/mu^2, is never formed.
        """
        cdef double* out = self.store + self.pattern.varying
        cdef const double* given = self.store + self.pattern.unscaled
        cdef const int* columns = self.pattern.mixed_columns
        cdef const double* T
        cdef Cone batch
        cdef int k, size
        for batch in self.cones.batches:
            T = batch.scalings
            for k in range(batch.count):
                size = batch.size[k]
                if size > batch.longest_short:
                    continue
                if size == 3:  # the usual size, for which the loops unroll
                    transform(T, 3, given, columns[0], out)
                else:
                    transform(T, size, given, columns[0], out)
                T, given, out = T + size * size, given + size * columns[0], out + size * columns[0]
                columns += 1
        for batch in self.cones.batches:
            for k in range(batch.count):
                size = batch.size[k]
                if size > batch.longest_short:
                    memcpy(out, batch.up + batch.start[k], 8 * size)
                    memcpy(out + size, batch.down + batch.start[k], 8 * size)
                    out += 2 * size
        for schur in self.eliminated:
            (<Eliminated>schur).write(out)
            out += length((<Eliminated>schur).rows)
        return 0

    cdef object solve(self, const double* side, const double* r, double share):
        """Return the direction with (P dx + A'dz, A dx + ds) = side, and products changed by r.

        Unless it is NaN, `share` says that the side is that multiple of the iterate's residual.
        """
        cdef ConeProduct cones = self.cones
        while self.structured is not None:
            direction = self.structured.solve(copied(side, cones.tau), copied(r, cones.m + 2))
            if direction is not None:
                return direction
            if self.leave_structure():
                self.factor()
        cdef Pattern pattern = self.pattern
        direction = new_reals(cones.size, False)
        cdef double* d = reals(direction)
        cdef Folding folding = folding_of(self, d)
        fill(d, cones.size, 1, side, cones.tau, self.team)
        cones.newton_side(r, d)
        d[cones.tau] = 0
        for schur in self.eliminated:
            (<Eliminated>schur).reduce(side, share, r, d)
        share_out(self.team, <Work>fold_side, &folding, pattern.bounds, STREAM)
        share_out(self.team, <Work>permute, &folding, pattern.count, STREAM)
        self.factorisation.substitute(self.work)
        share_out(self.team, <Work>permute_back, &folding, pattern.count, STREAM)
        share_out(self.team, <Work>unfold, &folding, pattern.bounds, STREAM)
        for schur in self.eliminated:
            (<Eliminated>schur).complete(side, d)
        cdef double* ds = d + cones.tau + 1
        take_slacks(self.A, pattern.mixed_rows, pattern.slacks, side + cones.n, d, ds)
        cones.complete(r, d)
        return direction


cdef bint may_be_structured(problem, ConeProduct cones) except -1:
    """Whether a large block has many unknowns, and a column for most of its entries."""
    if cones.n < LEAST_UNKNOWNS:
        return False
    block_starts = problem.cones.psd_starts
    cdef const int64_t* starts = longs(block_starts)
    cdef const int* before = csr(problem.A).start
    cdef int64_t k, rows, entries
    for k in range(length(block_starts) - 1):
        rows, entries = starts[k + 1] - starts[k], before[starts[k + 1]] - before[starts[k]]
        if LEAST_UNKNOWNS <= entries <= rows <= 2 * min(entries, cones.n):
            if not cones.dual_given[k] or cones.m - rows >= LEAST_UNKNOWNS:
                return True
    return False


cdef object copied(const double* entries, Py_ssize_t size):
    result = new_reals(size, False)
    memcpy(reals(result), entries, 8 * size)
    return result


cdef inline void transform(
    const double* T, int size, const double* given, int columns, double* out
) noexcept nogil:
    """Multiply some short columns by a square matrix that is stored by rows."""
    cdef int64_t at = 0
    cdef int i, j, _column
    cdef double total
    for _column in range(columns):
        for i in range(size):
            total = 0
            for j in range(size):
                total += T[i * size + j] * given[at + j]
            out[at + i] = total
        at += size


cdef void take_slacks(
    Csr A, const int* rows, int count, const double* side, const double* x, double* s
) noexcept nogil:
    """Take a short cone's ds from the linear equations: T^-1 would lose half its digits."""
    cdef int k, i, p
    cdef double total
    for k in range(count):
        i, total = rows[k], 0
        for p in range(A.start[i], A.start[i + 1]):
            total += A.value[p] * x[A.index[p]]
        s[i] = side[i] - total
