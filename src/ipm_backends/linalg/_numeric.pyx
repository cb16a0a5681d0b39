"""Left-looking supernodal LDL' without pivoting, and its triangular solves.

A panel is a dense column-major block of consecutive columns with one list of rows. Each panel
takes its updates in a fixed order, so the bits do not depend on which thread computes it.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv

cimport cython


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <windows.h>
    #define take_next(p) (InterlockedIncrement((volatile long *)(p)) - 1)
    #define publish(p) InterlockedExchange((volatile long *)(p), 1)
    #define published(p) InterlockedOr((volatile long *)(p), 0)
    #define give_way() SwitchToThread()
    #define prefetch(p) ((void)0)
    #else
    #include <sched.h>
    #define take_next(p) __atomic_fetch_add(p, 1, __ATOMIC_RELAXED)
    #define publish(p) __atomic_store_n(p, 1, __ATOMIC_RELEASE)
    #define published(p) __atomic_load_n(p, __ATOMIC_ACQUIRE)
    #define give_way() sched_yield()
    #define prefetch(p) __builtin_prefetch(p)
    #endif
    """
    int take_next(int* counter) nogil
    void publish(int* flag) nogil
    int published(int* flag) nogil
    void give_way() nogil
    void prefetch(const void* address) nogil


cdef enum:
    STRIP = 192  # rows of an update that are formed at a time, so that they stay in cache


# Together in one cache line, since each update reads them for a distant panel.
cdef struct Panel:
    double* block
    const int* row
    int first
    int width
    int height
    int finished


include "substitution.pxi"


cdef inline void product(
    int m, int n, int k, double alpha, double* a, int lda, double* b, double beta, double* c,
    int ldc,
) noexcept nogil:
    """c = alpha a b' + beta c, for a packed n by k matrix b."""
    dgemm("N", "T", &m, &n, &k, &alpha, a, &lda, b, &n, &beta, c, &ldc)


cdef inline void times_pivots(
    const double* block, int rows, int width, int stride, const double* pivot, double* mass,
    const int* index, double* out,
) noexcept nogil:
    """out = block D, adding the size of each row's diagonal update to its mass."""
    cdef int j, k
    cdef double entry
    for k in range(width):
        for j in range(rows):
            entry = block[<int64_t>k * stride + j]
            out[k * rows + j] = entry * pivot[k]
            mass[index[j] if index != NULL else j] += fabs(entry * entry * pivot[k])


cdef inline void subtract_column(
    Panel* into, const Panel* source, int top, int end, const int* place, double* mass
) noexcept nogil:
    cdef const double* entry = source.block  # the first is the pivot
    cdef const int* row = source.row
    cdef double* target
    cdef double factor
    cdef int i, j
    for j in range(top, end):
        target, factor = into.block + <int64_t>place[row[j]] * into.height, entry[j] * entry[0]
        mass[row[j]] += fabs(factor * entry[j])
        for i in range(j, source.height):
            target[place[row[i]]] -= factor * entry[i]


cdef inline void subtract_thin(
    double* target, const int* local, int rows, const double* part, int64_t stride,
    const double* factor, int step, int width,
) noexcept nogil:
    """target[local] -= part factor, four columns at a time."""
    cdef double f0, f1, f2, f3
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef const double* d
    cdef int i, k
    for k in range(0, width, 4):
        a, f0 = part + k * stride, factor[k * step]
        b, f1 = a, 0
        if k + 1 < width:
            b, f1 = a + stride, factor[(k + 1) * step]
        if k + 2 >= width:
            for i in range(rows):
                target[local[i]] -= f0 * a[i] + f1 * b[i]
            return
        c, f2 = b + stride, factor[(k + 2) * step]
        d, f3 = c, 0
        if k + 3 < width:
            d, f3 = c + stride, factor[(k + 3) * step]
        for i in range(rows):
            target[local[i]] -= (f0 * a[i] + f1 * b[i]) + (f2 * c[i] + f3 * d[i])


@cython.final
cdef class Panels:
    """The storage of L and D, in the elimination order."""

    cdef readonly int n, count
    cdef readonly double[::1] L, D, mass  # the mass of a replaced pivot is -1
    cdef double[::1] inverse, gathered
    cdef const double[::1] sign
    cdef const int[::1] row
    cdef const int64_t[::1] update_start
    cdef const int[:, ::1] update
    cdef unsigned char[::1] panel_bytes
    cdef Panel* panel
    cdef int next_task, tallest, widest
    cdef public double shift, boost

    def __init__(self, analysis, const double[::1] sign):
        cdef const int[::1] first = analysis.first, height = analysis.height
        cdef const int64_t[::1] offset = analysis.offset, row_start = analysis.row_start
        cdef int k
        self.n, self.count, self.sign = sign.shape[0], height.shape[0], sign
        self.row, self.update_start = analysis.row, analysis.update_start
        self.update = analysis.update
        self.L = np.empty(offset[self.count] + 1)
        self.D, self.mass, self.inverse = np.empty((3, self.n + 1))
        self.panel_bytes = np.empty((self.count + 1) * sizeof(Panel), dtype=np.uint8)
        self.panel = <Panel*>&self.panel_bytes[0]
        self.tallest = self.widest = 1
        for k in range(self.count):
            self.panel[k].block, self.panel[k].row = &self.L[offset[k]], &self.row[row_start[k]]
            self.panel[k].first, self.panel[k].width = first[k], first[k + 1] - first[k]
            self.panel[k].height = height[k]
            self.tallest = max(self.tallest, height[k])
            self.widest = max(self.widest, self.panel[k].width)
        self.gathered = np.empty(self.tallest)

    def workspace(self):
        """Return the scratch arrays of one thread."""
        return (
            np.empty(self.n + self.tallest, dtype=np.int32),
            np.empty(self.widest * (self.widest + STRIP)),
        )

    def load(self, const int64_t[::1] slot, const double[::1] values, int parts, int part):
        """Clear one part of the storage, and add the entries that lie in it."""
        cdef int64_t k, size = self.L.shape[0]
        cdef int64_t begin = size * part // parts, end = size * (part + 1) // parts
        with nogil:
            memset(&self.L[begin], 0, 8 * (end - begin))
            for k in range(slot.shape[0]):
                if begin <= slot[k] < end:
                    self.L[slot[k]] += values[k]

    def begin(self, const double[::1] diagonal, const int[::1] order):
        """Take the diagonal, which is not yet in the elimination order."""
        cdef int j
        for j in range(self.n):
            self.D[j] = diagonal[order[j]]
        for j in range(self.count):
            self.panel[j].finished = 0

    def rewind(self):
        """Let the next calls of `run` begin at their first task."""
        self.next_task = 0

    def run(self, const int[:, ::1] tasks, int[::1] integers, double[::1] reals):
        """Compute the panels of each task. Threads that call this together share the tasks."""
        cdef int task, panel
        with nogil:
            task = take_next(&self.next_task)
            while task < tasks.shape[0]:
                for panel in range(tasks[task, 0], tasks[task, 1]):
                    self.compute(panel, &integers[0], &integers[self.n], &reals[0])
                    publish(&self.panel[panel].finished)
                task = take_next(&self.next_task)

    def solve(self, double[:, ::1] sides):
        """Overwrite each row with the solution of L D L' x = row."""
        if not self.n:
            return
        cdef double* x = &sides[0, 0]
        cdef double* gathered = &self.gathered[0]
        cdef const double* inverse = &self.inverse[0]
        cdef Py_ssize_t side, count = sides.shape[0]
        cdef int k
        with nogil:
            for k in range(self.count):
                for side in range(count):
                    forward(self.panel + k, x + side * self.n, gathered)
            for k in range(self.count - 1, -1, -1):
                for side in range(count):
                    backward(self.panel + k, inverse, x + side * self.n, gathered)

    cdef void compute(self, int panel, int* place, int* local, double* work) noexcept nogil:
        cdef Panel* own = self.panel + panel
        cdef Panel* source
        cdef int i
        cdef int64_t u, stride = own.height, updates = self.update.shape[0]
        for i in range(own.width):
            own.block[i * stride + i] += self.D[own.first + i]
            self.mass[own.first + i] = fabs(own.block[i * stride + i])
        if self.update_start[panel] < self.update_start[panel + 1]:
            for i in range(own.height):
                place[own.row[i]] = i
        for u in range(self.update_start[panel], self.update_start[panel + 1]):
            if u + 8 < updates:
                prefetch(self.panel + self.update[u + 8, 0])
                source = self.panel + self.update[u + 4, 0]
                prefetch(source.block + self.update[u + 4, 1])
                prefetch(source.row + self.update[u + 4, 1])
            source = self.panel + self.update[u, 0]
            while not published(&source.finished):
                give_way()
            if source.width == 1:
                subtract_column(
                    own, source, self.update[u, 1], self.update[u, 2], place, &self.mass[0]
                )
            else:
                self.subtract(own, source, self.update[u, 1], self.update[u, 2], place, local, work)
        self.factor_columns(own.block, own.first, own.width, own.height, own.height, work)

    cdef void subtract(
        self, Panel* into, Panel* source, int top, int end, const int* place, int* local,
        double* work,
    ) noexcept nogil:
        """Take L[top:] D L[top:end]' of the source from a panel."""
        cdef int width = source.width, stride = source.height
        cdef int rows = stride - top, columns = end - top, i, j, begin, strip
        cdef int64_t height = into.height
        cdef double* part = source.block + top
        cdef double* update = work + columns * width
        cdef double* target
        cdef double* along
        times_pivots(
            part, columns, width, stride, &self.D[source.first], &self.mass[0], source.row + top,
            work,
        )
        for i in range(rows):
            local[i] = place[source.row[top + i]]
        if width <= 4 or columns <= 2 or <int64_t>rows * columns * width < 600:
            for j in range(columns):
                subtract_thin(
                    into.block + local[j] * height, local + j, rows - j, part + j, stride,
                    work + j, columns, width,
                )
        elif local[rows - 1] - local[0] == rows - 1:
            target = into.block + local[0] * (height + 1)
            product(rows, columns, width, -1, part, stride, work, 1, target, height)
        else:
            begin = 0
            while begin < rows:
                strip = min(<int>STRIP, rows - begin)
                product(strip, columns, width, 1, part + begin, stride, work, 0, update, strip)
                for j in range(columns):
                    target, along = into.block + local[j] * height, update + j * strip - begin
                    for i in range(max(j, begin), begin + strip):
                        target[local[i]] -= along[i]
                begin += strip

    cdef void factor_columns(
        self, double* block, int column, int width, int height, int stride, double* work
    ) noexcept nogil:
        """Factorise a dense trapezoid, halving it until plain loops are as fast as BLAS."""
        cdef int half = (width // 2 + 3) // 4 * 4, i, j, k
        cdef double* own
        cdef double* other
        cdef double pivot, factor, mass
        if width > 4 and (width > 12 or height > 40):
            self.factor_columns(block, column, half, height, stride, work)
            own = block + <int64_t>half * (stride + 1)
            times_pivots(
                block + half, width - half, half, stride, &self.D[column],
                &self.mass[column + half], NULL, work,
            )
            product(
                height - half, width - half, half, -1, block + half, stride, work, 1, own, stride
            )
            self.factor_columns(own, column + half, width - half, height - half, stride, work)
            return
        for j in range(width):
            own, mass = block + <int64_t>j * stride, self.mass[column + j]
            for k in range(j):
                other = block + <int64_t>k * stride
                factor = other[j] * self.D[column + k]
                mass += fabs(factor * other[j])
                for i in range(j, height):
                    own[i] -= factor * other[i]
            pivot = own[j] + self.sign[column + j] * self.shift * mass
            if not pivot * self.sign[column + j] > self.shift * mass / 4:
                pivot = self.sign[column + j] * max(fabs(pivot), self.boost * mass, 1e-100)
                mass = -1
            own[j] = self.D[column + j] = pivot
            self.mass[column + j] = mass
            self.inverse[column + j] = factor = 1 / pivot
            for i in range(j + 1, height):
                own[i] *= factor
