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
    #else
    #include <sched.h>
    #define take_next(p) __atomic_fetch_add(p, 1, __ATOMIC_RELAXED)
    #define publish(p) __atomic_store_n(p, 1, __ATOMIC_RELEASE)
    #define published(p) __atomic_load_n(p, __ATOMIC_ACQUIRE)
    #define give_way() sched_yield()
    #endif
    """
    int take_next(int* counter) nogil
    void publish(int* flag) nogil
    int published(int* flag) nogil
    void give_way() nogil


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


@cython.final
cdef class Panels:
    """The storage of L and D, in the elimination order."""

    def __init__(self, analysis, const double[::1] sign):
        self.n, self.count, self.sign = sign.shape[0], len(analysis.height), sign
        self.first, self.height, self.offset = analysis.first, analysis.height, analysis.offset
        self.row_start, self.row = analysis.row_start, analysis.row
        self.update_start, self.update = analysis.update_start, analysis.update
        self.tallest = analysis.height.max(initial=1)
        self.widest = np.diff(analysis.first).max(initial=1)
        self.L = np.empty(self.offset[self.count] + 1)
        self.D, self.mass, self.inverse = np.empty((3, self.n + 1))
        self.gathered = np.empty(self.tallest)
        self.finished = np.zeros(self.count + 1, dtype=np.int32)

    def workspace(self):
        """Return the scratch arrays of one thread."""
        return (
            np.empty(self.n + self.tallest, dtype=np.int32),
            np.empty(self.widest * (self.widest + self.tallest)),
        )

    def load(self, const double[::1] diagonal, const int64_t[::1] slot, const double[::1] values):
        """Start a factorisation from the diagonal and the other entries."""
        cdef int64_t k
        cdef int j
        with nogil:
            memset(&self.L[0], 0, 8 * self.L.shape[0])
            for k in range(slot.shape[0]):
                self.L[slot[k]] += values[k]
            for j in range(self.n):
                self.D[j] = diagonal[j]
            self.finished[:] = 0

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
                    publish(&self.finished[panel])
                task = take_next(&self.next_task)

    def solve(self, double[:, ::1] sides):
        """Overwrite each row with the solution of L D L' x = row."""
        if self.n:
            with nogil:
                self.substitute(&sides[0, 0], sides.shape[0])

    cdef void compute(self, int panel, int* place, int* local, double* work) noexcept nogil:
        cdef int column = self.first[panel], width = self.first[panel + 1] - column
        cdef int height = self.height[panel], i, source
        cdef double* block = &self.L[self.offset[panel]]
        cdef int64_t u
        for i in range(width):
            block[<int64_t>i * height + i] += self.D[column + i]
            self.mass[column + i] = fabs(block[<int64_t>i * height + i])
        if self.update_start[panel] < self.update_start[panel + 1]:
            for i in range(height):
                place[self.row[self.row_start[panel] + i]] = i
        for u in range(self.update_start[panel], self.update_start[panel + 1]):
            source = self.update[u, 0]
            while not published(&self.finished[source]):
                give_way()
            self.subtract(panel, source, self.update[u, 1], self.update[u, 2], place, local, work)
        self.factor_columns(block, column, width, height, height, work)

    cdef void subtract(
        self, int panel, int source, int top, int end, const int* place, int* local, double* work
    ) noexcept nogil:
        """Take L[top:] D L[top:end]' of the source from the panel."""
        cdef int width = self.first[source + 1] - self.first[source], stride = self.height[source]
        cdef int rows = stride - top, columns = end - top, i, j, k
        cdef int64_t height = self.height[panel]
        cdef const int* row = &self.row[self.row_start[source] + top]
        cdef double* part = &self.L[self.offset[source] + top]
        cdef double* pivot = &self.D[self.first[source]]
        cdef double* block = &self.L[self.offset[panel]]
        cdef double* target
        cdef double* update = work + columns * width
        cdef double* along
        cdef double factor
        if width == 1:
            for j in range(columns):
                target, factor = block + place[row[j]] * height, part[j] * pivot[0]
                self.mass[row[j]] += fabs(factor * part[j])
                for i in range(j, rows):
                    target[place[row[i]]] -= factor * part[i]
            return
        times_pivots(part, columns, width, stride, pivot, &self.mass[0], row, work)
        for i in range(rows):
            local[i] = place[row[i]]
        if <int64_t>rows * columns * width < 300 or columns == 1 and width < 4:
            for j in range(columns):
                target = block + local[j] * height
                for i in range(j, rows):
                    factor = 0
                    for k in range(width):
                        factor += part[k * stride + i] * work[k * columns + j]
                    target[local[i]] -= factor
        elif local[rows - 1] - local[0] == rows - 1:
            target = block + local[0] * (height + 1)
            product(rows, columns, width, -1, part, stride, work, 1, target, height)
        else:
            product(rows, columns, width, 1, part, stride, work, 0, update, rows)
            for j in range(columns):
                target, along = block + local[j] * height, update + <int64_t>j * rows
                for i in range(j, rows):
                    target[local[i]] -= along[i]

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
            own[j] = pivot = own[j] + self.sign[column + j] * self.shift * mass
            if not pivot * self.sign[column + j] > self.shift * mass / 4:
                pivot = self.sign[column + j] * max(fabs(pivot), self.boost * mass, 1e-100)
            self.D[column + j] = pivot
            self.inverse[column + j] = factor = 1 / pivot
            for i in range(j + 1, height):
                own[i] *= factor

    cdef void substitute(self, double* sides, int count) noexcept nogil:
        cdef int panel, side, column, width, height, below, i, j, unit = 1
        cdef double one = 1, minus = -1, zero = 0, value
        cdef double* gathered = &self.gathered[0]
        cdef double* block
        cdef double* x
        cdef const int* row
        for panel in range(self.count):
            column, height = self.first[panel], self.height[panel]
            width, row = self.first[panel + 1] - column, &self.row[self.row_start[panel]]
            for side in range(count):
                x, block = sides + <int64_t>side * self.n, &self.L[self.offset[panel]]
                if width < 4 or width * height < 200:
                    for j in range(width):
                        value = x[column + j]
                        for i in range(j + 1, height):
                            x[row[i]] -= value * block[i]
                        block += height
                    continue
                below = height - width
                dtrsv("L", "N", "U", &width, block, &height, x + column, &unit)
                dgemv(
                    "N", &below, &width, &one, block + width, &height, x + column, &unit, &zero,
                    gathered, &unit,
                )
                for i in range(below):
                    x[row[width + i]] -= gathered[i]
        for side in range(count):
            x = sides + <int64_t>side * self.n
            for j in range(self.n):
                x[j] *= self.inverse[j]
        for panel in range(self.count - 1, -1, -1):
            column, height = self.first[panel], self.height[panel]
            width, row = self.first[panel + 1] - column, &self.row[self.row_start[panel]]
            for side in range(count):
                x = sides + <int64_t>side * self.n
                if width < 4 or width * height < 200:
                    block = &self.L[self.offset[panel + 1]]
                    for j in range(width - 1, -1, -1):
                        block -= height
                        value = x[column + j]
                        for i in range(height - 1, j, -1):
                            value -= block[i] * x[row[i]]
                        x[column + j] = value
                    continue
                block, below = &self.L[self.offset[panel]], height - width
                for i in range(below):
                    gathered[i] = x[row[width + i]]
                dgemv(
                    "T", &below, &width, &minus, block + width, &height, gathered, &unit, &one,
                    x + column, &unit,
                )
                dtrsv("L", "T", "U", &width, block, &height, x + column, &unit)
