"""Translates a model, and keeps each component's translation until it is told of a change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint, Var
from pyomo.core.base import BlockData

from ...core.errors import ProblemError
from .components import Component, Nonconvex, Outer
from .forms import Form
from .geometric import MayVanish, translate_geometric
from .kernel_cones import add_kernel_cone, is_kernel_cone
from .pieces import Piece
from .quadratic_forms import NotConvex
from .quadratics import add_quadratic
from .reading import (
    Reader,
    Terms,
    active,
    bounded_body,
    check_components,
    leaves,
    names,
    only_objective,
    variable_bounds,
)
from .rows import Rows
from .signs import Range, Signs, Span
from .translation import Translation, assemble, used_keys

# A constraint whose variables are all fixed may be off by this much, as after an earlier solve.
_CONSTANT_TOLERANCE = 1e-8

Reading = tuple[float, Terms, float]


class _Parts(NamedTuple):
    """A model once its linear constraints are in `rows`, and have given their `signs`."""

    model: Any
    objective: Any
    constraints: list[Any]
    nonlinear: list[Any]
    rows: Rows
    signs: Signs


def translate(model: Any) -> Translation:
    """Return the cone program of a model or block, which stays as it was."""
    check_components(model)
    return Translator().translate(model, only_objective(model), list(active(model, Constraint)))


class Translator:
    """Components are known by their `id`, so whoever deletes one must `forget` it first."""

    def __init__(self) -> None:
        self._reader, self._keys = Reader(), count(-1, -1)
        self._readings: dict[int, Reading] = {}
        self._pieces: dict[int, Piece] = {}
        self._costs: dict[int, tuple[Terms | Form, Outer | None]] = {}
        self._mentions: dict[int, list[Any]] = {}
        self._bounds: dict[int, Span] = {}
        self._loosened: set[int] = set()  # variables whose limits a piece may no longer rely on
        # The last translation and its linear cost, while nothing else has changed.
        self._priced: tuple[Translation, Terms] | None = None

    def forget(self, component: Any) -> None:
        """Take note that a constraint or an objective has changed, or is gone."""
        if self._priced is not None and component is not self._priced[0].objective:
            self._priced = None
        if (reading := self._readings.pop(id(component), None)) is not None and self._pieces:
            self._loosened.update(reading[1].linear)
        for known in (self._pieces, self._costs, self._mentions):
            known.pop(id(component), None)

    def forget_limits(self, constraint: Any) -> None:
        """Take note that a constraint's bounds have changed, but not its body."""
        self._priced, reading = None, self._readings.get(id(constraint))
        if reading is None or id(constraint) in self._pieces:
            return self.forget(constraint)
        self._loosened.update(reading[1].linear if self._pieces else ())
        lower, _, upper = bounded_body(constraint)
        self._readings[id(constraint)] = lower, reading[1], upper
        return None

    def forget_bounds(self, variable: Any) -> None:
        """Take note that a variable's bounds or domain have changed, or that it is fixed."""
        if variable.fixed:  # Pyomo takes any variable that it has recorded for a free one
            self._reader.variables.pop(id(variable), None)
        self._priced = None
        self._bounds.pop(id(variable), None)
        self._loosened.add(id(variable))

    def translate(self, model: Any, objective: Any, constraints: list[Any]) -> Translation:
        """Return the cone program of these components of a model."""
        with PauseGC():  # we make many small containers
            self._reader.refresh()
            for key, piece in list(self._pieces.items()) if self._loosened else ():
                if not self._loosened.isdisjoint(piece.consulted):
                    del self._pieces[key]
                    self._costs.pop(key, None)
            self._loosened.clear()
            if objective is not None and id(objective) not in self._readings:
                self._readings[id(objective)] = (
                    -inf,
                    self._reader.terms(objective.expr, objective),
                    inf,
                )
            if (repriced := self._repriced(objective, constraints)) is not None:
                return repriced
            self._priced, rows = None, Rows()
            linear, nonlinear = self._add_linear(constraints, rows)
            signs = Signs(self._bounds_of, linear)
            parts = _Parts(model, objective, constraints, nonlinear, rows, signs)
            found = self._convex_or_geometric(parts)
            if objective is not None and not found.logarithmic:
                cost = self._readings[id(objective)][1]
                self._priced = (found, cost) if cost.complete else None
            return found

    def _repriced(self, objective: Any, constraints: list[Any]) -> Translation | None:
        """Return the last translation with a new linear cost, if that is all that has changed."""
        if self._priced is None or objective is not self._priced[0].objective:
            return None
        (last, before), cost = self._priced, self._readings[id(objective)][1]
        same = cost.linear.keys() == before.linear.keys() and int(objective.sense) == last.sense
        if not (same and cost.complete and constraints == last.constraints):
            return None
        c = np.zeros(last.program.c.size)
        c[: len(last.variables)] = [cost.linear.get(id(one), 0.0) for one in last.variables]
        program = last.program._with(c=last.sense * c)
        program.offset = last.sense * cost.constant
        return replace(last, program=program)

    def _add_linear(self, constraints: list[Any], rows: Rows) -> tuple[list[Range], list[Any]]:
        """Add the linear constraints first, since they tell signs that the others need."""
        linear, nonlinear, readings = [], [], self._readings
        for constraint in constraints:
            if (reading := readings.get(id(constraint))) is None:
                if is_kernel_cone(constraint):
                    nonlinear.append(constraint)
                    continue
                reading = readings[id(constraint)] = self._reader.constraint(constraint)
            lower, body, upper = reading
            if body.quadratic or body.nonlinear is not None:
                nonlinear += [constraint] * (lower > -inf or upper < inf)
            elif body.linear or not _holds(lower, body.constant, upper):
                linear.append((lower - body.constant, body.linear, upper - body.constant))
                rows.add_range(*linear[-1], constraint)
        return linear, nonlinear

    def _convex_or_geometric(self, parts: _Parts) -> Translation:
        """An exact translation is preferred to one that relaxes an equality."""
        _, objective, constraints, nonlinear, _, signs = parts
        convex, refusal = None, None
        try:
            convex = self._convex(parts)
            if convex.program.P is not None and _may_be_posynomial(convex.variables, signs):
                convex.check_objective()
        except Nonconvex as failure:
            convex, refusal = None, failure
        if convex is not None and not _relaxes(convex):
            return convex
        geometric, hint = None, ""
        variables = self._mentioned([objective, *constraints])
        if discrete := [one for one in variables if not one.is_continuous()]:
            if _are_nonnegative(variables, signs):
                hint = f". With {names(discrete)} discrete, it is not tried as a posynomial program"
        elif not any(map(is_kernel_cone, nonlinear)) and _are_nonnegative(variables, signs):
            try:
                geometric = translate_geometric(
                    objective, constraints, variables, self._reader, signs
                )
            except Nonconvex as failure:
                hint = f". {failure}" if isinstance(failure, MayVanish) else ""
        if geometric is not None and (convex is None or not _relaxes(geometric)):
            return geometric
        if convex is None:
            raise ProblemError(f"{refusal}{hint}")
        return convex

    def _convex(self, parts: _Parts) -> Translation:
        model, objective, constraints, nonlinear, rows, signs = parts
        pieces = [self._piece(one, signs, objective is not None) for one in nonlinear]
        cost, outer = self._cost(objective, signs)
        pieces += [self._pieces[id(objective)]] if id(objective) in self._pieces else []
        for piece in pieces:
            piece.write(rows)
        used = used_keys(rows, cost)
        if _may_have_idle_variables(model, used):
            idle = self._mentioned(self._with_idle_variables([objective, *constraints]))
            # An idle integer alone must not cost a continuous model its duals.
            discrete = [one for one in idle if not one.is_continuous()]
            if discrete and self._has_integers(used):
                used.update(id(variable) for variable in discrete if variable.is_integer())
            used.update(id(variable) for variable in idle if variable.is_continuous())
        variables = [variable for key, variable in self._reader.variables.items() if key in used]
        sense = 1 if objective is None else int(objective.sense)
        program = assemble(rows, cost, sense, variables, self._bounds_of)
        origins, duals = rows.origins(), rows.cone_duals()
        return Translation(
            program, sense, objective, variables, constraints, origins, duals, pieces, outer
        )

    def _has_integers(self, used: set[int]) -> bool:
        known = self._reader.variables
        return any(key in known and not known[key].is_continuous() for key in used)

    def _piece(self, constraint: Any, signs: Signs, may_relax: bool) -> Piece:
        known = self._pieces.get(id(constraint))
        if known is not None and (may_relax or known.relaxation is None):
            return known
        piece = Piece(constraint, self._keys)
        if is_kernel_cone(constraint):
            add_kernel_cone(constraint, self._reader, piece)
        else:
            lower, body, upper = self._readings[id(constraint)]
            if body.nonlinear is not None or not _add_if_conic(lower, body, upper, signs, piece):
                Component(piece, self._reader, signs).constraint(lower, upper, may_relax)
        self._pieces[id(constraint)] = piece
        return piece

    def _cost(self, objective: Any, signs: Signs) -> tuple[Terms | Form, Outer | None]:
        if objective is None:
            return Form(), None
        terms = self._readings[id(objective)][1]
        if terms.nonlinear is None and (len(terms.quadratic) == 0 or not _may_be_a_product(terms)):
            return terms, None
        if id(objective) not in self._costs:
            piece = Piece(objective, self._keys)
            self._costs[id(objective)] = Component(piece, self._reader, signs).objective()
            self._pieces[id(objective)] = piece
        return self._costs[id(objective)]

    def _bounds_of(self, key: int) -> Span:
        if (bounds := self._bounds.get(key)) is None:
            bounds = self._bounds[key] = variable_bounds(self._reader.variables[key])
        return bounds

    def _with_idle_variables(self, components: Iterable[Any]) -> Iterator[Any]:
        """Yield those in which a variable may stand with a coefficient of zero."""
        for component in components:
            reading = self._readings.get(id(component))
            if reading is not None and not reading[1].complete:
                if hasattr(component, "sense") or reading[::2] != (-inf, inf):
                    yield component

    def _mentioned(self, components: Iterable[Any]) -> list[Any]:
        """Return the variables that stand in some components, and are not fixed."""
        found = {}
        for component in components:
            if component is None or is_kernel_cone(component):
                continue
            if id(component) not in self._mentions:
                each = leaves(_expression(component))
                mentions = [leaf for leaf in each if leaf.is_variable_type() and not leaf.fixed]
                self._mentions[id(component)] = mentions
            found.update({id(variable): variable for variable in self._mentions[id(component)]})
        for variable in found.values():
            self._reader.remember(variable)
        return list(found.values())


def _expression(component: Any) -> Any:
    return component.expr if hasattr(component, "sense") else component.to_bounded_expression()[1]


def _holds(lower: float, constant: float, upper: float) -> bool:
    margin = _CONSTANT_TOLERANCE * max(1.0, abs(constant))
    return lower - margin <= constant <= upper + margin


def _add_if_conic(lower: float, body: Terms, upper: float, signs: Signs, piece: Piece) -> bool:
    signs.consulted = piece.consulted
    try:
        add_quadratic(lower, body, upper, signs, piece)
    except NotConvex:
        return False
    return True


def _may_be_a_product(terms: Terms) -> bool:
    """A variable without a square of its own makes a quadratic a saddle."""
    return any((key, key) not in terms.quadratic for pair in terms.quadratic for key in pair)


def _relaxes(translation: Translation) -> bool:
    return any(piece.relaxation is not None for piece in translation.pieces)


def _may_be_posynomial(variables: list[Any], signs: Signs) -> bool:
    """An integer's logarithm is no integer."""
    return all(one.is_continuous() for one in variables) and _are_nonnegative(variables, signs)


def _are_nonnegative(variables: list[Any], signs: Signs) -> bool:
    signs.consulted = set()
    return all(signs.of(({id(one): 1.0}, 0.0)) > 0 for one in variables)


def _may_have_idle_variables(model: Any, used: set[int]) -> bool:
    """Looking at a whole model's variables takes far less than a second walk of its expressions."""
    if not isinstance(model, BlockData) or model.parent_block() is not None:
        return True
    return any(
        id(variable) not in used and not variable.fixed
        for component in model.component_objects(Var, descend_into=True)
        for variable in component.values()
    )
