"""Dense square matrices of any order: squares.h for the small, BLAS in strips for the large.

A matrix is stored by rows, each `padded` with zeros. A packed one is as in conic/cones/triangle.py.
"""

import numpy as np

from .eigenpairs import large_eigenpairs

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isnan, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dsymv
from scipy.linalg.cython_lapack cimport dpotrf

cimport cython
cimport numpy as cnp

from ipm_backends.core.raw cimport as_reals, reals, room, room_for_ints, room_for_reals, sized
from ipm_backends.runtime.budget cimport Budget
from ipm_backends.runtime.team cimport Team, Work

cnp.import_array()


cdef extern from "ipm_backends/linalg/squares.h" nogil:
    enum: BAND
    void clear_padding(double* x, int n, int64_t wide)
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


cdef enum:
    STRIP = 400  # rows, at most, of one call to BLAS
    FULL_ROWS = 8  # the search for zeros ends early if the first rows have too few, but not sooner
    CHOLESKY_ORDER = 64  # from here on, LAPACK's blocks repay its calls

include "crew.pxi"
include "eigenvalues.pxi"


cdef void unpack_into(double* X, const double* packed, int n) noexcept nogil:
    unpack_square(X, packed, n, padded(n))


cdef void pack_lower(double* packed, const double* X, int n) noexcept nogil:
    pack_square(packed, X, n, padded(n))


cdef void mirror(double* X, int n) noexcept nogil:
    """Complete a symmetric matrix from its lower triangle."""
    mirror_square(X, n, padded(n))


cdef void symmetrise_lower(double* X, int n) noexcept nogil:
    """Put that of (X + X')/2 in place of the lower triangle."""
    cdef int64_t i, j, band, wide = padded(n)
    for band in range((n + BAND - 1) // BAND):
        for i in range(BAND * band + 1, n):
            for j in range(BAND * band, min(i, BAND * (band + 1))):
                X[i * wide + j] = 0.5 * (X[i * wide + j] + X[j * wide + i])


cdef void transpose(double* out, const double* X, int n) noexcept nogil:
    cdef int64_t i, j, band, wide = padded(n)
    for band in range((n + BAND - 1) // BAND):
        for i in range(n):
            for j in range(BAND * band, min(n, BAND * (band + 1))):
                out[j * wide + i] = X[i * wide + j]
    clear_padding(out, n, wide)


cdef struct Product:
    double* C
    double* A
    double* B
    int rows
    int columns
    int depth
    int strips
    bint transposed
    bint lower


cdef int multiply(
    double* C, const double* A, bint transposed, const double* B, int rows, int columns, int depth,
    bint lower, Space* space,
) except -1 nogil:
    """C = A B, or A'B if `transposed`. If `lower`, the rest of C is left undefined."""
    cdef int64_t wide = padded(columns)
    if rows < LARGE_ORDER and depth * wide <= LARGE_ORDER * LARGE_ORDER:
        if transposed:
            small_product(C, A, 1, padded(rows), B, wide, rows, depth, lower)
        else:
            small_product(C, A, padded(depth), 1, B, wide, rows, depth, lower)
        return 0
    # More strips skip more of the upper triangle, but each copies B anew.
    cdef int strips = 4 if lower or rows > STRIP else 2
    strips = min(rows, strips * (1 + rows // (STRIP * strips)))
    cdef Product product = Product(
        C, <double*>A, <double*>B, rows, columns, depth, strips, transposed, lower
    )
    cdef double work = <double>rows * columns * depth / strips
    return for_each(<Step>multiply_strip, &product, strips, work, space)


cdef int multiply_strip(Product* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = p.rows * (p.strips - strip - 1) // p.strips
    cdef int end = p.rows * (p.strips - strip) // p.strips, rows = end - first
    cdef int wide = padded(p.columns), columns = end if p.lower else wide
    cdef int stride = padded(p.rows if p.transposed else p.depth)
    cdef char how = b"T" if p.transposed else b"N"
    cdef double one = 1, zero = 0
    dgemm(
        "N", &how, &columns, &rows, &p.depth, &one, p.B, &wide,
        p.A + (first if p.transposed else first * stride), &stride,
        &zero, p.C + first * wide, &wide,
    )
    return 0


cdef int congruence(
    double* out, const double* K, const double* X, int n, Space* space
) except -1 nogil:
    """Write the lower triangle of K'XK. `out` may be X."""
    cdef double* half = square(space, n, 0)
    if padded(n) == 4:
        tiny_congruence(out, K, X, n)
        return 0
    if not (n >= SPARSE_ORDER and multiply_if_sparse(half, X, K, n, space)):
        multiply(half, X, False, K, n, n, n, False, space)
    return multiply(out, K, True, half, n, n, n, True, space)


cdef struct SparseProduct:
    double* C
    int* start
    int* column
    double* value
    const double* B
    int n
    int strips


cdef bint multiply_if_sparse(
    double* C, const double* A, const double* B, int n, Space* space
) except -1 nogil:
    """Slacks, residuals and sums of constraint matrices often keep the data's zeros."""
    cdef int64_t i, j, count = 0, wide = padded(n), most = n * wide // SPARSE_PART
    cdef int* start = <int*>(space.scratch + most + n)
    cdef SparseProduct p = SparseProduct(
        C, start, start + n + 1, space.scratch, B, n, 1 + n // LARGE_ORDER
    )
    for i in range(n):
        start[i] = count
        for j in range(n):
            if A[i * wide + j]:
                p.column[count], p.value[count] = j, A[i * wide + j]
                count += 1
        if count > min(most, (i + FULL_ROWS) * wide * 2 // SPARSE_PART):
            return False
    start[n] = count
    for_each(<Step>multiply_sparse_strip, &p, p.strips, <double>count * n / p.strips + n, space)
    return True


cdef int multiply_sparse_strip(SparseProduct* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = p.n * strip // p.strips, wide = padded(p.n)
    cdef int rows = p.n * (strip + 1) // p.strips - first
    sparse_product(p.C + first * wide, p.start + first, p.column, p.value, rows, p.B, wide)
    return 0


cdef bint cholesky(double* X, int n) noexcept nogil:
    """Overwrite X with the upper triangular R of X = R'R. False unless X is positive definite."""
    cdef int outcome, wide = padded(n)
    cdef int64_t i
    if n < CHOLESKY_ORDER:
        small_cholesky(&outcome, X, n, wide)
        return outcome
    dpotrf("L", &n, X, &wide, &outcome)
    for i in range(n):
        memset(X + i * wide, 0, 8 * i)
    return outcome == 0


def unpack(packed, int order):
    """Return the symmetric matrix."""
    packed = sized(as_reals(packed), <int64_t>order * (order + 1) // 2)
    matrix = np.empty((order, padded(order)))
    unpack_into(reals(matrix), reals(packed), order)
    return np.ascontiguousarray(matrix[:, :order])


def pack(matrix):
    """Return the symmetric part of a matrix, packed."""
    cdef int order = len(matrix)
    rows, packed = with_padding(matrix), np.empty(<int64_t>order * (order + 1) // 2)
    symmetrise_lower(reals(rows), order)
    pack_lower(reals(packed), reals(rows), order)
    return packed


cdef object with_padding(matrix):
    rows = np.zeros((len(matrix), padded(len(matrix))))
    rows[:, : len(matrix)] = matrix
    return rows


cdef Crew crew_for(int order, Budget budget):
    cdef Crew crew = Crew(budget)
    crew.make_room(vector_room(order) + order * padded(order), 0)
    return crew


def congruent(K, X, Budget budget):
    """Return K'XK for a symmetric X."""
    cdef int n = len(K)
    cdef Crew crew = crew_for(n, budget)
    K, X = with_padding(K), sized(with_padding(X), n * padded(n))
    congruence(reals(X), reals(K), reals(X), n, &crew.space)
    mirror(reals(X), n)
    return X[:, :n]


def eigensystem(X, Budget budget, bint rough=False):
    """Return the eigenvalues of a symmetric matrix and, as rows, its eigenvectors; or None."""
    cdef int n = len(X)
    cdef Crew crew = crew_for(n, budget)
    X, values, rows = with_padding(X), np.empty(n), np.empty((n, padded(n)))
    if eigenpairs(reals(values), reals(rows), reals(X), NULL, n, rough, &crew.space):
        return values, rows[:, :n]


def least_scaled_eigenvalue(X, scale, Budget budget, double ceiling=INFINITY):
    """Return the least eigenvalue of D X D for the diagonal `scale`, or a lower `ceiling`."""
    cdef int n = len(X)
    cdef Crew crew = crew_for(n, budget)
    X, scale = with_padding(X), sized(as_reals(scale), n)
    return least_eigenvalue(reals(X), reals(scale), n, ceiling, &crew.space)
