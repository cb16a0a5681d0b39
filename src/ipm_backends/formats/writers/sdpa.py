"""Sparse SDPA: minimise c'x such that F_1 x_1 + ... + F_m x_m - F_0 is semidefinite."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Sparse
from .coordinates import coordinate_lines, matrix_entries, slack
from .spelling import number
from .subject import Subject, Unwritable


def sdpa_lines(subject: Subject) -> Iterator[str]:
    """Yield the file's lines. The linear rows make one diagonal block, after the matrices."""
    _require_semidefinite_program(subject)
    program, whole = subject.program, slack(subject.program)
    c = np.append(program.c, [1.0] if program.offset else [])
    diagonal = _diagonal(subject, whole).tocoo()
    sizes = [*program.cones.psd, *([-diagonal.shape[0]] if diagonal.shape[0] else [])]

    last = np.full(diagonal.nnz, len(sizes) - 1)
    linear = last, diagonal.col, diagonal.row, diagonal.row, diagonal.data
    parts = zip(matrix_entries(program, whole), linear, strict=True)
    block, k, i, j, values = map(np.concatenate, parts)
    order = np.lexsort((j, i, block, k))
    values = np.where(k == 0, -values, values)

    yield from (str(c.size), str(len(sizes)), " ".join(map(str, sizes)))
    yield " ".join(map(number, c.tolist()))
    indices = (index[order] for index in (k, block + 1, i + 1, j + 1))
    yield from coordinate_lines(*indices, values=values[order])
    if c.size not in k:  # the file would look cut off
        yield f"{c.size} 1 1 1 0"


def _require_semidefinite_program(subject: Subject) -> None:
    subject.require_cones("psd")
    if subject.program.P is not None:
        raise Unwritable("the format cannot hold a quadratic cost; use CBF")
    if subject.program.integer.size:
        raise Unwritable("the format cannot hold integer variables; use CBF")
    if subject.sense < 0:
        raise Unwritable("the format cannot maximise; minimise the negative, or use CBF")


def _diagonal(subject: Subject, whole: Sparse) -> Sparse:
    """An equation is two inequalities, and the cost's constant is a last variable's lower bound."""
    program, cones = subject.program, subject.program.cones
    rows = sp.vstack(
        [-whole[: cones.zero], whole[: cones.linear][subject.binding()[: cones.linear]]]
    )
    if program.offset:
        constant = sp.csr_array(([-program.offset], ([0], [0])), shape=(1, rows.shape[1]))
        return sp.block_array([[rows, None], [constant, sp.eye_array(1)]])
    # A file needs a block, and 1 >= 0 constrains nothing.
    return rows if rows.shape[0] or cones.psd else sp.eye_array(1, rows.shape[1])
