# The exact tangent of complementarity in the symmetric cones. With v = s - z, s is the positive
# part of v. In v's eigenvectors, ds is then a share of each entry of dv, and dz is ds - dv.

@cython.final
cdef class Tangents:
    """frames: each block's eigenvectors and then its shares."""

    cdef list held
    cdef tuple soc, psd
    cdef double* v
    cdef double* frames
    cdef double* scratch
    cdef Py_ssize_t zero, linear

    def __init__(self, cones, v):
        self.held, self.soc, self.psd = [v], cones.soc, cones.psd
        self.v, self.zero, self.linear = reals(sized(v, cones.rows)), cones.zero, cones.linear
        cdef Py_ssize_t entries = 0, most = 0, row = self.linear + sum(self.soc)
        cdef int n
        for n in self.psd:
            entries, most = entries + <Py_ssize_t>n * n, max(most, n)
        self.frames = room_for_reals(self.held, 2 * entries, False)
        self.scratch = room_for_reals(self.held, 2 * most * most + 12 * most + 4, False)
        cdef double* frame = self.frames
        for n in self.psd:
            find_frame(frame, self.v + row, n, self.scratch)
            frame, row = frame + 2 * <Py_ssize_t>n * n, row + <Py_ssize_t>n * (n + 1) // 2

    cdef int sharpen(self, double* ds, double* dz) except -1:
        """Move both onto the tangent, and keep ds - dz in the curved cones."""
        cdef Py_ssize_t i, row = self.linear
        cdef const double* frame = self.frames
        cdef int n
        for i in range(self.zero, self.linear):
            if self.v[i] > -WEAK:
                dz[i] = 0
            else:
                ds[i] = 0
        for n in self.soc:
            sharpen_second_order(self.v + row, n, ds + row, dz + row)
            row += n
        for n in self.psd:
            sharpen_block(frame, n, ds + row, dz + row, self.scratch)
            frame, row = frame + 2 * <Py_ssize_t>n * n, row + <Py_ssize_t>n * (n + 1) // 2
        return 0


cdef void sharpen_second_order(const double* v, int size, double* ds, double* dz) noexcept:
    cdef double tail = 0, along = 0, upper, share, dv
    cdef int i
    for i in range(1, size):
        tail, along = tail + v[i] * v[i], along + v[i] * (ds[i] - dz[i])
    tail = sqrt(tail)
    if tail <= fabs(v[0]):
        memset(dz if v[0] > 0 else ds, 0, size * sizeof(double))
        return
    along /= tail
    upper, share = (ds[0] - dz[0] + along) / 2, (1 + v[0] / tail) / 2
    for i in range(size):
        dv = ds[i] - dz[i]
        ds[i] = share * dv + (upper - share * along) * v[i] / tail if i else upper
        dz[i] = ds[i] - dv


cdef int find_frame(double* Q, const double* v, int n, double* scratch) except -1:
    cdef Py_ssize_t i, j, at = 0, entries = <Py_ssize_t>n * n
    cdef int info = 0, room = 2 * entries + 6 * n + 1, whole_room = 5 * n + 3
    cdef double* values = scratch + room
    cdef double* share = Q + entries
    for i in range(n):
        for j in range(i + 1):
            Q[i * n + j], at = v[at] * (1 if i == j else M_SQRT1_2), at + 1
    dsyevd("V", "U", &n, Q, &n, values, scratch, &room, <int*>(values + n), &whole_room, &info)
    if info:
        raise Stall("the eigenvalues of a semidefinite block were not found")
    for i in range(n):
        for j in range(n):
            share[i * n + j] = max(values[i], 0.0) + max(values[j], 0.0)
            share[i * n + j] /= fabs(values[i]) + fabs(values[j]) + 1e-300
    return 0


cdef void sharpen_block(const double* Q, int n, double* ds, double* dz, double* X) noexcept:
    cdef Py_ssize_t i, j, at = 0, entries = <Py_ssize_t>n * n
    cdef double* Y = X + entries
    cdef double dv, one = 1, none = 0
    for i in range(n):
        for j in range(i + 1):
            X[i * n + j] = X[j * n + i] = (ds[at] - dz[at]) * (1 if i == j else M_SQRT1_2)
            at += 1
    dgemm("T", "N", &n, &n, &n, &one, <double*>Q, &n, X, &n, &none, Y, &n)
    dgemm("N", "N", &n, &n, &n, &one, Y, &n, <double*>Q, &n, &none, X, &n)
    for i in range(entries):
        X[i] *= Q[entries + i]
    dgemm("N", "N", &n, &n, &n, &one, <double*>Q, &n, X, &n, &none, Y, &n)
    dgemm("N", "T", &n, &n, &n, &one, Y, &n, <double*>Q, &n, &none, X, &n)
    at = 0
    for i in range(n):
        for j in range(i + 1):
            dv = ds[at] - dz[at]
            ds[at] = X[i * n + j] * (1 if i == j else M_SQRT2)
            dz[at], at = ds[at] - dv, at + 1
