"""Semidefinite blocks leave the Newton system through their Schur complements.

For a block's rows, and for y the unknowns that stay, the linear equations say

    given = side - B y,    and the rest of the system gains B' (W x W) B,    W = F F'.

For a linear matrix inequality, given is dS and y is dx. For a matrix variable, whose entries are
columns of their own, given is dZ and y holds the duals of the rows that mention it. So either
way the system has one row for each real constraint. B's columns are the *constraint matrices*.
In a Hermitian block, ' conjugates too, and a "column" q of a matrix is a place in its stored row.
"""

from ..kinds.second_order import LONGEST_SHORT

from libc.math cimport M_SQRT1_2, M_SQRT2, NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

cimport cython
cimport numpy as cnp

from ipm_backends.conic.cones.semidefinite cimport Block, Semidefinite, entries_of
from ipm_backends.core.raw cimport (
    Csr, csr, flag, flags, ints, longs, new_flags, new_ints, room, room_for_flags, room_for_ints,
    room_for_reals,
)
from ipm_backends.linalg.dense cimport (
    SPARSE_ORDER, SPARSE_PART, Crew, Shape, Space, Step, aligned_zeros, combination, congruence,
    for_each, inner_product, is_heavy, is_large, mirror, multiply, pack_lower, packed_before,
    padded, real_sparse_product, rows_times, shape_of, sparse_product, square, times_triangle, turn,
    unpack_into,
)
from ipm_backends.runtime.budget cimport Budget

cnp.import_array()

include "matrix_variables.pxi"
include "constraint_matrices.pxi"
include "schur.pxi"
include "block_solves.pxi"


@cython.final
cdef class Eliminated:
    """All the blocks. Its attributes are flat int32 arrays that depend on the pattern alone.

    members, own: the rows of A, and any columns, that leave the system.
    nodes: the place of each constraint matrix's unknown; a block ties its own together.
    rows, columns: the places of the entries that they add, in either triangle; repeats are summed.
    """

    def __init__(self, problem, Semidefinite cone, Budget budget):
        self.cone, self.held, self.n = cone, [], csr(problem.A).columns
        Reader(self, problem, budget).read()
        self.crew = Crew(budget)
        plan_schur(&self.matrices, cone.block_count, self.crew)

    cdef int write(self, double* values) except -1:
        """Write those entries at the cones' current scaling."""
        cdef Writing writing = Writing(&self.matrices, values)
        self.residual_share = 0
        self.crew.each_block(<Step>write_block, &writing, 0)
        return 0

    cdef int reduce(self, const double* side, double share, const double* r, double* d) except -1:
        """Move the blocks' part of the right side into d.

        Unless it is NaN, `share` says that the side is that multiple of the iterate's residual,
        which is then scaled only once.
        """
        cdef Solve solve = Solve(
            &self.matrices, self.cone.point, side, side + self.n, r, d, self.change, ANEW, 1
        )
        if not isnan(share) and self.residual_share:
            solve.scaling, solve.multiple = KNOWN, share / self.residual_share
        elif not isnan(share) and share:
            solve.scaling = TO_KEEP
        self.cone.crew.each_block(<Step>reduce_block, &solve, 0)
        if solve.scaling == TO_KEEP:
            self.residual_share = share
        cdef int j
        for j in range(self.matrices.tied[self.cone.block_count - 1].end):
            d[self.matrices.node[j]] -= self.change[j]
        return 0

    cdef int complete(self, const double* side, double* d) except -1:
        """Fill in the blocks' part of the direction last reduced, whose other parts are known."""
        cdef Solve solve = Solve(&self.matrices, NULL, side, side + self.n, NULL, d, NULL, ANEW, 1)
        self.cone.crew.each_block(<Step>complete_block, &solve, 0)
        return 0

    def treatments(self):
        """Return, for each block, which devices serve it."""
        cdef const Tied* tied
        cdef int k
        found = []
        for k in range(self.cone.block_count):
            tied = self.matrices.tied + k
            devices = {
                "variable": self.cone.blocks[k].dual_given, "sparse": tied.used != NULL,
                "dense": tied.dense_end > tied.first, "outer": tied.outers != NULL,
                "bundled": tied.bundle > 1,
            }
            found.append({name for name in devices if devices[name]})
        return found
