from libc.stdint cimport int64_t

cimport cython

from ipm_backends.conic.cones.semidefinite cimport Block, Semidefinite
from ipm_backends.linalg.dense cimport Crew


cdef struct Outer:  # a constraint matrix that is weight a a'
    double weight
    double* a
    double* scaled  # F'a; in a Hermitian block, a second row holds i times that


cdef struct Tied:  # one block's constraint matrices, which are numbered from the densest
    int first
    int dense_end  # those before it meet one another as <F'AF, F'BF>
    int singles  # those from here on have one entry
    int end
    int bundle  # how many meet the later ones in one pass
    int most_rows  # of any of their halves
    bint all_outer  # whether each dense one is
    double work  # of its Schur complement
    double most_work  # for one matrix
    int64_t offset  # of its entries in the Schur complement
    Outer* outers  # of the dense ones, or NULL; `a` is NULL for one of higher rank
    double* residual  # the scaled residual
    double kept_aim  # see `multiple_of_products`, for the solve that scaled it
    int* used  # the row and column of each entry of any matrix but the outer ones, if they are few
    int used_count


cdef struct Matrices:  # of all the blocks
    const Block* blocks
    Tied* tied
    int* node
    double* kept_change  # <A, F M F'> in the solve that scaled the residual
    # Each matrix packed, as one row of a sparse matrix.
    int* start
    int* place
    double* value
    # Each matrix as H + H', with H's entries (p, q, half) on few rows p; `rows` numbers those.
    int* p
    int* q
    double* half
    int* rows
    int* row_start
    # For a matrix variable, the column of each packed entry and its coefficient, by rows of A.
    int* own
    double* coefficient


@cython.final
cdef class Eliminated:
    cdef readonly object members, own, nodes, rows, columns
    cdef Semidefinite cone
    cdef Matrices matrices
    cdef Crew crew
    cdef list held
    cdef Py_ssize_t n
    cdef double* change
    cdef double residual_share

    cdef int write(self, double* values) except -1
    cdef int reduce(self, const double* side, double share, const double* r, double* d) except -1
    cdef int complete(self, const double* side, double* d) except -1
