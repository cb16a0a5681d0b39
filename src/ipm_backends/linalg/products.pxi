# Products of matrices. A large one is cut into strips of rows, which threads may share.

cdef double UNSEEN = 1e-15  # of the largest entry: in single precision, its square is still normal


cdef enum:
    STRIP = 500  # rows, at most, of one call to BLAS; each call copies the second factor anew
    LOWER_STRIP = 128  # the same for a lower triangle, of which thin strips compute less in vain
    FULL_ROWS = 8  # the search for zeros ends early if the first rows have too few, but not sooner


cdef enum:  # what is known of a product
    TRANSPOSED = 1  # its first factor is A'
    LOWER = 2  # its lower triangle is enough
    UPPER_FACTOR = 4  # its first factor, or in `times_triangle` its second, is upper triangular
    SINGLE = 8  # all three matrices are in single precision


cdef struct Product:
    double* C
    double* A
    double* B
    int rows
    int depth
    int parts
    int64_t wide
    int traits
    int strips


cdef bint is_large(int order, int parts) noexcept nogil:
    """A complex product is four real ones."""
    return is_heavy(<double>parts * parts * order * order * order)


cdef int multiply(
    double* C, const double* A, bint transposed, const double* B, int rows, int depth, Shape shape,
    bint lower, Space* space,
) except -1 nogil:
    """C = A B, or A'B if `transposed`. If `lower`, the rest of C is left undefined.

    `shape` is that of the rows of B and C.
    """
    cdef int parts = shape.parts, traits = TRANSPOSED * transposed | LOWER * lower
    cdef int64_t wide = shape.wide, down = padded(parts * depth), across = parts
    if is_large(rows, parts) or depth * wide > LARGE_ORDER * LARGE_ORDER:
        return in_strips(multiply_strip, C, A, B, rows, depth, shape, traits, space)
    if transposed:
        down, across = parts, padded(parts * rows)
    if parts == 1:
        small_product(C, A, down, across, B, wide, rows, depth, lower)
    else:
        complex_product(C, A, down, across, 1 - 2 * transposed, B, wide, rows, depth, lower)
    return 0


ctypedef int (*Strip)(Product* p, Py_ssize_t strip, Space* space) except -1 nogil


cdef int in_strips(
    Strip step, void* C, const void* A, const void* B, int rows, int depth, Shape shape, int traits,
    Space* space,
) except -1 nogil:
    cdef Product p = Product(
        <double*>C, <double*>A, <double*>B, rows, depth, shape.parts, shape.wide, traits, 0
    )
    cdef int least = 4 if p.traits & LOWER else 2, most = LOWER_STRIP if p.traits & LOWER else STRIP
    p.strips = min(p.rows, least * (1 + (p.rows - 1) // (most * least)))
    cdef double work = <double>p.parts * p.rows * p.wide * p.depth / p.strips
    return for_each(<Step>step, &p, p.strips, work, space)


cdef inline int64_t strip_begins(const Product* p, Py_ssize_t strip) noexcept nogil:
    """The longest rows of a lower triangle come first."""
    return p.rows * (p.strips - strip - 1) // p.strips


cdef int multiply_strip(Product* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = strip_begins(p, strip), zeros = first if p.traits & UPPER_FACTOR else 0
    cdef int end = strip_begins(p, strip - 1), m = end - first, k = p.depth - zeros
    cdef int parts = p.parts, wide = p.wide // parts
    cdef int n = end if p.traits & LOWER else wide
    cdef int stride = padded(parts * (p.rows if p.traits & TRANSPOSED else p.depth)) // parts
    cdef int64_t size = parts * (sizeof(float) if p.traits & SINGLE else sizeof(double))
    cdef char how = b"C" if p.traits & TRANSPOSED else b"N"
    cdef int64_t skipped = first + zeros * stride if how == b"C" else first * stride + zeros
    cdef void* A = <char*>p.A + size * skipped
    cdef void* B = <char*>p.B + size * zeros * wide
    cdef void* C = <char*>p.C + size * first * wide
    cdef double[2] one = [1, 0], zero = [0, 0]
    cdef float[2] single_one = [1, 0], single_zero = [0, 0]
    if p.traits & SINGLE and parts == 1:
        sgemm(
            "N", &how, &n, &m, &k, single_one, <float*>B, &wide, <float*>A, &stride, single_zero,
            <float*>C, &wide,
        )
    elif p.traits & SINGLE:
        cgemm(
            "N", &how, &n, &m, &k, <SingleComplex*>single_one, <SingleComplex*>B, &wide,
            <SingleComplex*>A, &stride, <SingleComplex*>single_zero, <SingleComplex*>C, &wide,
        )
    elif parts == 1:
        dgemm(
            "N", &how, &n, &m, &k, one, <double*>B, &wide, <double*>A, &stride, zero, <double*>C,
            &wide,
        )
    else:
        zgemm(
            "N", &how, &n, &m, &k, <Complex*>one, <Complex*>B, &wide, <Complex*>A, &stride,
            <Complex*>zero, <Complex*>C, &wide,
        )
    return 0


cdef int multiply_roughly(
    double* C, double* A, const double* B, Shape shape, double* spare, Space* space
) except -1 nogil:
    """C = A B for squares, to single precision. A and the `spare` square are overwritten."""
    cdef int64_t i, n = shape.order, entries = n * shape.wide
    if not is_large(n, shape.parts):
        return multiply(C, A, False, B, n, n, shape, False, space)
    cdef float* second = <float*>spare + entries
    cdef double unit = to_single(<float*>spare, A, entries) * to_single(second, B, entries)
    in_strips(multiply_strip, A, spare, second, n, n, shape, SINGLE, space)
    for i in range(entries):
        C[i] = unit * (<float*>A)[i]
    return 0


cdef double to_single(float* out, const double* X, int64_t count) noexcept nogil:
    """Return the unit that brings the entries into range."""
    cdef double entry, unit = peak_of(X, count) or 1, shrink = 1 / unit, unseen = UNSEEN
    cdef int64_t i
    for i in range(count):
        entry = shrink * X[i]
        out[i] = 0 if fabs(entry) < unseen else entry
    return unit


cdef int times_triangle(
    double* X, const double* T, bint upper, Shape shape, Space* space
) except -1 nogil:
    """Overwrite a large X with X T, for the `upper` or the lower triangle of T."""
    cdef int n = shape.order
    return in_strips(triangle_strip, X, NULL, T, n, n, shape, UPPER_FACTOR * upper, space)


cdef int triangle_strip(Product* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = strip_begins(p, strip)
    cdef int m = strip_begins(p, strip - 1) - first, wide = p.wide // p.parts
    cdef char side = b"L" if p.traits & UPPER_FACTOR else b"U"  # BLAS reads by columns
    cdef double* X = p.C + first * p.wide
    cdef double[2] one = [1, 0]
    if p.parts == 1:
        dtrmm("L", &side, "N", "N", &p.depth, &m, one, p.B, &wide, X, &wide)
    else:
        ztrmm(
            "L", &side, "N", "N", &p.depth, &m, <Complex*>one, <Complex*>p.B, &wide, <Complex*>X,
            &wide,
        )
    return 0


cdef int congruence(
    double* out, const double* K, const double* X, Shape shape, Space* space
) except -1 nogil:
    """Write the lower triangle of K'XK. `out` may be X."""
    cdef int n = shape.order
    cdef double* half = square(space, shape, 0)
    if shape.wide == 4 and shape.parts == 1:
        tiny_congruence(out, K, X, n)
        return 0
    if not (n >= SPARSE_ORDER and multiply_if_sparse(half, X, K, shape, space)):
        multiply(half, X, False, K, n, n, shape, False, space)
    return multiply(out, K, True, half, n, n, shape, True, space)


cdef int triangular_congruence(
    double* X, const double* L, Shape shape, Space* space
) except -1 nogil:
    """Overwrite the lower triangle of X with that of L'XL, for a lower triangular L."""
    cdef int n = shape.order, traits = TRANSPOSED | LOWER | UPPER_FACTOR
    if not is_large(n, shape.parts):
        return congruence(X, L, X, shape, space)
    cdef double* half = square(space, shape, 0)
    if not multiply_if_sparse(half, X, L, shape, space):
        memcpy(half, X, 8 * n * shape.wide)
        times_triangle(half, L, False, shape, space)
    return in_strips(multiply_strip, X, L, half, n, n, shape, traits, space)


cdef struct SparseProduct:
    double* C
    int* start
    int* column
    double* value
    const double* B
    const Shape* shape
    int strips


cdef bint multiply_if_sparse(
    double* C, const double* A, const double* B, Shape shape, Space* space
) except -1 nogil:
    """Slacks, residuals and sums of constraint matrices often keep the data's zeros."""
    cdef int64_t i, j, count = 0, n = shape.order, wide = shape.wide, most = n * wide // SPARSE_PART
    cdef int* start = <int*>(space.scratch + most + wide)
    cdef SparseProduct p = SparseProduct(
        C, start, start + n + 1, space.scratch, B, &shape, 1 + shape.parts * n // LARGE_ORDER
    )
    for i in range(n):
        start[i] = count
        for j in range(shape.parts * n):
            if A[i * wide + j]:
                p.column[count], p.value[count] = j, A[i * wide + j]
                count += 1
        if count > min(most, (i + FULL_ROWS) * wide * 2 // SPARSE_PART):
            return False
    start[n] = count
    cdef double work = <double>count * wide / p.strips + wide
    for_each(<Step>multiply_sparse_strip, &p, p.strips, work, space)
    return True


cdef int multiply_sparse_strip(SparseProduct* p, Py_ssize_t strip, Space* space) except -1 nogil:
    cdef int64_t first = p.shape.order * strip // p.strips
    cdef int rows = p.shape.order * (strip + 1) // p.strips - first
    cdef double* C = p.C + first * p.shape.wide
    sparse_product(C, p.start + first, p.column, p.value, rows, p.B, p.shape[0])
    return 0
