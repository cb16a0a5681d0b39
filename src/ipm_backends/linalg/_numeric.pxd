from libc.stdint cimport int64_t

cimport cython


@cython.final
cdef class Panels:
    cdef readonly int n, count
    cdef readonly double[::1] L, D
    cdef double[::1] mass, inverse, gathered
    cdef const double[::1] sign
    cdef const int[::1] first, height, row
    cdef const int64_t[::1] row_start, offset, update_start
    cdef const int[:, ::1] update
    cdef int[::1] finished
    cdef int next_task, tallest, widest
    cdef public double shift, boost

    cdef void compute(self, int panel, int* place, int* local, double* work) noexcept nogil
    cdef void subtract(
        self, int panel, int source, int top, int end, const int* place, int* local, double* work
    ) noexcept nogil
    cdef void factor_columns(
        self, double* block, int column, int width, int height, int stride, double* work
    ) noexcept nogil
    cdef void substitute(self, double* x, int sides) noexcept nogil
