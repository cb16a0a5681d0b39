"""Sparse SDPA files: minimise c'x such that F_1 x_1 + ... + F_m x_m - F_0 is semidefinite."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .cone_rows import ConeRows, packed, triangle
from .model import FileProgram, Run, Statement
from .source import MAX_SIZE, Source

_PUNCTUATION = str.maketrans("{}(),", "     ")
_COMMENT = re.compile('["*=\u201c\u201d]')
_HAS_INTEGERS = re.compile(rb"\*INTEGER", re.IGNORECASE)
_NUMERIC = re.compile("[-+\N{MINUS SIGN}]?[.0-9]")


def read_sdpa(source: Source, relax: bool) -> FileProgram:
    """Read the header, and then the entries: matrix, block, row, column and value."""
    records = _records(source)
    m = source.whole(_header(source, records, "the number of variables", 1)[0], "m", 1)
    source.check_size(m, "the variables")
    count = source.whole(_header(source, records, "the number of blocks", 1)[0], "the count", 1)
    words = _header(source, records, "the block sizes", count)
    sizes = [source.whole(word, "a block's size", -MAX_SIZE) for word in words]
    if 0 in sizes:
        raise source.error("a block's size is 0")
    lengths = [triangle(size) if size > 0 else -size for size in sizes]  # negative: diagonal
    source.check_size(sum(lengths), "the blocks")
    c = np.array([source.number(word) for word in _header(source, records, "the costs", m)])

    table = source.table(records, "the matrices", 5)
    k, block = table.indices(0, "matrix", m + 1), table.indices(1, "block", count, 1)
    size = np.array(sizes)[block]
    i, j = table.indices(2, "row", abs(size), 1), table.indices(3, "column", abs(size), 1)
    table.refuse((size < 0) & (i != j), "this entry is off the diagonal of a diagonal block")
    starts = np.cumsum([0, *lengths])
    row, rows = starts[block] + np.where(size < 0, i, packed(i, j)), int(starts[-1])
    table.refuse_repeats(k * rows + row)
    if m not in k:
        raise source.error(f"the file ends with no entry of matrix {m}; it may be cut off")

    h, varies = np.zeros(rows), k > 0
    h[row[~varies]] = -table.values[~varies]
    G = sp.csr_array((table.values[varies], (row[varies], k[varies] - 1)), shape=(rows, m))
    cones = ConeRows(rows + m)
    for start, order in zip(starts.tolist(), sizes, strict=False):
        if order > 0:
            cones.semidefinite(start, order)
        else:
            cones.signed(start, -order)
    names = [Run(f"block{b}", abs(order), 1, order > 0) for b, order in enumerate(sizes, 1)]
    integer = [] if relax else _integers(source, m)
    return cones.program(Statement("", 1, c, 0.0, G, h, [Run("x", m, 1)], names, integer=integer))


def _integers(source: Source, m: int) -> list[int]:
    """SCIP-SDP lists them in comments: *INTEGER, and then a line such as *3 for each."""
    if not _HAS_INTEGERS.search(source.text):
        return []
    found, heading, listing = [], 0, False
    for line in source.lines():
        if not (text := line.strip()).startswith("*"):
            continue
        if text.upper() == "*INTEGER":
            heading, listing = source.line, True
        elif text.upper() == "*RANK1":  # its other list, of blocks
            listing = False
        elif listing and _NUMERIC.match(word := text[1:].lstrip()):
            found.append(source.whole(word, "an integer variable's number", 1, m) - 1)
    if heading and not found:
        raise source.error("*INTEGER is not followed by variables' numbers, such as *1", heading)
    return found


def _records(source: Source) -> Iterator[list[str]]:
    for line in source.lines():
        if comment := _COMMENT.search(line):
            line = line[: comment.start()]
        if words := line.translate(_PUNCTUATION).split():
            yield words


def _header(source: Source, records: Iterator[list[str]], what: str, count: int) -> list[str]:
    """Return `count` numbers, which may run over several lines and end with a remark."""
    words: list[str] = []
    while len(words) < count:
        words += source.fields(records, what, None)
    if len(words) > count and _NUMERIC.match(words[count]):
        raise source.error(
            f"expected {count} number(s) for {what}, but found {len(words)} by the end of this "
            "line; note that a comma separates numbers"
        )
    return words[:count]
