from libc.stdint cimport int64_t

cimport cython

from ipm_backends.conic.cones.base cimport Cone
from ipm_backends.linalg.dense cimport Crew, Shape, Space
from ipm_backends.runtime.team cimport Team


cdef struct Block:  # its matrices are stored as in linalg/dense.pyx
    Shape shape
    int size  # of a packed matrix
    int row  # its first, in A
    bint dual_given
    Py_ssize_t w  # where its products begin
    Py_ssize_t given  # where each of these begins in a point or a direction
    Py_ssize_t other
    Py_ssize_t scaled_given
    Py_ssize_t scaled_other
    double* F
    double* F_transposed
    double* v
    double* relative  # v^(-1/2)
    double* tried  # the products of the last trial
    double* tried_rows  # and its F', times their fourth roots
    double* frame  # the eigenvectors behind `products`, as rows


cdef struct Call:  # the arguments of one operation, for its steps
    Block* blocks
    const double* source
    double* out
    double alpha


@cython.final
cdef class Semidefinite(Cone):
    cdef Block* blocks
    cdef int block_count, rows, largest
    cdef Crew crew
    cdef Team team
    cdef const double* point
    cdef double* pair
    cdef double* stepped
    cdef bint decomposed

    cdef double run(self, void* step, const double* source, double* out, double alpha) except? -1
    cdef bint decompose(self, double* w) except -1


cdef inline int64_t entries_of(const Block* block) noexcept nogil:
    return block.shape.order * block.shape.wide
