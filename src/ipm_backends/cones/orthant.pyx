"""The nonnegative orthant: the products are s_i z_i. See base.Cone for the methods."""

from libc.math cimport INFINITY

cimport cython


@cython.final
cdef class Orthant:
    cdef readonly int degree, row
    cdef Py_ssize_t z, s, w
    cdef const double[::1] point

    def __init__(self, layout, int row, int size):
        self.row, self.degree = row, size
        self.z, self.s, self.w = layout.z + row, layout.s + row, layout.w

    def unit(self, point):
        point[self.z:self.z + self.degree] = point[self.s:self.s + self.degree] = 1

    def scale(self, const double[::1] point, double[::1] trace, double[::1] w):
        self.point = point
        trace[self.row:self.row + self.degree] = 1
        return self.trial(point, 0, w)

    def diagonal(self, double[::1] out):
        """Write H = s/z, where ds + H dz is what the products prescribe."""
        cdef Py_ssize_t i
        cdef const double* z = &self.point[self.z]
        cdef const double* s = &self.point[self.s]
        cdef double* h = &out[self.row]
        for i in range(self.degree):
            h[i] = s[i] / z[i]

    def spectral(self, const double[::1] values, double[::1] r):
        cdef Py_ssize_t i
        cdef const double* source = &values[self.w]
        cdef double* out = &r[self.row]
        for i in range(self.degree):
            out[i] = source[i]

    def trial_spectral(self, values, r):
        self.spectral(values, r)

    def second_order(self, const double[::1] d, double[::1] r):
        cdef Py_ssize_t i
        cdef const double* dz = &d[self.z]
        cdef const double* ds = &d[self.s]
        cdef double* out = &r[self.row]
        for i in range(self.degree):
            out[i] = ds[i] * dz[i]

    def second_order_ratio(self, const double[::1] d):
        cdef Py_ssize_t i, z = self.z, s = self.s
        cdef double ratio = -INFINITY
        for i in range(self.degree):
            ratio = max(ratio, d[s + i] * d[z + i] / (self.point[s + i] * self.point[z + i]))
        return ratio

    def longest_step(self, const double[::1] d, double cap):
        cap = first_zero(&self.point[self.z], &d[self.z], self.degree, cap)
        return first_zero(&self.point[self.s], &d[self.s], self.degree, cap)

    cpdef bint trial(self, const double[::1] d, double alpha, double[::1] w):
        cdef Py_ssize_t i
        cdef const double* z = &self.point[self.z]
        cdef const double* s = &self.point[self.s]
        cdef const double* dz = &d[self.z]
        cdef const double* ds = &d[self.s]
        cdef double* out = &w[self.w]
        cdef double slack, product
        cdef int inside = 1
        for i in range(self.degree):
            slack = s[i] + alpha * ds[i]
            out[i] = product = slack * (z[i] + alpha * dz[i])
            inside &= <int>(slack > 0) & <int>(product > 0) & <int>(product < INFINITY)
        return inside

    def products(self, d, alpha, w):
        self.trial(d, alpha, w)

    def newton_side(self, const double[::1] r, double[::1] side):
        cdef Py_ssize_t i
        cdef const double* z = &self.point[self.z]
        cdef const double* change = &r[self.row]
        cdef double* out = &side[self.z]
        for i in range(self.degree):
            out[i] -= change[i] / z[i]

    def complete(self, const double[::1] r, double[::1] d):
        cdef Py_ssize_t i
        cdef const double* z = &self.point[self.z]
        cdef const double* s = &self.point[self.s]
        cdef const double* change = &r[self.row]
        cdef const double* dz = &d[self.z]
        cdef double* ds = &d[self.s]
        for i in range(self.degree):
            ds[i] = (change[i] - s[i] * dz[i]) / z[i]


cdef inline double first_zero(
    const double* v, const double* dv, Py_ssize_t size, double step
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        if v[i] + step * dv[i] < 0:
            step = -v[i] / dv[i]
    return step
