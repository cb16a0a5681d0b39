"""CVXPY's conic data as a ConeProgram."""

from __future__ import annotations

from math import isfinite
from typing import Any

import cvxpy.settings as keys
import numpy as np

from ...conic.kinds.table import trusted_cones
from ...conic.problem import ConeProgram, Cones
from ...core.arrays import Indices, entry_rows, without
from ...core.snapshots import snapshot
from ._rows import bound_rows, peak_and_least_diagonal, with_bound_rows
from .integers import bounds_with_booleans, integer_columns

VARIABLE_ENDS = "ipm_variable_ends"  # in the data: the column after each variable's last
# CVXPY takes a matrix for semidefinite down to the eigenvalue -1e-10, and P is twice a weighted
# sum of such matrices. The weights are hidden from us. The first slack covers those that sum
# to 10, and the second, a share of P's size, any weight on a matrix with an entry of 1e-4.
_LEAST_SLACK, _RELATIVE_SLACK = 20 * keys.EIGVAL_TOL, 1e4 * keys.EIGVAL_TOL


class Translation:
    """`program` has CVXPY's rows, and the variables' bounds as its first inequalities.

    It shares with an `earlier` one the matrices and cones that have not changed. That spares
    their conversion, and tells the solver that what it has prepared still holds.
    """

    program: ConeProgram
    _rows_only: ConeProgram
    _bounds: bytes | None = None

    def __init__(self, data: dict[str, Any], earlier: Translation | None = None) -> None:
        c, A, b, P, dims = data[keys.C], data[keys.A], data[keys.B], data.get(keys.P), data["dims"]
        offset = data.get(keys.OFFSET, 0.0)
        sizes = dims.zero, dims.nonneg, tuple(dims.soc), tuple(dims.psd), dims.exp, tuple(dims.p3d)
        self._layout: Any = len(c), P is None, sizes
        self._A, self._P = snapshot(A), snapshot(P)
        if earlier is None or earlier._layout != self._layout or not isfinite(offset):
            earlier, program = None, ConeProgram(c, A, b, _cones(*sizes), P=P, offset=offset)
        else:
            A, P = None if self._A == earlier._A else A, None if self._P == earlier._P else P
            program = earlier._rows_only._with(c=c, b=b, A=A, P=P)
            program.offset = float(offset)
        if P is not None and program.P is not None:
            allow_for_rounding(program)
        self.program = self._rows_only = program
        lower, upper = data.get(keys.LOWER_BOUNDS), data.get(keys.UPPER_BOUNDS)
        if booleans := data.get(keys.BOOL_IDX):
            lower, upper = bounds_with_booleans(data)
        if lower is not None or upper is not None:
            self._add_bounds(lower, upper, data.get(VARIABLE_ENDS), earlier)
        if booleans or data.get(keys.INT_IDX):
            self.program = self.program._with()
            self.program.integer = integer_columns(data)

    @property
    def bounds(self) -> Indices:
        """The variables' bounds, as `bound_rows` lists them."""
        return np.frombuffer(self._bounds or b"", dtype=np.int32)

    def _add_bounds(
        self, lower: Any, upper: Any, ends: Indices | None, earlier: Translation | None
    ) -> None:
        plain, cones = self._rows_only, self._rows_only.cones
        if ends is None:  # the data were compiled for another solver
            ends = np.array([plain.c.size], dtype=np.int32)
        self.program = program = plain._with()
        bounds, program.b = bound_rows(lower, upper, ends, plain.b, cones.zero)
        self._bounds = bounds.tobytes()
        if earlier is not None and earlier._bounds == self._bounds:
            program.cones = earlier.program.cones
            if earlier._rows_only.A is plain.A:
                program.A = earlier.program.A
                return
        else:
            program.cones = cones.with_linear(cones.zero, cones.nonneg + bounds.size)
        program.A = with_bound_rows(plain.A, bounds, cones.zero)


def cones_of(dims: Any) -> Cones:
    """Return CVXPY's `ConeDims` as ours."""
    return _cones(
        dims.zero, dims.nonneg, tuple(dims.soc), tuple(dims.psd), dims.exp, tuple(dims.p3d)
    )


def _cones(zero: Any, nonneg: Any, soc: Any, psd: Any, exp: Any, power: Any) -> Cones:
    """Return the cones in Python's own numbers; CVXPY's may be NumPy's."""
    soc, psd = soc and tuple(map(int, soc)), psd and tuple(map(int, psd))
    fields = {"zero": int(zero), "nonneg": int(nonneg), "soc": soc, "psd": psd, "exp": int(exp)}
    fields["power"] = power and tuple(map(float, power))
    return trusted_cones(fields)


def allow_for_rounding(program: ConeProgram) -> None:
    """Accept the slightly negative eigenvalues that CVXPY has let pass."""
    P: Any = program.P
    peak, least = peak_and_least_diagonal(P)
    program._eigenvalue_slack = slack = max(_LEAST_SLACK, _RELATIVE_SLACK * peak)
    if least < 0:  # on the diagonal such an eigenvalue is plain to see, and plainly meant for zero
        P = without(P, (entry_rows(P) == P.indices) & (-slack <= P.data) & (P.data < 0))
        program.P = P if P.nnz else None
