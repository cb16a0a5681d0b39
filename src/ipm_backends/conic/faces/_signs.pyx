"""Reducing certificates that the signs of the data show. They hold exactly, in any units.

A row is signed if its slack cannot be negative: an inequality, a diagonal entry of a semidefinite
block, or the last of an exponential cone. A zero on a diagonal takes its row and column with it.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from ...core.raw cimport new_reals, reals, room_for_ints, room_for_reals
from ...linalg.faint cimport EPSILON
from ..reductions.program cimport Program, program, row_length

cnp.import_array()

cdef enum:  # what is known of a row's slack, or of its dual
    CURVED
    SIGNED
    ZERO
    FREE  # the dual of an equation


def forcing_rows(problem):
    """Return a y that shows some signed slacks to be zero, or None."""
    cdef Program p = program(problem)
    cdef list held = []
    y = new_reals(p.m, True)
    return y if force(&p, row_kinds(problem, &p, ZERO, held), reals(y), held) else None


def idle_columns(problem):
    """Return a d that costs nothing and only raises some signed slacks, or None."""
    cdef Program p = program(problem)
    cdef list held = []
    d = new_reals(p.n, True)
    return d if idle(&p, row_kinds(problem, &p, FREE, held), reals(d), held) else None


def shows_a_face(problem):
    """Whether the signs confine a curved cone, or its dual, to a face."""
    cdef Program p = program(problem)
    cdef list held = []
    cdef int* kind
    cdef int i, dual
    for dual in range(1 + has_cost(&p)):
        kind = row_kinds(problem, &p, FREE if dual else ZERO, held)
        mark(&p, kind, dual)
        for i in range(p.linear, p.m):
            if kind[i] == ZERO:
                return True
    return False


def nested_faces(problem):
    """If a zero on a diagonal leads to a further one, return all that follow, and whether they
    are duals. Otherwise return None.

    An error of e in the first allows one of e^(1/4) elsewhere, and so on: a point may then pass
    its check though it is far from any feasible one.
    """
    cdef Program p = program(problem)
    cdef list held = []
    cdef int* kind
    cdef int i, dual, depth
    for dual in range(1 + has_cost(&p)):
        kind, depth = row_kinds(problem, &p, FREE if dual else ZERO, held), 0
        while mark(&p, kind, dual):
            depth += 1
            if not spread(problem.cones, &p, kind):
                break
        if depth > 1:
            return np.array([kind[i] == ZERO for i in range(p.m)]), bool(dual)
    return None


cdef bint mark(const Program* p, int* kind, bint dual) except -1:
    cdef list own = []
    cdef double* unused = room_for_reals(own, max(p.m, p.n), True)
    return idle(p, kind, unused, own) if dual else force(p, kind, unused, own)


cdef bint has_cost(const Program* p) noexcept:
    cdef int j
    for j in range(p.n):
        if p.c[j]:
            return True
    return False


cdef inline int64_t place(int64_t i, int64_t j) noexcept:
    return j * (j + 1) // 2 + i


cdef int64_t first_block_row(cones, const Program* p) except -1:
    """Return where the semidefinite blocks start, at a fraction of the cost of `psd_starts`."""
    cdef int64_t k, row = p.linear
    for k in range(len(cones.soc)):
        row += p.block_sizes[k]
    return row


cdef int* row_kinds(problem, const Program* p, int equation, list held) except NULL:
    cdef int* kind = room_for_ints(held, p.m + 1, True)
    cones = problem.cones
    cdef int64_t start = first_block_row(cones, p)
    cdef int i, order
    for i in range(p.linear):
        kind[i] = equation if i < p.zero else SIGNED
    for order in cones.psd:
        for i in range(order):
            kind[start + place(i, i)] = SIGNED
        start += place(0, order)
    for i in range(cones.exp):
        kind[start + 3 * i + 2] = SIGNED
    return kind


cdef bint spread(cones, const Program* p, int* kind) except -1:
    """Mark the rows and columns of the zeros on the diagonals, and say whether there are any."""
    cdef int64_t start = first_block_row(cones, p)
    cdef int i, j, order
    cdef bint found = False
    for order in cones.psd:
        for i in range(order):
            if kind[start + place(i, i)] == ZERO:
                found = True
                for j in range(order):
                    kind[start + place(min(i, j), max(i, j))] = ZERO
        start += place(0, order)
    return found


cdef struct Bounds:  # at 2j the lower bound of column j, and at 2j + 1 minus its upper bound
    double* value
    int* row


cdef Bounds tightest_bounds(const Program* p, const int* kind, list held) except *:
    cdef Bounds bounds
    cdef int i, k, up
    cdef double a, value
    bounds.value = room_for_reals(held, 2 * p.n, False)
    bounds.row = room_for_ints(held, 2 * p.n, False)
    for k in range(2 * p.n):
        bounds.value[k] = -INFINITY
    for i in range(p.m):
        if kind[i] == CURVED or row_length(&p.A, i) != 1 or not (a := p.A.value[p.A.start[i]]):
            continue
        for up in range(2):
            k, value = 2 * p.A.index[p.A.start[i]] + up, (1 - 2 * up) * p.b[i] / a
            if (kind[i] == ZERO or up == (a > 0)) and (
                value > bounds.value[k] or (value == bounds.value[k] and kind[i] == ZERO)
            ):
                bounds.value[k], bounds.row[k] = value, i
    return bounds


cdef bint force(const Program* p, int* kind, double* y, list held) except -1:
    """Add up the rows that leave no slack within the bounds, and mark the new zeros."""
    cdef Bounds bounds = tightest_bounds(p, kind, held)
    cdef int i, e, sign, bound
    cdef double a
    cdef bint found = False
    for i in range(p.m):
        sign = 0 if kind[i] == CURVED else 1 if forces(p, kind, &bounds, i, 1) else 0
        if not sign and kind[i] == ZERO and forces(p, kind, &bounds, i, -1):
            sign = -1
        if not sign:
            continue
        y[i] += sign
        for e in range(p.A.start[i], p.A.start[i + 1]):
            if a := sign * p.A.value[e]:
                bound = bounds.row[2 * p.A.index[e] + (a < 0)]
                y[bound] -= a / p.A.value[p.A.start[bound]]
    for i in range(p.m):
        if kind[i] == SIGNED and y[i] > 0:
            kind[i], found = ZERO, True
    return found


cdef bint forces(
    const Program* p, const int* kind, const Bounds* bounds, int i, int sign
) noexcept:
    """Whether a row, times a sign, is at its limit even at its least, and that is news."""
    cdef double a, slack = sign * p.b[i], terms = fabs(p.b[i])
    cdef bint news = kind[i] == SIGNED
    cdef int e, k
    for e in range(p.A.start[i], p.A.start[i + 1]):
        if not (a := sign * p.A.value[e]):
            continue
        k = 2 * p.A.index[e] + (a < 0)
        if bounds.value[k] == -INFINITY:
            return False
        slack -= fabs(a) * bounds.value[k]
        terms += fabs(a * bounds.value[k])
        news |= kind[bounds.row[k]] == SIGNED
    return news and fabs(slack) <= EPSILON * terms


cdef bint idle(const Program* p, int* kind, double* d, list held) except -1:
    """Mark the duals that are zero because a column without cost has one sign in signed rows."""
    cdef int* signs = room_for_ints(held, p.n, True)  # 1: a positive entry; 2: a negative one
    cdef int i, e, j
    cdef bint found = False
    for i in range(p.m):
        for e in range(p.A.start[i], p.A.start[i + 1] if kind[i] != ZERO else 0):
            if p.A.value[e]:
                signs[p.A.index[e]] |= 3 if kind[i] != SIGNED else 1 if p.A.value[e] > 0 else 2
    for j in range(p.n):
        d[j] = 0
        if 0 < signs[j] < 3 and p.c[j] == 0 and not (p.P.rows and row_length(&p.P, j)):
            d[j], found = 2 * signs[j] - 3, True
    for i in range(p.m if found else 0):
        for e in range(p.A.start[i], p.A.start[i + 1]):
            if p.A.value[e] and d[p.A.index[e]]:
                kind[i] = ZERO
    return found
