from libc.stdint cimport int64_t

cimport cython

from ipm_backends.runtime.budget cimport Budget


cdef extern from "ipm_backends/linalg/complex_squares.h" nogil:
    void real_sparse_product "sparse_product" (
        double* c, const int* start, const int* index, const double* value, int rows,
        const double* b, int64_t wide,
    )
    void complex_sparse_product(
        double* c, const int* start, const int* index, const double* value, int rows,
        const double* b, int64_t wide,
    )
    void turn(double* out, const double* x, int64_t wide)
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


cdef struct Shape:  # of a square matrix, or of the rows of any other
    int order
    int parts  # of an entry: 1 if it is real, and 2 if it is complex
    int64_t wide  # the real numbers in a row, with its padding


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


cdef inline Shape shape_of(int order, int parts) noexcept nogil:
    cdef Shape shape
    shape.order, shape.parts, shape.wide = order, parts, padded(<int64_t>parts * order)
    return shape


cdef inline int64_t packed_before(int64_t row, int parts) noexcept nogil:
    """Return where a row begins in a packed matrix."""
    return row + parts * (row * (row - 1) // 2)


cdef inline int64_t vector_room(Shape shape) noexcept nogil:
    """The kernels keep their vectors and lists in so many entries at the start of the scratch."""
    cdef int n = shape.order, rows = LANCZOS_STEPS + 2 if n >= LANCZOS_ORDER else 6
    return max(rows, 2 * n // SPARSE_PART + 4 if n >= SPARSE_ORDER else 0) * shape.wide


cdef inline double* square(Space* space, Shape shape, int number) noexcept nogil:
    """One of the matrices that follow them. The kernels may overwrite number 0."""
    return space.scratch + vector_room(shape) + number * shape.wide * shape.order


cdef inline void sparse_product(
    double* C, const int* start, const int* index, const double* value, int rows, const double* B,
    Shape shape,
) noexcept nogil:
    """C = A B, for an A that lists its real numbers by their places in a stored row."""
    if shape.parts == 1:
        real_sparse_product(C, start, index, value, rows, B, shape.wide)
    else:
        complex_sparse_product(C, start, index, value, rows, B, shape.wide)


cdef bint is_large(int order, int parts) noexcept nogil
cdef bint is_heavy(double work) noexcept nogil
cdef double* aligned_zeros(list held, int64_t size) except NULL
cdef int for_each(
    Step step, void* context, Py_ssize_t count, double work, Space* space
) except -1 nogil

cdef void unpack_into(double* X, const double* packed, Shape shape) noexcept nogil
cdef void pack_lower(double* packed, const double* X, Shape shape) noexcept nogil
cdef void mirror(double* X, Shape shape) noexcept nogil
cdef void symmetrise_lower(double* X, Shape shape) noexcept nogil
cdef void transpose(double* out, const double* X, Shape shape) noexcept nogil
cdef int multiply(
    double* C, const double* A, bint transposed, const double* B, int rows, int depth, Shape shape,
    bint lower, Space* space,
) except -1 nogil
cdef int multiply_roughly(
    double* C, double* A, const double* B, Shape shape, double* spare, Space* space
) except -1 nogil
cdef int times_triangle(
    double* X, const double* T, bint upper, Shape shape, Space* space
) except -1 nogil
cdef int triangular_congruence(
    double* X, const double* L, Shape shape, Space* space
) except -1 nogil
cdef int congruence(
    double* out, const double* K, const double* X, Shape shape, Space* space
) except -1 nogil
cdef bint cholesky(double* X, Shape shape) noexcept nogil

cdef bint eigenpairs(
    double* values, double* rows, double* X, const double* K, Shape shape, bint rough, Space* space
) except -1 nogil
cdef double least_eigenvalue(
    const double* X, const double* scale, Shape shape, double ceiling, Space* space
) noexcept nogil
