"""LAPACK's symmetric eigenvalue routine in two stages, so that threads can share the second."""

import numpy as np

from cython cimport floating
from scipy.linalg.cython_lapack cimport (
    chetrd, cunmtr, dormtr, dstedc, dsytrd, sormtr, sstedc, ssytrd, zhetrd, zunmtr,
)

ctypedef float complex single_complex
ctypedef double complex double_complex

ctypedef fused entry:
    float
    double
    single_complex
    double_complex


cdef enum:
    BLOCK = 65  # with room for blocks of this size, LAPACK takes its fast paths


def solve_tridiagonal(matrix):
    """Write a Hermitian matrix as Q T Q', and overwrite it with the reflections that make up Q.

    Return the reflections' weights, the eigenvalues, and T's eigenvectors as rows.
    """
    n, real = len(matrix), matrix.real.dtype
    weights, values, beside = np.zeros(n, matrix.dtype), np.empty(n, real), np.zeros(n, real)
    _reduce(matrix, weights, values, beside, np.empty(n * BLOCK, matrix.dtype))
    if not (np.isfinite(values).all() and np.isfinite(beside).all()):
        raise np.linalg.LinAlgError("the matrix has overflowed")
    rows = np.empty((n, n), real)
    _diagonalise(values, beside, rows, np.empty(n * (n + BLOCK) + 1, real))
    return weights, values, rows.astype(matrix.dtype, copy=False)


def _reduce(entry[:, ::1] matrix, entry[::1] weights, values, beside, entry[::1] work):
    cdef int n = matrix.shape[0], size = work.shape[0], info = 0
    cdef unsigned char[::1] first = values.view(np.uint8), second = beside.view(np.uint8)
    cdef void* d = &first[0]
    cdef void* e = &second[0]
    cdef entry* a = &matrix[0, 0]
    with nogil:
        if entry is float:
            ssytrd("L", &n, a, &n, <float*>d, <float*>e, &weights[0], &work[0], &size, &info)
        elif entry is double:
            dsytrd("L", &n, a, &n, <double*>d, <double*>e, &weights[0], &work[0], &size, &info)
        elif entry is single_complex:
            chetrd("L", &n, a, &n, <float*>d, <float*>e, &weights[0], &work[0], &size, &info)
        else:
            zhetrd("L", &n, a, &n, <double*>d, <double*>e, &weights[0], &work[0], &size, &info)


def _diagonalise(floating[::1] d, floating[::1] e, floating[:, ::1] rows, floating[::1] work):
    cdef int n = d.shape[0], reals = work.shape[0], integers = 5 * n + 3, info = 0
    cdef int[::1] indices = np.empty(integers, np.int32)
    cdef floating* z = &rows[0, 0]
    with nogil:
        if floating is float:
            sstedc("I", &n, &d[0], &e[0], z, &n, &work[0], &reals, &indices[0], &integers, &info)
        else:
            dstedc("I", &n, &d[0], &e[0], z, &n, &work[0], &reals, &indices[0], &integers, &info)
    if info:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")


def reflect(entry[:, ::1] reflections, entry[::1] weights, entry[:, ::1] rows):
    """Multiply each row by Q. LAPACK may write to `reflections` meanwhile."""
    cdef int count = rows.shape[0], n = rows.shape[1], size = BLOCK * (count + BLOCK), info = 0
    cdef entry[::1] work = np.empty(size, np.asarray(weights).dtype)
    cdef entry* q = &reflections[0, 0]
    cdef entry* z = &rows[0, 0]
    with nogil:
        if entry is float:
            sormtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &size, &info)
        elif entry is double:
            dormtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &size, &info)
        elif entry is single_complex:
            cunmtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &size, &info)
        else:
            zunmtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &size, &info)
