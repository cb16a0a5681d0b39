# A block's part in a solve. `reduce_block` leaves in the direction what it would be for y = 0,
# and `complete_block` adds what y makes of it. With few entries in all the constraint matrices,
# a product with them takes one dense product or less, where a congruence takes one and a half.

cdef double SAME = 2e-15  # what a square root, its square and two products may round away
cdef double ENTRY_WORK = 20  # an inner product on its own, over its share of half a dense product


cdef enum Scaling:  # of the right side
    ANEW
    TO_KEEP  # it is a multiple of the residual, as later ones will be
    KNOWN  # it is a multiple of that


cdef struct Solve:
    const Matrices* matrices
    const double* point
    const double* side
    const double* row_side
    const double* r
    double* d
    double* change  # to the side of each matrix's unknown
    Scaling scaling
    double multiple


cdef int reduce_block(Solve* solve, Py_ssize_t k, Space* space) except -1 nogil:
    cdef const Matrices* m = solve.matrices
    cdef const Block* block = m.blocks + k
    cdef Tied* tied = m.tied + k
    cdef Shape shape = block.shape
    cdef int64_t i, j, n = shape.order, wide = shape.wide, row = block.row
    cdef double* given = solve.d + block.given
    cdef double* scaled = solve.d + block.scaled_given
    cdef double* M = solve.d + block.scaled_other
    if block.dual_given:
        for i in range(block.size):
            given[i] = solve.side[m.own[row + i]] / m.coefficient[row + i]
    else:
        memcpy(given, solve.row_side + row, 8 * <int64_t>block.size)
    if solve.scaling == KNOWN:
        for i in range(n * wide):
            scaled[i] = solve.multiple * tied.residual[i]
    else:
        unpack_into(scaled, given, shape)
        congruence(scaled, block.F, scaled, shape, space)
        mirror(scaled, shape)
    if solve.scaling == TO_KEEP:
        memcpy(tied.residual, scaled, 8 * n * wide)
    unpack_into(M, solve.r + row, shape)
    for i in range(n):
        divide_by_means(M + i * wide, scaled + i * wide, block.v[i], block.v, shape)
    cdef double* change = solve.change
    cdef double aim = multiple_of_products(block, solve.r + row)
    if solve.scaling == KNOWN and not isnan(aim + tied.kept_aim):
        # M is a multiple of the kept one plus a multiple of V, and F V F' is part of the iterate.
        aim -= solve.multiple * tied.kept_aim
        rows_times(m.start, m.place, m.value, tied.first, tied.end, solve.point + block.other,
                   change, NULL)
        for j in range(tied.first, tied.end):
            change[j] = aim * change[j] + solve.multiple * m.kept_change[j]
    else:
        against_unscaled(change, m, block, tied, M, space)
    if solve.scaling == TO_KEEP:
        tied.kept_aim = aim
        memcpy(m.kept_change + tied.first, change + tied.first, 8 * (tied.end - tied.first))
    if block.dual_given:
        for j in range(tied.first, tied.end):
            change[j] = packed_against(m, j, solve.row_side + row) - change[j]
    return 0


cdef inline void divide_by_means(
    double* row, const double* side, double own, const double* v, Shape shape
) noexcept nogil:
    """Turn a row of R into that of G - side~."""
    cdef int64_t j
    if shape.parts == 1:
        for j in range(shape.order):
            row[j] = 2 * row[j] / (own + v[j]) - side[j]
        return
    for j in range(shape.order):
        row[2 * j] = 2 * row[2 * j] / (own + v[j]) - side[2 * j]
        row[2 * j + 1] = 2 * row[2 * j + 1] / (own + v[j]) - side[2 * j + 1]


cdef double multiple_of_products(const Block* block, const double* r) noexcept nogil:
    """Return the k with R = k V^2, as in a predictor; or NaN."""
    cdef double multiple = r[0] / (block.v[0] * block.v[0])
    cdef int i, j, before = 0
    for i in range(1, block.shape.order):
        r, before = r + before + 1, block.shape.parts * i
        if not fabs(r[before] - multiple * block.v[i] * block.v[i]) <= SAME * fabs(r[before]):
            return NAN
        for j in range(before):
            if r[j]:
                return NAN
    return multiple


cdef int against_unscaled(
    double* out, const Matrices* m, const Block* block, const Tied* tied, double* M, Space* space
) except -1 nogil:
    """Write each <A_j, F M F'>."""
    cdef double* packed = square(space, block.shape, 2)
    cdef int j, first = after_outers(tied) if tied.used else tied.first
    if tied.used:
        unscale_used_entries(packed, block, tied, M, space)
    else:
        unscale(packed, block, M, space)
    for j in range(tied.first, first):
        out[j] = outer_against(tied.outers + j - tied.first, M, block.shape)
    rows_times(m.start, m.place, m.value, first, tied.end, packed, out, NULL)
    return 0


cdef inline double packed_against(const Matrices* m, int j, const double* packed) noexcept nogil:
    cdef double result
    rows_times(m.start + j, m.place, m.value, 0, 1, packed, &result, NULL)
    return result


cdef double outer_against(const Outer* outer, const double* M, Shape shape) noexcept nogil:
    """Return <weight a a', F M F'>."""
    cdef double row, total = 0
    cdef int64_t i, part, wide = shape.wide
    for i in range(shape.order):
        for part in range(shape.parts):
            inner_product(&row, M + i * wide, outer.scaled + part * wide, wide)
            total += outer.scaled[shape.parts * i + part] * (-row if part else row)
    return outer.weight * total


cdef int unscale(double* packed, const Block* block, const double* M, Space* space) except -1 nogil:
    """Write F M F'."""
    cdef double* X = square(space, block.shape, 1)
    congruence(X, block.F_transposed, M, block.shape, space)
    pack_lower(packed, X, block.shape)
    return 0


cdef int unscale_used_entries(
    double* packed, const Block* block, const Tied* tied, double* M, Space* space
) except -1 nogil:
    """Write those of F M F'. For M = T + T' with a triangular T, F T is half the work of F M."""
    cdef Shape shape = block.shape
    cdef int64_t p, q, e, n = shape.order, imaginary = shape.parts - 1
    cdef double* half = square(space, shape, 0)
    cdef bint by_triangle = is_large(n, shape.parts) and tied.used_count * ENTRY_WORK < n * n
    cdef double entry
    if by_triangle:
        memcpy(half, block.F, 8 * entries_of(block))
        scale_diagonal(M, 0.5, shape)
        times_triangle(half, M, False, shape, space)
        scale_diagonal(M, 2, shape)
    else:
        multiply(half, block.F, False, M, n, n, shape, False, space)
    for e in range(tied.used_count):
        p, q = tied.used[2 * e], tied.used[2 * e + 1]
        entry = entry_of_product(half, block.F, p, q, shape, space)
        if by_triangle:
            entry += entry_of_product(block.F, half, p, q, shape, space)
        packed[packed_before(p, shape.parts) + q] = entry * (1 if q == p << imaginary else M_SQRT2)
    return 0


cdef inline void scale_diagonal(double* M, double factor, Shape shape) noexcept nogil:
    cdef int64_t i
    for i in range(shape.order):
        M[i * (shape.wide + shape.parts)] *= factor


cdef inline double entry_of_product(
    const double* A, const double* B, int64_t p, int64_t q, Shape shape, Space* space
) noexcept nogil:
    """Return the number at place q in row p of A B'."""
    cdef int imaginary = shape.parts - 1
    cdef const double* row = B + (q >> imaginary) * shape.wide
    cdef double entry
    if q & imaginary:
        turn(space.scratch, row, shape.wide)
        row = space.scratch
    inner_product(&entry, A + p * shape.wide, row, shape.wide)
    return entry


cdef int complete_block(Solve* solve, Py_ssize_t k, Space* space) except -1 nogil:
    cdef const Matrices* m = solve.matrices
    cdef const Block* block = m.blocks + k
    cdef const Tied* tied = m.tied + k
    cdef Shape shape = block.shape
    cdef const Outer* outer
    cdef int i, row = block.row
    cdef double* d = solve.d
    cdef double* image = square(space, shape, 1)
    cdef double* packed = square(space, shape, 2)
    memset(packed, 0, 8 * <int64_t>block.size)
    cdef int first = after_outers(tied) if tied.used else tied.first
    add_matrices(packed, m, first, tied.end, d)
    unpack_into(image, packed, shape)
    congruence(image, block.F, image, shape, space)
    for i in range(tied.first, first):
        outer = outer_of(tied, i)
        add_outer(image, d[m.node[i]] * outer.weight, outer.scaled, shape)
    add_matrices(packed, m, tied.first, first, d)
    mirror(image, shape)
    combination(d + block.given, 1, d + block.given, -1, packed, block.size)
    combination(d + block.scaled_given, 1, d + block.scaled_given, -1, image, entries_of(block))
    combination(d + block.scaled_other, 1, d + block.scaled_other, 1, image, entries_of(block))
    unscale(d + block.other, block, d + block.scaled_other, space)
    for i in range(block.size if block.dual_given else 0):
        d[m.own[row + i]] = (solve.row_side[row + i] - d[block.other + i]) / m.coefficient[row + i]
    return 0


cdef inline void add_matrices(
    double* packed, const Matrices* m, int first, int end, const double* y
) noexcept nogil:
    cdef double multiple
    cdef int j, e
    for j in range(first, end):
        multiple = y[m.node[j]]
        for e in range(m.start[j], m.start[j + 1]):
            packed[m.place[e]] += multiple * m.value[e]


cdef void add_outer(double* X, double weight, const double* a, Shape shape) noexcept nogil:
    """Add weight a'a to the lower triangle. A complex row a is followed by i a."""
    cdef double* row
    cdef int64_t i, part, parts = shape.parts
    cdef double multiple
    for i in range(shape.order):
        row = X + i * shape.wide
        for part in range(parts):
            multiple = (-weight if part else weight) * a[parts * i + part]
            combination(row, 1, row, multiple, a + part * shape.wide, parts * (i + 1))
