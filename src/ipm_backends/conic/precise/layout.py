"""Sorts the cones of a program into batches, and foresees the work of an iteration."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Sparse
from ..problem import ConeProgram, Cones
from .barriers import Exponential, Power
from .batch import Batch
from .nonsymmetric import Nonsymmetric
from .symmetric import Orthant, SecondOrder, Semidefinite

# Of the rows of some cones, and of their entries in the field of `Cones`.
_BATCHES: dict[str, Callable[[Indices, list], Batch]] = {
    "nonneg": lambda rows, _: Orthant(rows),
    "soc": lambda rows, _: SecondOrder(rows),
    "psd": lambda rows, orders: Semidefinite(rows, orders[0]),
    "exp": lambda rows, _: Nonsymmetric(rows, Exponential()),
    "power": lambda rows, exponents: Nonsymmetric(rows, Power(np.array(exponents))),
}
# Work is counted in multiply-adds. These are for the interpreter, and for logarithms.
_ROW_WORK, _NONSYMMETRIC_WORK = 500, 1e5
_WIDER = 8  # cones share a batch if their numbers of columns are within this factor


def is_supported(cones: Cones) -> bool:
    """Whether every kind of cone has a batch here."""
    return all(name in _BATCHES for name, _, _ in cones.present() if name != "zero")


def columns_of_cones(A: Sparse, cones: Cones) -> Sparse:
    """Return a row for each cone, with an entry in each column that it touches."""
    owner, shape = cones.cone_of_row(), (cones.sizes().size, A.shape[1])
    places = np.repeat(owner, np.diff(A.indptr)), A.indices
    return sp.csr_array((np.ones(A.indices.size), places), shape=shape)


def foreseen_work(problem: ConeProgram) -> float:
    """Return about how many multiply-adds an iteration takes."""
    cones, (m, n) = problem.cones, problem.A.shape
    widths = np.diff(columns_of_cones(problem.A, cones).indptr).astype(float)
    work = (n + cones.zero) ** 3 / 3 + _ROW_WORK * m + widths**2 @ cones.sizes() / 2
    if cones.psd:
        first, orders = cones.linear + len(cones.soc), np.array(cones.psd, dtype=float)
        work += (widths[first : first + orders.size] + 50) @ orders**3
    return float(work + _NONSYMMETRIC_WORK * (cones.exp + len(cones.power)))


def batches_of(A: Sparse, cones: Cones) -> list[tuple[Batch, Indices]]:
    """Return each batch with its cones' columns. These rise, and are padded with the next one."""
    touched, sizes = columns_of_cones(A, cones), cones.sizes()
    widths, starts, first = np.diff(touched.indptr), np.cumsum(sizes) - sizes, 0
    found = []
    for name, _, own in cones.present():
        shapes = [None] * own if isinstance(own, int) else own
        groups = defaultdict(list)
        for k in range(first, first if name == "zero" else first + len(shapes)):
            groups[sizes[k], int(np.log(widths[k] + 1) / np.log(_WIDER))].append(k)
        for (size, _), members in groups.items():
            rows = starts[members, None] + np.arange(size)
            columns = np.full((len(members), max(widths[members].max(), 1)), A.shape[1], np.intp)
            columns[np.arange(columns.shape[1]) < widths[members, None]] = touched[members].indices
            found.append((_BATCHES[name](rows, [shapes[k - first] for k in members]), columns))
        first += len(shapes)
    return found
