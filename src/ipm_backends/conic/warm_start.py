"""What one solve leaves for the next: its preparation, and its solution."""

from __future__ import annotations

from math import inf

from ..core.arrays import Sparse, Vector, largest
from ..core.result import OPTIMAL, Result
from .check import Check
from .newton.pattern import Pattern
from .path import HomogeneousPath
from .problem import ConeProgram, Cones
from .reductions.chain import Chain, Triple
from .reductions.kept_rows import KeptRows
from .reductions.presolve import Presolve
from .reductions.residue import WithoutResidue
from .reductions.scaling import Scaling, find_scaling
from .smoothing import smoothed_start, start_on_active_set

_ALIKE = 32  # scalings within this factor serve equally well
_MOST_ENTRIES = 5_000_000  # a larger pattern is not kept
_SMALL_WORKSPACE = 20_000  # entries; a larger one takes little of a solve to make
_SHRUNK = 0.75  # of a problem's size: a presolve that leaves more is not repeated
_SPARE_STEPS = 8  # beyond a cold solve's, before a warm one is abandoned
_DRIFTED = 100  # times a cold solution's size: warm starts could creep along a cone of optima


class Memory:
    """Filled by one solve, and never changed after it, so that threads may share a result.

    The exception is a small problem's workspace, which goes to the first solve that asks.

    warm: whether this solve began with a solution, and so trusts the earlier preparation.
    convex: a P that has been found convex.
    balanced: whether the first attempt had to change the units within the cones.
    reduces: whether presolve gains enough to be made again for new values.
    """

    def __init__(
        self, earlier: Result | None = None, problem: ConeProgram | None = None, steps: float = inf
    ) -> None:
        """Take what suits the problem, which may have so many steps."""
        self.warm, self.reduces, self.cold_steps, self._cold_size = False, True, 0, 0.0
        self.balanced = False
        self.convex: Sparse | None = None
        self.pattern: Pattern | None = None
        self._scaling: Scaling | None = None
        self._cones: Cones | None = None  # the rows of a cone must share their factor
        self._workspaces: list[tuple[Check, HomogeneousPath]] = []  # none or one
        self._suited: ConeProgram | None = None
        self._solution: Triple | None = None  # in the user's terms
        self._reduced: Triple | None = None  # the same, for a path that follows a reduction
        if earlier is not None and problem is not None and isinstance(earlier._reusable, Memory):
            self._inherit(earlier._reusable, problem, steps)

    def _inherit(self, known: Memory, problem: ConeProgram, steps: float) -> None:
        self.convex, self.pattern, solution = known.convex, known.pattern, known._solution
        if solution is None or not _fits(solution, problem):
            return
        # A failed warm run must leave the cold one room, or it could change the status.
        if steps >= 2 * known.patience() + known.cold_steps:
            self.warm, self.reduces, self.balanced = True, known.reduces, known.balanced
            self.cold_steps, self._cold_size = known.cold_steps, known._cold_size
            self._scaling, self._cones = known._scaling, known._cones
            self._solution, self._reduced = solution, known._reduced
            self._workspaces, known._workspaces = known._workspaces, []

    def patience(self) -> int:
        """Return the steps that a warm run may take."""
        return self.cold_steps + _SPARE_STEPS

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memory, ()  # a stored or transmitted result starts cold, in any later release

    def suits(self, problem: ConeProgram) -> bool:
        """Whether the earlier scaling serves these data as well as it did its own."""
        if problem is not self._suited and self._scaling is not None:
            same_cones = problem.cones is self._cones or problem.cones == self._cones
            self._suited = problem if same_cones and self._scaling.suits(problem) else None
        return problem is self._suited

    def known_scaling(self, problem: ConeProgram) -> Scaling | None:
        """Return the scaling that was found, if it suits the problem. This changes nothing."""
        known = self._scaling
        return known if known and problem.cones == self._cones and known.suits(problem) else None

    def scaling(self, problem: ConeProgram) -> Scaling | None:
        """Return the earlier scaling if it still suits, or else a new one; None if cold."""
        old, cones = self._scaling, problem.cones
        if old is None or not (cones is self._cones or cones == self._cones):
            self._reduced = None
            return None
        if self.suits(problem):
            return old
        new = find_scaling(problem)
        if self._reduced is not None and old.distance(new) <= _ALIKE:
            # That point is in the old units.
            return Scaling(old.rows, old.columns, old.cost, old.fitted, new.heard)
        self._reduced = None
        return new

    def note_preparation(self, cones: Cones, scaling: Scaling, path: HomogeneousPath) -> None:
        """Keep what the first attempt has prepared."""
        pattern = path.system.pattern
        self._cones, self._scaling, self._suited = cones, scaling, None
        self.pattern = pattern if pattern.entries <= _MOST_ENTRIES else None

    def keep_workspace(self, check: Check, path: HomogeneousPath) -> None:
        """Keep the buffers of a solve that has ended, if they are small."""
        if path.cones.size + path.system.pattern.analysis.stored <= _SMALL_WORKSPACE:
            self._workspaces = [(check, path)]

    def take_workspace(self) -> tuple[Check, HomogeneousPath] | tuple[None, None]:
        """Give them up."""
        return self._workspaces.pop() if self._workspaces else (None, None)

    def note_presolve(self, given: ConeProgram, chain: Chain) -> None:
        """Decide whether later solves are presolved. Without that, their pattern stays the same."""
        left = chain.problem
        if left is given:
            self.reduces = False
            return
        dependent = given.cones.zero - left.cones.zero > len(given.c) - len(left.c)
        self.reduces = dependent or _size(left) < _SHRUNK * _size(given)
        for step in chain.steps:
            self.reduces |= not isinstance(step, (Presolve, WithoutResidue))

    def start(self, path: HomogeneousPath, rows: KeptRows | None) -> Vector | None:
        """Return a point to start from. `rows` leads to the path, if nothing else does."""
        if rows is not None and self._solution is not None and self._scaling is not None:
            x, s, z = self._solution
            x, s, z = rows.forward(x, s, z)
            x, s, z = self._scaling.forward(x, s, z)
        elif self._reduced is not None and _fits(self._reduced, path.problem):
            x, s, z = self._reduced
        else:
            return None
        cones = path.problem.cones
        if cones.nonneg and not cones.curved:
            if (point := start_on_active_set(path, x, s, z)) is not None:
                return point
        return smoothed_start(path, x, s, z)

    def note_solution(self, result: Result, reduced: Triple | None, steps: int) -> None:
        """Keep a solution, which took so many steps; or nothing, if the result has none."""
        self._solution = self._reduced = None
        x, s, z = result.x, result.s, result.z
        if result.status != OPTIMAL or x is None or s is None or z is None or self._scaling is None:
            return
        size = max(largest(x), largest(z))
        if not self.warm:
            self.cold_steps, self._cold_size = steps, size
        if size <= _DRIFTED * self._cold_size:
            self._solution, self._reduced = (x.copy(), s.copy(), z.copy()), reduced


def _fits(point: Triple, problem: ConeProgram) -> bool:
    return len(point[0]) == len(problem.c) and len(point[2]) == len(problem.b)


def _size(problem: ConeProgram) -> int:
    return len(problem.A.data) + len(problem.b) + len(problem.c)
