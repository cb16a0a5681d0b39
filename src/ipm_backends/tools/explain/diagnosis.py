"""Why a model is infeasible or unbounded, in the model's own terms."""

from __future__ import annotations

import os
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from ...conic.problem import ConeProgram
from ...core.arrays import Vector, entry_rows, largest
from ...core.errors import ProblemError
from ...core.options import number
from ...core.result import INFEASIBLE, OPTIMAL, UNBOUNDED
from ...formats.model import FileProgram
from ...formats.reading import read
from ...frontends.hosts import is_cvxpy_problem, is_pyomo_model
from .program_source import FileSource, ProgramSource
from .report import Explanation, Part, Source
from .search import Search

# Doubles hold 16 digits, and the default tolerance takes 8 of them.
_WIDE = 1e8


def explain(model: Any, *, time_limit: float | None = 60.0) -> Explanation:
    """Say why a model is infeasible or unbounded. It stays as it was.

    The model is a CVXPY problem, a Pyomo model, a ConeProgram or the path of a model file.

    For an infeasible model, find constraints and bounds that conflict, none of them spare. For an
    unbounded one, find variables along which the objective improves for ever. If `time_limit`
    seconds do not suffice, the conflict is a true one, but may have parts to spare.
    """
    limit = inf if time_limit is None else number("time_limit", time_limit, 0, ends="[]")
    source = _source(model)
    if source.program.integer.size:  # a search for integers leaves no certificate to read
        raise ProblemError(
            "explain takes continuous variables only; explain the relaxation, which for a file "
            "is read(path, relax=True) or --relax"
        )
    explanation = _diagnose(source, Search(source.program, source.members, limit))
    explanation.warnings = _range_warnings(source)
    return explanation


def _source(model: Any) -> Source:
    """A modelling language is imported only for its own models."""
    if isinstance(model, (str, os.PathLike)):
        model = read(model)
    if isinstance(model, ConeProgram):
        return FileSource(model) if isinstance(model, FileProgram) else ProgramSource(model)
    if is_cvxpy_problem(model):
        from .cvxpy_source import CvxpySource

        return CvxpySource(model)
    if is_pyomo_model(model):
        from .pyomo_source import PyomoSource

        return PyomoSource(model)
    raise ProblemError(
        "explain needs a CVXPY problem, a Pyomo model, a ConeProgram or the path of a model file, "
        f"not {type(model).__name__}"
    )


def _diagnose(source: Source, search: Search) -> Explanation:
    result = search.solve(source.program)
    if hasattr(source, "require_to_hold"):  # its program may be a relaxation of the model
        source.require_to_hold(result, search.solve)
    settled = result.status in (OPTIMAL, UNBOUNDED)
    if not settled and (found := search.conflict(proven=result.status == INFEASIBLE)):
        members, irreducible = found
        parts = _without_repeats([source.member(int(member)) for member in members])
        summary = "The model is infeasible. " + (
            "This cannot hold:" if len(parts) == 1 else f"These {len(parts)} cannot all hold"
        )
        if len(parts) > 1:
            summary += ", but any fewer can:" if irreducible else "; some may be spare:"
        return Explanation(INFEASIBLE, summary, parts, irreducible)
    if result.status == UNBOUNDED and result.certificate is not None:
        ray = search.ray(result.certificate, source.own_columns) * source.own_columns
        moving = np.flatnonzero(ray)
        rates = (ray[moving] / largest(ray)).tolist()
        summary = "The model is unbounded. It improves for ever as these move at these rates:"
        moves = [(source.column(int(j)), rate) for j, rate in zip(moving, rates, strict=True)]
        return Explanation(UNBOUNDED, summary, ray=moves)
    if result.status == OPTIMAL:
        return Explanation(OPTIMAL, "The model has an optimal solution.")
    return Explanation(
        result.status, f"Undecided: the solve ended {result.status}: {result.reason}"
    )


def _without_repeats(parts: list[Part]) -> list[Part]:
    """Leave out the rows that only define the terms of a constraint that is listed itself."""
    listed = {id(part.component) for part in parts if part.kind == "constraint"}
    kept = (part for part in parts if part.kind != "domain" or id(part.component) not in listed)
    unique = {(part.kind, id(part.component), part.name, part.text): part for part in kept}
    return sorted(unique.values(), key=lambda part: part.kind != "constraint")


def _range_warnings(source: Source) -> list[str]:
    program, A = source.program, source.program.A
    rows = entry_rows(A)

    def row(i: int) -> str:
        part = source.member(int(source.members[i]))
        return f"{part.kind} {part.name}"

    def column(j: int) -> str:
        return source.column(j).name if source.own_columns[j] else "a nonlinear term"

    found = [
        _spread("coefficients", A.data, lambda k: f"{column(A.indices[k])} in {row(rows[k])}"),
        _spread("bounds and right sides", program.b, row),
        _spread("costs", program.c, column),
    ]
    if (P := program.P) is not None:
        found.append(_spread("quadratic costs", P.data, lambda k: column(P.indices[k])))
    return [warning for warning in found if warning]


def _spread(what: str, values: Vector, place: Callable[[int], str]) -> str | None:
    where = np.flatnonzero(np.isfinite(values) & (values != 0))
    if not where.size:
        return None
    sizes = np.abs(values[where])
    least, most = sizes.min(), sizes.max()
    if most <= _WIDE * least and least >= 0.1 / _WIDE and most <= 10 * _WIDE:
        return None
    return (
        f"the {what} range from {least:.3g} ({place(int(where[sizes.argmin()]))}) to {most:.3g} "
        f"({place(int(where[sizes.argmax()]))}); check them for slips, or choose other units"
    )
