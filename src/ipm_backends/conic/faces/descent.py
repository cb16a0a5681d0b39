"""The order of the reductions.

Confining the slacks keeps the feasible set. Confining the duals keeps the dual's value, which is
the program's own only if what is left has a strictly feasible point. So the slacks come first.
"""

from __future__ import annotations

from ...core.arrays import Vector
from ...engine.run import Run
from ..problem import ConeProgram
from ..reductions.chain import Chain
from ._signs import forcing_rows, idle_columns
from .auxiliary import Finding, examine
from .restriction import Restriction


def descend(problem: ConeProgram, run: Run) -> tuple[Chain, bool]:
    """Return the restrictions that could be proven for a scaled program.

    Also say whether what is left seems to have no solution, so that only a certificate counts.
    Otherwise a computed face is kept only if an interior follows it: a further face, if it went
    unseen, would magnify the error of this one.
    """
    has_cost = bool(problem.c.any())
    chain = exact = _by_signs(Chain(problem), False, run)
    while True:
        # Idle columns go first, since the auxiliary path would chase them.
        lean = _by_signs(Chain(chain.problem), True, run) if has_cost else Chain(chain.problem)
        left = lean.problem
        if (found := _examined(left, False, run, bool(lean.steps))).certificate is None:
            break
        y = lean.restore(0 * left.c, 0 * left.b, found.certificate, True)[2]
        if (longer := _with(chain, y, False, found.least, run)) is chain:
            break
        chain = _by_signs(longer, False, run)
    if found.interior and has_cost:
        chain = exact = Chain(left, chain.steps + lean.steps)
        while (found := _examined(chain.problem, True, run)).certificate is not None:
            if (longer := _with(chain, found.certificate, True, found.least, run)) is chain:
                break
            chain = _by_signs(longer, True, run)
    return chain if found.interior or found.empty else exact, found.empty


def _examined(problem: ConeProgram, dual: bool, run: Run, cut: bool = False) -> Finding:
    """Linear rows need no interior, unless they were `cut` from the dual of a curved cone."""
    needed = problem.cones.curved or (cut and problem.cones.nonneg)
    return examine(problem, dual, run) if needed else Finding(interior=True)


def _by_signs(chain: Chain, dual: bool, run: Run) -> Chain:
    find = idle_columns if dual else forcing_rows
    while (certificate := find(chain.problem)) is not None:
        if (longer := _with(chain, certificate, dual, 0.0, run)) is chain:
            break
        chain = longer
    return chain


def _with(chain: Chain, certificate: Vector, dual: bool, least: float, run: Run) -> Chain:
    """Return the chain with one more step, if that shrinks the cones."""
    step = Restriction(chain.problem, certificate, dual, least, run.budget)
    run.budget.charge("presolve")
    before, after = chain.problem.cones, step.problem.cones
    if after.rows - after.zero >= before.rows - before.zero:
        return chain
    run.note(f"The {'duals' if dual else 'slacks'} lie on a face: {step.problem!r}")
    return chain.then(step)
