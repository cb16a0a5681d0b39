from libc.math cimport sqrt


cdef class Cone:
    cdef readonly int degree, row
    cdef Py_ssize_t z, s, w
    cdef list held
    cdef int count, longest_short
    cdef int* start
    cdef int* size
    cdef double* scalings
    cdef double* up
    cdef double* down

    cdef int unit(self, double* point) except -1
    cdef int smooth(self, double* point, double mu) except -1
    cdef bint scale(self, double* point, double* trace, double* w) except -1
    cdef int diagonal(self, double* out) except -1
    cdef int spectral(self, const double* values, double* r) except -1
    cdef int second_order(self, const double* d, double* r) except -1
    cdef double second_order_ratio(self, const double* d) except? -1
    cdef double longest_step(self, const double* d, double cap) except? -1
    cdef bint trial(self, const double* d, double alpha, double* w) except -1
    cdef int products(self, const double* d, double alpha, double* w) except -1
    cdef int trial_spectral(self, const double* values, double* r) except -1
    cdef int newton_side(self, const double* r, double* side) except -1
    cdef int complete(self, const double* r, double* d) except -1
    cdef void take_more_care(self) noexcept
    cdef void sharpen(self) noexcept


cdef inline double smoothed(double v, double mu) noexcept nogil:
    """Return the a > 0 with a - mu/a = v."""
    cdef double root = sqrt(v * v + 4 * mu)
    return (v + root) / 2 if v > 0 else 2 * mu / (root - v)
