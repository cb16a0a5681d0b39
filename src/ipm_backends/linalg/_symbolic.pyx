"""The structure of the factor: elimination tree, column counts, supernodes and update lists."""

import numpy as np

from libc.stdint cimport int64_t


cdef inline object filled(Py_ssize_t size, int value):
    return np.full(size, value, dtype=np.int32)


cdef object postorder(const int[::1] parent):
    cdef int n = parent.shape[0], j, up
    cdef int[::1] size = filled(n + 1, 1), cursor = filled(n + 1, 0)
    result = filled(n, 0)
    cdef int[::1] order = result
    # Parents come after their children, so two sweeps place every subtree.
    for j in range(n):
        size[parent[j]] += size[j]
    cursor[n] = n
    for j in range(n - 1, -1, -1):
        up = parent[j]
        cursor[j] = cursor[up] - 1
        order[cursor[j]] = j
        cursor[up] -= size[j]
    return result


def tree_and_counts(const int64_t[::1] start, const int[::1] adjacent, const int[::1] order):
    """Return each column's parent (n for a root) and number of entries, diagonal included.

    Liu's tree, then the counts of Gilbert, Ng and Peyton, in time nearly linear in the graph.
    """
    cdef int n = order.shape[0], i, j, k, up, meet
    cdef int64_t p
    parents, counts = filled(n, n), filled(n + 1, 0)
    cdef int[::1] parent = parents, count = counts
    cdef int[::1] position = filled(n, 0), ancestor = filled(n + 1, n)
    for j in range(n):
        position[order[j]] = j
    with nogil:
        for j in range(n):
            for p in range(start[order[j]], start[order[j] + 1]):
                i = position[adjacent[p]]
                while i < j:
                    up, ancestor[i] = ancestor[i], j
                    if up == n:
                        parent[i] = j
                    i = up

    cdef int[::1] post = postorder(parent)
    cdef int[::1] first = filled(n + 1, n), latest = filled(n, -1), leaf = filled(n, -1)
    with nogil:
        for k in range(n):
            j = post[k]
            if first[j] == n:
                first[j], count[j] = k, 1
            first[parent[j]] = min(first[parent[j]], first[j])
            ancestor[j] = j
        for k in range(n):
            j = post[k]
            count[parent[j]] -= 1
            for p in range(start[order[j]], start[order[j] + 1]):
                i = position[adjacent[p]]
                if i <= j or first[j] <= latest[i]:
                    continue
                # j is a new leaf of the subtree of row i.
                count[j] += 1
                if leaf[i] >= 0:
                    meet = leaf[i]
                    while ancestor[meet] != meet:
                        ancestor[meet] = ancestor[ancestor[meet]]
                        meet = ancestor[meet]
                    count[meet] -= 1
                latest[i], leaf[i] = first[j], j
            ancestor[j] = parent[j]
        for j in range(n):
            count[parent[j]] += count[j]
    return parents, counts[:n]


cdef inline bint worth_merging(double width, double below, double height) noexcept nogil:
    """Whether padding a child to its parent's height costs less than scattering its update."""
    return width * (height - below) * (height + below + 100) <= (10 * below + 30) * below + 100


cdef void deal_subtrees(
    const int[::1] parent, double[::1] weight, int shares, unsigned char[::1] share
) noexcept:
    """Deal the light subtrees into shares of equal weight. Other nodes get the next number."""
    cdef int n = parent.shape[0], k
    cdef double dealt = 0, total = 0, heavy
    for k in range(n):
        weight[parent[k]] += weight[k]
    heavy = weight[n] / (8 * shares)
    for k in range(n):
        total += weight[k] if weight[k] <= heavy < weight[parent[k]] else 0
    cdef int[::1] post = postorder(parent)
    for k in reversed(range(n)):
        k = post[k]
        if weight[k] > heavy:
            share[k] = shares
        elif weight[parent[k]] > heavy:
            share[k] = shares - 1 - <int>(shares * (dealt + weight[k] / 2) / total)
            dealt += weight[k]
        else:
            share[k] = share[parent[k]]


def supernodes(const int[::1] parent, const int[::1] count, int shares):
    """Group the columns. Return their new order, each group's first column and parent, and the
    first group of each of the `shares` sets of subtrees, and of the top of the tree.

    A group joins its parent when few zeros are added. Narrow, tall siblings join each other,
    so that a dense constraint matrix is eliminated by matrix products.
    """
    cdef int n = parent.shape[0], j, up, below, host, groups = 0, k
    cdef int[::1] width = filled(n, 1), joins = filled(n, -1), sibling = filled(n, -1)
    cdef int[::1] heir = filled(n + 1, -1), tall = filled(n + 1, 0)
    cdef int[::1] crowd = filled(n, 0)
    for j in range(n):
        up = parent[j]
        if up < n and count[j] > 8 and 5 * count[j] > 2 * count[up]:
            tall[up] += 1
    for j in range(n):
        up, below = parent[j], count[j] - 1
        if up == n:
            continue
        if tall[up] >= 4 and width[j] < 16 and below >= 8 and 5 * count[j] > 2 * count[up]:
            host = sibling[up]
            if host >= 0 and crowd[host] + width[j] <= min(48, 4 + below // 4):
                joins[host], crowd[j] = j, crowd[host]
            crowd[j] += width[j]
            sibling[up] = j
        elif worth_merging(width[j], below, width[up] + count[up] - 1):
            joins[j] = up
            width[up] += width[j]

    # Number the groups by their last columns, which keeps parents after children.
    cdef int[::1] group = heir
    for j in range(n):
        if joins[j] < 0:
            group[j] = groups
            groups += 1
    group[n] = groups
    cdef int[::1] above = filled(groups, 0), size = filled(groups, 0)
    for j in range(n - 1, -1, -1):
        if joins[j] >= 0:
            group[j] = group[joins[j]]
        else:
            above[group[j]] = group[parent[j]]
        size[group[j]] += 1

    # Short leaves go first, by height: loops of equal length then follow each other, and the
    # processor predicts their ends.
    cdef unsigned char[::1] kind = np.zeros(groups + 1, dtype=np.uint8)
    for j in range(n):
        k = group[j]
        kind[k] = max(kind[k], min(count[j], 16) if size[k] == 1 else 16)
        kind[above[k]] = 16
    share = np.zeros(groups + 1, dtype=np.uint8)
    cdef double[::1] weight
    if shares:
        weight = np.zeros(groups + 1)
        for j in range(n):
            weight[group[j]] += count[j] + 10
        deal_subtrees(above, weight, shares, share)
    ranked = postorder(above)
    cdef int[::1] post = ranked[np.argsort((17 * share + kind)[ranked], kind="stable")]
    cdef int[::1] rank = filled(groups + 1, groups)
    order, firsts, parents = filled(n, 0), filled(groups + 1, 0), filled(groups, 0)
    cdef int[::1] new_order = order, first = firsts, new_parent = parents
    for k in range(groups):
        rank[post[k]] = k
        first[k + 1] = first[k] + size[post[k]]
        size[post[k]] = first[k]
    for k in range(groups):
        new_parent[k] = rank[above[post[k]]]
    for j in range(n):
        new_order[size[group[j]]] = j
        size[group[j]] += 1
    return order, firsts, parents, np.searchsorted(share[post], np.arange(shares + 1))


def row_lists(
    const int64_t[::1] start,
    const int[::1] adjacent,
    const int[::1] order,
    const int[::1] first,
    const int[::1] parent,
):
    """Return each supernode's rows in increasing order, its own columns first."""
    cdef int n = order.shape[0], groups = parent.shape[0], i, j, g, sweep
    cdef int64_t p
    cdef int[::1] position = filled(n, 0), owner = filled(n, 0), seen = filled(groups, -1), row
    starts = np.zeros(groups + 1, dtype=np.int64)
    cdef int64_t[::1] end = np.zeros(groups, dtype=np.int64)
    for g in range(groups):
        for j in range(first[g], first[g + 1]):
            owner[j], position[order[j]] = g, j
    row = rows = filled(0, 0)
    for sweep in range(2):  # count, then fill
        with nogil:
            for i in range(n):
                g = owner[i]
                seen[g] = i
                if sweep:
                    row[end[g]] = i
                end[g] += 1
                for p in range(start[order[i]], start[order[i] + 1]):
                    j = position[adjacent[p]]
                    if j > i:
                        continue
                    g = owner[j]
                    while seen[g] != i:
                        seen[g] = i
                        if sweep:
                            row[end[g]] = i
                        end[g] += 1
                        g = parent[g]
        if not sweep:
            np.cumsum(end, out=starts[1:])
            row = rows = np.empty(starts[groups], dtype=np.int32)
            end = starts[:groups].copy()
            seen[:] = -1
    return starts, rows


def update_lists(
    const int[::1] first,
    const int[::1] height,
    const int64_t[::1] row_start,
    const int[::1] row,
    const int[::1] owner,
):
    """Return, for each panel, the (earlier panel, first row, end row) that update it.

    Also the operations of each panel.
    """
    cdef int panels = height.shape[0], d, i, j, target, sweep, width
    starts, works = np.zeros(panels + 1, dtype=np.int64), np.zeros(panels)
    cdef int64_t[::1] end = np.zeros(panels, dtype=np.int64)
    cdef double[::1] work = works
    cdef int[:, ::1] update
    update = updates = np.empty((0, 3), dtype=np.int32)
    for sweep in range(2):  # count, then fill
        with nogil:
            for d in range(panels):
                i = width = first[d + 1] - first[d]
                work[d] += sweep * (<double>width * width * height[d] + 100)
                while i < height[d]:
                    target, j = owner[row[row_start[d] + i]], i + 1
                    while j < height[d] and row[row_start[d] + j] < first[target + 1]:
                        j += 1
                    if sweep:
                        update[end[target], 0] = d
                        update[end[target], 1] = i
                        update[end[target], 2] = j
                        work[target] += (2.0 * width + 20) * (j - i) * (height[d] - i) + 200
                    end[target] += 1
                    i = j
        if not sweep:
            np.cumsum(end, out=starts[1:])
            update = updates = np.empty((starts[panels], 3), dtype=np.int32)
            end = starts[:panels].copy()
    return starts, updates, works


def slots(
    const int[::1] rows,
    const int[::1] columns,
    const int[::1] position,
    const int[::1] owner,
    const int[::1] first,
    const int[::1] height,
    const int64_t[::1] row_start,
    const int[::1] row,
):
    """Sort the matrix's entries by panel. Return the panels' starts, the entries, their places."""
    starts = np.zeros(height.shape[0] + 2, dtype=np.int64)
    entries, places = np.empty(rows.shape[0], np.int64), np.empty(rows.shape[0], np.int32)
    cdef int64_t[::1] start = starts, entry = entries
    cdef int[::1] slot = places
    cdef int64_t k, at
    cdef int i, j, panel, low, span, half
    cdef const int* own
    with nogil:
        for k in range(rows.shape[0]):
            start[owner[min(position[rows[k]], position[columns[k]])] + 2] += 1
        for panel in range(height.shape[0]):
            start[panel + 2] += start[panel + 1]
        for k in range(rows.shape[0]):
            i = max(position[rows[k]], position[columns[k]])
            j = min(position[rows[k]], position[columns[k]])
            panel = owner[j]
            own, low = &row[row_start[panel]], i - first[panel]
            if low >= height[panel] or own[low] != i:
                low, span = 0, height[panel]
                while span > 1:
                    half = span >> 1
                    low += half if own[low + half] <= i else 0
                    span -= half
            at = start[panel + 1]
            entry[at], slot[at] = k, (j - first[panel]) * height[panel] + low
            start[panel + 1] = at + 1
    return starts[: height.shape[0] + 1], entries, places


def tasks(const int[::1] parent, const double[::1] work, double grain):
    """Cut the panels into runs of whole subtrees of about `grain` work, and single panels.

    A run of whole subtrees waits for no other task. Return the cuts, and which tasks are runs.
    """
    cdef int panels = parent.shape[0], p, count = 0
    cdef double[::1] below = np.zeros(panels + 1)
    cdef double gathered = 0
    cdef bint open_run = False
    cuts, runs = filled(panels + 1, 0), np.zeros(panels, dtype=np.bool_)
    cdef int[::1] cut = cuts
    for p in range(panels):
        below[p] += work[p]
        below[parent[p]] += below[p]
    for p in range(panels):
        if below[p] > grain or not open_run:
            cut[count], gathered, open_run = p, 0, below[p] <= grain
            runs[count] = open_run
            count += 1
        gathered += work[p]
        if gathered > grain and (parent[p] == panels or below[parent[p]] > grain):
            open_run = False
    cut[count] = panels
    return cuts[:count + 1], runs[:count]
