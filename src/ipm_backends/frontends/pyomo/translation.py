"""A model's cone program, with the way back for values and duals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from math import ulp
from typing import Any

import numpy as np

from ...conic.convexity import convex_part
from ...conic.problem import ConeProgram
from ...core.arrays import Vector
from .components import Nonconvex, Outer
from .forms import Form, Point
from .pieces import Piece
from .reading import Terms, describe, names
from .rows import ConeDual, Origin, Rows, symmetric_matrix
from .signs import Span

_INSIDE = 1e-150  # how far a value is put inside a domain, where rounding asks for no more


@dataclass(frozen=True)
class Translation:
    """A model's cone program, and what its columns and rows stand for.

    program: minimises `sense` times the model's objective, or a function with the same optima.
    sense: 1 to minimise, -1 to maximise.
    objective: the active objective, or None.
    variables: the variable of each leading column; any further columns are auxiliary.
    constraints: every active constraint, even one that needs no row.
    origins: for each row, the constraint or variable bound that it came from.
    pieces: those of the nonlinear components.
    outer: the way from that other function to the objective.
    logarithmic: whether the columns hold the variables' logarithms.
    presumed: whether some variables were taken to be positive only because the objective asks it.
    """

    program: ConeProgram
    sense: int
    objective: Any
    variables: list[Any]
    constraints: list[Any]
    origins: list[Origin]
    cone_duals: list[ConeDual]
    pieces: list[Piece] = field(default_factory=list)
    outer: Outer | None = None
    logarithmic: bool = False
    presumed: bool = False

    def point(self, x: Vector) -> dict[int, float]:
        """Map each variable's key to its entry of x, just inside the domains."""
        point = dict(zip(map(id, self.variables), x.tolist(), strict=False))
        for linear, constant in chain.from_iterable(piece.edges for piece in self.pieces):
            # Pyomo cannot evaluate x*log(x) at 0, let alone at -1e-13.
            ((key, a),) = linear.items()
            if key in point and a * point[key] + constant <= 0:
                point[key] = (max(8 * ulp(constant), _INSIDE) - constant) / a
        return point

    def levels(self, x: Vector) -> list[float]:
        """Return each variable's value at the program's point x."""
        entries = self.point(x).values()
        if self.logarithmic:
            return list(map(_from_logarithm, self.variables, entries))
        levels = list(entries)
        for j in self.program.integer.tolist():  # these stay whole, even on the edge of a domain
            levels[j] = float(x[j])
        return levels

    def objective_value(self, cost: float) -> float:
        """Return the model's objective, from the program's."""
        return self.sense * cost if self.outer is None else self.outer(self.sense * cost)[0]

    def multipliers(self, x: Vector, s: Vector, z: Vector) -> dict[int, Any]:
        """Map the key of each constraint to its dual, and of each variable to its reduced cost.

        Each is the rate at which the model's objective changes with the bound that holds.
        """
        slope = 1.0 if self.outer is None else self.outer(self.sense * self.program.objective(x))[1]
        rate = {"lower": self.sense * slope, "upper": -self.sense * slope}
        rate["equal"] = rate["upper"]
        totals: dict[int, Any] = dict.fromkeys(
            map(id, chain(self.constraints, self.variables)), 0.0
        )
        restated = self._rates(self.point(x)) if self.pieces else {}
        duals = zip(self.origins, z[: self.program.cones.linear].tolist(), strict=False)
        curved = (
            (self.origins[rows.start], rule(s[rows], z[rows])) for rows, rule in self.cone_duals
        )
        for (owner, side), dual in chain(duals, curved):
            if side != "domain":
                totals[id(owner)] += rate[side] * dual * restated.get((id(owner), side), 1.0)
        if self.logarithmic:
            for variable, value in zip(self.variables, self.levels(x), strict=True):
                totals[id(variable)] /= value or _INSIDE
        return totals

    def _rates(self, point: Point) -> dict[tuple[int, str], float]:
        return {
            (id(piece.owner), side): rate(point)
            for piece in self.pieces
            for side, rate in piece.rates.items()
        }

    def check_objective(self) -> None:
        """Raise an error that names the objective if it curves the wrong way."""
        direction = convex_part(self.program)[1]
        if direction is None:
            return
        order = np.argsort(-np.abs(direction), kind="stable")[: np.count_nonzero(direction)]
        culprits = names(self.variables[j] for j in order if j < len(self.variables))
        goal, shape = ("minimised", "convex") if self.sense > 0 else ("maximised", "concave")
        raise Nonconvex(
            f"{describe(self.objective)} is {goal} but is not {shape} in {culprits}; "
            "these solvers take convex problems only"
        ) from None


def _from_logarithm(variable: Any, logarithm: float) -> float:
    """The exponential of a bound's logarithm can miss that bound by a rounding error."""
    with np.errstate(over="ignore"):
        return float(np.clip(np.exp(logarithm), variable.lb, variable.ub))


def assemble(
    rows: Rows, cost: Terms | Form, sense: int, variables: list[Any], bounds: Callable[[int], Span]
) -> ConeProgram:
    """Give a column and its bounds to each of these variables, and build the arrays."""
    for variable in variables:
        lower, upper = bounds(id(variable))
        rows.add_range(lower, {id(variable): 1.0}, upper, variable)
    columns = {key: j for j, key in enumerate(chain(map(id, variables), rows.auxiliaries))}
    c = np.zeros(len(columns))
    c[[columns[key] for key in cost.linear]] = list(cost.linear.values())
    P = 2 * sense * symmetric_matrix(cost.quadratic, columns) if cost.quadratic else None
    integer = [j for j, variable in enumerate(variables) if not variable.is_continuous()] or None
    offset = sense * cost.constant
    return ConeProgram(sense * c, *rows.stack(columns), P=P, offset=offset, integer=integer)


def used_keys(rows: Rows, cost: Terms | Form) -> set[int]:
    """Return the keys that have a coefficient somewhere."""
    return {*rows.keys(), *cost.linear, *chain.from_iterable(cost.quadratic)}
