"""Finds complex matrices in their real form, and keeps each of their numbers once.

Modelling tools write a Hermitian matrix as [[Re, -Im], [Im, Re]], so every number has a *twin*. In
the block [[t I, X], [X', t I]] of a norm they write X so, and each of the two parts of the rows has
its own real and imaginary half. With one row for both twins, a variable's entries are columns of
their own, and the arithmetic is complex. The twins share that row's dual evenly.
"""

from dataclasses import replace

from ..cones.triangle import Hermitian
from ..problem import trusted_program

from libc.math cimport fabs
from libc.stdint cimport int64_t

cimport cython
cimport numpy as cnp

from ...core._arrays cimport wrap_csr
from ...core.raw cimport (
    ints, longs, new_ints, new_reals, peak_of, reals, room, room_for_ints, sized,
)
from ...linalg.faint cimport ROUNDING
from .program cimport Program, program, row_length

cnp.import_array()


cdef struct Halves:  # how the 2 order rows of a real matrix stand for those of a complex one
    int order
    int first  # so many have their real and then their imaginary rows; the others follow likewise


cdef struct Twins:  # two rows of A, of which the second is the first times `sign`
    int64_t one
    int64_t other
    double sign


@cython.final
cdef class ComplexBlocks:
    """Halves the order of each such block. It is `Hermitian`, or real if it has no imaginary part.

    Nothing but a path reads a Hermitian block, so this reduction comes last.
    """

    cdef readonly object problem
    cdef list held
    cdef Twins* twins  # for each row of `problem`; a row outside those blocks is its own twin
    cdef Py_ssize_t rows, original_rows

    def __init__(self, original):
        self.problem, self.held = original, []
        cdef Program p = program(original)
        cdef tuple orders = tuple(original.cones.psd)
        block_starts = original.cones.psd_starts
        cdef const int64_t* starts = longs(block_starts)
        cdef Py_ssize_t k, order, count = len(orders)
        cdef int* first = room_for_ints(self.held, count, True)
        cdef bint found = False
        for k, order in enumerate(orders):
            if order % 2 == 0:
                first[k] = find_halves(&p, starts[k], order // 2)
                found |= first[k] > 0
        if not found:
            return
        self.twins, self.original_rows = <Twins*>room(self.held, p.m * sizeof(Twins), False), p.m
        cdef list reduced = list(orders)
        self.keep(0, starts[0])
        for k, order in enumerate(orders):
            if first[k]:
                reduced[k] = self.pair(&p, starts[k], Halves(order // 2, first[k]))
            else:
                self.keep(starts[k], starts[k + 1])
        self.keep(starts[count], p.m)
        A, b = self.gather(&p)
        cones = replace(original.cones, psd=tuple(reduced))
        self.problem = trusted_program(original.c, A, b, cones, original.P, original.offset)

    cdef void keep(self, int64_t begin, int64_t end) noexcept:
        cdef int64_t row
        for row in range(begin, end):
            self.add(Twins(row, row, 1))

    cdef inline void add(self, Twins twins) noexcept:
        self.twins[self.rows], self.rows = twins, self.rows + 1

    cdef object pair(self, const Program* p, int64_t row, Halves halves):
        """List a block's twins in their packed order. Return its new order."""
        cdef bint imaginary = has_imaginary_part(p, row, halves)
        cdef int i, j
        for i in range(halves.order):
            for j in range(i + 1):
                self.add(real_twins(row, halves, i, j))
                if imaginary and j < i:
                    self.add(imaginary_twins(row, halves, i, j))
        return Hermitian(halves.order) if imaginary else halves.order

    cdef tuple gather(self, const Program* p):
        """Return A and b on the first of all twins."""
        cdef Py_ssize_t i, e, row
        starts, sides = new_ints(self.rows + 1, False), new_reals(self.rows, False)
        cdef int* start = ints(starts)
        cdef double* b = reals(sides)
        start[0] = 0
        for i in range(self.rows):
            row = self.twins[i].one
            start[i + 1], b[i] = start[i] + row_length(&p.A, row), p.b[row]
        columns, values = new_ints(start[self.rows], False), new_reals(start[self.rows], False)
        cdef int* index = ints(columns)
        cdef double* value = reals(values)
        for i in range(self.rows):
            row = self.twins[i].one
            for e in range(p.A.start[row], p.A.start[row + 1]):
                index[0], value[0] = p.A.index[e], p.A.value[e]
                index, value = index + 1, value + 1
        return wrap_csr(starts, columns, values, p.n), sides

    def restore(self, x, s, z, certificate):
        return x, self.spread(s, 1), self.spread(z, 0.5)

    cdef object spread(self, given, double share):
        """Give both twins that share of their row's number."""
        cdef const double* v = reals(sized(given, self.rows))
        result = new_reals(self.original_rows, True)
        cdef double* out = reals(result)
        cdef Twins twins
        cdef Py_ssize_t i
        for i in range(self.rows):
            twins = self.twins[i]
            out[twins.one] = v[i] if twins.one == twins.other else share * v[i]
            out[twins.other] = twins.sign * out[twins.one]
        return result


cdef inline int64_t place(int64_t i, int64_t j) noexcept:
    return i * (i + 1) // 2 + j if i > j else j * (j + 1) // 2 + i


cdef inline int real_row(Halves halves, int i) noexcept:
    return i if i < halves.first else i + halves.first


cdef inline int imaginary_row(Halves halves, int i) noexcept:
    return i + (halves.first if i < halves.first else halves.order)


cdef inline Twins real_twins(int64_t row, Halves h, int i, int j) noexcept:
    """Return where a block that begins at `row` holds the real part of its entry (i, j)."""
    cdef int64_t other = place(imaginary_row(h, i), imaginary_row(h, j))
    return Twins(row + place(real_row(h, i), real_row(h, j)), row + other, 1)


cdef inline Twins imaginary_twins(int64_t row, Halves h, int i, int j) noexcept:
    """On the diagonal they are one row, which is its own negative."""
    cdef int64_t other = place(real_row(h, i), imaginary_row(h, j))
    return Twins(row + place(imaginary_row(h, i), real_row(h, j)), row + other, -1)


cdef bint has_imaginary_part(const Program* p, int64_t row, Halves halves) noexcept:
    cdef int i, j
    for i in range(halves.order):
        for j in range(i):
            if is_used(p, imaginary_twins(row, halves, i, j).one):
                return True
    return False


cdef inline bint is_used(const Program* p, int64_t row) noexcept:
    return row_length(&p.A, row) or p.b[row]


cdef struct Slack:  # by which twins may differ, since sums in another order round otherwise
    double A
    double b


cdef int find_halves(const Program* p, int64_t row, int order) except -1:
    """Return the `first` of the halves under which every row agrees with its twin, or 0.

    The empty rows are passed over, so that each wrong guess ends after a few steps.
    """
    cdef int64_t size = place(2 * order, 0), begin = p.A.start[row]
    cdef int64_t k, entries = p.A.start[row + size] - begin
    cdef Slack slack = Slack(
        ROUNDING * peak_of(p.A.value + begin, entries), ROUNDING * peak_of(p.b + row, size)
    )
    cdef list held = []
    cdef int* used = NULL
    cdef int64_t count = 0
    cdef int first
    cdef Halves halves
    for first in range(order, 0, -1):
        halves = Halves(order, first)
        if not diagonals_agree(p, row, halves, slack):
            continue
        if not used:
            used = room_for_ints(held, 2 * size, False)
            count = list_used(p, row, 2 * order, used)
        for k in range(count):
            if not agree(p, twins_at(row, halves, used[2 * k], used[2 * k + 1]), slack):
                break
        else:
            return first
    return 0


cdef bint diagonals_agree(const Program* p, int64_t row, Halves halves, Slack slack) noexcept:
    cdef int i
    for i in range(halves.order):
        if not agree(p, real_twins(row, halves, i, i), slack):
            return False
    return True


cdef int64_t list_used(const Program* p, int64_t row, int order, int* used) noexcept:
    """Write the row and column of each entry below the diagonal that is not zero."""
    cdef int64_t count = 0
    cdef int i, j
    for i in range(order):
        for j in range(i):
            if is_used(p, row + place(i, j)):
                used[2 * count], used[2 * count + 1], count = i, j, count + 1
    return count


cdef Twins twins_at(int64_t row, Halves halves, int r, int c) noexcept:
    """Return the twins of which the real matrix's entry (r, c) is one."""
    cdef int i = complex_row(halves, r), j = complex_row(halves, c)
    if (r == real_row(halves, i)) == (c == real_row(halves, j)):
        return real_twins(row, halves, i, j)
    return imaginary_twins(row, halves, i, j)


cdef inline int complex_row(Halves halves, int r) noexcept:
    if r < halves.first:
        return r
    return r - (halves.first if r < halves.first + halves.order else halves.order)


cdef bint agree(const Program* p, Twins twins, Slack slack) noexcept:
    """The columns of a row rise. One that only one twin has must be residue there."""
    cdef int e = p.A.start[twins.one], e_end = p.A.start[twins.one + 1]
    cdef int f = p.A.start[twins.other], f_end = p.A.start[twins.other + 1]
    cdef int column
    cdef double difference
    while e < e_end or f < f_end:
        column = min(p.A.index[e] if e < e_end else p.n, p.A.index[f] if f < f_end else p.n)
        difference = 0
        if e < e_end and p.A.index[e] == column:
            difference, e = p.A.value[e], e + 1
        if f < f_end and p.A.index[f] == column:
            difference, f = difference - twins.sign * p.A.value[f], f + 1
        if not fabs(difference) <= slack.A:
            return False
    return fabs(p.b[twins.one] - twins.sign * p.b[twins.other]) <= slack.b
