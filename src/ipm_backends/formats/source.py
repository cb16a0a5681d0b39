"""The lines of a model file, with its numbers, and errors that say where they arose."""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf, isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Indices, Mask, Vector
from ..core.errors import ProblemError
from ..runtime.memory import free_memory

MAX_SIZE = 30_000_000
_MEMORY_PER_ROW = 150  # bytes, while a program is assembled
_RESPELLED = str.maketrans("dD\N{MINUS SIGN}", "ee-")
# Fortran drops the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"^([+-]?\d*\.\d+)([+-]\d{3})$")


class Malformed(ProblemError):
    """A fault at one line of a file."""

    line = 0


def quoted(word: str) -> str:
    """Return a file's word for a message: short, and with control characters escaped."""
    return repr(word if len(word) <= 40 else word[:37] + "...")


class Source:
    """One pass over a file. `line` is the number of the line last read."""

    def __init__(self, path: Path, text: bytes) -> None:
        self.path, self.text = path, text
        self.line = 0
        self.warnings: dict[str, str] = {}

    def lines(self) -> Iterator[str]:
        """Yield the lines, whichever way they end."""
        for number, text in enumerate(io.TextIOWrapper(io.BytesIO(self.text), "utf-8"), 1):
            self.line = number
            yield text

    def error(self, cause: str, line: int | None = None) -> Malformed:
        """Return the error for a fault at this line, or at the one given."""
        line = max(1, self.line if line is None else int(line))
        error = Malformed(f"{self.path}, line {line}: {cause}")
        error.line = line
        return error

    def warn(self, kind: str, message: str, line: int | None = None) -> None:
        """Keep the first warning of each kind."""
        self.warnings.setdefault(kind, f"{self.path}, line {line or self.line}: {message}")

    def number(self, word: str, infinite: bool = False) -> float:
        """Return the value of a number as C or Fortran writes it."""
        try:
            value = float(word)
        except ValueError:
            try:
                value = float(_BARE_EXPONENT.sub(r"\1e\2", word.translate(_RESPELLED)))
            except ValueError:
                hint = "; write a decimal point, and no commas" if "," in word else ""
                raise self.error(f"{quoted(word)} is not a number{hint}") from None
        if "_" not in word and (-inf < value < inf or (infinite and not isnan(value))):
            return value
        raise self.error(f"{quoted(word)} is not a finite number")

    def whole(self, word: str, what: str, least: int = 0, most: int = MAX_SIZE) -> int:
        """Return a count or a size from a header."""
        value = self.number(word)
        if not value.is_integer() or value < least:
            raise self.error(f"{what} must be a whole number from {least}, not {quoted(word)}")
        if value > most:
            raise self.error(f"{what} is {quoted(word)}, past the limit of {most:,}")
        return int(value)

    def check_size(self, size: int, what: str) -> None:
        """Refuse a header that asks for too many rows or variables."""
        if size > MAX_SIZE:
            raise self.error(f"{what} come to {size:,} entries, past the limit of {MAX_SIZE:,}")
        if size > 10**6 and _MEMORY_PER_ROW * size > free_memory():
            raise self.error(f"{what} come to {size:,} entries, too many for the free memory")

    def fields(self, records: Iterator[list[str]], what: str, width: int | None) -> list[str]:
        """Return the next line's fields: `width` of them, if that is given."""
        words = next(records, None)
        if words is None:
            raise self.error(f"the file ends before {what}; it may be cut off")
        if width is not None and len(words) != width:
            raise self._misfit(words, what, width)
        return words

    def table(
        self, records: Iterable[list[str]], what: str, width: int, count: int | None = None
    ) -> Table:
        """Read `count` lines of numbers, or all that are left. Memory follows the text alone."""
        values, lines = array("d"), array("q")
        for words in islice(records, count):
            if len(words) != width:
                raise self._misfit(words, f"an entry of {what}", width)
            values.fromlist([self.number(word) for word in words])
            lines.append(self.line)
        if count is not None and len(lines) < count:
            raise self.error(
                f"the file ends after {len(lines)} of the {count} entries of {what}; "
                "it may be cut off"
            )
        return Table(self, np.array(values).reshape(-1, width), np.array(lines))

    def _misfit(self, words: list[str], what: str, width: int) -> Malformed:
        return self.error(f"{what} takes {width} field(s), but found {quoted(' '.join(words))}")


class Table(NamedTuple):
    """Lines of indices that end with a value."""

    source: Source
    numbers: Vector
    lines: Indices

    @property
    def values(self) -> Vector:
        """The last field of each line."""
        return self.numbers[:, -1]

    def indices(self, field: int, what: str, size: int | Indices, first: int = 0) -> Indices:
        """Return one field as indices from 0, where the file counts from `first`."""
        given = self.numbers[:, field]
        bad = (given < first) | (given >= size + first) | (given != np.floor(given))
        if bad.any():
            at = int(bad.argmax())
            last = np.broadcast_to(size, given.shape)[at] + first - 1
            known = f"they run from {first} to {last}" if last >= first else "none is declared"
            raise self.source.error(f"there is no {what} {given[at]:.15g}; {known}", self.lines[at])
        return given.astype(np.int64) - first

    def refuse(self, bad: Mask, cause: str) -> None:
        """Raise an error at the first line that is marked."""
        if bad.any():
            raise self.source.error(cause, self.lines[bad.argmax()])

    def refuse_repeats(self, keys: Indices) -> None:
        """Raise an error if two lines give the same entry: readers differ on what that means."""
        again = repeats(keys)
        if again.any():
            earlier = self.lines[(keys == keys[again.argmax()]).argmax()]
            self.refuse(again, f"line {earlier} gave this entry or its mirror image already")


def repeats(keys: Indices) -> Mask:
    """Mark each key that came before."""
    again = np.ones(keys.size, dtype=bool)
    again[np.unique(keys, return_index=True)[1]] = False
    return again
