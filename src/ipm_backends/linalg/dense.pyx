"""Dense square matrices of any order: squares.h for the small, BLAS in strips for the large.

A matrix is stored by rows, each `padded` with zeros. A packed one is as in conic/cones/triangle.py.
Entries are real or complex, as the `Shape` says. For complex ones, ' and "transpose" conjugate too,
and "symmetric" means Hermitian.
"""

import numpy as np

from .eigenpairs import large_eigenpairs

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isnan, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dsymv, zgemm, zhemv
from scipy.linalg.cython_lapack cimport dpotrf, zpotrf

cimport cython
cimport numpy as cnp

from ipm_backends.core.raw cimport as_reals, reals, room, room_for_ints, room_for_reals, sized
from ipm_backends.runtime.budget cimport Budget
from ipm_backends.runtime.team cimport Team, Work

cnp.import_array()


cdef extern from "ipm_backends/linalg/squares.h" nogil:
    enum: BAND
    void clear_padding(double* x, int n, int used, int64_t wide)
    void mirror_square(double* x, int n, int64_t wide)
    void unpack_square(double* x, const double* packed, int n, int64_t wide)
    void pack_square(double* packed, const double* x, int n, int64_t wide)
    void small_product(
        double* c, const double* a, int64_t down, int64_t across, const double* b, int64_t wide,
        int rows, int depth, int lower,
    )
    void tiny_congruence(double* out, const double* k, const double* x, int n)
    void small_cholesky(int* definite, double* a, int n, int64_t wide)
    void tridiagonalise(
        double* unit, double* a, int n, int64_t wide, double* diagonal, double* beside,
        double* weight, double* w,
    )
    void reflect_rows(double* x, const double* a, const double* weight, int n, int64_t wide)
    void diagonalise(
        int* converged, double* d, double* e, double* x, int n, int64_t wide, double tolerance
    )


cdef extern from "ipm_backends/linalg/complex_squares.h" nogil:
    void complex_mirror(double* x, int n, int64_t wide)
    void complex_unpack(double* x, const double* packed, int n, int64_t wide)
    void complex_pack(double* packed, const double* x, int n, int64_t wide)
    void complex_product(
        double* c, const double* a, int64_t down, int64_t across, double sign, const double* b,
        int64_t wide, int rows, int depth, int lower,
    )
    void complex_cholesky(int* definite, double* a, int n, int64_t wide)
    void complex_tridiagonalise(
        double* unit, double* a, int n, int64_t wide, double* diagonal, double* beside,
        double* weight, double* w,
    )
    void complex_reflect_rows(double* x, const double* a, const double* weight, int n, int64_t wide)


ctypedef double complex Complex


cdef enum:
    STRIP = 400  # rows, at most, of one call to BLAS
    FULL_ROWS = 8  # the search for zeros ends early if the first rows have too few, but not sooner
    CHOLESKY_ORDER = 64  # from here on, LAPACK's blocks repay its calls

include "crew.pxi"
include "eigenvalues.pxi"


cdef inline bint is_large(int order, int parts) noexcept nogil:
    """A complex product is four real ones."""
    return is_heavy(<double>parts * parts * order * order * order)


cdef void unpack_into(double* X, const double* packed, Shape shape) noexcept nogil:
    if shape.parts == 1:
        unpack_square(X, packed, shape.order, shape.wide)
    else:
        complex_unpack(X, packed, shape.order, shape.wide)


cdef void pack_lower(double* packed, const double* X, Shape shape) noexcept nogil:
    if shape.parts == 1:
        pack_square(packed, X, shape.order, shape.wide)
    else:
        complex_pack(packed, X, shape.order, shape.wide)


cdef void mirror(double* X, Shape shape) noexcept nogil:
    """Complete a symmetric matrix from its lower triangle."""
    if shape.parts == 1:
        mirror_square(X, shape.order, shape.wide)
    else:
        complex_mirror(X, shape.order, shape.wide)


cdef void symmetrise_lower(double* X, Shape shape) noexcept nogil:
    """Put that of (X + X')/2 in place of the lower triangle."""
    cdef int64_t i, j, band, n = shape.order, wide = shape.wide
    for band in range((n + BAND - 1) // BAND):
        for i in range(BAND * band + 1, n):
            for j in range(BAND * band, min(i, BAND * (band + 1))):
                if shape.parts == 1:
                    X[i * wide + j] = 0.5 * (X[i * wide + j] + X[j * wide + i])
                    continue
                X[i * wide + 2 * j] = 0.5 * (X[i * wide + 2 * j] + X[j * wide + 2 * i])
                X[i * wide + 2 * j + 1] = 0.5 * (X[i * wide + 2 * j + 1] - X[j * wide + 2 * i + 1])


cdef void transpose(double* out, const double* X, Shape shape) noexcept nogil:
    cdef int64_t i, j, band, n = shape.order, wide = shape.wide
    for band in range((n + BAND - 1) // BAND):
        for i in range(n):
            for j in range(BAND * band, min(n, BAND * (band + 1))):
                if shape.parts == 1:
                    out[j * wide + i] = X[i * wide + j]
                    continue
                out[j * wide + 2 * i] = X[i * wide + 2 * j]
                out[j * wide + 2 * i + 1] = -X[i * wide + 2 * j + 1]
    clear_padding(out, n, shape.parts * n, wide)


cdef struct Product:
    double* C
    double* A
    double* B
    int rows
    int depth
    Shape shape
    int strips
    bint transposed
    bint lower


cdef int multiply(
    double* C, const double* A, bint transposed, const double* B, int rows, int depth, Shape shape,
    bint lower, Space* space,
) except -1 nogil:
    """C = A B, or A'B if `transposed`. If `lower`, the rest of C is left undefined.

    `shape` is that of the rows of B and C.
    """
    cdef int parts = shape.parts
    cdef int64_t wide = shape.wide, down = padded(parts * depth), across = parts
    if not is_large(rows, parts) and depth * wide <= LARGE_ORDER * LARGE_ORDER:
        if transposed:
            down, across = parts, padded(parts * rows)
        if parts == 1:
            small_product(C, A, down, across, B, wide, rows, depth, lower)
        else:
            complex_product(C, A, down, across, 1 - 2 * transposed, B, wide, rows, depth, lower)
        return 0
    # More strips skip more of the upper triangle, but each copies B anew.
    cdef int strips = 4 if lower or rows > STRIP else 2
    strips = min(rows, strips * (1 + rows // (STRIP * strips)))
    cdef Product product = Product(
        C, <double*>A, <double*>B, rows, depth, shape, strips, transposed, lower
    )
    cdef double work = <double>parts * rows * wide * depth / strips
    return for_each(<Step>multiply_strip, &product, strips, work, space)


cdef int multiply_strip(Product* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = p.rows * (p.strips - strip - 1) // p.strips
    cdef int end = p.rows * (p.strips - strip) // p.strips, rows = end - first
    cdef int parts = p.shape.parts, wide = p.shape.wide // parts, columns = end if p.lower else wide
    cdef int stride = padded(parts * (p.rows if p.transposed else p.depth)) // parts
    cdef char how = b"C" if p.transposed else b"N"
    cdef double* A = p.A + parts * (first if p.transposed else first * stride)
    cdef double* C = p.C + first * p.shape.wide
    cdef double[2] one = [1, 0], zero = [0, 0]
    if parts == 1:
        dgemm("N", &how, &columns, &rows, &p.depth, one, p.B, &wide, A, &stride, zero, C, &wide)
    else:
        zgemm(
            "N", &how, &columns, &rows, &p.depth, <Complex*>one, <Complex*>p.B, &wide,
            <Complex*>A, &stride, <Complex*>zero, <Complex*>C, &wide,
        )
    return 0


cdef int congruence(
    double* out, const double* K, const double* X, Shape shape, Space* space
) except -1 nogil:
    """Write the lower triangle of K'XK. `out` may be X."""
    cdef int n = shape.order
    cdef double* half = square(space, shape, 0)
    if shape.wide == 4 and shape.parts == 1:
        tiny_congruence(out, K, X, n)
        return 0
    if not (n >= SPARSE_ORDER and multiply_if_sparse(half, X, K, shape, space)):
        multiply(half, X, False, K, n, n, shape, False, space)
    return multiply(out, K, True, half, n, n, shape, True, space)


cdef struct SparseProduct:
    double* C
    int* start
    int* column
    double* value
    const double* B
    Shape shape
    int strips


cdef bint multiply_if_sparse(
    double* C, const double* A, const double* B, Shape shape, Space* space
) except -1 nogil:
    """Slacks, residuals and sums of constraint matrices often keep the data's zeros."""
    cdef int64_t i, j, count = 0, n = shape.order, wide = shape.wide, most = n * wide // SPARSE_PART
    cdef int* start = <int*>(space.scratch + most + wide)
    cdef SparseProduct p = SparseProduct(
        C, start, start + n + 1, space.scratch, B, shape, 1 + shape.parts * n // LARGE_ORDER
    )
    for i in range(n):
        start[i] = count
        for j in range(shape.parts * n):
            if A[i * wide + j]:
                p.column[count], p.value[count] = j, A[i * wide + j]
                count += 1
        if count > min(most, (i + FULL_ROWS) * wide * 2 // SPARSE_PART):
            return False
    start[n] = count
    cdef double work = <double>count * wide / p.strips + wide
    for_each(<Step>multiply_sparse_strip, &p, p.strips, work, space)
    return True


cdef int multiply_sparse_strip(SparseProduct* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = p.shape.order * strip // p.strips
    cdef int rows = p.shape.order * (strip + 1) // p.strips - first
    cdef double* C = p.C + first * p.shape.wide
    sparse_product(C, p.start + first, p.column, p.value, rows, p.B, p.shape)
    return 0


cdef bint cholesky(double* X, Shape shape) noexcept nogil:
    """Overwrite X with the upper triangular R of X = R'R. False unless X is positive definite."""
    cdef int outcome, n = shape.order, stride = shape.wide // shape.parts
    cdef int64_t i
    if n < CHOLESKY_ORDER:
        if shape.parts == 1:
            small_cholesky(&outcome, X, n, shape.wide)
        else:
            complex_cholesky(&outcome, X, n, shape.wide)
        return outcome
    if shape.parts == 1:
        dpotrf("L", &n, X, &stride, &outcome)
    else:
        zpotrf("L", &n, <Complex*>X, &stride, &outcome)
    for i in range(n):
        memset(X + i * shape.wide, 0, 8 * shape.parts * i)
    return outcome == 0


def unpack(packed, int order, bint hermitian=False):
    """Return the symmetric matrix."""
    cdef Shape shape = shape_of(order, 1 + hermitian)
    packed = sized(as_reals(packed), packed_before(order, shape.parts))
    matrix = np.empty((order, shape.wide))
    unpack_into(reals(matrix), reals(packed), shape)
    return np.ascontiguousarray(without_padding(matrix, shape))


def pack(matrix):
    """Return the symmetric part of a matrix, packed."""
    cdef Shape shape = shape_like(matrix)
    rows, packed = with_padding(matrix, shape), np.empty(packed_before(shape.order, shape.parts))
    symmetrise_lower(reals(rows), shape)
    pack_lower(reals(packed), reals(rows), shape)
    return packed


cdef Shape shape_like(matrix) except *:
    return shape_of(len(matrix), 2 if np.asarray(matrix).dtype.kind == "c" else 1)


cdef object with_padding(matrix, Shape shape):
    rows = np.zeros((shape.order, shape.wide))
    without_padding(rows, shape)[:] = matrix
    return rows


cdef object without_padding(rows, Shape shape):
    return (rows if shape.parts == 1 else rows.view(complex))[:, : shape.order]


cdef Crew crew_for(Shape shape, Budget budget):
    cdef Crew crew = Crew(budget)
    crew.make_room(vector_room(shape) + shape.order * shape.wide, 0)
    return crew


def congruent(K, X, Budget budget):
    """Return K'XK for a symmetric X."""
    cdef Shape shape = shape_like(X)
    cdef Crew crew = crew_for(shape, budget)
    K, X = with_padding(K, shape), with_padding(X, shape)
    congruence(reals(X), reals(K), reals(X), shape, &crew.space)
    mirror(reals(X), shape)
    return without_padding(X, shape)


def eigensystem(X, Budget budget, bint rough=False):
    """Return the eigenvalues of X = Q diag(values) Q', and Q'; or None."""
    cdef Shape shape = shape_like(X)
    cdef Crew crew = crew_for(shape, budget)
    X, values = with_padding(X, shape), np.empty(shape.order)
    rows = np.empty_like(X)
    if eigenpairs(reals(values), reals(rows), reals(X), NULL, shape, rough, &crew.space):
        return values, without_padding(rows, shape)


def least_scaled_eigenvalue(X, scale, Budget budget, double ceiling=INFINITY):
    """Return the least eigenvalue of D X D for the diagonal `scale`, or a lower `ceiling`."""
    cdef Shape shape = shape_like(X)
    cdef Crew crew = crew_for(shape, budget)
    X, scale = with_padding(X, shape), sized(as_reals(scale), shape.order)
    return least_eigenvalue(reals(X), reals(scale), shape, ceiling, &crew.space)
