"""MPS and QPS files, in free or fixed format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain
from math import inf

from .bounded import as_limit
from .curved import CONE_SIZES, VariableCone
from .model import FileProgram
from .mps_model import MpsModel
from .source import Malformed, Source, quoted

_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
_REFUSED = {
    "SOS": "special ordered sets are not convex",
    "SETS": "special ordered sets are not convex",
    "INDICATORS": "indicator constraints are not convex",
    "GENCONS": "general constraints, such as MAX, ABS or AND, are not read",
    "PWLOBJ": "piecewise-linear functions are not read",
}
_SENSE_COMMENT = re.compile(r"\s*\*\s*SENSE\s*:\s*(\w+)\s*$", re.IGNORECASE)  # as PuLP writes
_VALUED_BOUNDS = {"LO", "UP", "FX", "LI", "UI"}
_BARE_BOUNDS = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 72))


def read_mps(source: Source, relax: bool) -> FileProgram:
    """Read fields between blanks or, if that fails, by their columns, where names hold blanks."""
    try:
        return _Parser(source, relax).parse(fixed=False)
    except Malformed as as_free:
        source.warnings.clear()
        try:
            return _Parser(source, relax).parse(fixed=True)
        except Malformed as as_fixed:
            raise (as_fixed if as_fixed.line > as_free.line else as_free) from None


class _Parser:
    """Each section has a method that takes the fields of one line."""

    def __init__(self, source: Source, relax: bool) -> None:
        self.source, self.relax = source, relax
        self.model = MpsModel(source)
        self.section = ""
        self.integer = False
        self.senses: dict[str, int] = {}  # by where they are stated
        self.products = self.model.products  # where the current section's products go
        self.sets: dict[str, str] = {}
        self.handlers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "USERCUTS": self._row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
            "QUADOBJ": self._product,
            "QSECTION": self._product,
            "QMATRIX": self._product,
            "QCMATRIX": self._product,
            "CSECTION": self._member,
            "ENDATA": self._after_end,
        }

    def parse(self, fixed: bool) -> FileProgram:
        handle: Callable[[list[str]], None] = self._stray
        lines = self.source.lines()
        for line in lines:
            if self.section == "COLUMNS" and not (fixed or self.integer):
                line = self._plain_columns(chain([line], lines))
            words = line.split(None, 6)
            if not words or line[0] == "*" or words[0] == "*":
                self._comment(line)
                continue
            flush = not line[0].isspace() or not self.section
            if (len(words) < 3 or flush or words[0] == "CSECTION") and self._opens(words):
                handle = self.handlers[self.section]
            else:
                by_column = fixed and not self.section.startswith("OBJSENS")
                handle(self._fixed_fields(line) if by_column else words)
        if self.section != "ENDATA":
            raise self.source.error("the file ends without ENDATA; it may be cut off")
        return self.model.program(self.relax)

    def _comment(self, line: str) -> None:
        """PuLP marks a maximisation by a comment alone."""
        if not self.model.columns and (match := _SENSE_COMMENT.match(line)):
            if match[1].upper() in _SENSES:
                self._set_sense("comment", _SENSES[match[1].upper()])

    def _plain_columns(self, lines: Iterator[str]) -> str:
        """Take the ordinary lines, which are most of a large file; return the first other one."""
        rows, columns, source = self.model.rows, self.model.columns, self.source
        keep = self.model.entries.extend
        for line in lines:
            words = line.split(None, 6)
            if line[0] == "*" or len(words) not in (3, 5) or words[0] == "*":
                return line
            if "_" in words[2] or "_" in words[-1]:  # Python alone reads 1_000
                return line
            try:
                row, value = rows[words[1]], float(words[2])
                second = (rows[words[3]], float(words[4])) if len(words) == 5 else None
            except (KeyError, ValueError):
                return line
            column = columns.setdefault(words[0], len(columns))
            keep((row, column, value, source.line))
            if second:
                keep((second[0], column, second[1], source.line))
        return ""

    def _fixed_fields(self, line: str) -> list[str]:
        line, fields, end = line.expandtabs(), [], 0
        for start, stop in _FIXED_FIELDS:
            if start in (14, 39) and line[end:].lstrip().startswith("$"):
                break
            if line[end:start].strip():
                raise self.source.error(f"text in column {start}, between two fixed fields")
            fields.append(line[start:stop].strip())
            end = stop
        return [field for field in fields if field] or line.split()

    def _opens(self, words: list[str]) -> bool:
        """Start a section if the line is its heading. Rows and columns may share its name."""
        key, rest = words[0].upper(), words[1:]
        if rest and rest[0][0] in "$*" and rest[0] not in self.model.rows:
            rest = []
        if key in _REFUSED and len(rest) < 2 and not self._is_member(words):
            raise self.source.error(f"section {key}: {_REFUSED[key]}")
        if key == "NAME" and not self.model.rows:
            self.model.name = rest[0] if rest else self.model.name
        elif self._is_member(words):
            return False
        elif key == "CSECTION" and words[0] not in self.model.columns and self._is_cone(rest):
            self._cone(rest)
        elif key not in self.handlers or len(rest) > 1:
            return False
        elif rest and key.startswith("OBJ"):
            self.handlers[key](rest)
        elif rest and key == "QSECTION":
            if self._index(rest[0], "row") != self.model.objective():
                raise self.source.error("QSECTION is read for the objective only; use QCMATRIX")
        elif key == "QCMATRIX":
            self._quadratic_row(rest)
        elif rest and self.section in ("RHS", "RANGES", "BOUNDS", "COLUMNS"):
            if rest[0] in self.model.rows:  # an entry that has lost its value
                return False
        if self.section == "ENDATA" and key != "ENDATA":
            self._after_end(words)
        if key.startswith("Q") and key != "QCMATRIX":
            self.products = self.model.products
            if self.model.product_section:
                raise self.source.error("a second section for the quadratic objective")
            self.model.product_section = key
        self.section = key
        return True

    def _is_member(self, words: list[str]) -> bool:
        """A cone's member stands alone on its line, as a heading does."""
        alone = self.section == "CSECTION" and len(words) == 1
        return alone and words[0] in self.model.columns and words[0].upper() != "ENDATA"

    def _is_cone(self, rest: list[str]) -> bool:
        """Tell the heading of a cone from an entry of a column or set that is named CSECTION."""
        return len(rest) < 2 or rest[-1].isalpha() or rest[0] not in self.model.rows

    def _cone(self, words: list[str]) -> None:
        if len(words) not in (2, 3) or (kind := words[-1].upper()) not in CONE_SIZES:
            kinds, found = ", ".join(CONE_SIZES), quoted(" ".join(words))
            raise self.source.error(f"CSECTION takes a name and one of {kinds}, not {found}")
        exponent = self.source.number(words[1]) if len(words) == 3 else 0.0
        if kind.endswith("POW") and not 0 < 1 - exponent < 1:
            raise self.source.error("a power cone needs an exponent between 0 and 1")
        self.model.cones.append(VariableCone(words[0], kind, exponent, [], self.source.line))

    def _member(self, words: list[str]) -> None:
        if len(words) > 1 and words[1][0] not in "$*":
            raise self.source.error(f"expected one column, but found {quoted(' '.join(words))}")
        self.model.cones[-1].members.append(self._index(words[0], "column"))
        self.model.unused.pop(words[0], None)

    def _quadratic_row(self, words: list[str]) -> None:
        if not words:
            raise self.source.error("QCMATRIX needs the name of a row")
        row = self._index(words[0], "row")
        if row == self.model.objective():
            raise self.source.error("QCMATRIX is for constraints; use QMATRIX for the objective")
        if row in self.model.row_products:
            raise self.source.error(f"a second QCMATRIX for row {quoted(words[0])}")
        self.products = []
        self.model.row_products[row] = self.products, self.source.line

    def _stray(self, words: list[str]) -> None:
        raise self.source.error(f"expected a section such as ROWS, but found {quoted(words[0])}")

    def _after_end(self, words: list[str]) -> None:
        if words[0].upper() in self.handlers:
            raise self.source.error(f"section {words[0]} comes after ENDATA")

    def _fitted(self, words: list[str], shape: str, *widths: int) -> list[str]:
        """Return the fields before a trailing comment, if there are as many as the line needs."""
        if len(words) == 1:
            raise self.source.error(f"{quoted(words[0])} is no known section, nor {shape}")
        for width in widths:
            comment = words[width] if len(words) > width else ""
            if comment[:1] in ("$", "*") and comment not in self.model.rows:
                return words[:width]
        if len(words) in widths:
            return words
        raise self.source.error(f"expected {shape}, but found {quoted(' '.join(words))}")

    def _index(self, name: str, kind: str) -> int:
        known = self.model.rows if kind == "row" else self.model.columns
        if name not in known:
            raise self.source.error(f"{kind} {quoted(name)} is not declared in {kind.upper()}S")
        return known[name]

    def _limit(self, word: str) -> float:
        return as_limit(self.source.number(word, infinite=True))

    def _in_first_set(self, name: str) -> bool:
        """A file may offer several right sides, ranges or bounds; the first named set counts."""
        if not name or self.sets.setdefault(self.section, name) == name:
            return True
        first = quoted(self.sets[self.section])
        message = f"{self.section} set {quoted(name)} is skipped; only the first, {first}, is read"
        self.source.warn(self.section, message)
        return False

    def _sense(self, words: list[str]) -> None:
        if words[0].upper() not in _SENSES:
            raise self.source.error(f"OBJSENSE must be MIN or MAX, not {quoted(words[0])}")
        self._set_sense("section", _SENSES[words[0].upper()])

    def _set_sense(self, where: str, sense: int) -> None:
        self.senses[where] = sense
        self.model.sense = self.senses.get("section", sense)
        if len(set(self.senses.values())) > 1:
            self.source.warn("sense", "OBJSENSE contradicts the comment *SENSE; OBJSENSE holds")

    def _objective_name(self, words: list[str]) -> None:
        self.model.objective_name = (words[0], self.source.line)

    def _row(self, words: list[str]) -> None:
        kind, name = words if len(words) == 2 else self._fitted(words, "a row's type and name", 2)
        if kind.upper() not in ("N", "E", "L", "G"):
            raise self.source.error(f"a row's type must be N, E, L or G, not {quoted(kind)}")
        if name in self.model.rows:
            raise self.source.error(f"row {quoted(name)} is declared twice")
        self.model.rows[name] = len(self.model.kinds)
        self.model.kinds.append(kind.upper())

    def _column(self, words: list[str]) -> None:
        model, source = self.model, self.source
        if len(words) not in (3, 5) or words[-2] not in model.rows:
            if len(words) > 2 and words[1].strip("'\"\u2018\u2019").upper() == "MARKER":
                if words[1] not in model.rows:
                    return self._marker(words[2].strip("'\"\u2018\u2019").upper())
            words = self._fitted(words, "a column, then one or two rows with values", 3, 5)
        column = model.columns.setdefault(words[0], len(model.columns))
        if self.integer:
            model.marked.add(column)
        for name, word in zip(words[1::2], words[2::2], strict=True):
            model.entries += self._index(name, "row"), column, source.number(word), source.line

    def _marker(self, kind: str) -> None:
        if kind not in ("INTORG", "INTEND"):
            raise self.source.error(f"a marker must be INTORG or INTEND, not {quoted(kind)}")
        self.integer = kind == "INTORG"

    def _side(self, words: list[str]) -> None:
        words = self._fitted(words, "a set, then one or two rows with values", 2, 3, 4, 5)
        named = len(words) % 2
        pairs = zip(words[named::2], words[named + 1 :: 2], strict=True)
        given = [(name, self._index(name, "row"), self._limit(word)) for name, word in pairs]
        if not self._in_first_set(words[0] if named else ""):
            return
        values = self.model.sides if self.section == "RHS" else self.model.ranges
        for name, row, value in given:
            if values.setdefault(row, (value, self.source.line))[0] != value:
                raise self.source.error(f"row {quoted(name)} has two values in {self.section}")

    def _bound(self, words: list[str]) -> None:
        kind, columns = words[0].upper(), self.model.columns
        if kind in ("SC", "SI"):
            raise self.source.error("a semi-continuous variable is not convex, even when relaxed")
        if kind in _VALUED_BOUNDS:
            shape = "a bound's type, set, column and value"
            if len(words) != 4 or words[2] not in columns:
                words = self._fitted(words, shape, 3, 4)
            *names, word = words[1:]
            value = self._limit(word)
            lower, upper = (None if kind[0] == "U" else value), (None if kind[0] == "L" else value)
        elif kind in _BARE_BOUNDS:
            if words[-1] not in columns or not 2 <= len(words) <= 4:
                words = self._fitted(words, "a bound's type, set and column", 2, 3, 4)
            names = words[1:]
            if len(names) == 3 or (names[-1] not in columns and names[0] in columns):
                self._limit(names.pop())  # a value that means nothing
            lower, upper = _BARE_BOUNDS[kind]
        else:
            raise self.source.error(f"{quoted(words[0])} is no known type of bound or section")
        if not self._in_first_set(names[0] if len(names) == 2 else ""):
            return
        # Where lines name their set, one without it has more likely lost a field.
        if names[-1] not in columns and (len(names) == 2 or "BOUNDS" not in self.sets):
            columns[names[-1]] = len(columns)
            self.model.unused[names[-1]] = self.source.line
        column = self._index(names[-1], "column")
        self.model.set_bounds(column, lower, upper)
        if kind in ("BV", "LI", "UI"):
            self.model.whole.add(column)

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            words = self._fitted(words, "a column, then one or two columns with values", 3, 5)
        first = self._index(words[0], "column")
        for name, word in zip(words[1::2], words[2::2], strict=True):
            second = self._index(name, "column")
            self.products += first, second, self.source.number(word), self.source.line
        if self.model.unused:
            for name in (words[0], *words[1::2]):
                self.model.unused.pop(name, None)
