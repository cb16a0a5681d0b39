from libc.stdint cimport int64_t

cimport cython


# Together in one cache line, since each update reads them for a distant panel.
cdef struct Panel:
    double* block
    const int* row
    int first
    int width
    int height
    int finished


@cython.final
cdef class Panels:
    cdef readonly int n, count
    cdef readonly double[::1] L, D, mass  # the mass of a replaced pivot is -1
    cdef double[::1] inverse, gathered
    cdef const double[::1] sign
    cdef const int[::1] row
    cdef const int64_t[::1] update_start
    cdef const int[:, ::1] update
    cdef unsigned char[::1] panel_bytes
    cdef Panel* panel
    cdef int next_task, tallest, widest
    cdef public double shift, boost

    cdef void compute(self, int panel, int* place, int* local, double* work) noexcept nogil
    cdef void subtract(
        self, Panel* into, Panel* source, int top, int end, const int* place, int* local,
        double* work,
    ) noexcept nogil
    cdef void factor_columns(
        self, double* block, int column, int width, int height, int stride, double* work
    ) noexcept nogil
    cdef void substitute(self, double* x, int sides) noexcept nogil
