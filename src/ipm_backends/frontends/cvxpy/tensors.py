"""CVXPY's linear maps from parameters to problem data."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Indices


def places(reduced: Any) -> tuple[Indices, Indices]:
    """Return the row and the column of each value that a `ReducedMat` produces.

    Those of the constraints are [-A | b], so b is column n.
    """
    if reduced is None or reduced.problem_data_index is None:
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    rows, starts, _ = reduced.problem_data_index
    return np.asarray(rows, dtype=np.intp), np.repeat(np.arange(len(starts) - 1), np.diff(starts))
