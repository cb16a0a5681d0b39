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
from scipy.linalg.cython_blas cimport (
    cgemm, dgemm, dgemv, dsymv, dtrmm, sgemm, zgemm, zhemv, ztrmm,
)
from scipy.linalg.cython_lapack cimport dpotrf, zpotrf

cimport cython
cimport numpy as cnp

from ipm_backends.core.raw cimport (
    as_reals, peak_of, reals, room, room_for_ints, room_for_reals, sized,
)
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
ctypedef float complex SingleComplex


cdef enum:
    CHOLESKY_ORDER = 64  # from here on, LAPACK's blocks repay its calls

include "crew.pxi"
include "products.pxi"
include "eigenvalues.pxi"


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
    cdef int order = shape.order
    return (rows if shape.parts == 1 else rows.view(complex))[:, :order]


cdef Crew crew_for(Shape shape, Budget budget):
    cdef Crew crew = Crew(budget)
    crew.make_room(vector_room(shape) + shape.order * shape.wide, 0)
    return crew


def congruent(K, X, Budget budget, bint triangular=False):
    """Return K'XK for a symmetric X. K may be known to be lower `triangular`."""
    cdef Shape shape = shape_like(X)
    cdef Crew crew = crew_for(shape, budget)
    K, X = with_padding(K, shape), with_padding(X, shape)
    if triangular:
        triangular_congruence(reals(X), reals(K), shape, &crew.space)
    else:
        congruence(reals(X), reals(K), reals(X), shape, &crew.space)
    mirror(reals(X), shape)
    return without_padding(X, shape)


def rough_product(A, B, Budget budget):
    """Return A B to single precision."""
    cdef Shape shape = shape_like(A)
    cdef Crew crew = crew_for(shape, budget)
    A, B = with_padding(A, shape), with_padding(B, shape)
    C = np.empty_like(A)
    cdef double* spare = square(&crew.space, shape, 0)
    multiply_roughly(reals(C), reals(A), reals(B), shape, spare, &crew.space)
    return without_padding(C, shape)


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
