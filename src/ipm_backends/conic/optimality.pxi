# The errors of a point, from its residuals.

cdef struct Summary:  # of some residuals
    double relative  # the largest |residual|/(size + floor); infinite if one is NaN
    double absolute  # the largest |residual|
    double terms  # the largest size
    double entry  # the largest |point|
    double effect  # point'residual
    double mass  # |point|'size


cdef inline void summarise(
    Summary* into, const double* point, const Measured* at, const double* floor, Py_ssize_t begin,
    Py_ssize_t end, double tau, double least_size,
) noexcept nogil:
    cdef Summary found = into[0]
    cdef double error, size, scale
    cdef Py_ssize_t i
    for i in range(begin, end):
        error, size = fabs(at.residual[i]), max(at.size[i], least_size)
        scale = size + (tau * floor[i] if floor else tau)
        if not error <= found.relative * scale:
            error /= scale
            found.relative = max(found.relative, error) if error == error else INFINITY
        found.absolute = max(found.absolute, fabs(at.residual[i]))
        found.terms, found.entry = max(found.terms, size), max(found.entry, fabs(point[i]))
        found.effect += point[i] * at.residual[i]
        found.mass += fabs(point[i]) * size
    into[0] = found


cdef Figures optimality_errors(
    Equations equations, const double* flat, const Measured* at, const double* floor,
    double objective_floor,
) except *:
    """Return the errors of the point [x | z, tau | s], divided by tau. A NULL floor is 1."""
    cdef Py_ssize_t n = equations.n, m = equations.m
    cdef double gap = fabs(dot(flat + n + m + 1, flat + n, m, ALONE))
    return errors_with_gap(equations, flat, at, floor, objective_floor, gap)


cdef inline Figures errors_with_gap(
    Equations equations, const double* flat, const Measured* at, const double* floor,
    double objective_floor, double gap,
) except *:
    cdef Py_ssize_t i, k, n = equations.n, m = equations.m, first = n + equations.linear
    cdef double tau = flat[n + m], largest
    cdef Summary columns = Summary(0, 0, 0, 0, 0, 0), rows = columns
    cdef const int64_t* sizes
    summarise(&columns, flat, at, floor, 0, n, tau, 0)
    summarise(&rows, flat, at, floor, n, first, tau, 0)
    if first < n + m:  # the rows of a cone are one constraint, held against the largest
        block_sizes = equations.problem.cones.block_sizes
        sizes = longs(block_sizes)
        for k in range(length(block_sizes)):
            largest = 0
            for i in range(first, first + sizes[k]):
                largest = max(largest, at.size[i])
            summarise(&rows, flat, at, floor, first, first + sizes[k], tau, largest)
            first += sizes[k]
    cdef double quadratic = at.curvature / (2 * tau)
    cdef double cost = (dot(equations.c, flat, n, ALONE) + quadratic) / tau
    cdef double objective = cost + equations.offset
    # Each term moves the objective, and they could cancel in the difference from the dual's.
    gap = max(gap, fabs(columns.effect), fabs(rows.effect)) / tau / tau
    cdef double terms = (columns.mass + rows.mass) / tau / tau
    if objective_floor < FINEST_OBJECTIVE:
        objective_floor = max(objective_floor, FINEST_OBJECTIVE * min(terms / 10, 1.0))
    cdef double level = max(fabs(objective), CANCELLED * fabs(cost), objective_floor)
    cdef double difference = fabs(cost + (dot(equations.b, flat + n, m, ALONE) + quadratic) / tau)
    cdef Figures figures
    figures.objective = objective
    figures.each[0], figures.each[1], figures.each[2] = rows.relative, columns.relative, gap / level
    if not isfinite(objective + gap):
        figures.each[0] = figures.each[1] = figures.each[2] = INFINITY
    figures.overall[0] = min(rows.relative, rows.absolute / (tau + columns.entry))
    figures.overall[1] = min(columns.relative, columns.absolute / (tau + columns.terms))
    figures.overall[2] = min(figures.each[2], difference / max(fabs(objective), fabs(cost), 1.0))
    return figures


cdef object new_tuple = tuple.__new__  # a named tuple's own constructor is interpreted


cdef object as_residuals(const double* three):
    return new_tuple(Residuals, (three[0], three[1], three[2]))


cdef object as_errors(const Figures* figures):
    each, overall = as_residuals(figures.each), as_residuals(figures.overall)
    return new_tuple(Errors, (figures.objective, each, overall))
