"""A Pyomo model with complementarity conditions as a mixed LCP, with the way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint
from pyomo.mpec import Complementarity

from ...core.arrays import Sparse, Vector
from ...core.errors import ProblemError
from ...core.result import INFEASIBLE, OPTIMAL, SOLVER_ERROR, Result
from ...lcp.problem import LCP
from ...lcp.reductions.equations import Paired, pair_equations, with_limits
from .conditions import Pair, Side, affine_only, as_pair, read_sides
from .reading import Reader, active, check_components, describe, only_objective, variable_bounds
from .rows import Affine, combine

_SLACK = 100  # a limit is no part of the LCP, and may be off by this many times tol


@dataclass
class Equilibrium:
    """A model's mixed LCP, and the limits that its solution has to meet besides.

    variables: the model's variables that take part, with the system's column of each.
    limits: rows Gx + h >= 0 from inequalities and bounds that no condition covers.
    """

    paired: Paired
    variables: list[Any]
    columns: list[int]
    constraints: list[Any]
    limits: tuple[Sparse, Vector]
    limit_owners: list[Any]

    @property
    def program(self) -> LCP:
        return self.paired.problem

    def levels(self, y: Vector) -> list[float]:
        """Return each variable's value at the LCP's point y."""
        return list(self._point(y)[self.columns].tolist())

    def margins(self, y: Any) -> Any:
        """Return the room that the LCP's point y leaves to each limit."""
        G, h = self.limits
        return G @ self._point(y) + h

    def solve(self, run: Callable[[LCP], Result], tol: float) -> Result:
        """Solve without the limits, and again with them if the solution breaks one."""
        first = run(self.program)
        if first.status != OPTIMAL or first.x is None:
            return first
        (G, h), x = self.limits, self._point(first.x)
        excess = -(G @ x + h) / (1 + abs(G) @ np.abs(x) + np.abs(h))
        if excess.max(initial=0) <= _SLACK * tol:
            return first
        limited = with_limits(self.paired, G, h).problem
        second, n = run(limited), first.x.size
        if second.status == OPTIMAL and second.x is not None:
            push = limited.M[:n, n:] @ second.x[n:]
            sizes = 1 + abs(self.program.M) @ np.abs(second.x[:n]) + np.abs(self.program.q)
            if (np.abs(push) <= _SLACK * tol * sizes).all():
                return second
        elif second.status.startswith(INFEASIBLE) or second.status == "user_limit":
            return second
        owner = self.limit_owners[int(excess.argmax())]
        reason = (
            f"the conditions have a solution, but none was found within the limits of "
            f"{describe(owner)}; a limit that can bind needs a condition and a variable of its own"
        )
        return replace(first, status=SOLVER_ERROR, reason=reason)

    def _point(self, y: Vector) -> Vector:
        _, X, x0 = self.paired
        return X @ y[: X.shape[1]] + x0


@dataclass
class _System:
    """The model's rows by role.

    settled: equations from conditions with a constant side. Fixing a variable, such as a price
        that sets the unit, leaves one equation more than is needed.
    partners: for an equation's position, the variable that the user wrote beside it.
    """

    choices: list[list[Pair]] = field(default_factory=list)
    equations: list[Side] = field(default_factory=list)
    partners: dict[int, int] = field(default_factory=dict)
    settled: list[Side] = field(default_factory=list)
    limits: list[Side] = field(default_factory=list)

    def add_row(self, side: Side) -> None:
        equation = side.lower == side.upper and side.body[0]
        (self.equations if equation else self.limits).append(side)

    def add_condition(self, first: Side, second: Side) -> None:
        for side, opposite in ((first, second), (second, first)):
            if side.lower == side.upper:
                if side.body[0] and len(opposite.body[0]) == 1:
                    self.partners[len(self.equations)] = next(iter(opposite.body[0]))
                self.add_row(side)
                self.add_row(opposite)
                return
        pairs = [as_pair(a, b) for a, b in ((first, second), (second, first)) if a.bounds()]
        for side, other in pairs:
            if not side.body[0]:
                lower = -inf if side.body[1] >= side.upper else 0.0
                upper = inf if side.body[1] <= side.lower else 0.0
                rest = Side(lower, other, upper, side.owner)
                (self.settled if lower == upper and other[0] else self.limits).append(rest)
                self.limits.append(side)
                return
        self.choices.append(pairs)


def has_conditions(model: Any) -> bool:
    """Say whether a model has an active complementarity condition."""
    if Complementarity not in check_components(model, Complementarity):
        return False
    return next(active(model, Complementarity), None) is not None


def translate_equilibrium(model: Any) -> Equilibrium:
    """Return the mixed LCP of a model or block, which stays as it was."""
    with PauseGC():
        reader, system = Reader(), _System()
        conditions = list(active(model, Complementarity))
        _refuse_objective(only_objective(model), conditions[0], reader)
        for condition in conditions:
            system.add_condition(*read_sides(condition, reader))
        constraints = list(active(model, Constraint))
        for constraint in constraints:
            lower, body, upper = reader.constraint(constraint)
            affine = affine_only(body, constraint.body, constraint)
            system.add_row(Side(lower, affine, upper, constraint))
        return _assemble(system, [*conditions, *constraints], reader)


def _refuse_objective(objective: Any, condition: Any, reader: Reader) -> None:
    if objective is None:
        return
    cost = reader.terms(objective.expr, objective)
    if cost.linear or cost.quadratic or cost.nonlinear is not None:
        raise ProblemError(
            f"the model has both {describe(objective)} and {describe(condition)}. Optimising over "
            "complementarity conditions (an MPEC) is not convex, and these solvers cannot do it; "
            "deactivate the objective to solve the conditions alone"
        )


def _assemble(system: _System, constraints: list[Any], reader: Reader) -> Equilibrium:
    rows = [*system.equations, *system.settled, *system.limits]
    bodies = [side.body for side in rows if side.bounds()]
    bodies += [body for (side, other), *_ in system.choices for body in (side.body, other)]
    used = set(chain.from_iterable(linear for linear, _ in bodies))
    variables = {key: variable for key, variable in reader.variables.items() if key in used}
    missing = len(variables) - len(system.choices) - len(system.equations)
    if not 0 <= missing <= len(system.settled):
        raise ProblemError(
            f"the model is not square: {len(variables)} variables that are not fixed, but "
            f"{len(system.choices)} complementarity pairs and "
            f"{len(system.equations) + len(system.settled) * (missing > 0)} equations; "
            "each variable needs one pair or one equation"
        )
    bounded, links = _with_variables(system.choices)
    sides = system.equations + system.settled[:missing]
    equations = [side.slack() for side in sides] + links
    free = _beside_partners([key for key in variables if key not in bounded], system.partners)
    columns = {key: j for j, key in enumerate([*bounded, *free])}
    M, q = _stack([other for _, other, _ in bounded.values()] + equations, columns)
    lower = [low for low, _, _ in bounded.values()] + [-inf] * len(free)
    upper = [high for _, _, high in bounded.values()] + [inf] * len(free)

    limits = system.limits + system.settled[missing:]
    for key, variable in variables.items():
        if not variable.is_continuous():
            raise ProblemError(
                f"{describe(variable)} is discrete, and a model with complementarity conditions "
                "takes continuous variables only; fix it"
            )
        (low, high), j = variable_bounds(variable), columns[key]
        low, high = (low if low > lower[j] else -inf), (high if high < upper[j] else inf)
        limits.append(Side(low, ({key: 1.0}, 0.0), high, variable))
    halves = [
        half
        for side in limits
        for half in (side._replace(upper=inf), side._replace(lower=-inf))
        if half.bounds()
    ]
    return Equilibrium(
        pair_equations(LCP(M, q, lower, upper), len(bounded)),
        list(variables.values()),
        [columns[key] for key in variables],
        constraints,
        _stack([half.slack() for half in halves], columns),
        [half.owner for half in halves],
    )


def _with_variables(
    choices: list[list[Pair]],
) -> tuple[dict[int, tuple[float, Affine, float]], list[Affine]]:
    """Give each pair a variable, with its bounds and row, and return the equations of new ones."""
    bounded: dict[int, tuple[float, Affine, float]] = {}
    links: list[Affine] = []
    lone = [[pair for pair in pairs if len(pair.side.body[0]) == 1] for pairs in choices]
    for i in sorted(range(len(choices)), key=lambda i: len(lone[i])):  # those without choice first
        free = [pair for pair in lone[i] if next(iter(pair.side.body[0])) not in bounded]
        if free:
            side, other = min(free, key=lambda pair: (pair.side.lower != 0, pair.side.body[1] != 0))
            ((key, a),), constant = side.body[0].items(), side.body[1]
            low, high = sorted(((side.lower - constant) / a, (side.upper - constant) / a))
            bounded[key] = low, combine((1 if a > 0 else -1, other)), high
        else:
            (side, other), key = choices[i][0], -1 - len(links)
            bounded[key] = side.lower, other, side.upper
            links.append(combine((1, side.body), (-1, ({key: 1.0}, 0.0))))
    return bounded, links


def _beside_partners(free: list[int], partners: dict[int, int]) -> list[int]:
    """Order the free variables so that each has the position of its equation, if it has one."""
    position = {key: i for i, key in partners.items()}
    placed = {position[key]: key for key in free if key in position}
    others = (key for key in free if key not in position)
    return [placed[i] if i in placed else next(others) for i in range(len(free))]


def _stack(rows: Sequence[Affine], columns: dict[int, int]) -> tuple[Sparse, Vector]:
    values = np.array([a for linear, _ in rows for a in linear.values()], dtype=np.float64)
    indices = np.array([columns[key] for linear, _ in rows for key in linear], dtype=np.int64)
    starts = np.cumsum([0, *(len(linear) for linear, _ in rows)])
    matrix = sp.csr_array((values, indices, starts), shape=(len(rows), len(columns)))
    return matrix, np.array([constant for _, constant in rows], dtype=np.float64)
