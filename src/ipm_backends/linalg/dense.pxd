from libc.stdint cimport int64_t

cimport cython

from ipm_backends.runtime.budget cimport Budget


cdef extern from "ipm_backends/linalg/squares.h" nogil:
    void sparse_product(
        double* c, const int* start, const int* index, const double* value, int rows,
        const double* b, int64_t wide,
    )
    void rows_times(
        const int* start, const int* index, const double* value, int64_t begin, int64_t end,
        const double* v, double* out, double* size,
    )
    void combination(
        double* out, double a, const double* x, double b, const double* y, int64_t count
    )
    void inner_product(double* result, const double* x, const double* y, int64_t count)


cdef enum:
    LARGE_ORDER = 200  # from here on, LAPACK is faster than squares.h, and threads share a matrix
    LANCZOS_ORDER = 64  # from here on, an extreme eigenvalue is found by Lanczos's method
    LANCZOS_STEPS = 60
    SPARSE_ORDER = 16  # in smaller matrices, a whole product costs less than a list of entries
    SPARSE_PART = 6  # a matrix is sparse if at most one entry in so many is not zero


cdef struct Space:  # what one thread works with
    double* scratch
    void* crew  # NULL unless this thread may hand work out, and look at the clock
    double least  # see Crew.each_block


ctypedef int (*Step)(void* context, Py_ssize_t item, Space* space) except -1 nogil


@cython.final
cdef class Crew:
    cdef Budget budget
    cdef list held
    cdef Space space
    cdef double** scratches
    cdef int64_t helper_size
    cdef int* turn
    cdef int* edge
    cdef double* found
    cdef int count, light, groups
    cdef double heaviest_group, total

    cdef int plan(self, const double* work, int count) except -1
    cdef int make_room(self, int64_t size, int64_t helper_size) except -1
    cdef double each_block(self, Step step, void* context, double least) except? -1


cdef inline int64_t padded(int64_t columns) noexcept nogil:
    return (columns + 3) & ~3


cdef inline int64_t vector_room(int n) noexcept nogil:
    """The kernels keep their vectors and lists in so many entries at the start of the scratch."""
    cdef int rows = LANCZOS_STEPS + 2 if n >= LANCZOS_ORDER else 4
    return max(rows, 2 * n // SPARSE_PART + 4 if n >= SPARSE_ORDER else 0) * padded(n)


cdef inline double* square(Space* space, int n, int number) noexcept nogil:
    """One of the matrices that follow them. The kernels may overwrite number 0."""
    return space.scratch + vector_room(n) + number * n * padded(n)


cdef bint is_heavy(double work) noexcept nogil
cdef double* aligned_zeros(list held, int64_t size) except NULL
cdef int for_each(
    Step step, void* context, Py_ssize_t count, double work, Space* space
) except -1 nogil

cdef void unpack_into(double* X, const double* packed, int n) noexcept nogil
cdef void pack_lower(double* packed, const double* X, int n) noexcept nogil
cdef void mirror(double* X, int n) noexcept nogil
cdef void symmetrise_lower(double* X, int n) noexcept nogil
cdef void transpose(double* out, const double* X, int n) noexcept nogil
cdef int multiply(
    double* C, const double* A, bint transposed, const double* B, int rows, int columns, int depth,
    bint lower, Space* space,
) except -1 nogil
cdef int congruence(
    double* out, const double* K, const double* X, int n, Space* space
) except -1 nogil
cdef bint cholesky(double* X, int n) noexcept nogil

cdef bint eigenpairs(
    double* values, double* rows, double* X, const double* K, int n, bint rough, Space* space
) except -1 nogil
cdef double least_eigenvalue(
    const double* X, const double* scale, int n, double ceiling, Space* space
) noexcept nogil
