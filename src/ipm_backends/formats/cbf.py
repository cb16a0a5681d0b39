"""Conic Benchmark Format files, with the cones of versions 1 to 3."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Indices, Vector
from .cone_rows import ConeRows, packed, triangle
from .model import FileProgram, Run, Statement
from .source import Source, Table, quoted
from .text import MAX_BYTES

# The number of fields in a line of each section of coordinates.
_WIDTHS = {
    "INT": 1,
    "OBJACOORD": 2,
    "OBJFCOORD": 4,
    "ACOORD": 3,
    "BCOORD": 2,
    "FCOORD": 5,
    "HCOORD": 5,
    "DCOORD": 4,
}
_LEAST_SIZES = {"F": 0, "L+": 0, "L-": 0, "L=": 0, "Q": 1, "QR": 2, "EXP": 3, "EXP*": 3}
_POWER = re.compile(r"@([0-9]{1,9}):(POW\*?)")


class _Cone(NamedTuple):
    kind: str
    size: int
    weights: tuple[float, ...] = ()


def read_cbf(source: Source, relax: bool) -> FileProgram:
    """Read the sections, each a keyword and its lines."""
    sections = _Sections(source)
    seen: set[str] = set()
    for words in sections.records:
        key = " ".join(words).upper()
        if key in seen:
            raise source.error(f"section {key} comes twice")
        if not seen and key != "VER":
            raise source.error(f"a CBF file starts with VER, not {quoted(key)}")
        seen.add(key)
        sections.read(key)
    if "OBJSENSE" not in seen:
        raise source.error("the file ends without OBJSENSE; it may be cut off")
    return _Assembly(sections).program(relax)


class _Sections:
    """The contents of a file, section by section."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.records = filter(None, (line.partition("#")[0].split() for line in source.lines()))
        self.sense, self.offset = 1, 0.0
        self.cones: dict[str, list[_Cone]] = {"VAR": [], "CON": []}
        self.orders: dict[str, list[int]] = {"PSDVAR": [], "PSDCON": []}
        self.weights: dict[str, list[tuple[float, ...]]] = {"POW": [], "POW*": []}
        self.tables = {key: source.table((), key, width) for key, width in _WIDTHS.items()}

    def read(self, key: str) -> None:
        source = self.source
        if key == "VER":
            source.whole(self._word("the version"), "the version", 1, 4)
        elif key == "OBJSENSE":
            word = self._word("the sense").upper()
            if word not in ("MIN", "MAX"):
                raise source.error(f"OBJSENSE must be MIN or MAX, not {quoted(word)}")
            self.sense = 1 if word == "MIN" else -1
        elif key == "OBJBCOORD":
            self.offset = source.number(self._word("the objective's constant"))
        elif key in self.cones:
            self._read_cones(key)
        elif key in self.orders:
            count = self._whole(f"the count of {key}")
            self.orders[key] = [self._whole("a matrix's order", 1) for _ in range(count)]
            source.check_size(sum(map(triangle, self.orders[key])), f"the matrices of {key}")
        elif key in ("POWCONES", "POW*CONES"):
            self._read_weights(key)
        elif key in _WIDTHS:
            what = f"the count of {key}"
            count = source.whole(self._word(what), what, most=MAX_BYTES)
            self.tables[key] = source.table(self.records, key, _WIDTHS[key], count)
        elif key == "CHANGE":
            raise source.error("CHANGE starts a second model; give each a file of its own")
        else:
            raise source.error(
                f"expected a section's keyword, but found {quoted(key)}; is the last count right?"
            )

    def _word(self, what: str) -> str:
        return self.source.fields(self.records, what, 1)[0]

    def _whole(self, what: str, least: int = 0) -> int:
        return self.source.whole(self._word(what), what, least)

    def _two_counts(self, key: str) -> list[int]:
        words = self.source.fields(self.records, f"the header of {key}", 2)
        return [self.source.whole(word, f"a count of {key}") for word in words]

    def _read_cones(self, key: str) -> None:
        total, count = self._two_counts(key)
        self.source.check_size(total, f"the cones of {key}")
        self.cones[key] = [self._cone(key) for _ in range(count)]
        if (found := sum(cone.size for cone in self.cones[key])) != total:
            raise self.source.error(f"the cones of {key} have {found} entries, not {total}")

    def _cone(self, key: str) -> _Cone:
        source = self.source
        kind, word = source.fields(self.records, f"a cone of {key}", 2)
        kind = kind.upper()
        if power := _POWER.fullmatch(kind):
            known, index = self.weights[power[2]], int(power[1])
            if index >= len(known):
                raise source.error(f"cone {kind} is not declared in {power[2]}CONES")
            size = source.whole(word, f"the size of {kind}", len(known[index]))
            return _Cone(power[2], size, known[index])
        if kind not in _LEAST_SIZES:
            kinds = ", ".join([*_LEAST_SIZES, "@k:POW", "@k:POW*"])
            raise source.error(f"cone {quoted(kind)} is not read; the cones are {kinds}")
        size = source.whole(word, f"the size of {kind}", _LEAST_SIZES[kind])
        if kind.startswith("EXP") and size != 3:
            raise source.error(f"cone {kind} has 3 entries, not {size}")
        return _Cone(kind, size)

    def _read_weights(self, key: str) -> None:
        count, total = self._two_counts(key)
        known = self.weights[key.removesuffix("CONES")]
        for _ in range(count):
            table = self.source.table(self.records, key, 1, self._whole("a cone's length", 1))
            negligible = table.values <= 1e-15 * np.abs(table.values).sum()
            table.refuse(negligible, "a power cone's weight must be positive, and not negligible")
            known.append(tuple(table.values.tolist()))
        if (found := sum(map(len, known))) != total:
            raise self.source.error(f"{key} has {found} weights, not {total}")


class _Assembly:
    """Scalars come first, then each matrix's triangle, among both the rows and the columns."""

    def __init__(self, sections: _Sections) -> None:
        self.sections = sections
        self.scalars = {key: sum(c.size for c in cones) for key, cones in sections.cones.items()}
        self.starts = {
            key: np.cumsum([self.scalars[key[3:]], *map(triangle, orders)])
            for key, orders in sections.orders.items()
        }
        self.m, self.n = int(self.starts["PSDCON"][-1]), int(self.starts["PSDVAR"][-1])

    def program(self, relax: bool) -> FileProgram:
        sections, m, n = self.sections, self.m, self.n
        if not n:
            raise sections.source.error("the model has no variables; the file may be cut off")
        sections.source.check_size(m + n, "the variables and constraints")
        marked = self._scalar(sections.tables["INT"], 0, "VAR")
        parts = zip(*(self._entries(key) for key in _WIDTHS if key != "INT"), strict=True)
        i, j, values = map(np.concatenate, parts)
        whole = sp.csr_array((values, (i, j)), shape=(m + 1, n + 1))  # [G h; c' 0]
        c, h = whole[[m], :n].toarray()[0], whole[:m, [n]].toarray()[:, 0]
        names = self._names("VAR", "x", "X"), self._names("CON", "g", "G")
        G, integer = whole[:m, :n], [] if relax else marked.tolist()
        stated = Statement("", sections.sense, c, sections.offset, G, h, *names, integer=integer)
        return self._cones().program(stated)

    def _entries(self, key: str) -> tuple[Indices, Indices, Vector]:
        table = self.sections.tables[key]
        values = table.values
        row, column = np.full(values.size, self.m), np.full(values.size, self.n)
        if key in ("ACOORD", "BCOORD", "FCOORD"):
            row = self._scalar(table, 0, "CON")
        elif key in ("HCOORD", "DCOORD"):
            row, _ = self._matrix_entry(table, 0, "PSDCON")
        if key.endswith(("ACOORD", "HCOORD")):
            column = self._scalar(table, int(key != "OBJACOORD"), "VAR")
        elif key.endswith("FCOORD"):
            column, mirrored = self._matrix_entry(table, int(key == "FCOORD"), "PSDVAR")
            values = values * (1 + mirrored)  # an inner product meets both triangles
        table.refuse_repeats(row * (self.n + 1) + column)
        return row, column, values

    def _scalar(self, table: Table, field: int, key: str) -> Indices:
        return table.indices(field, "variable" if key == "VAR" else "constraint", self.scalars[key])

    def _matrix_entry(self, table: Table, field: int, key: str) -> tuple[Indices, Indices]:
        orders = np.array(self.sections.orders[key], dtype=np.int64)
        matrix = table.indices(field, f"{key} matrix", orders.size)
        i, j = table.indices(-3, "row", orders[matrix]), table.indices(-2, "column", orders[matrix])
        return self.starts[key][matrix] + packed(i, j), i != j

    def _names(self, key: str, scalar: str, matrix: str) -> list[Run]:
        orders = enumerate(self.sections.orders["PSD" + key])
        matrices = [Run(f"{matrix}{k}", order, symmetric=True) for k, order in orders]
        return [Run(scalar, self.scalars[key]), *matrices]

    def _cones(self) -> ConeRows:
        rows, start = ConeRows(self.m + self.n), 0
        for key in ("CON", "VAR"):
            for kind, size, weights in self.sections.cones[key]:
                if kind == "L=":
                    rows.zero(start, size)
                elif kind in ("L+", "L-"):
                    rows.signed(start, size, 1.0 if kind == "L+" else -1.0)
                elif kind == "Q":
                    rows.second_order(start, size)
                elif kind == "QR":
                    rows.rotated(start, size)
                elif kind.startswith("EXP"):
                    rows.exponential(start, dual=kind == "EXP*")
                elif kind.startswith("POW"):
                    rows.power(start, size, weights, dual=kind == "POW*")
                start += size
            for order in self.sections.orders["PSD" + key]:
                rows.semidefinite(start, order)
                start += triangle(order)
        return rows
