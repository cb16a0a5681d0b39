"""What the statements of an LP file mean, and the cone program that they state."""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass, field
from math import inf, isfinite

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Sparse
from .bounded import bounded_program
from .curved import CurvedRows, Quadratic
from .model import FileProgram, Statement
from .source import Source, quoted
from .squares import Products, Slopes

INFINITIES = ("inf", "infinity")
_QUOTIENT = re.compile(r"/[\d.]+$")
_COUNT_EVERY = 2**16  # rows or variables, between two checks of the size


@dataclass
class Expression:
    """A sum of terms. Those of the same variables are added up."""

    slopes: Slopes = field(default_factory=dict)
    products: Products = field(default_factory=dict)
    constant: float = 0.0

    def has_variables(self) -> bool:
        """Say whether any term holds a variable, even with a factor of 0."""
        return bool(self.slopes or self.products)


class LpModel:
    """The parser fills this in."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.sense, self.objective = 1, Expression()
        self.columns: dict[str, int] = {}
        self.integer: set[int] = set()
        self.binary: set[int] = set()
        self._labels: list[str] = []
        self._starts, self._indices, self._values = array("q", [0]), array("q"), array("d")
        self._row_lower, self._row_upper = array("d"), array("d")
        self._quadratics: list[tuple[int, Products, int]] = []
        self._lower: dict[int, float] = {}
        self._upper: dict[int, float] = {}
        self._negative_upper: dict[int, int] = {}

    def column(self, name: str) -> int:
        """Return the index of a variable, which its first mention declares."""
        index = self.columns.get(name)
        if index is None:
            self._check_name(name)
            index = self.columns[name] = len(self.columns)
            self._count(index + 1)
        return index

    def add_row(self, label: str, terms: Expression, lower: float, upper: float, line: int) -> None:
        """Require lower <= terms <= upper."""
        if lower == inf or upper == -inf:
            raise self.source.error("no point meets this infinite right side", line)
        if not isfinite(terms.constant):
            raise FloatingPointError
        if terms.products:
            self._quadratics.append((len(self._labels), terms.products, line))
        self._labels.append(label)
        self._indices.extend(terms.slopes)
        self._values.extend(terms.slopes.values())
        self._starts.append(len(self._indices))
        self._row_lower.append(lower - terms.constant)
        self._row_upper.append(upper - terms.constant)
        self._count(len(self._labels))

    def set_bounds(self, column: int, lower: float | None, upper: float | None, line: int) -> None:
        """Take one statement of the section Bounds."""
        if lower == inf or upper == -inf:
            raise self.source.error("no number meets this infinite bound", line)
        for bounds, value in ((self._lower, lower), (self._upper, upper)):
            if value is None:
                continue
            earlier = bounds.get(column, value)
            if earlier != value and isfinite(earlier):
                self.source.warn("bound", f"this bound replaces an earlier one, {earlier:g}", line)
            bounds[column] = value
        if upper is not None and upper < 0:
            self._negative_upper[column] = line

    def program(self, name: str) -> FileProgram:
        """Return the model that has been read."""
        if not self.columns:
            raise self.source.error("the model has no variables")
        if not isfinite(self.objective.constant):
            raise FloatingPointError
        variables, rows = list(self.columns), self._row_names()
        m, n = len(rows), len(variables)
        c = np.zeros(n)
        c[list(self.objective.slopes)] = list(self.objective.slopes.values())
        entries = np.array(self._values), np.array(self._indices), np.array(self._starts)
        G, offset = sp.csr_array(entries, shape=(m, n)), self.objective.constant
        G.sort_indices()
        h, P = np.zeros(m), self._P()
        stated = Statement(
            name, self.sense, c, offset, G, h, variables, rows, P, integer=self.integer
        )
        curved = CurvedRows(self.source, variables)
        curved.quadratics = [Quadratic(rows[i], i, terms, at) for i, terms, at in self._quadratics]

        for column, line in self._negative_upper.items():
            if column not in self._lower and self._upper[column] < 0:
                message = "no point meets this upper bound and the default lower bound, 0"
                self.source.warn("negative", message, line)
        lower, upper, binary = np.zeros(n), np.full(n, inf), list(self.binary)
        lower[list(self._lower)] = list(self._lower.values())
        upper[list(self._upper)] = list(self._upper.values())
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        lower, upper = np.append(self._row_lower, lower), np.append(self._row_upper, upper)
        return bounded_program(stated, lower, upper, curved)

    def _P(self) -> Sparse | None:
        products, n = self.objective.products, len(self.columns)
        if not products:
            return None
        i, j = np.array(list(products)).T
        triangle = sp.csr_array((list(products.values()), (i, j)), shape=(n, n))
        return triangle + triangle.T

    def _row_names(self) -> list[str]:
        """Number the rows that have no name, or the name of an earlier row."""
        taken, seen, names = set(self._labels), {""}, []
        for number, label in enumerate(self._labels, 1):
            name = label
            if label in seen:
                name = f"{label}#{number}" if label else f"c{number}"
                while name in taken:
                    name += "_"
                taken.add(name)
            seen.add(label)
            names.append(name)
        return names

    def _check_name(self, name: str) -> None:
        """Catch arithmetic that the format would take for a name."""
        if name.lower() in (*INFINITIES, "nan"):
            raise self.source.error(f"{quoted(name)} is not a finite number, nor a variable's name")
        if name.count("(") != name.count(")"):
            raise self.source.error(f"{quoted(name)}: parentheses cannot group terms; multiply out")
        if name.endswith(";"):
            raise self.source.error(f"{quoted(name)}: a statement does not end with a semicolon")
        if "/" in name and _QUOTIENT.search(name):
            self.source.warn("quotient", f"{quoted(name)} is read as a name, not as a quotient")

    def _count(self, count: int) -> None:
        if count % _COUNT_EVERY == 0:
            self.source.check_size(len(self.columns) + len(self._labels), "the variables and rows")
