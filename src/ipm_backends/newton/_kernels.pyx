"""The loops around the factorisation: folding bounds, scaling rows, and residuals."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

cimport cython


@cython.final
cdef class FoldedSolver:
    """Solves with a factor from which the bounds were left out.

    A bound is a row a dx_j - h dz_i = r_i. It adds a^2/h to the diagonal of x_j. All indices
    are places in a direction vector; `source` lists the factor's nodes in elimination order.
    """

    cdef object substitute, sides
    cdef const int[::1] source, row, column
    cdef const double[::1] coefficient
    cdef double[::1] inverse, work

    def __init__(self, substitute, source, row, column, coefficient):
        self.substitute, self.source = substitute, source
        self.row, self.column, self.coefficient = row, column, coefficient
        self.inverse, self.sides = np.empty(len(row)), np.empty((1, len(source)))
        self.work = self.sides[0]

    def fold(self, double[::1] diagonal):
        """Add the bounds to a diagonal that holds h at each row."""
        cdef int k
        for k in range(self.row.shape[0]):
            self.inverse[k] = 1 / diagonal[self.row[k]]
            diagonal[self.column[k]] += self.coefficient[k] * self.coefficient[k] * self.inverse[k]

    def solve(self, double[::1] d):
        """Overwrite the right side with the solution."""
        cdef int k, i
        with nogil:
            for k in range(self.row.shape[0]):
                d[self.column[k]] += self.coefficient[k] * self.inverse[k] * d[self.row[k]]
            for k in range(self.source.shape[0]):
                self.work[k] = d[self.source[k]]
        self.substitute(self.sides)
        with nogil:
            for k in range(self.source.shape[0]):
                d[self.source[k]] = self.work[k]
            for k in range(self.row.shape[0]):
                i = self.row[k]
                d[i] = (self.coefficient[k] * d[self.column[k]] - d[i]) * self.inverse[k]


def scale_blocks(
    const double[::1] scalings,
    const int64_t[::1] scaling_at,
    const int[::1] sizes,
    const double[::1] columns,
    double[::1] out,
):
    """Multiply each short column by its cone's square matrix, stored by rows."""
    cdef int64_t k, at = 0
    cdef int i, j, size
    cdef double total
    with nogil:
        for k in range(sizes.shape[0]):
            size = sizes[k]
            for i in range(size):
                total = 0
                for j in range(size):
                    total += scalings[scaling_at[k] + i * size + j] * columns[at + j]
                out[at + i] = total
            at += size


@cython.final
cdef class Equations:
    """The linear optimality conditions (Px + A'z + c tau, Ax + s - b tau) of a cone program."""

    cdef const int[::1] start, index, p_start, p_index
    cdef const double[::1] value, p_value, b, c
    cdef int n, m
    cdef bint quadratic

    def __init__(self, problem):
        A, P = problem.A, problem.P
        self.m, self.n = A.shape
        self.start, self.index, self.value = A.indptr, A.indices, A.data
        self.b, self.c, self.quadratic = problem.b, problem.c, P is not None
        if self.quadratic:
            self.p_start, self.p_index, self.p_value = P.indptr, P.indices, P.data

    def apply(self, const double[::1] v):
        """Return the residuals at a point, or their change along a direction."""
        result = np.empty(self.n + self.m)
        cdef double[::1] out = result
        cdef int n = self.n, m = self.m, i, j, p
        cdef double tau = v[n + m], total, z
        with nogil:
            for j in range(n):
                total = self.c[j] * tau
                if self.quadratic:
                    for p in range(self.p_start[j], self.p_start[j + 1]):
                        total += self.p_value[p] * v[self.p_index[p]]
                out[j] = total
            for i in range(m):
                total, z = v[n + m + 1 + i] - self.b[i] * tau, v[n + i]
                for p in range(self.start[i], self.start[i + 1]):
                    j = self.index[p]
                    total += self.value[p] * v[j]
                    out[j] += self.value[p] * z
                out[n + i] = total
        return result

    def measure(self, const double[::1] v):
        """Return the residuals, the summed magnitudes of the terms of each, and x'Px."""
        residuals, sizes = np.empty(self.n + self.m), np.empty(self.n + self.m)
        cdef double[::1] out = residuals, size = sizes
        cdef int n = self.n, m = self.m, i, j, p
        cdef double tau = v[n + m], total, magnitude, term, z, curvature = 0
        with nogil:
            for j in range(n):
                total = magnitude = 0
                if self.quadratic:
                    for p in range(self.p_start[j], self.p_start[j + 1]):
                        term = self.p_value[p] * v[self.p_index[p]]
                        total += term
                        magnitude += fabs(term)
                    curvature += total * v[j]
                out[j], size[j] = total + self.c[j] * tau, magnitude + fabs(self.c[j] * tau)
            for i in range(m):
                total, z = v[n + m + 1 + i] - self.b[i] * tau, v[n + i]
                magnitude = fabs(self.b[i] * tau)
                for p in range(self.start[i], self.start[i + 1]):
                    j = self.index[p]
                    term = self.value[p] * v[j]
                    total += term
                    magnitude += fabs(term)
                    term = self.value[p] * z
                    out[j] += term
                    size[j] += fabs(term)
                out[n + i], size[n + i] = total, magnitude
        return residuals, sizes, curvature


cdef inline double worse(double error, double other) noexcept nogil:
    return error if other <= error else (other if other == other else INFINITY)


def summarise(
    const double[::1] point,
    const double[::1] residual,
    const double[::1] size,
    const double[::1] floor,
    Py_ssize_t begin,
    Py_ssize_t end,
):
    """Return figures of the residuals from begin to end; `floor` has one entry or one for each.

    The largest of |residual|/(size + floor), of |residual|, of size and of |point|; point'residual.
    """
    cdef double relative = 0, absolute = 0, terms = 0, entry = 0, effect = 0, scale, error
    cdef Py_ssize_t i, step = floor.shape[0] > 1
    with nogil:
        for i in range(begin, end):
            error, scale = fabs(residual[i]), size[i] + floor[i * step]
            if not error <= relative * scale:
                relative = worse(relative, error / scale)
            absolute, terms = max(absolute, error), max(terms, size[i])
            entry = max(entry, fabs(point[i]))
            effect += point[i] * residual[i]
    return relative, absolute, terms, entry, effect


def error_weights(
    const double[::1] point,
    const double[::1] residual,
    const double[::1] size,
    Py_ssize_t n,
    double floor,
    double gap,
    double forcing,
):
    """Return one over the error allowed to a direction in each linear equation.

    That is `forcing` times the iterate's own relative error, in the first n equations or in the
    rest. It is less where a huge multiplier would carry the error into the gap.
    """
    result = np.empty(size.shape[0])
    cdef double[::1] weight = result
    cdef double[2] error = [0, 0]
    cdef double total = gap, scale, carried = 10 / (forcing * gap)
    cdef Py_ssize_t i
    cdef int part
    with nogil:
        for i in range(size.shape[0]):
            scale = size[i] + floor
            total += fabs(point[i]) * scale
            if fabs(residual[i]) > error[i >= n] * scale:
                error[i >= n] = fabs(residual[i]) / scale
        for part in range(2):
            error[part] = 1 / (forcing * min(max(error[part], gap / total), 1e-2))
        for i in range(size.shape[0]):
            scale = 1 / (size[i] + floor)
            weight[i] = min(max(error[i >= n] * scale, carried * fabs(point[i])), 1e16 * scale)
    return result


def split_error(
    const double[::1] error,
    const double[::1] weight,
    const double[::1] d,
    const double[::1] point,
    double t,
    const double[::1] sign,
    double proximal,
):
    """Return a direction's largest weighted error, and the squared norms of its two causes.

    The bias is the proximal term, where `sign` is not 0, times d - t point. The rest is rounding.
    """
    cdef double peak = 0, biased = 0, rounded = 0, bias, whole
    cdef Py_ssize_t i
    with nogil:
        for i in range(error.shape[0]):
            whole = error[i] * weight[i]
            bias = proximal * sign[i] * (d[i] - t * point[i]) * weight[i]
            peak = max(peak, fabs(whole))
            biased += bias * bias
            rounded += (whole - bias) * (whole - bias)
    return peak, biased, rounded
