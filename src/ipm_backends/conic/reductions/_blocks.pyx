"""Looks over the curved cones for what the reductions of their blocks need. Mostly it is absent."""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t

from ...core.raw cimport (
    Csr, length, longs, new_longs, new_reals, reals, room_for_ints, room_for_reals,
)
from ...linalg.faint cimport AUDIBLE, ROUNDING
from .program cimport Program, program, row_length

cnp.import_array()

cdef double LOPSIDED = 1e6  # between diagonal entries: the tests would miss the smaller


def cone_heads(cones):
    """Return the first row of each second-order cone that has two rows or more."""
    cdef Py_ssize_t count = 0, row = cones.linear, size
    heads = new_longs(len(cones.soc), False)
    cdef int64_t* head = longs(heads)
    for size in cones.soc:
        head[count] = row
        count, row = count + (size > 1), row + size
    return heads if count == length(heads) else heads[:count]


cdef inline Py_ssize_t place(Py_ssize_t i, Py_ssize_t j) noexcept:
    """Return where a block holds its entry (i, j), for i <= j."""
    return j * (j + 1) // 2 + i


def lopsided_sizes(scaled):
    """Return the sizes of the diagonal's rows in the lopsided semidefinite blocks, and 1 in every
    other row; or None if there is no such block.
    """
    cdef Program p = program(scaled)
    cdef list held = []
    block_starts = scaled.cones.psd_starts
    cdef const int64_t* starts = longs(block_starts)
    cdef double* entries = room_for_reals(held, p.m, False)
    cdef double* terms = room_for_reals(held, p.m, False)
    cdef int i, e, block, order
    cdef bint found = False
    result = new_reals(p.m, False)
    cdef double* sizes = reals(result)
    for i in range(p.m):
        sizes[i], entries[i] = 1, 0
        for e in range(p.A.start[i], p.A.start[i + 1]):
            entries[i] += fabs(p.A.value[e])
        entries[i] += fabs(p.b[i])
    for block, order in enumerate(scaled.cones.psd):
        if is_lopsided(entries + starts[block], order, terms):
            found = True
            for i in range(order):
                sizes[starts[block] + place(i, i)] = terms[i]
    return result if found else None


cdef bint is_lopsided(const double* entries, int order, double* terms) noexcept:
    """Also set the size of each diagonal entry: the largest one's, if its own is residue."""
    cdef double widest, peak = 0
    cdef bint lopsided = False
    cdef int i, j
    for i in range(order):
        terms[i] = entries[place(i, i)]
        peak = max(peak, terms[i])
    for i in range(order):
        if terms[i] >= peak / LOPSIDED:
            continue
        widest = 0
        for j in range(order):
            widest = max(widest, entries[place(min(i, j), max(i, j))])
        # Residue is tiny all along its row. A row in other units is tiniest on the diagonal.
        if terms[i] > 0 and (widest > ROUNDING * peak or terms[i] < AUDIBLE * widest):
            lopsided = True
        else:
            terms[i] = peak
    return lopsided


def paired_entries(problem):
    """Return the first entry of each pair of columns, in the semidefinite blocks whose every row
    has one or two columns that no other curved row, and no part of P, has.

    The real form of a complex matrix repeats each row once, up to its sign. Its diagonal has no
    imaginary part, so those rows are empty.
    """
    cdef Program p = program(problem)
    cdef list held = []
    block_starts = problem.cones.psd_starts
    cdef const int64_t* starts = longs(block_starts)
    cdef int* uses = room_for_ints(held, 2 * <int64_t>p.n, True)
    cdef int* first_row = uses + p.n  # counts from 1
    cdef int i, e, j, block, order, before, waiting, empty
    cdef int count = 0, blocks = len(problem.cones.psd)
    pairs = new_longs(starts[blocks] - starts[0], False)
    cdef int64_t* pair = longs(pairs)
    for e in range(p.A.start[starts[0]], p.A.entries):
        uses[p.A.index[e]] += 1
    for e in range(p.P.entries):
        uses[p.P.index[e]] = 0
    for block, order in enumerate(problem.cones.psd):
        before, waiting, empty = count, 0, 0
        for i in range(starts[block], starts[block + 1]):
            if not row_length(&p.A, i):
                empty += 1
                continue
            e = p.A.start[i]
            j = p.A.index[e]
            if first_row[j] > starts[block] and repeats(&p.A, i, first_row[j] - 1):
                waiting -= 1
            elif (
                row_length(&p.A, i) <= 2 and not first_row[j]
                and 1 <= uses[j] == uses[p.A.index[p.A.start[i + 1] - 1]] <= 2
            ):
                first_row[j], pair[count], waiting = i + 1, e, waiting + uses[j] - 1
                count += row_length(&p.A, i) == 2
            else:
                waiting = 1
                break
        count = before if waiting or empty not in (0, order // 2) else count
    return pairs[:count]


cdef bint repeats(const Csr* A, int i, int earlier) noexcept:
    """Whether a row is an earlier one, or its negative."""
    cdef int k, e = A.start[i], f = A.start[earlier]
    cdef double sign = 1 if A.value[e] == A.value[f] else -1
    if row_length(A, i) != row_length(A, earlier):
        return False
    for k in range(row_length(A, i)):
        if A.index[e + k] != A.index[f + k] or A.value[e + k] != sign * A.value[f + k]:
            return False
    return True


def may_have_face(problem):
    """Whether some column without cost has the pattern of a a' in one block, and no other entry."""
    cdef Program p = program(problem)
    cdef list held = []
    block_starts = problem.cones.psd_starts
    cdef const int64_t* starts = longs(block_starts)
    cdef int* entries = room_for_ints(held, p.n, True)
    cdef int* on_diagonal = room_for_ints(held, p.n, True)
    cdef int* in_block = room_for_ints(held, p.n, True)
    cdef int i, j, e, row, block, order
    for e in range(p.A.entries):
        entries[p.A.index[e]] += 1
    for block, order in enumerate(problem.cones.psd):
        for i in range(order):
            row = starts[block] + place(i, i)
            for e in range(p.A.start[row], p.A.start[row + 1]):
                on_diagonal[p.A.index[e]] += 1
        for e in range(p.A.start[starts[block]], p.A.start[starts[block + 1]]):
            j = p.A.index[e]
            in_block[j] += 1
            if in_block[j] == entries[j] == place(0, on_diagonal[j]) and entries[j] > 1:
                if p.c[j] == 0 and not (p.P.rows and row_length(&p.P, j)):
                    return True
        for e in range(p.A.start[starts[block]], p.A.start[starts[block + 1]]):
            on_diagonal[p.A.index[e]] = in_block[p.A.index[e]] = 0
    return False
