# Finds the semidefinite blocks whose entries are columns of their own.

def matrix_variables(problem):
    """Return, for each semidefinite block, whether to treat it as a matrix variable.

    Its columns must be in no other curved row, and fewer rows than it has must mention them.
    As many may, if they mention other blocks too: the sum of a measurement's operators then costs
    one factorisation in all, where each inequality would cost its own.
    """
    cones = problem.cones
    cdef int count = len(cones.psd)
    result = new_flags(count, True)
    if not count:
        return result
    cdef list held = []
    cdef Csr A = csr(problem.A), P = csr(problem.P)
    cdef flag* chosen = flags(result)
    cdef flag* plain = plain_rows(cones, held)
    cdef int* uses = room_for_ints(held, 2 * <int64_t>A.columns + 3 * count, True)
    cdef int* owner = uses + A.columns  # the blocks count from 1 here
    cdef int* spare = owner + A.columns  # how many more rows may mention each
    cdef int* last = spare + count
    cdef int* shares = last + count  # whether a row mentions another block too
    cdef int i, p, k, end, row, before
    block_starts = cones.psd_starts
    cdef const int64_t* starts = longs(block_starts)
    for i in range(A.rows):
        for p in range(A.start[i], A.start[i] if plain[i] else A.start[i + 1]):
            uses[A.index[p]] += 1
    for p in range(P.entries):
        uses[P.index[p]] = 0
    for k in range(count):
        row, end = starts[k], starts[k + 1]
        i, spare[k] = row, end - row
        while i < end and A.start[i + 1] - A.start[i] == 1 and uses[A.index[A.start[i]]] == 1:
            i += 1
        chosen[k] = i == end
        for i in range(row, end if chosen[k] else row):
            owner[A.index[A.start[i]]] = k + 1
    for i in range(A.rows):
        before = -1
        for p in range(A.start[i], A.start[i + 1] if plain[i] else A.start[i]):
            k = owner[A.index[p]] - 1
            if k >= 0 and last[k] != i + 1:
                last[k], spare[k] = i + 1, spare[k] - 1
                if before >= 0:
                    shares[k] = shares[before] = True
                before = k
    for k in range(count):
        chosen[k] = chosen[k] and spare[k] + shares[k] > 0
    return result


cdef flag* plain_rows(cones, list held) except NULL:
    """Mark the rows that enter the Newton system as they stand in A."""
    cdef flag* plain = room_for_flags(held, cones.rows, True)
    cdef int size, row = cones.span("soc").start, longest_short = LONGEST_SHORT
    memset(plain, 1, <int>cones.linear)
    for size in cones.soc:
        memset(plain + row, size > longest_short, size)
        row += size
    return plain
