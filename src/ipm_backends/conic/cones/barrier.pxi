# The dual barrier of one exponential or power cone, and the scalings that follow from it.

# F = -sum log psi_k - sum logs_i log|z_i|, where each psi_k'' = -curvature bend bend'.
cdef struct Barrier:
    int parts
    double psi[2]
    double gradient[2][3]
    double bend[3]
    double curvature
    double logs[3]


cdef struct State:
    Barrier f
    double shadow[3]  # s~
    double root[9]  # the triangular R, by rows, with R'R = F''


cdef inline void put(double* v, double first, double second, double third) noexcept nogil:
    v[0], v[1], v[2] = first, second, third


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    put(out, a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


cdef inline void moved(const double* v, double alpha, const double* d, double* out) noexcept nogil:
    put(out, v[0] + alpha * d[0], v[1] + alpha * d[1], v[2] + alpha * d[2])


include "exponential.pxi"
include "power.pxi"


# Below, an exponent of 0 stands for the exponential cone.
cdef inline bint interior(double a, const double* s, const double* z) noexcept nogil:
    if a == 0:
        return exp_depth(s) > 0 and exp_dual_depth(z) > 0
    return power_depth(a, s) > 0 and power_dual_depth(a, z) > 0


cdef inline double depth_along(
    double a, bint dual, const double* v, double alpha, const double* d
) noexcept nogil:
    """Return a concave function of alpha that is positive inside; or NaN, far outside."""
    cdef double u[3]
    moved(v, alpha, d, u)
    if a != 0:
        if u[0] > 0 and u[1] > 0:
            return power_dual_depth(a, u) if dual else power_depth(a, u)
    elif dual:
        if u[0] < 0 < u[2]:
            return exp_dual_depth(u)
    elif u[1] > 0 and u[2] > 0:
        return u[1] * exp_depth(u)
    return NAN


cdef inline double last_inside(
    double a, bint dual, const double* v, const double* d, double cap
) noexcept nogil:
    """Return `cap` if that step stays in the cone or its dual, or else one just short of the edge.

    By concavity a chord's zero is inside, and that of a line through two points inside is not.
    """
    cdef double beyond = depth_along(a, dual, v, cap, d)
    if beyond > 0:
        return cap
    cdef double step, found, inside = 0, within = depth_along(a, dual, v, 0, d), limit = cap
    cdef int _trial
    for _trial in range(EDGE_TRIALS):
        step = (inside + limit) / 2
        if beyond <= 0 and _trial % 3 < 2:
            step = inside + (cap - inside) * within / (within - beyond) * (1 - NEAR_EDGE / 10)
        found = depth_along(a, dual, v, step, d)
        if found > 0:
            if found < within:
                limit = min(limit, step + (step - inside) * found / (within - found))
            inside, within = step, found
        else:
            cap, beyond, limit = step, found, step
        if limit - inside <= NEAR_EDGE * inside:
            break
    return inside


cdef inline void primal_shadow(double a, const double* z, Barrier* f, double* out) noexcept nogil:
    cdef int i, k
    if a == 0:
        exp_barrier(z, f)
    else:
        power_barrier(a, z, f)
    for i in range(3):
        out[i] = f.logs[i] / z[i] if f.logs[i] else 0
        for k in range(f.parts):
            out[i] += f.gradient[k][i] / f.psi[k]


cdef inline void dual_shadow(double a, const double* s, double* out) noexcept nogil:
    if a == 0:
        exp_shadow(s, out)
    else:
        power_shadow(a, s, out)


cdef inline void absorb(double* root, const double* v, double factor) noexcept nogil:
    """Add factor^2 v v' to R'R by rotations: F'' itself would lose its small eigenvalues."""
    cdef double row[3]
    cdef double length, cosine, sine, entry
    cdef int i, j
    put(row, factor * v[0], factor * v[1], factor * v[2])
    for i in range(3):
        if row[i] != 0:
            length = sqrt(root[4 * i] * root[4 * i] + row[i] * row[i])
            cosine, sine, root[4 * i] = root[4 * i] / length, row[i] / length, length
            for j in range(i + 1, 3):
                entry = root[3 * i + j]
                root[3 * i + j] = cosine * entry + sine * row[j]
                row[j] = cosine * row[j] - sine * entry


cdef inline void hessian_root(const double* z, State* state) noexcept nogil:
    cdef int i, k
    cdef double weight = 0
    for i in range(9):
        state.root[i] = 0
    for i in range(3):
        if state.f.logs[i]:
            state.root[4 * i] = sqrt(state.f.logs[i]) / fabs(z[i])
    for k in range(state.f.parts):
        weight += state.f.curvature / state.f.psi[k]
    absorb(state.root, state.f.bend, sqrt(weight))
    for k in range(state.f.parts):
        absorb(state.root, state.f.gradient[k], 1 / state.f.psi[k])


cdef inline void forward(const double* root, double* v) noexcept nogil:
    """v = R'^-1 v."""
    v[0] /= root[0]
    v[1] = (v[1] - root[1] * v[0]) / root[4]
    v[2] = (v[2] - root[2] * v[0] - root[5] * v[1]) / root[8]


cdef inline void backward(const double* root, double* v) noexcept nogil:
    """v = R^-1 v."""
    v[2] /= root[8]
    v[1] = (v[1] - root[5] * v[2]) / root[4]
    v[0] = (v[0] - root[1] * v[1] - root[2] * v[2]) / root[0]


cdef bint primal_dual_scaling(
    double a, const double* s, const double* z, const State* state, double* rows
) noexcept nogil:
    """Write the T with T'T = H^-1, or return False if the point is too near the central path."""
    cdef double shadow[3]
    cdef double ds[3]
    cdef double dz[3]
    cdef double axis[3]
    cdef double normal[3]
    cdef double mu = dot(s, z) / 3, spread, factor
    cdef int i
    dual_shadow(a, s, shadow)
    moved(s, -mu, state.shadow, ds)
    moved(z, -mu, shadow, dz)
    spread = dot(ds, dz)
    if not spread > 1e-6 * mu or fabs(dot(s, dz)) + fabs(dot(ds, z)) > 1e-2 * sqrt(spread * mu):
        return False
    cross(z, dz, axis)
    cross(s, ds, normal)
    factor = dot(normal, axis)
    forward(state.root, axis)
    factor = sqrt(dot(axis, axis) / mu) / factor
    for i in range(3):
        rows[i], rows[3 + i] = z[i] / sqrt(3 * mu), dz[i] / sqrt(spread)
        rows[6 + i] = factor * normal[i]
    return fabs(factor) < INFINITY


cdef void dual_scaling(double mu, const State* state, double* rows) noexcept nogil:
    cdef double column[3]
    cdef int i, j
    for j in range(3):
        put(column, j == 0, j == 1, j == 2)
        forward(state.root, column)
        for i in range(3):
            rows[3 * i + j] = column[i] / sqrt(mu)


cdef inline void centre(double a, double* z) noexcept nogil:
    """Write the z that is its own shadow, or nearly."""
    if a == 0:
        put(z, -1.0514, 0.5564, 1.259)
    else:
        put(z, sqrt(1 + a), sqrt(2 - a), 0)


cdef void smooth(double a, double* s, double* z, double mu, double enough) noexcept nogil:
    """Minimise F(z) + |z + v|^2/(2 mu) for the given v = s - z. There s = z + v is mu s~.

    Newton's steps begin at z if that is near, and else follow the minima down from a large mu.
    However early they end, the s that is written is central.
    """
    cdef State state
    cdef double v[3]
    cdef double unit[3]
    cdef double level = mu, decrement = INFINITY
    cdef int _step
    moved(s, -1, z, v)
    centre(a, unit)
    moved(z, smoothed(-max(dot(s, unit), 0.0), mu), unit, z)  # as an inequality's dual would
    if (exp_dual_depth(z) if a == 0 else power_dual_depth(a, z)) > 0:
        decrement = smoothing_step(a, v, z, mu)
    if not decrement < NEAR_SMOOTH:
        level = mu + dot(v, v)
        put(z, sqrt(level) * unit[0], sqrt(level) * unit[1], sqrt(level) * unit[2])
    for _step in range(SMOOTHING_STEPS):
        decrement = smoothing_step(a, v, z, level)
        if level == mu and not decrement > enough:
            break
        if decrement < 1:
            level = max(level / 10, mu)
    primal_shadow(a, z, &state.f, state.shadow)
    put(s, mu * state.shadow[0], mu * state.shadow[1], mu * state.shadow[2])


cdef double smoothing_step(double a, const double* v, double* z, double mu) noexcept nogil:
    """Take a damped Newton step, and return its decrement."""
    cdef State state
    cdef double step[3]
    cdef int i
    primal_shadow(a, z, &state.f, state.shadow)
    hessian_root(z, &state)
    for i in range(3):
        put(step, i == 0, i == 1, i == 2)
        absorb(state.root, step, 1 / sqrt(mu))
    for i in range(3):
        step[i] = state.shadow[i] - (z[i] + v[i]) / mu
    forward(state.root, step)
    cdef double decrement = sqrt(dot(step, step))
    backward(state.root, step)
    moved(z, 1 / (1 + decrement), step, z)
    return decrement
