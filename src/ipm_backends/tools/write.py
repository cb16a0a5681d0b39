"""Any model as a file. A modelling language is imported only for a model of its own."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..conic.problem import ConeProgram
from ..core.errors import ProblemError
from ..formats.writers.saving import save
from ..formats.writers.subject import Labels, RowLabel, Subject, Unwritable, program_subject
from ..frontends.hosts import is_cvxpy_problem, is_pyomo_model


def write(problem: Any, path: str | os.PathLike[str]) -> None:
    """Write a problem to a file, in the format that the ending of its name asks for.

    The sense, the objective's constant and integer variables are kept. If the format cannot hold
    the problem, ProblemError says why, and any file that was there stays as it was.

    Parameters
    ----------
    problem : a ConeProgram, such as `read` returns, a CVXPY problem or a Pyomo model.
    path : ends in .mps or .qps, .lp, .dat-s or .sdpa, or .cbf. A further .gz, .bz2 or .xz
        compresses the file.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise ProblemError(f"write needs a problem and then a path, not {type(path).__name__}")
    if isinstance(problem, ConeProgram):
        save(partial(program_subject, problem), Path(path))
    elif is_cvxpy_problem(problem):
        save(partial(_cvxpy_subject, problem), Path(path))
    elif is_pyomo_model(problem):
        save(partial(_pyomo_subject, problem), Path(path))
    else:
        raise ProblemError(
            "write needs a ConeProgram, a CVXPY problem or a Pyomo model, "
            f"not {type(problem).__name__}"
        )


def _cvxpy_subject(model: Any) -> Subject:
    import cvxpy as cp
    import cvxpy.settings as keys

    from ..frontends.cvxpy.solver import InteriorPointSolver, cone_program

    for parameter in model.parameters():
        if parameter.value is None:
            raise Unwritable(f"parameter {parameter.name()} has no value")
    if not any(variable.size for variable in model.variables()):
        raise Unwritable("the problem has no variables")
    if not model.is_dcp():
        raise Unwritable("the problem does not follow CVXPY's DCP rules")
    solver = InteriorPointSolver("auto")
    twin = cp.Problem(model.objective, model.constraints)  # with caches of its own
    try:
        data, chain, inverse = twin.get_problem_data(solver, ignore_dpp=True)
    except cp.SolverError as error:
        raise Unwritable(f"CVXPY cannot compile the problem: {error}") from None

    program = cone_program(data)

    def labels() -> Labels:
        variables = _cvxpy_variables(model, data[keys.PARAM_PROB], chain.compose_var_id_map())
        known = {one.id: one for one in model.constraints if one.label}
        for reduction in chain.reductions:
            known |= {new: known[old] for old, new in reduction.cons_id_map.items() if old in known}
        equal, others = (
            [row for block in inverse[-1][kind] for row in _cvxpy_rows(block, known.get(block.id))]
            for kind in (solver.EQ_CONSTR, solver.NEQ_CONSTR)
        )
        bounds = [RowLabel()] * (program.b.size - data[keys.B].size)  # the first inequalities
        return Labels(variables, [*equal, *bounds, *others][: program.cones.linear])

    sense = -1 if isinstance(model.objective, cp.Maximize) else 1
    return Subject(program, sense, labels=labels)


def _cvxpy_variables(model: Any, stuffed: Any, renamed: dict[int, list[int]]) -> list[str]:
    """Name the columns that are plain entries of a variable."""
    names = [""] * stuffed.x.size
    for variable in model.variables():
        key, *more = renamed.get(variable.id, [variable.id])
        if key in stuffed.var_id_to_col and not more and variable.is_real():
            first, size = stuffed.var_id_to_col[key], stuffed.id_to_var[key].size
            if size == variable.size:
                names[first : first + size] = _entry_names(variable.name(), variable.shape)
    return names


def _cvxpy_rows(block: Any, original: Any) -> list[RowLabel]:
    if original is None or original.size != block.size:
        return [RowLabel()] * block.size
    return [RowLabel(name) for name in _entry_names(original.label, original.shape)]


def _entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """In CVXPY's order, where the first index runs fastest."""
    indices = (",".join(map(str, reversed(index))) for index in np.ndindex(shape[::-1]))
    return [f"{name}[{index}]" if index else name for index in indices]


def _pyomo_subject(model: Any) -> Subject:
    from ..frontends.pyomo.reading import describe
    from ..frontends.pyomo.translator import translate

    found = translate(model)
    # A solve undoes or checks these three afterwards, which the reader of a file cannot.
    if found.logarithmic:
        raise Unwritable("the model is convex only in the logarithms of its variables")
    if found.outer is not None:
        raise Unwritable(f"only a function of {describe(found.objective)} is convex, not itself")
    for piece in found.pieces:
        if piece.relaxation is not None:
            raise Unwritable(f"{describe(piece.owner)} is a nonlinear equality")

    def labels() -> Labels:
        names = {id(constraint): constraint.name for constraint in found.constraints}
        origins = found.origins[: found.program.cones.linear]
        rows = [RowLabel(names.get(id(owner), ""), side == "lower") for owner, side in origins]
        return Labels([variable.name for variable in found.variables], rows)

    return Subject(found.program, found.sense, model.name or "", labels)
