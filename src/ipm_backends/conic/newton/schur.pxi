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


cdef inline double work_in_full(Shape shape, int rank) noexcept nogil:
    return (shape.parts * rank + MOVE / 2) * shape.order * shape.wide + CALL


cdef inline double work_by_entries(Shape shape, int64_t needed, int rank) noexcept nogil:
    return 2 * GATHER * shape.parts * needed * rank


cdef inline double work_from_full(
    const Block* block, const Tied* tied, int64_t needed
) noexcept nogil:
    return BUNDLED * needed + GATHER * block.size if tied.bundle > 1 else GATHER * needed


cdef inline bint formed_in_full(const Complement* c, int rank, int first) noexcept nogil:
    cdef int64_t needed = c.matrices.start[c.tied.end] - c.matrices.start[first]
    cdef double work = work_in_full(c.block.shape, rank) + work_from_full(c.block, c.tied, needed)
    return work < work_by_entries(c.block.shape, needed, rank)


cdef double work_of_matrix(
    const Matrices* m, const Block* block, const Tied* tied, int j
) noexcept nogil:
    cdef Shape shape = block.shape
    cdef int rank = m.rows[j + 1] - m.rows[j], first = max(j, tied.dense_end)
    cdef int64_t needed = m.start[tied.end] - m.start[first]
    cdef double halves = STREAMED * (m.start[j + 1] - m.start[j] + 3.0 * rank) * shape.wide
    cdef double work = halves + work_in_full(shape, rank) if j < tied.dense_end else 0
    if needed:
        work += halves + GATHER * (tied.end - first)
        work += min(
            work_in_full(shape, rank) + work_from_full(block, tied, needed),
            work_by_entries(shape, needed, rank),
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
        tied.work += work_in_full(block.shape, block.shape.order // 2)
    for j in range(tied.first, tied.end):
        work = work_of_matrix(m, block, tied, j)
        tied.work, tied.most_work = tied.work + work, max(tied.most_work, work)


cdef inline int64_t room_of_matrix(const Block* block, const Tied* tied) noexcept nogil:
    """U, T and U again; then K'AK in full, and packed."""
    return 3 * tied.most_rows * block.shape.wide + entries_of(block) + padded(block.size)


cdef inline int64_t room_of_bundle(const Block* block, const Tied* tied) noexcept nogil:
    """That, and a column for each of a bundle's packed W A W and for its entries."""
    cdef int64_t column = <int64_t>block.size + tied.end - tied.first
    return room_of_matrix(block, tied) + (BUNDLE * column if tied.bundle > 1 else 0)


cdef inline int scaled_length(const Block* block, const Tied* tied) noexcept nogil:
    return block.shape.order if tied.all_outer else block.size


cdef inline Shape shape_of_pairs(const Block* block, const Tied* tied) noexcept nogil:
    """That of the products of the dense matrices' scaled columns."""
    return shape_of(tied.dense_end - tied.first, block.shape.parts if tied.all_outer else 1)


cdef int plan_schur(const Matrices* m, int count, Crew crew) except -1:
    cdef double* work = room_for_reals(crew.held, count, False)
    cdef Shape pairs
    cdef int64_t one, whole, most = 0, most_shared = 0
    cdef int k
    for k in range(count):
        work[k], pairs = m.tied[k].work, shape_of_pairs(m.blocks + k, m.tied + k)
        one = room_of_bundle(m.blocks + k, m.tied + k)
        whole = one + entries_of(m.blocks + k)
        whole += (scaled_length(m.blocks + k, m.tied + k) + pairs.order) * pairs.wide
        most, most_shared = max(most, whole), max(most_shared, one if is_heavy(work[k]) else whole)
    crew.plan(work, count)
    return crew.make_room(most, most_shared)


cdef int write_block(Writing* writing, Py_ssize_t k, Space* space) except -1 nogil:
    cdef const Matrices* m = writing.matrices
    cdef const Block* block = m.blocks + k
    cdef const Tied* tied = m.tied + k
    cdef int n = block.shape.order, count = tied.end - tied.first
    cdef double* W = space.scratch + room_of_bundle(block, tied)
    cdef Complement c = Complement(
        m, block, tied, W, W + entries_of(block), writing.values + tied.offset,
        -1 if block.dual_given else 1,
    )
    if not count:
        return 0
    if tied.dense_end < tied.end:
        multiply(W, block.F, False, block.F_transposed, n, n, block.shape, True, space)
        mirror(W, block.shape)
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
    real_sparse_product(sums, m.start + first, m.place, m.value, end - first, columns, BUNDLE)
    for k in range(count):
        out = entries_from(c, formed[k])
        for i in range(max(formed[k], first), end):
            out[i] = c.sign * sums[(i - first) * BUNDLE + k]


cdef int halves_times_W(Complement* c, int j, Space* space) except -1 nogil:
    cdef int64_t i, n = c.block.shape.order, wide = c.block.shape.wide
    cdef Outer* outer = outer_of(c.tied, j)
    cdef double* U = space.scratch
    if not outer:
        return halves_times(c.matrices, j, c.W, c.block.shape, U)
    multiply(U, outer.scaled, False, c.block.F_transposed, 1, n, c.block.shape, False, space)
    for i in range(wide):
        U[wide + i], U[2 * wide + i] = outer.weight / 2 * U[i], U[i]
    return 1


cdef inline int halves_times(
    const Matrices* m, int j, const double* K, Shape shape, double* U
) noexcept nogil:
    """Write U, T and U, so that U'T + T'U is one product. Return the number of rows of each."""
    cdef const int* start = m.row_start + m.rows[j]
    cdef int64_t r, i, rank = m.rows[j + 1] - m.rows[j], wide = shape.wide
    cdef const double* row
    sparse_product(U + rank * wide, start, m.q, m.half, rank, K, shape)
    for r in range(rank):
        row = K + m.p[start[r]] * wide
        for i in range(wide):
            U[r * wide + i] = U[(2 * rank + r) * wide + i] = row[i]
    return rank


cdef double* packed_sum(const Complement* c, int rank, Space* space) except NULL nogil:
    """Return U'T + T'U, packed."""
    cdef Shape shape = c.block.shape
    cdef double* U = space.scratch
    cdef double* X = U + 3 * c.tied.most_rows * shape.wide
    multiply(X, U, True, U + rank * shape.wide, shape.order, 2 * rank, shape, True, space)
    pack_lower(X + entries_of(c.block), X, shape)
    return X + entries_of(c.block)


cdef int write_scaled(Complement* c, int j, Space* space) except -1 nogil:
    cdef int64_t i, n = c.block.shape.order, wide = c.block.shape.wide
    cdef Shape pairs = shape_of_pairs(c.block, c.tied)
    cdef double* column = c.scaled + pairs.parts * (j - c.tied.first)
    cdef Outer* outer = outer_of(c.tied, j)
    cdef double* U = space.scratch
    cdef const double* scaled
    if not outer:
        scaled = packed_sum(c, halves_times(c.matrices, j, c.block.F, c.block.shape, U), space)
    else:
        multiply(outer.scaled, outer.a, False, c.block.F, 1, n, c.block.shape, False, space)
        if c.block.shape.parts == 2:
            turn(outer.scaled + wide, outer.scaled, wide)
        scaled = outer.scaled
        if not c.tied.all_outer:
            for i in range(wide):
                U[i] = U[2 * wide + i] = scaled[i]
                U[wide + i] = outer.weight / 2 * scaled[i]
            scaled = packed_sum(c, 1, space)
    for i in range(scaled_length(c.block, c.tied)):
        column[i * pairs.wide] = scaled[pairs.parts * i]
    for i in range(n if pairs.parts == 2 else 0):
        column[i * pairs.wide + 1] = scaled[2 * i + 1]
    return 0


cdef void write_by_entries(Complement* c, int j, int rank, Space* space) noexcept nogil:
    """Write A_j's entries with the later matrices that are not dense, from U and T for K = W."""
    cdef Matrices m = c.matrices[0]
    cdef int i, e, first = max(j, c.tied.dense_end), end = c.tied.end
    cdef int singles = max(first, c.tied.singles) if rank == 1 else end
    cdef int64_t r, wide = c.block.shape.wide
    cdef const double* U = space.scratch
    cdef const double* T = U + rank * wide
    cdef double* out = entries_from(c, j)
    cdef double total, entry, sign = c.sign
    if c.block.shape.parts == 2:
        for i in range(first, end):
            total = 0
            for e in range(m.start[i], m.start[i + 1]):
                total += m.half[e] * complex_entry(U, T, rank, wide, m.p[e], m.q[e])
            out[i] = 2 * sign * total
        return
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


cdef inline double complex_entry(
    const double* U, const double* T, int rank, int64_t wide, int p, int q
) noexcept nogil:
    """Return the number at place q in row p of U'T + T'U."""
    cdef double straight = 0, crossed = 0
    cdef int _r
    for _r in range(rank):
        straight += U[2 * p] * T[q] + T[2 * p] * U[q]
        crossed += U[2 * p + 1] * T[q ^ 1] + T[2 * p + 1] * U[q ^ 1]
        U, T = U + wide, T + wide
    return straight - crossed if q & 1 else straight + crossed


cdef int write_dense_pairs(Complement* c, Space* space) except -1 nogil:
    cdef const Tied* tied = c.tied
    cdef Shape pairs = shape_of_pairs(c.block, tied)
    cdef int i, j, count = pairs.order, length = scaled_length(c.block, tied)
    cdef double* products = c.scaled + length * pairs.wide
    cdef const double* entry
    cdef double* out
    cdef double size
    multiply(products, c.scaled, True, c.scaled, count, length, pairs, True, space)
    for j in range(count):
        out = entries_from(c, tied.first + j) + tied.first
        for i in range(j, count):
            entry = products + i * pairs.wide + pairs.parts * j
            size = entry[0]
            if tied.all_outer:
                size = size * size + (entry[1] * entry[1] if pairs.parts == 2 else 0)
                size *= tied.outers[i].weight * tied.outers[j].weight
            out[i] = c.sign * size
    return 0
