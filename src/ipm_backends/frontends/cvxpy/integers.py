"""CVXPY's boolean and integer variables, and the models in which it would lose them."""

from __future__ import annotations

from math import inf
from typing import Any

import cvxpy.settings as keys
import numpy as np

from ...core.arrays import Indices, Vector

_PACKED = ("symmetric", "PSD", "NSD", "diag", "sparsity")  # CVXPY keeps only some of the entries


def integer_columns(data: dict[str, Any]) -> Indices:
    """Return the columns that are boolean or integer, in rising order."""
    marked = [*data.get(keys.BOOL_IDX, ()), *data.get(keys.INT_IDX, ())]
    return np.unique(np.array(marked, dtype=np.intp))


def bounds_with_booleans(data: dict[str, Any]) -> tuple[Vector, Vector]:
    """Return the lower and upper bounds. CVXPY leaves those of a boolean to the solver."""
    lower, upper = (
        np.full(len(data[keys.C]), end) if data.get(key) is None else np.array(data[key], float)
        for key, end in ((keys.LOWER_BOUNDS, -inf), (keys.UPPER_BOUNDS, inf))
    )
    boolean = data[keys.BOOL_IDX]
    lower[boolean], upper[boolean] = np.maximum(lower[boolean], 0), np.minimum(upper[boolean], 1)
    return lower, upper


def lost_integrality(variables: list[Any], geometric: bool) -> str | None:
    """Say why CVXPY's reductions would drop or misplace some variable's integrality."""
    for variable in variables:
        attributes, name = variable.attributes, variable.name()
        marks = [mark for mark in (attributes["boolean"], attributes["integer"]) if mark]
        if not marks:
            continue
        if geometric:
            return (
                f"variable {name} is integer, and gp=True solves in logarithms, where CVXPY drops "
                "that; list its values with cp.FiniteSet instead"
            )
        if variable.is_complex():
            return f"variable {name} is both complex and integer; build it from two real ones"
        packed = [kind for kind in _PACKED if attributes[kind]]
        if packed and any(mark is not True for mark in marks):
            return (
                f"variable {name} has {packed[0]}= and only some integer entries, which CVXPY "
                "would misplace; set those entries equal to an integer variable instead"
            )
        # Only then does CVXPY project the answer, with the list as a NumPy index.
        if variable.ndim > 1 and variable.num_attributes == 1 and isinstance(marks[0], list):
            return (
                f"variable {name} has its integer entries in a list, with which CVXPY may round "
                f"whole rows of the answer; give a tuple, as in ((0, 1), (2, 0)) for {name}[0, 2] "
                f"and {name}[1, 0]"
            )
    return None
