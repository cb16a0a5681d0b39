"""LAPACK's symmetric eigenvalue routine in two stages, so that threads can share the second."""

import numpy as np

from cython cimport floating
from scipy.linalg.cython_lapack cimport dormtr, dstedc, dsytrd, sormtr, sstedc, ssytrd


cdef enum:
    BLOCK = 65  # with room for blocks of this size, LAPACK takes its fast paths


def solve_tridiagonal(floating[:, ::1] matrix):
    """Write a symmetric matrix as Q T Q', and overwrite it with the reflections that make up Q.

    Return the reflections' weights, the eigenvalues, and T's eigenvectors as rows.
    """
    cdef int n = matrix.shape[0], reals = n * (n + BLOCK) + 1, integers = 5 * n + 3, info = 0
    kind = np.float32 if floating is float else np.float64
    result = np.zeros(n, kind), np.empty(n, kind), np.empty((n, n), kind)
    cdef floating[::1] weights = result[0], values = result[1]
    cdef floating[:, ::1] rows = result[2]
    cdef floating[::1] beside = np.zeros(n, kind), work = np.empty(reals, kind)
    cdef int[::1] indices = np.empty(integers, np.int32)
    cdef floating* a = &matrix[0, 0]
    cdef floating* d = &values[0]
    cdef floating* e = &beside[0]
    cdef floating* z = &rows[0, 0]
    with nogil:
        if floating is float:
            ssytrd("L", &n, a, &n, d, e, &weights[0], &work[0], &reals, &info)
        else:
            dsytrd("L", &n, a, &n, d, e, &weights[0], &work[0], &reals, &info)
    if not (np.isfinite(values).all() and np.isfinite(beside).all()):
        raise np.linalg.LinAlgError("the matrix has overflowed")
    with nogil:
        if floating is float:
            sstedc("I", &n, d, e, z, &n, &work[0], &reals, &indices[0], &integers, &info)
        else:
            dstedc("I", &n, d, e, z, &n, &work[0], &reals, &indices[0], &integers, &info)
    if info:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return result


def reflect(floating[:, ::1] reflections, floating[::1] weights, floating[:, ::1] rows):
    """Multiply each row by Q. LAPACK may write to `reflections` meanwhile."""
    cdef int count = rows.shape[0], n = rows.shape[1], reals = BLOCK * (count + BLOCK), info = 0
    cdef floating[::1] work = np.empty(reals, np.float32 if floating is float else np.float64)
    cdef floating* q = &reflections[0, 0]
    cdef floating* z = &rows[0, 0]
    with nogil:
        if floating is float:
            sormtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &reals, &info)
        else:
            dormtr("L", "L", "N", &n, &count, q, &n, &weights[0], z, &n, &work[0], &reals, &info)
