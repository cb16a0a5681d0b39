# The entries <A_i, W A_j W> of the Schur complement: for each j, those of i = j, j + 1, ...
#
# With A = H + H', U the rows of a matrix K on which H has entries, and T = H K, K'AK = U'T + T'U.
# For K = W that is formed in full, or only at the entries that later matrices need, whichever is
# less work. Two dense matrices meet as <F'AF, F'BF> instead. Through W = F F' their product would
# cancel to nothing where a constraint confines the solution to a face of the cone.

# Work is counted in the multiply-adds of a dense product.
cdef double GATHER = 10  # one whose factor lies at a listed place
cdef double BUNDLED = 3  # the same, if a bundle of matrices shares the look-up
cdef double STREAMED = 3  # one of a sum of rows
cdef double MOVE = 6  # the packing of an entry
cdef double CALL = 400  # the steps around one small product
cdef double DENSE_PREMIUM = 1.5  # what the more accurate form may cost, beside the other


cdef enum:
    BUNDLE = 12  # three vectors, whose sums need not wait for one another


cdef struct Writing:
    const Matrices* matrices
    double* values


cdef struct Complement:  # one block's
    const Matrices* matrices
    const Block* block
    const Tied* tied
    const double* W
    double* scaled  # a column for each dense matrix: F'AF packed, or F'a if all are outer
    double* values
    double sign  # a matrix variable's entries join the rows, whose pivots are negative


cdef inline double work_in_full(int n, int rank) noexcept nogil:
    return (rank + MOVE / 2) * n * padded(n) + CALL


cdef inline double work_by_entries(int64_t needed, int rank) noexcept nogil:
    return 2 * GATHER * needed * rank


cdef inline double work_from_full(
    const Block* block, const Tied* tied, int64_t needed
) noexcept nogil:
    return BUNDLED * needed + GATHER * block.size if tied.bundle > 1 else GATHER * needed


cdef inline bint formed_in_full(const Complement* c, int rank, int first) noexcept nogil:
    cdef int64_t needed = c.matrices.start[c.tied.end] - c.matrices.start[first]
    cdef double work = work_in_full(c.block.order, rank) + work_from_full(c.block, c.tied, needed)
    return work < work_by_entries(needed, rank)


cdef double work_of_matrix(
    const Matrices* m, const Block* block, const Tied* tied, int j
) noexcept nogil:
    cdef int n = block.order, rank = m.rows[j + 1] - m.rows[j], first = max(j, tied.dense_end)
    cdef int64_t needed = m.start[tied.end] - m.start[first]
    cdef double halves = STREAMED * (m.start[j + 1] - m.start[j] + 3.0 * rank) * padded(n)
    cdef double work = halves + work_in_full(n, rank) if j < tied.dense_end else 0
    if needed:
        work += halves + GATHER * (tied.end - first)
        work += min(
            work_in_full(n, rank) + work_from_full(block, tied, needed),
            work_by_entries(needed, rank),
        )
    return work


cdef void foresee_work(const Matrices* m, const Block* block, Tied* tied) noexcept nogil:
    cdef double work, dense = tied.dense_end - tied.first
    cdef int64_t sparse_entries = m.start[tied.end] - m.start[tied.dense_end]
    cdef int j
    # On average a matrix meets half of those entries.
    cdef bint pays = (GATHER - BUNDLED) * sparse_entries / 2 > GATHER * block.size
    tied.bundle = BUNDLE if pays and tied.end - tied.first > BUNDLE else 1
    tied.work, tied.most_work = dense * (dense / 2 + MOVE) * block.size, 0
    if tied.dense_end < tied.end:
        tied.work += work_in_full(block.order, block.order // 2)
    for j in range(tied.first, tied.end):
        work = work_of_matrix(m, block, tied, j)
        tied.work, tied.most_work = tied.work + work, max(tied.most_work, work)


cdef inline int64_t room_of_matrix(const Block* block, const Tied* tied) noexcept nogil:
    """U, T and U again; then K'AK in full, and packed."""
    return 3 * tied.most_rows * padded(block.order) + entries_of(block) + padded(block.size)


cdef inline int64_t room_of_bundle(const Block* block, const Tied* tied) noexcept nogil:
    """That, and a column for each of a bundle's packed W A W and for its entries."""
    cdef int64_t column = <int64_t>block.size + tied.end - tied.first
    return room_of_matrix(block, tied) + (BUNDLE * column if tied.bundle > 1 else 0)


cdef inline int scaled_length(const Block* block, const Tied* tied) noexcept nogil:
    return block.order if tied.all_outer else block.size


cdef int plan_schur(const Matrices* m, int count, Crew crew) except -1:
    cdef double* work = room_for_reals(crew.held, count, False)
    cdef int64_t dense, one, whole, most = 0, most_shared = 0
    cdef int k
    for k in range(count):
        work[k], dense = m.tied[k].work, m.tied[k].dense_end - m.tied[k].first
        one = room_of_bundle(m.blocks + k, m.tied + k)
        whole = one + entries_of(m.blocks + k)
        whole += (scaled_length(m.blocks + k, m.tied + k) + dense) * padded(dense)
        most, most_shared = max(most, whole), max(most_shared, one if is_heavy(work[k]) else whole)
    crew.plan(work, count)
    return crew.make_room(most, most_shared)


cdef int write_block(Writing* writing, Py_ssize_t k, Space* space) except -1 nogil:
    cdef const Matrices* m = writing.matrices
    cdef const Block* block = m.blocks + k
    cdef const Tied* tied = m.tied + k
    cdef int n = block.order, count = tied.end - tied.first
    cdef double* W = space.scratch + room_of_bundle(block, tied)
    cdef Complement c = Complement(
        m, block, tied, W, W + entries_of(block), writing.values + tied.offset,
        -1 if block.dual_given else 1,
    )
    if not count:
        return 0
    if tied.dense_end < tied.end:
        multiply(W, block.F, False, block.F_transposed, n, n, n, True, space)
        mirror(W, n)
    count = (count + tied.bundle - 1) // tied.bundle
    for_each(<Step>write_bundle, &c, count, tied.bundle * tied.most_work, space)
    if tied.dense_end > tied.first:
        write_dense_pairs(&c, space)
    return 0


cdef inline double* entries_from(const Complement* c, int j) noexcept nogil:
    """Return where the entry of A_j with A_i is, less i."""
    cdef int64_t before = j - c.tied.first, count = c.tied.end - c.tied.first
    return c.values + before * count - before * (before - 1) // 2 - j


cdef int write_bundle(Complement* c, Py_ssize_t number, Space* space) except -1 nogil:
    cdef const Matrices* m = c.matrices
    cdef const Tied* tied = c.tied
    cdef int j, rank, later, waiting = 0, first = tied.first + number * tied.bundle
    cdef int[BUNDLE] formed
    cdef int64_t i
    cdef double* columns = space.scratch + room_of_matrix(c.block, tied)
    cdef const double* packed
    cdef double* out
    for j in range(first, min(first + tied.bundle, tied.end)):
        if j < tied.dense_end:
            write_scaled(c, j, space)
        later, out = max(j, tied.dense_end), entries_from(c, j)
        if later == tied.end:
            continue
        rank = halves_times_W(c, j, space)
        if not formed_in_full(c, rank, later):
            write_by_entries(c, j, rank, space)
            continue
        packed = packed_sum(c, rank, space)
        if tied.bundle > 1:
            for i in range(c.block.size):
                columns[i * BUNDLE + waiting] = packed[i]
            formed[waiting], waiting = j, waiting + 1
            continue
        rows_times(m.start, m.place, m.value, later, tied.end, packed, out, NULL)
        for i in range(later, tied.end):
            out[i] *= c.sign
    if waiting:
        write_from_columns(c, formed, waiting, columns)
    return 0


cdef void write_from_columns(
    Complement* c, const int* formed, int count, double* columns
) noexcept nogil:
    cdef const Matrices* m = c.matrices
    cdef int64_t i, k, end = c.tied.end, first = max(formed[0], c.tied.dense_end)
    cdef double* sums = columns + <int64_t>BUNDLE * c.block.size
    cdef double* out
    sparse_product(sums, m.start + first, m.place, m.value, end - first, columns, BUNDLE)
    for k in range(count):
        out = entries_from(c, formed[k])
        for i in range(max(formed[k], first), end):
            out[i] = c.sign * sums[(i - first) * BUNDLE + k]


cdef int halves_times_W(Complement* c, int j, Space* space) except -1 nogil:
    cdef int64_t i, n = c.block.order, wide = padded(n)
    cdef Outer* outer = outer_of(c.tied, j)
    cdef double* U = space.scratch
    if not outer:
        return halves_times(c.matrices, j, c.W, wide, U)
    multiply(U, outer.scaled, False, c.block.F_transposed, 1, n, n, False, space)
    for i in range(wide):
        U[wide + i], U[2 * wide + i] = outer.weight / 2 * U[i], U[i]
    return 1


cdef inline int halves_times(
    const Matrices* m, int j, const double* K, int64_t wide, double* U
) noexcept nogil:
    """Write U, T and U, so that U'T + T'U is one product. Return the number of rows of each."""
    cdef const int* start = m.row_start + m.rows[j]
    cdef int64_t r, i, rank = m.rows[j + 1] - m.rows[j]
    cdef const double* row
    sparse_product(U + rank * wide, start, m.q, m.half, rank, K, wide)
    for r in range(rank):
        row = K + m.p[start[r]] * wide
        for i in range(wide):
            U[r * wide + i] = U[(2 * rank + r) * wide + i] = row[i]
    return rank


cdef double* packed_sum(const Complement* c, int rank, Space* space) except NULL nogil:
    """Return U'T + T'U, packed."""
    cdef int n = c.block.order
    cdef double* U = space.scratch
    cdef double* X = U + 3 * c.tied.most_rows * padded(n)
    multiply(X, U, True, U + rank * padded(n), n, n, 2 * rank, True, space)
    pack_lower(X + entries_of(c.block), X, n)
    return X + entries_of(c.block)


cdef int write_scaled(Complement* c, int j, Space* space) except -1 nogil:
    cdef int64_t i, n = c.block.order, wide = padded(n)
    cdef int64_t apart = padded(c.tied.dense_end - c.tied.first)
    cdef Outer* outer = outer_of(c.tied, j)
    cdef double* U = space.scratch
    cdef const double* scaled
    if not outer:
        scaled = packed_sum(c, halves_times(c.matrices, j, c.block.F, wide, U), space)
    else:
        multiply(outer.scaled, outer.a, False, c.block.F, 1, n, n, False, space)
        scaled = outer.scaled
        if not c.tied.all_outer:
            for i in range(wide):
                U[i] = U[2 * wide + i] = scaled[i]
                U[wide + i] = outer.weight / 2 * scaled[i]
            scaled = packed_sum(c, 1, space)
    for i in range(scaled_length(c.block, c.tied)):
        c.scaled[i * apart + j - c.tied.first] = scaled[i]
    return 0


cdef void write_by_entries(Complement* c, int j, int rank, Space* space) noexcept nogil:
    """Write A_j's entries with the later matrices that are not dense, from U and T for K = W."""
    cdef Matrices m = c.matrices[0]
    cdef int i, e, first = max(j, c.tied.dense_end), end = c.tied.end
    cdef int singles = max(first, c.tied.singles) if rank == 1 else end
    cdef int64_t r, wide = padded(c.block.order)
    cdef const double* U = space.scratch
    cdef const double* T = U + rank * wide
    cdef double* out = entries_from(c, j)
    cdef double total, entry, sign = c.sign
    for i in range(first, singles):
        total = 0
        for e in range(m.start[i], m.start[i + 1]):
            entry = 0
            for r in range(rank):
                entry += (
                    U[r * wide + m.p[e]] * T[r * wide + m.q[e]]
                    + T[r * wide + m.p[e]] * U[r * wide + m.q[e]]
                )
            total += m.half[e] * entry
        out[i] = 2 * sign * total
    e = m.start[singles]
    for i in range(singles, end):
        out[i] = 2 * sign * m.half[e] * (U[m.p[e]] * T[m.q[e]] + T[m.p[e]] * U[m.q[e]])
        e += 1


cdef int write_dense_pairs(Complement* c, Space* space) except -1 nogil:
    cdef const Tied* tied = c.tied
    cdef int i, j, count = tied.dense_end - tied.first, length = scaled_length(c.block, tied)
    cdef int64_t wide = padded(count)
    cdef double* products = c.scaled + length * wide
    cdef double* out
    multiply(products, c.scaled, True, c.scaled, count, count, length, True, space)
    for j in range(count):
        out = entries_from(c, tied.first + j) + tied.first
        for i in range(j, count):
            out[i] = c.sign * products[i * wide + j]
        for i in range(j, count if tied.all_outer else j):
            out[i] *= products[i * wide + j] * tied.outers[i].weight * tied.outers[j].weight
    return 0
