"""The Conic Benchmark Format: free variables, and rows in cones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...conic.convexity import convex_part, psd_factor
from ...conic.problem import ConeProgram
from ...core.arrays import Indices, Sparse, Vector
from .coordinates import coordinate_lines, matrix_entries, slack
from .spelling import number
from .subject import Subject, Unwritable


def cbf_lines(subject: Subject) -> Iterator[str]:
    """Yield the file's lines, in the oldest version that has the problem's cones."""
    subject.require_cones("soc", "psd", "exp", "power")
    program, cones = subject.program, subject.program.cones
    whole, c = slack(program), program.c
    exponents = {a: k for k, a in enumerate(dict.fromkeys(cones.power))}
    rows, kinds = _scalar_rows(subject, whole, exponents)
    if (root := _root_of_cost(program)) is not None:
        # The last variable t stands for x'Px/2: 2 t 1 >= |Fx|^2.
        t, one = sp.eye_array(1), sp.eye_array(1, rows.shape[1])
        factor = sp.hstack([sp.csr_array((root.shape[0], 1)), root])
        rows = sp.block_array([[rows, None], [None, t], [one, None], [factor, None]], format="csr")
        c, kinds = np.append(c, 1.0), [*kinds, f"QR {root.shape[0] + 2}"]

    yield from ("VER", "3" if cones.power else "2" if cones.exp else "1")
    if exponents:
        yield from ("", "POWCONES", f"{len(exponents)} {2 * len(exponents)}")
        for a in exponents:
            yield from ("2", number(a), number(1 - a))
    yield from ("", "OBJSENSE", "MIN" if subject.sense > 0 else "MAX")
    yield from ("", "VAR", f"{c.size} 1", f"F {c.size}")
    if integer := subject.program.integer.tolist():
        yield from ("", "INT", str(len(integer)), *map(str, integer))
    if cones.psd:
        yield from ("", "PSDCON", str(len(cones.psd)), *map(str, cones.psd))
    if kinds:
        yield from ("", "CON", f"{rows.shape[0]} {len(kinds)}", *kinds)
    yield from _section("OBJACOORD", c.nonzero()[0], values=subject.sense * c[c != 0])
    if program.offset:
        yield from ("", "OBJBCOORD", number(subject.sense * program.offset))
    varying, constant = rows[:, 1:].tocoo(), rows[:, :1].tocoo()
    yield from _section("ACOORD", varying.row, varying.col, values=varying.data)
    yield from _section("BCOORD", constant.row, values=constant.data)
    block, k, i, j, values = matrix_entries(program, whole)
    on = k > 0
    yield from _section("HCOORD", block[on], k[on] - 1, j[on], i[on], values=values[on])
    yield from _section("DCOORD", block[~on], j[~on], i[~on], values=values[~on])


def _scalar_rows(
    subject: Subject, whole: Sparse, exponents: dict[float, int]
) -> tuple[Sparse, list[str]]:
    """Return the rows outside the matrices, and the line that declares each of their cones."""
    cones, kept = subject.program.cones, subject.binding()
    kept[cones.span("psd")] = False
    order, exp = np.arange(cones.rows), cones.span("exp")
    order[exp] = order[exp].reshape(-1, 3)[:, ::-1].ravel()  # CBF's cone is ours, backwards
    linear = {"L=": cones.zero, "L+": int(kept[cones.span("nonneg")].sum())}
    kinds = [f"{kind} {size}" for kind, size in linear.items() if size]
    kinds += [f"Q {size}" for size in cones.soc] + ["EXP 3"] * cones.exp
    kinds += [f"@{exponents[a]}:POW 3" for a in cones.power]
    return whole[order[kept]], kinds


def _root_of_cost(program: ConeProgram) -> Sparse | None:
    P, descent = convex_part(program)
    if descent is not None:
        raise Unwritable("the format holds a quadratic cost only if it is convex; use MPS or LP")
    return psd_factor(P) if P is not None and P.nnz else None


def _section(keyword: str, *indices: Indices, values: Vector) -> Iterator[str]:
    if values.size:
        yield from ("", keyword, str(values.size))
        yield from coordinate_lines(*indices, values=values)
