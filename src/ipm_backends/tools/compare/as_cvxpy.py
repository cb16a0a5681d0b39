"""Our problem forms as CVXPY problems, which is how they reach other solvers."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...conic.convexity import convex_part
from ...conic.problem import ConeProgram
from ...core.arrays import Indices, Vector, canonical
from ...core.errors import ProblemError
from ...formats.cone_rows import packed
from ...lcp.problem import LCP

_TRANSLATED = ("zero", "nonneg", "soc", "psd", "exp", "power")


def program_as_cvxpy(program: ConeProgram) -> tuple[cp.Problem, cp.Variable]:
    """Return the same minimisation, and its variable."""
    integer = (program.integer,) if program.integer.size else False
    x, cones = cp.Variable(program.c.size, integer=integer), program.cones
    for name, kind, _ in cones.present():
        if name not in _TRANSLATED:
            raise ProblemError(f"other solvers cannot be given {kind.title}")

    def slack(rows: Indices, factors: Vector | float = 1.0) -> Any:
        flat = rows.ravel(order="F")
        scale = sp.diags_array(np.full(flat.size, factors))
        entries = scale @ program.b[flat] - (scale @ program.A[flat]) @ x
        return cp.reshape(entries, rows.shape, order="F") if rows.ndim > 1 else entries

    binding = cones.zero + np.flatnonzero(program.b[cones.zero : cones.linear] < np.inf)
    constraints = [slack(np.arange(cones.zero)) == 0] if cones.zero else []
    constraints += [slack(binding) >= 0] if binding.size else []
    sizes, heads = np.array(cones.soc, dtype=np.int64), cones.starts("soc")
    for size in np.unique(sizes):
        rows = np.add.outer(np.arange(size), heads[sizes == size])
        head = slack(rows[0])
        constraints.append(cp.SOC(head, slack(rows[1:]), axis=0) if size > 1 else head >= 0)
    for order, at in zip(cones.psd, cones.starts("psd"), strict=True):
        i, j = np.indices((order, order))
        factors = np.where(i == j, 1, np.sqrt(0.5)).ravel()
        constraints.append(slack(at + packed(i, j), factors) >> 0)
    exp, power = (np.add.outer(np.arange(3), cones.starts(name)) for name in ("exp", "power"))
    if cones.exp:
        constraints.append(cp.ExpCone(*map(slack, exp)))
    if cones.power:
        constraints.append(cp.PowCone3D(*map(slack, power), np.array(cones.power)))
    cost = _cost(x, program, "the objective is not convex")
    return cp.Problem(cp.Minimize(cost), constraints), x


def lcp_as_cvxpy(problem: LCP) -> tuple[cp.Problem, cp.Variable]:
    """Return min x's over x >= 0 and s = Mx + q >= 0, which is convex if M is monotone."""
    if problem.lower.any() or np.isfinite(problem.upper).any():
        raise ProblemError("other solvers take an LCP with the bounds x >= 0 only")
    x, M, q = cp.Variable(problem.q.size), problem.M, problem.q
    program = ConeProgram(q, P=canonical(M + M.T))
    gap = _cost(x, program, "other solvers take a monotone LCP only")
    return cp.Problem(cp.Minimize(gap), [x >= 0, M @ x + q >= 0]), x


def _cost(x: cp.Variable, program: ConeProgram, complaint: str) -> Any:
    P, descent = convex_part(program)
    if descent is not None:
        raise ProblemError(complaint)
    curved = P is not None and P.nnz
    return program.c @ x + (cp.quad_form(x, P, assume_PSD=True) / 2 if curved else 0.0)
