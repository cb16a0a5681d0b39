# Eigenvalues of symmetric matrices: all of them with their vectors, or the least alone.

cdef double ROUGH = 1e-7  # about what single precision gives, which large matrices use
cdef double SHARP = 1e-11  # of a least eigenvalue: far below the margin that any step leaves
cdef double LANCZOS_ERROR = 2e-3  # a trial has the last word on the step that it suggests
cdef double EXHAUSTED = 1e-7  # of the matrix: so short a Lanczos vector ends the search


cdef enum:
    LAGUERRE_STEPS = 100  # four are usual; a multiple eigenvalue takes dozens
    FIRST_LOOK = 8  # Lanczos steps, before which a small residual may belong to another eigenvalue


cdef bint eigenpairs(
    double* values, double* rows, double* X, const double* K, Shape shape, bint rough, Space* space
) except -1 nogil:
    """Write X = Q diag(values) Q' with rising values, and rows = Q'K, or Q' if K is NULL.

    K is upper triangular. X is overwritten. False if it is not finite.
    """
    cdef int64_t i, n = shape.order, wide = shape.wide
    if is_large(n, shape.parts):
        if not by_lapack(values, rows, X, shape, rough, space.crew):
            return False
        if K:
            times_triangle(rows, K, True, shape, space)
        return True
    cdef double* beside = space.scratch
    cdef double* weight = beside + wide
    cdef double unit = to_tridiagonal(X, shape, values, beside, weight)
    cdef int converged
    if isnan(unit):
        return False
    if K:
        memcpy(rows, K, 8 * n * wide)
    else:
        memset(rows, 0, 8 * n * wide)
        for i in range(n):
            rows[i * wide + shape.parts * i] = 1
    if shape.parts == 1:
        reflect_rows(rows, X, weight, n, wide)
    else:
        complex_reflect_rows(rows, X, weight, n, wide)
    diagonalise(&converged, values, beside, rows, n, wide, ROUGH if rough else DBL_EPSILON / 2)
    sort_pairs(values, rows, n, wide)
    for i in range(n):
        values[i] *= unit
    return converged


cdef inline double to_tridiagonal(
    double* X, Shape shape, double* diagonal, double* beside, double* weight
) noexcept nogil:
    """Return its unit. Scratch follows the weights."""
    cdef double unit
    cdef double* w = weight + shape.wide
    if shape.parts == 1:
        tridiagonalise(&unit, X, shape.order, shape.wide, diagonal, beside, weight, w)
    else:
        complex_tridiagonalise(&unit, X, shape.order, shape.wide, diagonal, beside, weight, w)
    return unit


cdef void sort_pairs(double* values, double* rows, int n, int64_t wide) noexcept nogil:
    cdef int64_t i, j, k
    cdef double least
    for i in range(n - 1):
        k, least = i, values[i]
        for j in range(i + 1, n):
            k = j if values[j] < least else k
            least = min(least, values[j])
        values[i], values[k] = values[k], values[i]
        for j in range(wide if k != i else 0):
            rows[i * wide + j], rows[k * wide + j] = rows[k * wide + j], rows[i * wide + j]


cdef object lent(double* entries, cnp.npy_intp size):
    return cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_FLOAT64, entries)


cdef bint by_lapack(
    double* values, double* rows, double* X, Shape shape, bint rough, void* crew
) except -1 with gil:
    """LAPACK gets a copy, since an abandoned call outlives the scratch."""
    cdef int n = shape.order, used = shape.parts * n
    matrix = lent(X, n * shape.wide).reshape(n, -1)[:, :used]
    cdef double unit = max(matrix.max(), -matrix.min())
    if not unit < INFINITY:
        return False
    unit = unit if rough and unit > 0 else 1  # single precision needs numbers near 1
    copy = np.divide(matrix, unit, out=np.empty((n, used), np.float32 if rough else float))
    kind = copy.dtype if shape.parts == 1 else np.result_type(copy, np.complex64)
    try:
        found, vectors = large_eigenpairs(copy.view(kind), (<Crew>crew).budget)
    except np.linalg.LinAlgError:
        return False
    lent(values, n)[:] = unit * found.astype(float)
    lent(rows, n * shape.wide).reshape(n, -1)[:, :used] = vectors.view(copy.dtype)
    clear_padding(rows, n, used, shape.wide)
    return True


cdef double least_eigenvalue(
    const double* X, const double* scale, Shape shape, double ceiling, Space* space
) noexcept nogil:
    """Return that of D X D for the diagonal `scale`, or `ceiling` if that is less.

    From LANCZOS_ORDER on it has about three digits. It is -inf if X is not finite.
    """
    cdef int64_t n = shape.order, wide = shape.wide
    if n >= LANCZOS_ORDER:
        return min(ceiling, lanczos(X, scale, shape, space.scratch))
    cdef double* scaled = square(space, shape, 0)
    cdef double* d = space.scratch
    if ceiling < INFINITY:  # most blocks of many pass this cheaper test
        scale_and_shift(scaled, X, scale, shape, ceiling)
        if cholesky(scaled, shape):
            return ceiling
    scale_and_shift(scaled, X, scale, shape, 0)
    cdef double unit = to_tridiagonal(scaled, shape, d, d + wide, d + 2 * wide)
    return -INFINITY if isnan(unit) else min(ceiling, unit * least_of_tridiagonal(d, d + wide, n))


cdef inline void scale_and_shift(
    double* out, const double* X, const double* scale, Shape shape, double shift
) noexcept nogil:
    cdef int64_t i, n = shape.order, wide = shape.wide
    for i in range(n):
        scale_entries(out + i * wide, scale[i], X + i * wide, scale, shape)
        out[i * wide + shape.parts * i] -= shift
    clear_padding(out, n, shape.parts * n, wide)


cdef inline void scale_entries(
    double* out, double factor, const double* row, const double* scale, Shape shape
) noexcept nogil:
    cdef int64_t j
    if shape.parts == 1:
        for j in range(shape.order):
            out[j] = factor * row[j] * scale[j]
        return
    for j in range(shape.order):
        out[2 * j] = factor * row[2 * j] * scale[j]
        out[2 * j + 1] = factor * row[2 * j + 1] * scale[j]


cdef double least_of_tridiagonal(const double* d, const double* e, int n) noexcept nogil:
    """Laguerre's method climbs from Gershgorin's bound to the least root, and never passes it.

    The pivots of T - x I multiply to its determinant. Their derivatives give the sums `first` and
    `second` of 1/(root - x) and its square, whose ratio bounds the way that is left.
    """
    cdef double x = d[0] - (fabs(e[0]) if n > 1 else 0)
    cdef double pivot, inverse, pull, slope, bend, first, second, step
    cdef int i, _step
    for i in range(1, n):
        x = min(x, d[i] - fabs(e[i - 1]) - (fabs(e[i]) if i + 1 < n else 0))
    for _step in range(LAGUERRE_STEPS):
        pull = slope = bend = first = second = 0
        for i in range(n):
            pivot = d[i] - x - pull
            if not pivot > 0:
                return x
            inverse = 1 / pivot
            slope, bend = (1 + pull * slope) * inverse, pull * (bend + 2 * slope * slope) * inverse
            first, second = first + slope, second + slope * slope + bend
            pull = e[i] * e[i] * inverse
        step = n / (first + sqrt((n - 1) * max(0.0, n * second - first * first)))
        if not (second < INFINITY and x + step > x):
            break
        x += step
        if first / second - step <= SHARP * fabs(x):
            break
    return x


cdef double last_of_vector(const double* d, const double* e, int n, double value) noexcept nogil:
    """Return the size of the last entry of the least eigenvalue's unit vector.

    The recurrence runs upwards, the way in which a converged vector grows, so it is stable.
    """
    cdef double entry = 1, below = 0, squares = 1
    cdef int i
    for i in range(n - 1, 0, -1):
        entry, below = ((value - d[i]) * entry - e[i] * below) / e[i - 1], entry
        squares += entry * entry
    return 1 / sqrt(squares) if squares < INFINITY else 0


cdef double[LARGE_ORDER] SCATTERED  # fixed, yet in general position
cdef int place
for place in range(LARGE_ORDER):
    SCATTERED[place] = sin((place + 1.0) ** 2)


cdef void times_vector(double* out, const double* X, double* x, Shape shape) noexcept nogil:
    cdef int unit = 1, stride = shape.wide // shape.parts
    cdef double[2] one = [1, 0], zero = [0, 0]
    if shape.parts == 1:
        dsymv("L", &shape.order, one, <double*>X, &stride, x, &unit, zero, out, &unit)
    else:
        zhemv(
            "L", &shape.order, <Complex*>one, <Complex*>X, &stride, <Complex*>x, &unit,
            <Complex*>zero, <Complex*>out, &unit,
        )


cdef double lanczos(const double* X, const double* scale, Shape shape, double* work) noexcept nogil:
    """A complex vector counts as a real one of twice the length."""
    cdef double[LANCZOS_STEPS] diagonal, beside, overlaps
    cdef int i, steps, _sweep, unit = 1, n = shape.parts * shape.order, wide = shape.wide
    cdef double* basis = work + wide
    cdef double* current = basis
    cdef double* following
    cdef double one = 1, zero = 0, minus = -1, length, size = 0, value = 0, error = 0
    for i in range(n):
        current[i] = SCATTERED[i] if i < LARGE_ORDER else sin((i + 1.0) ** 2)
    inner_product(&length, current, current, n)
    length = sqrt(length)
    for steps in range(1, LANCZOS_STEPS + 1):
        following, length = current + wide, 1 / length
        for i in range(n):
            current[i] *= length
        scale_entries(work, 1, current, scale, shape)
        times_vector(following, X, work, shape)
        scale_entries(following, 1, following, scale, shape)
        inner_product(&diagonal[steps - 1], current, following, n)
        for _sweep in range(2):  # once is not enough when the matrix has few distinct eigenvalues
            dgemv("T", &n, &steps, &one, basis, &wide, following, &unit, &zero, overlaps, &unit)
            dgemv("N", &n, &steps, &minus, basis, &wide, overlaps, &unit, &one, following, &unit)
        inner_product(&length, following, following, n)
        beside[steps - 1] = length = sqrt(length)
        if not length < INFINITY:
            return -INFINITY
        size, current = max(size, fabs(diagonal[steps - 1])), following
        if length <= EXHAUSTED * size or (steps > FIRST_LOOK and steps % 2 == 0):
            value = least_of_tridiagonal(diagonal, beside, steps)
            error = length * last_of_vector(diagonal, beside, steps, value)
            if length <= EXHAUSTED * size or error <= LANCZOS_ERROR * max(fabs(value), 0.5):
                break
    return value - error
