# Reads each block's constraint matrices from A, and chooses how to multiply by them.

cdef double DENSE_SHARE = 0.25  # of a matrix's entries
cdef double RANK_ONE_ERROR = 1e-14  # of a matrix's largest entry: what rounding explains
cdef double ENTRY_BYTES = 60  # of the Schur complement, on its way to the factor


cdef enum:
    MOST_OUTER = 4  # matrices of rank one that a sparse block may have
    BLOCKS_A_LOOK = 256  # at the clock, of blocks below SPARSE_ORDER


cdef int rising(const void* one, const void* other) noexcept nogil:
    cdef int64_t a = (<int64_t*>one)[0], b = (<int64_t*>other)[0]
    return (a > b) - (a < b)


@cython.final
cdef class Reader:
    """Fills in an Eliminated.

    direct, turned: B by rows of A, for the inequalities and for the matrix variables.
    tally: for each place, zero between blocks.
    real_row: the matrix row of each packed entry of a real block.
    parts: of an entry of the block that is being read.
    """

    cdef Eliminated eliminated
    cdef Semidefinite cone
    cdef Budget budget
    cdef Matrices* m
    cdef list held
    cdef Csr direct, turned
    cdef int* tally
    cdef int* real_row
    cdef int* busy
    cdef int64_t* keys
    cdef int count, half_rows, parts

    def __init__(self, Eliminated eliminated, problem, Budget budget):
        self.eliminated, self.cone, self.m = eliminated, eliminated.cone, &eliminated.matrices
        self.budget, self.held, self.direct = budget, [], csr(problem.A)
        cdef int64_t i, j, n = self.cone.largest, places = self.direct.columns + self.direct.rows
        self.tally = room_for_ints(self.held, places + n + n * (n + 1) // 2, True)
        self.busy = self.tally + places
        self.real_row = self.busy + n
        for i in range(n):
            for j in range(i * (i + 1) // 2, (i + 1) * (i + 2) // 2):
                self.real_row[j] = i
        self.keys = <int64_t*>room(self.held, 8 * places, False)

    cdef int read(self) except -1:
        cdef Semidefinite cone = self.cone
        cdef Matrices* m = self.m
        cdef list held = self.eliminated.held
        cdef int64_t entries = 0, matrices = 0, squares = 0
        cdef const Block* block
        cdef int k, count
        self.turn_variables()
        for k in range(cone.block_count):
            block = cone.blocks + k
            count = self.source(block).start[block.row + block.size]
            count -= self.source(block).start[block.row]
            entries, squares = entries + count, squares + entries_of(block)
            matrices += min(count, self.direct.rows if block.dual_given else self.direct.columns)
        m.blocks, m.tied = cone.blocks, <Tied*>room(held, cone.block_count * sizeof(Tied), True)
        m.node = room_for_ints(held, 3 * matrices + 2 + 4 * entries + 1, False)
        m.start, m.rows = m.node + matrices, m.node + 2 * matrices + 1
        m.place = m.rows + matrices + 1
        m.p, m.q, m.row_start = m.place + entries, m.place + 2 * entries, m.place + 3 * entries
        m.value = room_for_reals(held, 2 * entries + 2 * matrices, False)
        m.kept_change = m.value + 2 * entries + matrices
        m.half, self.eliminated.change = m.value + entries, m.value + 2 * entries
        m.start[0] = m.rows[0] = m.row_start[0] = 0
        cdef double* residual = aligned_zeros(held, squares)
        for k in range(cone.block_count):
            block, m.tied[k].residual = cone.blocks + k, residual
            residual, self.parts = residual + entries_of(block), block.shape.parts
            self.list_matrices(block, m.tied + k)
            self.choose_dense(block, m.tied + k)
            self.list_used_entries(block, m.tied + k)
            if k % BLOCKS_A_LOOK == 0 or block.shape.order >= SPARSE_ORDER:
                self.budget.check()
        return self.list_places()

    cdef inline const Csr* source(self, const Block* block) noexcept:
        return &self.turned if block.dual_given else &self.direct

    cdef int turn_variables(self) except -1:
        """Write the other rows' entries in a variable's columns on the rows that own these."""
        cdef Semidefinite cone = self.cone
        cdef Matrices* m = self.m
        cdef Csr A = self.direct
        cdef int k, i, j, p, own = 0, end = cone.row + cone.rows
        for k in range(cone.block_count):
            own += cone.blocks[k].size * cone.blocks[k].dual_given
        self.eliminated.own = new_ints(own, False)
        if not own:
            return 0
        cdef int* listed = ints(self.eliminated.own)
        cdef int* owner = room_for_ints(self.held, A.columns, True)  # the rows count from 1 here
        cdef int* start = room_for_ints(self.held, end + 2, True)
        m.own = room_for_ints(self.eliminated.held, end, False)
        m.coefficient = room_for_reals(self.eliminated.held, end, False)
        for k in range(cone.block_count):
            if cone.blocks[k].dual_given:
                for i in range(cone.blocks[k].row, cone.blocks[k].row + cone.blocks[k].size):
                    m.own[i] = listed[0] = A.index[A.start[i]]
                    m.coefficient[i], owner[m.own[i]] = A.value[A.start[i]], i + 1
                    listed += 1
        for i in range(A.rows):
            for p in range(A.start[i], A.start[i + 1]):
                j = owner[A.index[p]]
                start[j + 1] += j and j != i + 1
        for i in range(end):
            start[i + 2] += start[i + 1]
        cdef int* index = room_for_ints(self.held, start[end + 1], False)
        cdef double* value = room_for_reals(self.held, start[end + 1], False)
        for i in range(A.rows):
            for p in range(A.start[i], A.start[i + 1]):
                j = owner[A.index[p]]
                if j and j != i + 1:
                    index[start[j]] = A.columns + i
                    value[start[j]] = A.value[p] / m.coefficient[j - 1]
                    start[j] += 1
        self.turned = Csr(start, index, value, end, A.columns + A.rows, start[end])
        return 0

    cdef void list_matrices(self, const Block* block, Tied* tied) noexcept:
        cdef Csr B = self.source(block)[0]
        cdef Matrices* m = self.m
        cdef int* tally = self.tally
        cdef int i, j, p, count = 0
        for p in range(B.start[block.row], B.start[block.row + block.size]):
            if not tally[B.index[p]]:
                self.keys[count], count = B.index[p], count + 1
            tally[B.index[p]] += 1
        for j in range(count):
            self.keys[j] += <int64_t>(block.size - tally[self.keys[j]]) << 32
        qsort(self.keys, count, 8, rising)
        tied.first = tied.singles = self.count
        tied.end = self.count = self.count + count
        for j in range(tied.first, tied.end):
            m.node[j] = self.keys[j - tied.first] & 0x7fffffff
            tied.singles += tally[m.node[j]] > 1
            m.start[j + 1], tally[m.node[j]] = m.start[j] + tally[m.node[j]], m.start[j]
        for i in range(block.size):
            for p in range(B.start[block.row + i], B.start[block.row + i + 1]):
                j = tally[B.index[p]]
                m.place[j], m.value[j], tally[B.index[p]] = i, B.value[p], j + 1
        for j in range(tied.first, tied.end):
            tally[m.node[j]] = 0
            self.halve(j, block.shape.order)
            tied.most_rows = max(tied.most_rows, m.rows[j + 1] - m.rows[j])

    cdef inline int row_of(self, int place) noexcept:
        return self.real_row[place] if self.parts == 1 else <int>sqrt(place)

    cdef inline int column_of(self, int place) noexcept:
        return place - packed_before(self.row_of(place), self.parts)

    cdef void halve(self, int j, int n) noexcept:
        """Each entry goes to the busier of its two rows, which leaves few: an arrow has one."""
        cdef Matrices* m = self.m
        cdef int* busy = self.busy
        cdef int e, p, q, row, at = m.start[j], imaginary = self.parts - 1  # a shift, and a mask
        cdef double half
        memset(busy, 0, n * sizeof(int))
        for e in range(m.start[j], m.start[j + 1]):
            busy[self.row_of(m.place[e])] += 1
            busy[self.column_of(m.place[e]) >> imaginary] += 1
        for e in range(m.start[j], m.start[j + 1]):  # `p` first holds the choices, in this order
            p, q = self.row_of(m.place[e]), self.column_of(m.place[e]) >> imaginary
            m.p[e] = q if busy[q] > busy[p] else p
        memset(busy, 0, n * sizeof(int))
        for e in range(m.start[j], m.start[j + 1]):
            busy[m.p[e]] += 1
        for p in range(n):
            if busy[p]:
                busy[p], at = at, at + busy[p]
                self.half_rows += 1
                m.row_start[self.half_rows] = at
        m.rows[j + 1] = self.half_rows
        for e in range(m.start[j], m.start[j + 1]):
            p, row, q = m.p[e], self.row_of(m.place[e]), self.column_of(m.place[e])
            half = m.value[e] * (0.5 if q == row << imaginary else M_SQRT1_2)
            if p != row:
                q, half = (row << imaginary) + (q & imaginary), -half if q & imaginary else half
            m.q[busy[p]], m.half[busy[p]] = q, half
            busy[p] += 1
        at = m.start[j]
        for p in range(n):
            while at < busy[p]:
                m.p[at], at = p, at + 1

    cdef int choose_dense(self, const Block* block, Tied* tied) except -1:
        """The form for dense matrices is the more accurate, so it serves all if it costs little."""
        cdef Matrices* m = self.m
        cdef int j, full = tied.first, outers = 0
        while full < tied.end and m.start[full + 1] - m.start[full] > DENSE_SHARE * block.size:
            full += 1
        cdef Tied all_dense = tied[0]
        tied.dense_end, all_dense.dense_end = full, tied.end
        foresee_work(m, block, tied)
        foresee_work(m, block, &all_dense)
        if all_dense.work <= DENSE_PREMIUM * tied.work:
            tied[0] = all_dense
        for j in range(tied.first, full if block.shape.order >= SPARSE_ORDER else tied.first):
            outers += self.take_as_outer(j, block.shape, tied)
        tied.all_outer = outers == tied.dense_end - tied.first
        return 0

    cdef bint take_as_outer(self, int j, Shape shape, Tied* tied) except -1:
        """If the matrix has rank one, it is a'a over its largest entry, for that entry's row a."""
        cdef Matrices* m = self.m
        cdef Space* space = &self.cone.crew.space
        cdef double* packed = square(space, shape, 0)
        cdef double* X = square(space, shape, 1)
        cdef double* a = space.scratch
        cdef double pivot = 0
        cdef int64_t e, i, k = 0, wide = shape.wide
        memset(packed, 0, 8 * packed_before(shape.order, shape.parts))
        for e in range(m.start[j], m.start[j + 1]):
            packed[m.place[e]] = m.value[e]
        unpack_into(X, packed, shape)
        for i in range(shape.order):
            if fabs(X[i * wide + shape.parts * i]) > fabs(pivot):
                k, pivot = i, X[i * wide + shape.parts * i]
        if not pivot:
            return False
        memcpy(a, X + k * wide, 8 * wide)
        if shape.parts == 2:
            turn(a + wide, a, wide)
        add_outer(X, -1 / pivot, a, shape)
        for i in range(shape.order):
            for e in range(i * wide, i * wide + shape.parts * i + 1):
                if not fabs(X[e]) <= RANK_ONE_ERROR * fabs(pivot):
                    return False
        cdef list held = self.eliminated.held
        if not tied.outers:
            tied.outers = <Outer*>room(held, (tied.dense_end - tied.first) * sizeof(Outer), True)
        cdef double* kept = aligned_zeros(held, (1 + shape.parts) * wide)
        memcpy(kept, a, 8 * wide)
        tied.outers[j - tied.first] = Outer(1 / pivot, kept, kept + wide)
        return True

    cdef int list_used_entries(self, const Block* block, Tied* tied) except -1:
        cdef Matrices* m = self.m
        cdef int n = block.shape.order, first = after_outers(tied)
        if n < SPARSE_ORDER or first - tied.first > MOST_OUTER:
            return 0
        cdef list held = []
        cdef flag* used = room_for_flags(held, block.size, True)
        cdef int e, count = 0
        for e in range(m.start[first], m.start[tied.end]):
            count += not used[m.place[e]]
            used[m.place[e]] = True
            if count > block.size // SPARSE_PART:
                return 0
        tied.used = room_for_ints(self.eliminated.held, 2 * count, False)
        for e in range(block.size):
            if used[e]:
                tied.used[2 * tied.used_count] = self.row_of(e)
                tied.used[2 * tied.used_count + 1] = self.column_of(e)
                tied.used_count += 1
        return 0

    cdef int list_places(self) except -1:
        cdef Eliminated eliminated = self.eliminated
        cdef Matrices* m = self.m
        cdef int64_t count, total = 0
        cdef int i, j, k
        for k in range(self.cone.block_count):
            count, m.tied[k].offset = m.tied[k].end - m.tied[k].first, total
            total += count * (count + 1) // 2
        self.budget.reserve(ENTRY_BYTES * total, "the Schur complement")
        eliminated.members = new_ints(self.cone.rows, False)
        eliminated.nodes = new_ints(self.count, False)
        eliminated.rows, eliminated.columns = new_ints(total, False), new_ints(total, False)
        cdef int* members = ints(eliminated.members)
        cdef int* rows = ints(eliminated.rows)
        cdef int* columns = ints(eliminated.columns)
        for i in range(self.cone.rows):
            members[i] = self.cone.row + i
        memcpy(ints(eliminated.nodes), m.node, self.count * sizeof(int))
        for k in range(self.cone.block_count):
            for j in range(m.tied[k].first, m.tied[k].end):
                count = m.tied[k].end - j
                memcpy(columns, m.node + j, count * sizeof(int))
                for i in range(count):
                    rows[i] = m.node[j]
                rows, columns = rows + count, columns + count
        return 0


cdef inline Outer* outer_of(const Tied* tied, int j) noexcept nogil:
    """Return NULL unless the matrix is kept as weight a a'."""
    if tied.outers and j < tied.dense_end and tied.outers[j - tied.first].a:
        return tied.outers + j - tied.first
    return NULL


cdef inline int after_outers(const Tied* tied) noexcept nogil:
    """Return the first matrix that is not kept so."""
    cdef int j = tied.first
    while outer_of(tied, j):
        j += 1
    return j
