"""The program on the face that signs show: a choice of its rows, which is quick to make."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Mask
from ..cones.triangle import triangle
from ..problem import ConeProgram, trusted_program


def on_submatrices(problem: ConeProgram, zeros: Mask, dual: bool) -> ConeProgram:
    """Make equations of the marked inequalities and blocks' entries; with `dual`, drop them."""
    cones, zeros = problem.cones, zeros.copy()
    starts = cones.psd_starts
    zeros[: cones.zero] = zeros[cones.linear : starts[0]] = zeros[starts[-1] :] = False
    orders = [
        int(np.count_nonzero(~zeros[start + triangle(order)[3].diagonal()]))
        for start, order in zip(starts, cones.psd, strict=False)
    ]
    moved, kept = np.flatnonzero(zeros & (not dual)), np.flatnonzero(~zeros)
    rows = np.concatenate([moved, kept])
    cones = replace(
        cones,
        zero=cones.zero + moved.size,
        nonneg=cones.nonneg - int(np.count_nonzero(zeros[: cones.linear])),
        psd=tuple(filter(None, orders)),
    )
    A, b = problem.A[rows], problem.b[rows]
    return trusted_program(problem.c, A, b, cones, problem.P, problem.offset)
