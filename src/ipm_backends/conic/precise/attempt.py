"""One attempt in double-double."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import Stall
from ...core.result import OPTIMAL
from ...engine.evidence import Evidence
from ...engine.loop import iterate
from ...engine.run import Run
from ...linalg.residue import EPSILON
from ...methods.base import Method, Move
from ...methods.catalogue import make_method
from ..check import hides_violations
from ..claims import Claims
from ..reductions.chain import Chain
from ..reductions.kept_rows import KeptRows
from ..reductions.scaling import find_scaling
from .independent import Independent
from .path import PrecisePath
from .trial import PreciseTrial

_CENTRING_STEPS = 4
_CENTRED = 1 - 1e-9  # of the mean product: a target that leaves no product as it is


def follow_precisely(rows: KeptRows, evidence: Evidence, run: Run) -> None:
    """Solve the scaled problem from the usual start. Presolve would round its data."""
    options = run.options
    run.options = replace(options, max_iter=options.max_iter + options.spare_steps, spare_steps=0)
    scaling, budget = find_scaling(rows.problem), run.budget
    claims = Claims(rows, Chain(rows.problem), scaling, evidence)
    kept = Independent(claims.check.problem, budget)
    path = PrecisePath(kept.problem, budget)
    earlier, depths = None, kept.least_new
    if evidence.holds(OPTIMAL) and (x := evidence.answer(OPTIMAL).x) is not None:
        earlier = x / scaling.columns
        if hides_violations(rows.original, x):
            depths = min(depths[0], EPSILON / run.tolerances.tol), depths[1]
    method = make_method(run.options)
    trial = PreciseTrial(path, kept, claims, evidence, method.steps, earlier, depths)
    try:
        iterate(path, method, trial, run)
        if trial.passed and rows.problem.cones.curved and method.steps == "fast":
            _centre(path, method, trial, run)
    except np.linalg.LinAlgError:
        raise Stall("the Newton direction has overflowed") from None


def _centre(path: PrecisePath, method: Method, trial: PreciseTrial, run: Run) -> None:
    """Off the central path, a point on a curved cone is accurate only to the root of the gap."""
    with suppress(Stall):  # the point that has passed still stands
        for _ in range(_CENTRING_STEPS):
            run.check_limits()
            d = path.direction(path.right_side(_CENTRED * path.w.mean() - path.w))
            alpha = min(1.0, 0.9 * path.longest_step(d, 2.0))
            if (w := path.trial(d, alpha)) is None:
                return
            path.advance(d, alpha)
            assessment = trial.finish()
            run.record(Move("centring", d, alpha, w), method.proximity(w), assessment)
            if not assessment.done:
                return
