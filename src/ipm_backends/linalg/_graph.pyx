"""Undirected graphs as (start, adjacent) arrays, with no loops and no repeated edges."""

import numpy as np

from libc.stdint cimport int64_t


def from_edges(int n, const int[::1] rows, const int[::1] columns):
    """Return the graph of a symmetric matrix from its entries in either triangle."""
    starts = np.zeros(n + 1, dtype=np.int64)
    neighbours = np.empty(2 * rows.shape[0], dtype=np.int32)
    cdef int64_t[::1] start = starts
    cdef int64_t[::1] end = np.empty(n, dtype=np.int64)
    cdef int[::1] adjacent = neighbours
    cdef int[::1] seen = np.full(n, -1, dtype=np.int32)
    cdef int64_t k, first, size = 0
    cdef int i, j
    with nogil:
        for k in range(rows.shape[0]):
            start[rows[k] + 1] += 1
            start[columns[k] + 1] += 1
        for i in range(n):
            end[i] = start[i]
            start[i + 1] += start[i]
        for k in range(rows.shape[0]):
            i, j = rows[k], columns[k]
            adjacent[end[i]] = j
            end[i] += 1
            adjacent[end[j]] = i
            end[j] += 1
        for i in range(n):
            first, start[i], seen[i] = start[i], size, i
            for k in range(first, end[i]):
                j = adjacent[k]
                if seen[j] != i:
                    seen[j] = i
                    adjacent[size] = j
                    size += 1
        start[n] = size
    return starts, neighbours[:size]


def eliminate(const int64_t[::1] start, const int[::1] adjacent, const int[::1] label, int left):
    """Return the graph that remains when the nodes labelled -1 are eliminated.

    The other `left` nodes are labelled 0, 1, ... in order. Each connected set of
    eliminated nodes turns its neighbours into a clique.
    """
    cdef int n = label.shape[0]
    cdef int[::1] clique_of = np.full(n, -1, dtype=np.int32)
    cdef int[::1] stack = np.empty(n, dtype=np.int32)
    cdef int64_t[::1] clique_start = np.zeros(n + 1, dtype=np.int64)
    cdef int[::1] member = np.empty(adjacent.shape[0], dtype=np.int32)
    cdef int[::1] seen = np.full(left, -1, dtype=np.int32)
    cdef int[::1] used = np.full(n, -1, dtype=np.int32)
    cdef int64_t k, p, size = 0, full
    cdef int i, j, node, other, top, cliques = 0
    with nogil:
        for i in range(n):
            if label[i] >= 0 or clique_of[i] >= 0:
                continue
            stack[0], top, clique_of[i] = i, 1, cliques
            while top:
                top -= 1
                node = stack[top]
                for k in range(start[node], start[node + 1]):
                    j = adjacent[k]
                    if label[j] < 0:
                        if clique_of[j] < 0:
                            clique_of[j], stack[top] = cliques, j
                            top += 1
                    elif seen[label[j]] != cliques:
                        seen[label[j]], member[size] = cliques, label[j]
                        size += 1
            cliques += 1
            clique_start[cliques] = size

    starts = np.zeros(left + 1, dtype=np.int64)
    neighbours = np.empty(2 * adjacent.shape[0] + left + 1, dtype=np.int32)
    cdef int64_t[::1] new_start = starts
    cdef int[::1] out = neighbours
    seen[:] = -1
    size = 0
    for i in range(n):
        node = label[i]
        if node < 0:
            continue
        if size + left >= out.shape[0]:
            neighbours = np.concatenate([neighbours, np.empty_like(neighbours)])
            out = neighbours
        seen[node], full = node, size + left - 1
        for k in range(start[i], start[i + 1]):
            if size == full:
                break
            j = adjacent[k]
            if label[j] >= 0:
                out[size] = label[j]
                size += seen[label[j]] != node
                seen[label[j]] = node
            elif used[clique_of[j]] != node:
                used[clique_of[j]] = node
                for p in range(clique_start[clique_of[j]], clique_start[clique_of[j] + 1]):
                    other = member[p]
                    out[size] = other
                    size += seen[other] != node
                    seen[other] = node
        new_start[node + 1] = size
    return starts, neighbours[:size]
