# A panel is a dense column-major block of consecutive columns of L, with one list of rows.

from libc.stdint cimport int64_t


# Together in one cache line, since each update reads them for a distant panel.
cdef struct Panel:
    double* block
    const int* row
    int first
    int width
    int height
    int finished  # the number of the last matrix for which it was computed


cdef extern from "tiles.h" nogil:
    int LANES, STRIP
    void prefetch(const void* address)
    void subtract_gram(
        double* target, int64_t height, const int* place, double* mass, int rows, int columns,
        int depth, const double* a, int64_t stride, const double* pivot, double* work,
    )
    void subtract_product(
        double* y, const double* a, int64_t stride, int rows, int columns, const double* x
    )
    void subtract_transposed(
        double* y, const double* a, int64_t stride, int rows, int columns, const double* x
    )
