"""What the sections of an MPS file mean, and the cone program that they state."""

from __future__ import annotations

from dataclasses import replace
from math import inf, isinf

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Sparse, Vector
from .bounded import bounded_program
from .curved import CurvedRows, Quadratic, VariableCone
from .model import FileProgram, Statement
from .source import Source, Table, quoted, repeats
from .squares import Products


class MpsModel:
    """The parser fills this in. Values come with their lines, for the errors found later."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = ""
        self.sense = 1
        self.objective_name: tuple[str, int] | None = None
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns: dict[str, int] = {}
        self.marked: set[int] = set()  # the columns between integer markers
        self.whole: set[int] = set()  # those that the type of a bound makes integer
        self.entries: list[float] = []  # row, column, value and line of each
        self.products: list[float] = []
        self.product_section = ""
        self.row_products: dict[int, tuple[list[float], int]] = {}  # by row, with the first line
        self.cones: list[VariableCone] = []
        self.unused: dict[str, int] = {}  # the columns that only BOUNDS names, with their lines
        self.sides: dict[int, tuple[float, int]] = {}
        self.ranges: dict[int, tuple[float, int]] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self._negative_upper: dict[int, int] = {}

    def objective(self) -> int:
        """Return the objective's row: the one named, else the first of type N, else -1."""
        if self.objective_name is None:
            return self.kinds.index("N") if "N" in self.kinds else -1
        name, line = self.objective_name
        if name not in self.rows or self.kinds[self.rows[name]] != "N":
            raise self.source.error(f"OBJNAME {quoted(name)} is not a row of type N", line)
        return self.rows[name]

    def set_bounds(self, column: int, lower: float | None, upper: float | None) -> None:
        """Take one line of BOUNDS."""
        if lower == inf or upper == -inf:
            raise self.source.error("no number meets this infinite bound")
        for bounds, value in ((self.lower, lower), (self.upper, upper)):
            if value is None:
                continue
            earlier = bounds.get(column, value)
            if earlier != value and not isinf(earlier):
                self.source.warn("bound", f"this bound replaces an earlier one, {earlier:g}")
            bounds[column] = value
        if upper is not None and upper < 0:
            self._negative_upper[column] = self.source.line

    def program(self, relax: bool) -> FileProgram:
        """Return the model, with its equations first, then its lower and its upper bounds."""
        if not self.columns:
            raise self.source.error("the model has no columns")
        objective, matrix = self.objective(), self._matrix()
        kept = np.flatnonzero(np.arange(len(self.rows)) != objective)
        c = matrix[[objective]].toarray()[0] if objective >= 0 else np.zeros(len(self.columns))
        side, line = self.sides.get(objective, (0.0, 0))
        if isinf(side):
            raise self.source.error("the objective's constant is infinite", line)
        G = matrix[kept]
        names = [name for name, row in self.rows.items() if row != objective]
        h, P = np.zeros(G.shape[0]), self._curvature()
        stated = Statement(self.name, self.sense, c, 0.0 - side, G, h, list(self.columns), names, P)
        if not relax:
            stated = replace(stated, integer=self.marked | self.whole)

        (row_lower, row_upper), (lower, upper) = self._row_limits(), self._column_limits()
        lower, upper = np.append(row_lower[kept], lower), np.append(row_upper[kept], upper)
        curved = CurvedRows(self.source, list(self.columns))
        curved.cones = self.cones
        for row, (entries, line) in self.row_products.items():
            place = row - (0 <= objective < row)
            products = self._row_products(entries)
            curved.quadratics.append(Quadratic(names[place], place, products, line))
        for name, line in self.unused.items():
            self.source.warn("unused", f"column {quoted(name)} appears only in BOUNDS", line)
        return bounded_program(stated, lower, upper, curved)

    def _table(self, entries: list[float]) -> tuple[Indices, Indices, Table]:
        numbers = np.fromiter(entries, float, len(entries)).reshape(-1, 4)
        i, j, lines = (numbers[:, field].astype(np.int64) for field in (0, 1, 3))
        return i, j, Table(self.source, numbers[:, :3], lines)

    def _matrix(self) -> Sparse:
        i, j, table = self._table(self.entries)
        table.refuse(~np.isfinite(table.values), "a coefficient is not a finite number")
        shape = len(self.rows), len(self.columns)
        matrix = sp.csr_array((table.values, (i, j)), shape=shape)
        if matrix.nnz == i.size:
            return matrix
        given = table.values != 0  # SCIP adds zeros for the variables of a quadratic row
        first = given.copy()
        first[given] = ~repeats((j * shape[0] + i)[given])
        if (again := given & ~first).any():
            cause = "an entry is given twice; the first value is kept, though some readers add them"
            self.source.warn("entry", cause, int(table.lines[again.argmax()]))
        return sp.csr_array((table.values[first], (i[first], j[first])), shape=shape)

    def _curvature(self) -> Sparse | None:
        """QMATRIX lists both triangles of P; QUADOBJ and QSECTION list one."""
        if not self.products:
            return None
        (i, j, table), n = self._table(self.products), len(self.columns)
        given = sp.csr_array((table.values, (i, j)), shape=(n, n))
        if self.product_section != "QMATRIX":
            table.refuse_repeats(np.minimum(i, j) * n + np.maximum(i, j))
            return given + given.T - sp.diags_array(given.diagonal())
        table.refuse_repeats(i * n + j)
        uneven = np.abs(given[j, i] - table.values) > 1e-9 * np.abs(table.values)
        table.refuse(uneven, "QMATRIX lists both triangles, but this entry has no equal mirror")
        return (given + given.T) / 2

    def _row_products(self, entries: list[float]) -> Products:
        """QCMATRIX lists both triangles of Q, and its row holds x'Qx with no factor of 1/2."""
        given: dict[tuple[int, int], tuple[float, int]] = {}
        for at in range(0, len(entries), 4):
            i, j, value, line = entries[at : at + 4]
            if (pair := (int(i), int(j))) in given:
                cause = "an entry of QCMATRIX is given twice; the values are added, as SCIP means"
                self.source.warn("product", cause, int(line))
                value += given[pair][0]
            given[pair] = value, int(line)
        products: Products = {}
        for (i, j), (value, line) in given.items():
            mirror = given.get((j, i), (0.0, 0))[0]
            if abs(mirror - value) > 1e-9 * abs(value):
                cause = "QCMATRIX lists both triangles, but this entry has no equal mirror"
                raise self.source.error(cause, line)
            products[min(i, j), max(i, j)] = value if i == j else value + mirror
        return products

    def _row_limits(self) -> tuple[Vector, Vector]:
        kinds, side = np.array(self.kinds, dtype="U1"), np.zeros(len(self.kinds))
        for row, (value, line) in self.sides.items():
            free = self.kinds[row] in ("NL" if value > 0 else "NG")
            if isinf(value) and (not free or row in self.ranges):
                raise self.source.error("no point meets this infinite right side", line)
            side[row] = value
        lower = np.where((kinds == "E") | (kinds == "G"), side, -inf)
        upper = np.where((kinds == "E") | (kinds == "L"), side, inf)
        for row, (width, _) in self.ranges.items():
            kind = self.kinds[row]
            if kind == "G" or (kind == "E" and width > 0):
                upper[row] = side[row] + abs(width)
            elif kind != "N":
                lower[row] = side[row] - abs(width)
        return lower, upper

    def _column_limits(self) -> tuple[Vector, Vector]:
        for column, line in self._negative_upper.items():
            if column not in self.lower and self.upper[column] < 0:
                raise self.source.error(
                    "a negative upper bound with no lower bound, which some readers take as 0 "
                    "and others as minus infinity; add an MI or LO line",
                    line,
                )
        lower, upper = np.zeros(len(self.columns)), np.full(len(self.columns), inf)
        upper[list(self.marked.difference(self.lower))] = 1  # with no bounds, they are binary
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        return lower, upper
