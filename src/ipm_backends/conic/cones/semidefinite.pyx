"""Positive semidefinite cones with Nesterov-Todd scaling. See base.Cone.

The scaling makes both S and Z the diagonal matrix V, and the products are V^2. Of dS and dZ, the
linear equations give one, and the other follows from it:

    given~ = F' given F,    given~ + other~ = G,    V G + G V = 2 R,    other = F other~ F'.

A direction carries both scaled matrices, since each costs two matrix products.
A block whose order is `Hermitian` has complex entries, and ' conjugates them too.
"""

from ...core.errors import Stall
from .triangle import Hermitian

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

cimport cython
cimport numpy as cnp

from ipm_backends.conic.cones.base cimport Cone, smoothed
from ipm_backends.conic.cones.product cimport ConeProduct
from ipm_backends.core.raw cimport flag, flags, peak_of, room, room_for_reals, sized
from ipm_backends.linalg.dense cimport (
    LANCZOS_ORDER, Crew, Shape, Space, Step, aligned_zeros, cholesky, combination, eigenpairs,
    for_each, inner_product, is_heavy, is_large, least_eigenvalue, mirror, multiply,
    multiply_roughly, pack_lower, packed_before, shape_of, square, symmetrise_lower, transpose,
    triangular_congruence, unpack_into, vector_room,
)
from ipm_backends.linalg.faint cimport ROUNDING
from ipm_backends.linalg.vectors cimport mix

cnp.import_array()

cdef double FAILED = -INFINITY  # as `space.least`, it ends the work on the other blocks


cdef enum:
    ALIVE = 30  # matrices of each block, about: iterates, directions and scalings
    SQUARES = 4  # of scratch, which the solves in newton/eliminated.pyx use too
    ROUGH_ORDER = 25  # from here on, `products` has the digits of single precision
    OVERHEAD = 4  # a block costs as much as if its order were so much larger, and loops were free


@cython.final
cdef class Semidefinite(Cone):
    """All the blocks, of any orders. It adds the places of their scaled copies to `product`.

    pair: z and then s on their rows, at the last trial. The accepted trial is the next iterate.
    """

    def __init__(self, ConeProduct product, cones):
        Cone.__init__(self, product.layout(), cones.span("psd").start)
        self.block_count, self.team = len(cones.psd), product.budget.team
        self.blocks = <Block*>room(self.held, self.block_count * sizeof(Block), False)
        cdef const flag* dual_given = flags(sized(product.dual_given, self.block_count))
        cdef double* work = room_for_reals(self.held, self.block_count, False)
        cdef int64_t entries = 0, vectors = 0, own = 0, shared = 0
        cdef Block* block
        cdef Shape shape
        cdef int k, n, parts
        for k, order in enumerate(cones.psd):
            n, parts = order, 2 if type(order) is Hermitian else 1
            block, work[k] = self.blocks + k, parts * parts * (<double>n + OVERHEAD) ** 3
            block.shape = shape = shape_of(n, parts)
            block.size = packed_before(n, parts)
            block.row, block.w = self.row + self.rows, self.w + self.degree
            block.dual_given = dual_given[k]
            block.given = block.row + (self.z if dual_given[k] else self.s)
            block.other = block.row + (self.s if dual_given[k] else self.z)
            block.scaled_given = product.size + 2 * entries
            block.scaled_other = block.scaled_given + entries_of(block)
            self.rows, self.degree = self.rows + block.size, self.degree + n
            entries, vectors = entries + entries_of(block), vectors + shape.wide
            self.largest, own = max(self.largest, n), max(own, scratch_for(shape))
            shared = max(shared, vector_room(shape) if is_heavy(work[k]) else scratch_for(shape))
        product.budget.reserve(8.0 * ALIVE * entries, "the semidefinite blocks")
        product.size += 2 * entries
        self.crew = Crew(product.budget)
        self.crew.plan(work, self.block_count)
        self.crew.make_room(own, shared)
        self.pair = room_for_reals(self.held, 2 * <int64_t>self.rows, False)
        self.stepped = room_for_reals(self.held, 2 * <int64_t>self.rows, False)
        cdef double* free = aligned_zeros(self.held, 4 * entries + 3 * vectors)
        for k in range(self.block_count):
            free = furnish(self.blocks + k, free)

    cdef double run(self, void* step, const double* source, double* out, double alpha) except? -1:
        cdef Call call = Call(self.blocks, source, out, alpha)
        return self.crew.each_block(<Step>step, &call, INFINITY)

    cdef int unit(self, double* point) except -1:
        cdef int k
        for k in range(self.block_count):
            set_diagonal(self.blocks + k, point + self.z, NULL)
            set_diagonal(self.blocks + k, point + self.s, NULL)
        return 0

    cdef int smooth(self, double* point, double mu) except -1:
        self.run(<void*>smooth_block, NULL, point, mu)
        return 0

    cdef bint scale(self, double* point, double* trace, double* w) except -1:
        memcpy(self.stepped, point + self.z + self.row, 8 * <int64_t>self.rows)
        memcpy(self.stepped + self.rows, point + self.s + self.row, 8 * <int64_t>self.rows)
        if not self.decompose(w):
            return False
        self.point = point
        self.run(<void*>take_scaling, NULL, point, 0)
        cdef int k
        for k in range(self.block_count):
            set_diagonal(self.blocks + k, trace, NULL)
        return True

    cdef bint trial(self, const double* d, double alpha, double* w) except -1:
        cdef Py_ssize_t z = self.z + self.row, s = self.s + self.row
        mix(self.stepped, 1, self.point + z, alpha, d + z, self.rows, self.team)
        mix(self.stepped + self.rows, 1, self.point + s, alpha, d + s, self.rows, self.team)
        return self.decompose(w)

    cdef bint decompose(self, double* w) except -1:
        """Find the products at `stepped`."""
        cdef Pair pair = Pair(self.blocks, self.stepped, self.stepped + self.rows, self.row)
        if not self.decomposed or memcmp(self.stepped, self.pair, 16 * <int64_t>self.rows):
            self.pair, self.stepped, self.decomposed = self.stepped, self.pair, False
            self.decomposed = self.crew.each_block(<Step>decompose_block, &pair, 0) > FAILED
        cdef int k
        for k in range(self.block_count if self.decomposed else 0):
            memcpy(w + self.blocks[k].w, self.blocks[k].tried, 8 * self.blocks[k].shape.order)
        return self.decomposed

    cdef int spectral(self, const double* values, double* r) except -1:
        cdef int k
        for k in range(self.block_count):
            set_diagonal(self.blocks + k, r, values + self.blocks[k].w)
        return 0

    cdef int second_order(self, const double* d, double* r) except -1:
        self.run(<void*>write_second_order, d, r, 0)
        return 0

    cdef double second_order_ratio(self, const double* d) except? -1:
        return -self.run(<void*>lower_to_ratio, d, NULL, 0)

    cdef double longest_step(self, const double* d, double cap) except? -1:
        if not cap > 0:
            return cap
        cdef Call call = Call(self.blocks, d, NULL, 0)
        cdef double least = self.crew.each_block(<Step>lower_to_boundary, &call, -1 / cap)
        return -1 / least if least < -1 / cap else cap

    cdef int products(self, const double* d, double alpha, double* w) except -1:
        if self.run(<void*>write_products, d, w, alpha) == FAILED:
            raise Stall("the Newton direction has overflowed")
        return 0

    cdef int trial_spectral(self, const double* values, double* r) except -1:
        self.run(<void*>write_in_frame, values, r, 0)
        return 0


cdef inline int64_t scratch_for(Shape shape) noexcept:
    return vector_room(shape) + SQUARES * shape.wide * shape.order


cdef double* furnish(Block* block, double* free) noexcept:
    """Give a block its arrays. Return the room that is left."""
    cdef int64_t entries = entries_of(block), wide = block.shape.wide
    block.F, block.F_transposed = free, free + entries
    block.tried_rows, block.frame = free + 2 * entries, free + 3 * entries
    free += 4 * entries
    block.v, block.relative, block.tried = free, free + wide, free + 2 * wide
    return free + 3 * wide


cdef inline void set_diagonal(const Block* block, double* rows, const double* values) noexcept:
    """Without values, to ones."""
    cdef Py_ssize_t i, at = block.row - 1
    for i in range(block.shape.order):
        at += block.shape.parts * i + 1
        rows[at] = values[i] if values else 1


cdef int smooth_block(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    """Both matrices get the eigenvectors of their difference. Here alpha is mu."""
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef int64_t i, j, side, n = shape.order, wide = shape.wide
    cdef double* X = square(space, shape, 1)
    cdef double* stretched = square(space, shape, 2)
    cdef double* given = call.out + block.given
    cdef double value
    combination(given, 1, given, -1, call.out + block.other, block.size)
    unpack_into(X, given, shape)
    if not eigenpairs(block.v, block.frame, X, NULL, shape, False, space):
        return 0  # `scale` judges what is left
    for side in range(2):
        for i in range(n):
            value = smoothed(-block.v[i] if side else block.v[i], call.alpha)
            for j in range(i * wide, (i + 1) * wide):
                stretched[j] = value * block.frame[j]
        multiply(X, block.frame, True, stretched, n, n, shape, True, space)
        pack_lower(call.out + (block.other if side else block.given), X, shape)
    return 0


cdef struct Pair:
    Block* blocks
    const double* z
    const double* s
    int first_row


cdef int decompose_block(Pair* pair, Py_ssize_t k, Space* space) except -1 nogil:
    """With other = R'R and R given R' = Q V^2 Q', the scaling is F = R'Q V^(-1/2)."""
    cdef Block* block = pair.blocks + k
    cdef Shape shape = block.shape
    cdef int at = block.row - pair.first_row
    cdef double* R = square(space, shape, 1)
    cdef double* L = square(space, shape, 2)
    cdef double* inner = square(space, shape, 3)
    if space.least == FAILED:
        return 0
    unpack_into(R, (pair.s if block.dual_given else pair.z) + at, shape)
    if not cholesky(R, shape):
        space.least = FAILED
        return 0
    transpose(L, R, shape)
    unpack_into(inner, (pair.z if block.dual_given else pair.s) + at, shape)
    triangular_congruence(inner, L, shape, space)
    mirror(inner, shape)
    if not (
        eigenpairs(block.tried, block.tried_rows, inner, R, shape, False, space)
        and block.tried[0] > 0
    ):
        space.least = FAILED
    return 0


cdef int take_scaling(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef int64_t i, j, n = shape.order, wide = shape.wide
    cdef double relative
    memset(call.out + block.scaled_given, 0, 16 * n * wide)
    for i in range(n):
        block.v[i] = sqrt(block.tried[i])
        block.relative[i] = relative = 1 / sqrt(block.v[i])
        call.out[block.scaled_given + i * wide + shape.parts * i] = block.v[i]
        call.out[block.scaled_other + i * wide + shape.parts * i] = block.v[i]
        for j in range(i * wide, (i + 1) * wide):
            block.F_transposed[j] = relative * block.tried_rows[j]
    transpose(block.F, block.F_transposed, shape)
    return 0


cdef inline int symmetric_part(
    double* out, const double* A, const double* B, Shape shape, Space* space
) except -1 nogil:
    """Write the lower triangle of (AB + BA)/2."""
    if is_large(shape.order, shape.parts) and have_diagonal_sum(A, B, shape):
        return symmetric_part_by_square(out, A, B, shape, space)
    multiply(out, A, False, B, shape.order, shape.order, shape, False, space)
    symmetrise_lower(out, shape)
    return 0


cdef bint have_diagonal_sum(const double* A, const double* B, Shape shape) noexcept nogil:
    """A predictor's two matrices have, up to rounding."""
    cdef int64_t i, j
    cdef double limit = ROUNDING * peak_of(A, shape.order * shape.wide)
    for i in range(shape.order):
        for j in range(i * shape.wide, i * shape.wide + shape.parts * i):
            if not fabs(A[j] + B[j]) <= limit:
                return False
    return True


cdef int symmetric_part_by_square(
    double* out, const double* A, const double* B, Shape shape, Space* space
) except -1 nogil:
    """With A + B = G it is (AG + GA)/2 - A^2, and half of that square is enough.

    The diagonal, where that would cancel, comes from A and B themselves.
    """
    cdef int64_t i, j, at, n = shape.order, wide = shape.wide, parts = shape.parts
    cdef double* half_G = space.scratch  # an entry for each place in a row
    multiply(out, A, False, A, n, n, shape, True, space)
    for j in range(parts * n):
        i = j // parts * (wide + parts)
        half_G[j] = (A[i] + B[i]) / 2
    for i in range(n):
        for j in range(parts * i):
            at = i * wide + j
            out[at] = (half_G[parts * i] + half_G[j]) * A[at] - out[at]
        inner_product(out + i * (wide + parts), A + i * wide, B + i * wide, wide)
    return 0


cdef int write_second_order(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef const double* d = call.source
    cdef double* X = square(space, shape, 1)
    symmetric_part(X, d + block.scaled_given, d + block.scaled_other, shape, space)
    pack_lower(call.out + block.row, X, shape)
    return 0


cdef int lower_to_ratio(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef int i
    cdef double* X = square(space, shape, 1)
    cdef double* scale = square(space, shape, 2)
    cdef const double* d = call.source
    symmetric_part(X, d + block.scaled_given, d + block.scaled_other, shape, space)
    mirror(X, shape)
    combination(X, -1, X, 0, X, entries_of(block))
    for i in range(shape.order):
        scale[i] = 1 / block.v[i]
    space.least = least_eigenvalue(X, scale, shape, space.least, space)
    return 0


cdef struct Sides:  # given~ and other~, which two threads may search at once
    const Block* block
    const double* scaled
    double ceiling
    double[2] least


cdef int lower_to_boundary(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    """The boundary is reached at -1 over the least eigenvalue of V^(-1/2) d~ V^(-1/2)."""
    cdef Sides sides
    sides.block, sides.scaled = call.blocks + k, call.source + call.blocks[k].scaled_given
    sides.ceiling = space.least
    if sides.block.shape.order < LANCZOS_ORDER:
        search_side(&sides, 0, space)
        sides.ceiling = sides.least[0]
        search_side(&sides, 1, space)
    else:
        for_each(<Step>search_side, &sides, 2, 20.0 * entries_of(sides.block), space)
    space.least = min(sides.least[0], sides.least[1])
    return 0


cdef int search_side(Sides* sides, Py_ssize_t side, Space* space) except -1 nogil:
    cdef const Block* block = sides.block
    sides.least[side] = least_eigenvalue(
        sides.scaled + side * entries_of(block), block.relative, block.shape, sides.ceiling, space
    )
    return 0


cdef int write_products(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef int64_t i, n = shape.order, wide = shape.wide
    cdef double* given = square(space, shape, 1)
    cdef double* other = square(space, shape, 2)
    cdef double* X = square(space, shape, 0)
    cdef const double* scaled = call.source + block.scaled_given
    for i in range(2 * n * wide):  # `other` follows `given` in both places
        given[i] = call.alpha * scaled[i]
    for i in range(n):
        given[i * wide + shape.parts * i] += block.v[i]
        other[i * wide + shape.parts * i] += block.v[i]
    multiply_roughly(X, given, other, shape, square(space, shape, 3), space)
    symmetrise_lower(X, shape)
    mirror(X, shape)
    if not eigenpairs(call.out + block.w, block.frame, X, NULL, shape, n >= ROUGH_ORDER, space):
        space.least = FAILED
    return 0


cdef int write_in_frame(Call* call, Py_ssize_t k, Space* space) except -1 nogil:
    cdef Block* block = call.blocks + k
    cdef Shape shape = block.shape
    cdef int64_t i, j, used = 0, n = shape.order, wide = shape.wide
    cdef double* vectors = square(space, shape, 1)
    cdef double* stretched = square(space, shape, 2)
    cdef double* X = square(space, shape, 0)
    cdef double change
    for i in range(n):
        change = call.source[block.w + i]
        if change:  # a corrector leaves most products alone
            for j in range(wide):
                vectors[used * wide + j] = block.frame[i * wide + j]
                stretched[used * wide + j] = change * block.frame[i * wide + j]
            used += 1
    if used:
        multiply(X, vectors, True, stretched, n, used, shape, True, space)
        pack_lower(call.out + block.row, X, shape)
    return 0
