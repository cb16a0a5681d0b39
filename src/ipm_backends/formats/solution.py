"""A result under the names of its model file, and as a file of its own."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..core.result import INFEASIBLE, UNBOUNDED, Result
from ..lcp.problem import LCP
from .export import csv_text, finite
from .model import FileProgram, Run, levels, multipliers, stated_objective


def has_point(result: Result) -> bool:
    """Say whether the result holds a solution or a best iterate."""
    return result.x is not None and not result.status.startswith((INFEASIBLE, UNBOUNDED))


def outline(problem: FileProgram | LCP, result: Result) -> dict[str, Any]:
    """Return the figures of a result, with the objective in the file's own sense."""
    objective = None
    if result.x is not None and has_point(result):
        x = result.x
        objective = result.objective if isinstance(problem, LCP) else stated_objective(problem, x)
    is_integer = isinstance(problem, FileProgram) and problem.integer.size
    return {
        "status": result.status,
        "objective": finite(objective),
        **({"bound": finite(result.bound)} if is_integer else {}),
        "reason": result.reason,
        "method": result.method,
        "iterations": result.iterations,
        "seconds": result.solve_time,
        "residuals": {name: finite(value) for name, value in result.residuals._asdict().items()},
    }


def write_solution(path: Path, problem: FileProgram | LCP, result: Result) -> None:
    """Write JSON if the name ends in .json, and otherwise CSV."""
    figures, entries = outline(problem, result), _entries(problem, result)
    if path.suffix.lower() == ".json":
        figures |= {"variables": {}, "constraints": {}}
        for kind, name, value, dual in entries:
            figures[kind + "s"][name] = {"value": finite(value), "dual": finite(dual)}
        text = json.dumps(figures, indent=1, ensure_ascii=False) + "\n"
    else:
        head = [
            ("status", result.status, None, None),
            ("objective", "", figures["objective"], None),
        ]
        if "bound" in figures:
            head.append(("bound", "", figures["bound"], None))
        text = csv_text(("kind", "name", "value", "dual"), [*head, *entries])
    path.write_text(text, encoding="utf-8", newline="")


def _entries(problem: FileProgram | LCP, result: Result) -> list[tuple[str, str, float, Any]]:
    if result.x is None or not has_point(result):
        return []
    if isinstance(problem, LCP):
        constraints, variables = [], Run("x", result.x.size, 1).names()
        values, duals = result.x.tolist(), (problem.M @ result.x + problem.q).tolist()
    else:
        constraints, variables = problem.constraint_names, problem.variable_names
        values = levels(problem, result.x).tolist()
        duals = [None] * len(values)
        if result.z is not None:
            duals = [finite(dual) for dual in multipliers(problem, result.z, result.x).tolist()]
    kinds = ["constraint"] * len(constraints) + ["variable"] * len(variables)
    entries = list(zip(kinds, constraints + variables, values, duals, strict=False))
    return entries[len(constraints) :] + entries[: len(constraints)]
