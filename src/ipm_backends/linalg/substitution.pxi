# One panel's part in the solves with L, and with D L'. `gathered` is scratch of its height.


cdef inline bint is_small(const Panel* panel) noexcept nogil:
    return panel.width < 3 or panel.width * panel.height < 150


cdef inline void forward(Panel* panel, double* x, double* gathered) noexcept nogil:
    cdef const double* block = panel.block
    cdef const int* row = panel.row
    cdef double value
    cdef int i, j, height = panel.height
    if not is_small(panel):
        forward_triangle(panel, x)
        forward_below(panel, x, gathered)
        return
    for j in range(panel.width):
        value = x[panel.first + j]
        for i in range(j + 1, height):
            x[row[i]] -= value * block[i]
        block += height


cdef void forward_triangle(Panel* panel, double* x) noexcept nogil:
    cdef double* own = x + panel.first
    cdef double value
    cdef int i, j, unit = 1
    if panel.width > 24:
        dtrsv("L", "N", "U", &panel.width, panel.block, &panel.height, own, &unit)
        return
    for j in range(panel.width):
        value = own[j]
        for i in range(j + 1, panel.width):
            own[i] -= value * panel.block[<int64_t>j * panel.height + i]


cdef void forward_below(Panel* panel, double* x, double* gathered) noexcept nogil:
    cdef double one = 1, zero = 0
    cdef int i, top = panel.width, rows = panel.height - top, unit = 1
    dgemv(
        "N", &rows, &panel.width, &one, panel.block + top, &panel.height, x + panel.first, &unit,
        &zero, gathered, &unit,
    )
    for i in range(rows):
        x[panel.row[top + i]] -= gathered[i]


cdef inline void backward(
    Panel* panel, const double* inverse, double* x, double* gathered
) noexcept nogil:
    cdef const double* block = panel.block
    cdef const int* row = panel.row
    cdef double value
    cdef int i, j, height = panel.height
    if not is_small(panel):
        backward_below(panel, inverse, x, gathered)
        backward_triangle(panel, x)
        return
    for j in range(panel.width - 1, -1, -1):
        value = x[panel.first + j] * inverse[panel.first + j]
        for i in range(height - 1, j, -1):
            value -= block[j * height + i] * x[row[i]]
        x[panel.first + j] = value


cdef void backward_below(
    Panel* panel, const double* inverse, double* x, double* gathered
) noexcept nogil:
    cdef double one = 1, minus = -1
    cdef int i, below = panel.height - panel.width, unit = 1
    for i in range(panel.first, panel.first + panel.width):
        x[i] *= inverse[i]
    for i in range(below):
        gathered[i] = x[panel.row[panel.width + i]]
    dgemv(
        "T", &below, &panel.width, &minus, panel.block + panel.width,
        &panel.height, gathered, &unit, &one, x + panel.first, &unit,
    )


cdef void backward_triangle(Panel* panel, double* x) noexcept nogil:
    cdef double* own = x + panel.first
    cdef double value
    cdef int i, j, unit = 1
    if panel.width > 24:
        dtrsv("L", "T", "U", &panel.width, panel.block, &panel.height, own, &unit)
        return
    for j in range(panel.width - 2, -1, -1):
        value = own[j]
        for i in range(panel.width - 1, j, -1):
            value -= panel.block[<int64_t>j * panel.height + i] * own[i]
        own[j] = value
