# Eigenvalues of symmetric matrices: all of them with their vectors, or the least alone.

cdef double ROUGH = 1e-7  # about what single precision gives, which large matrices use
cdef double SHARP = 1e-11  # of a least eigenvalue: far below the margin that any step leaves
cdef double LANCZOS_ERROR = 2e-3  # a trial has the last word on the step that it suggests
cdef double EXHAUSTED = 1e-7  # of the matrix: so short a Lanczos vector ends the search


cdef enum:
    LAGUERRE_STEPS = 100  # four are usual; a multiple eigenvalue takes dozens
    FIRST_LOOK = 8  # Lanczos steps, before which a small residual may belong to another eigenvalue


cdef bint eigenpairs(
    double* values, double* rows, double* X, const double* K, int n, bint rough, Space* space
) except -1 nogil:
    """Write X = Q diag(values) Q' with rising values, and rows = Q'K, or Q' if K is NULL.

    X is overwritten. False if it is not finite.
    """
    if n >= LARGE_ORDER:
        if not by_lapack(values, X if K else rows, X, n, rough, space.crew):
            return False
        if K:
            multiply(rows, X, False, K, n, n, n, False, space)
        return True
    cdef int64_t i, wide = padded(n)
    cdef double* beside = space.scratch
    cdef double* weight = beside + wide
    cdef double unit
    cdef int converged
    tridiagonalise(&unit, X, n, wide, values, beside, weight, weight + wide)
    if isnan(unit):
        return False
    if K:
        memcpy(rows, K, 8 * n * wide)
    else:
        memset(rows, 0, 8 * n * wide)
        for i in range(n):
            rows[i * wide + i] = 1
    reflect_rows(rows, X, weight, n, wide)
    diagonalise(&converged, values, beside, rows, n, wide, ROUGH if rough else DBL_EPSILON / 2)
    sort_pairs(values, rows, n)
    for i in range(n):
        values[i] *= unit
    return converged


cdef void sort_pairs(double* values, double* rows, int n) noexcept nogil:
    cdef int64_t i, j, k, wide = padded(n)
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
    double* values, double* rows, double* X, int n, bint rough, void* crew
) except -1 with gil:
    """LAPACK gets a copy, since an abandoned call outlives the scratch."""
    matrix = lent(X, n * padded(n)).reshape(n, -1)[:, :n]
    cdef double unit = max(matrix.max(), -matrix.min())
    if not unit < INFINITY:
        return False
    unit = unit if rough and unit > 0 else 1  # single precision needs numbers near 1
    copy = np.divide(matrix, unit, out=np.empty((n, n), np.float32 if rough else float))
    try:
        found, vectors = large_eigenpairs(copy, (<Crew>crew).budget)
    except np.linalg.LinAlgError:
        return False
    lent(values, n)[:] = unit * found.astype(float)
    lent(rows, n * padded(n)).reshape(n, -1)[:, :n] = vectors
    clear_padding(rows, n, padded(n))
    return True


cdef double least_eigenvalue(
    const double* X, const double* scale, int n, double ceiling, Space* space
) noexcept nogil:
    """Return that of D X D for the diagonal `scale`, or `ceiling` if that is less.

    From LANCZOS_ORDER on it has about three digits. It is -inf if X is not finite.
    """
    if n >= LANCZOS_ORDER:
        return min(ceiling, lanczos(X, scale, n, space.scratch))
    cdef int64_t wide = padded(n)
    cdef double* scaled = square(space, n, 0)
    cdef double* d = space.scratch
    cdef double unit
    if ceiling < INFINITY:  # most blocks of many pass this cheaper test
        scale_and_shift(scaled, X, scale, n, ceiling)
        if cholesky(scaled, n):
            return ceiling
    scale_and_shift(scaled, X, scale, n, 0)
    tridiagonalise(&unit, scaled, n, wide, d, d + wide, d + 2 * wide, d + 3 * wide)
    return -INFINITY if isnan(unit) else min(ceiling, unit * least_of_tridiagonal(d, d + wide, n))


cdef inline void scale_and_shift(
    double* out, const double* X, const double* scale, int n, double shift
) noexcept nogil:
    cdef int64_t i, j, wide = padded(n)
    for i in range(n):
        for j in range(n):
            out[i * wide + j] = scale[i] * X[i * wide + j] * scale[j]
        out[i * wide + i] -= shift
    clear_padding(out, n, wide)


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


cdef double lanczos(const double* X, const double* scale, int n, double* work) noexcept nogil:
    cdef double[LANCZOS_STEPS] diagonal, beside, overlaps
    cdef int i, steps, _sweep, unit = 1, wide = padded(n)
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
            work[i] = scale[i] * current[i]
        dsymv("L", &n, &one, <double*>X, &wide, work, &unit, &zero, following, &unit)
        for i in range(n):
            following[i] *= scale[i]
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
