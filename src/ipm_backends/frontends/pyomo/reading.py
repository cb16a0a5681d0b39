"""A model's components, and its expressions as numbers. The model is left as it was."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import Any

from pyomo import core
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_types
from pyomo.core.base.param import ParamData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    SumExpression,
)
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable
from pyomo.mpec import Complementarity
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

from ...core.errors import ProblemError

_KERNEL_TYPES = {core.Constraint: IConstraint, core.Objective: IObjective, core.Suffix: ISuffix}

# Kinds of component that we read or that constrain nothing. To pass over any other kind
# would be to solve a different model.
_KNOWN_TYPES = {
    *(core.Block, core.Var, core.Param, core.Expression, core.ExternalFunction, core.BooleanVar),
    *(core.Set, core.SetOf, core.RangeSet, core.BuildAction, core.BuildCheck),
    *(IBlock, IVariable, IParameter, IExpression),
    *_KERNEL_TYPES,
    *_KERNEL_TYPES.values(),
}
_KNOWN_NAMES = {"Port", "ContinuousSet"}  # by name, since their packages are slow to import
_PLAIN_NUMBERS = {float, int}

EVALUATION_ERRORS = (ValueError, TypeError, ArithmeticError, PyomoException)


@dataclass(slots=True)
class Terms:
    """An expression, split by degree. A variable appears as its key, `id(variable)`.

    quadratic: the plain coefficient of each product, with no factor 1/2.
    nonlinear: what is left, as a Pyomo expression, or None.
    complete: whether every variable of the expression is sure to have a coefficient here.
    """

    constant: float
    linear: dict[int, float]
    quadratic: dict[tuple[int, int], float]
    nonlinear: Any = None
    complete: bool = False


class Reader:
    """Reads expressions with today's parameter values, and remembers the variables it meets."""

    def __init__(self) -> None:
        self.variables: dict[int, Any] = {}
        self._recorder = OrderedVarRecorder(self.variables, {}, core.SortComponents.ORDERED_INDICES)
        self._named: dict[int, Any] = {}
        self._visitor = QuadraticRepnVisitor(self._named, var_recorder=self._recorder)

    def refresh(self) -> None:
        """Forget the values of named expressions, which the model may have changed."""
        self._named.clear()

    def remember(self, variable: Any) -> None:
        """Note a variable that is not fixed."""
        if id(variable) not in self.variables:
            self._recorder.add(variable)

    def terms(self, expression: Any, owner: Any) -> Terms:
        """Split an expression of the component `owner`, whose name any error carries."""
        try:
            if (plain := self._plain_sum(expression)) is not None:
                return plain
            found = self._visitor.walk_expression(expression)
            quadratic = {pair: float(a) for pair, a in (found.quadratic or {}).items() if a}
            constant = float(found.constant)
            finite = isfinite(sum(found.linear.values(), sum(quadratic.values(), constant)))
        except EVALUATION_ERRORS as error:
            raise unreadable(owner, error) from error
        if not finite:
            raise ProblemError(f"{describe(owner)} has a coefficient that is NaN or infinite")
        return Terms(constant, found.linear, quadratic, found.nonlinear)

    def _plain_sum(self, expression: Any) -> Terms | None:
        """Read a sum of multiples of variables, unless one drops out.

        This is quicker than the visitor, and spares a second walk for variables that it drops.
        """
        linear: dict[int, float] = {}
        constant, known, pending = 0.0, self.variables, [(1.0, (expression,))]
        while pending:
            weight, terms = pending.pop()
            for term in terms:
                a, kind = weight, type(term)
                if kind is MonomialTermExpression:
                    number, term = term.args
                    a *= number if type(number) in _PLAIN_NUMBERS else _number(number)
                elif kind is LinearExpression or kind is SumExpression:
                    pending.append((a, term.args))
                    continue
                elif kind is NegationExpression:
                    pending.append((-a, term.args))
                    continue
                if (key := id(term)) in known:
                    linear[key] = linear[key] + a if key in linear else a
                elif kind in native_types or not term.is_potentially_variable():
                    constant += a * _number(term)
                elif not term.is_variable_type() or term.fixed:
                    return None
                else:
                    self.remember(term)
                    linear[key] = a
        is_plain = all(linear.values()) and isfinite(sum(linear.values(), constant))
        return Terms(constant, linear, {}, None, True) if is_plain else None

    def polynomial(self, expression: Any, owner: Any) -> Terms:
        """Split an expression that has to be linear or quadratic."""
        terms = self.terms(expression, owner)
        if terms.nonlinear is not None:
            shown = quoted(terms.nonlinear)
            raise ProblemError(f"{describe(owner)} is neither linear nor quadratic: it has {shown}")
        return terms

    def constraint(self, constraint: Any) -> tuple[float, Terms, float]:
        """Return the lower bound, the body, which may be nonlinear, and the upper bound."""
        lower, body, upper = bounded_body(constraint)
        return lower, self.terms(body, constraint), upper


def _number(node: Any) -> float:
    return float(node.value if type(node) is ParamData else core.value(node))


def bounded_body(constraint: Any) -> tuple[float, Any, float]:
    """Return a constraint's body between the values of its bounds."""
    try:
        lower, body, upper = constraint.to_bounded_expression(True)
    except EVALUATION_ERRORS as error:
        raise unreadable(constraint, error) from error
    lower, upper = _interval(lower, upper, constraint)
    return lower, body, upper


def variable_bounds(variable: Any) -> tuple[float, float]:
    """Return the bounds of a variable that is not fixed, its domain's included."""
    if not (variable.is_continuous() or variable.is_integer()):
        raise ProblemError(
            f"the domain of {describe(variable)} is not a range of integers or of reals; "
            "choose among its values with binary variables"
        )
    try:
        lower, upper = variable.bounds
    except EVALUATION_ERRORS as error:
        raise unreadable(variable, error) from error
    return _interval(lower, upper, variable)


def active(model: Any, ctype: Any) -> Iterator[Any]:
    """Yield the active components of one kind, from all active blocks."""
    if isinstance(model, IBlock):
        return model.components(ctype=_KERNEL_TYPES.get(ctype, ctype), active=True)
    if ctype is core.Suffix:
        order = core.TraversalStrategy.BreadthFirstSearch
        return model.component_objects(ctype, active=True, descent_order=order)
    return model.component_data_objects(ctype, active=True)


def only_objective(model: Any) -> Any:
    """Return the active objective, or None for a feasibility problem."""
    objectives = list(active(model, core.Objective))
    if len(objectives) > 1:
        raise ProblemError(
            f"the model has {len(objectives)} active objectives ({names(objectives)}); "
            "deactivate all but one"
        )
    return objectives[0] if objectives else None


def check_components(model: Any, *also: Any) -> set[Any]:
    """Refuse what is not a concrete model, or has components that we would leave out.

    Return the kinds of component that it has.
    """
    if not isinstance(model, (core.base.BlockData, IBlock)):
        raise ProblemError(f"expected a Pyomo model or block, not {type(model).__name__}")
    if not isinstance(model, IBlock) and not model.parent_component().is_constructed():
        raise ProblemError(f"model '{model.name}' is abstract; solve its create_instance()")
    kinds: set[Any] = model.collect_ctypes(active=True)
    for ctype in sorted(kinds - _KNOWN_TYPES - set(also), key=str):
        component = None if ctype.__name__ in _KNOWN_NAMES else next(active(model, ctype), None)
        if component is not None:
            raise ProblemError(
                f"component '{component.name}' is of type {ctype.__name__}, which these solvers "
                "do not take; transform or deactivate it"
            )
    return kinds


def leaves(root: Any) -> Iterator[Any]:
    """Yield an expression's variables and parameters.

    Pyomo's own search enters a named expression at each use, which can take exponential time.
    """
    pending, seen = [root], set()
    while pending:
        if type(node := pending.pop()) in native_types or id(node) in seen:
            continue
        if not node.is_expression_type():
            yield node
            continue
        if node.is_named_expression_type():
            seen.add(id(node))
        pending += node.args


@contextmanager
def holding(values: list[tuple[Any, float]]) -> Iterator[None]:
    """Give variables some values for a while. The public setter would mark them as fresh."""
    saved = [(variable, variable._value) for variable, _ in values]
    try:
        for variable, level in values:
            variable._value = level
        yield
    finally:
        for variable, level in saved:
            variable._value = level


def evaluated(expression: Any) -> float:
    """Return an expression's value, or NaN if it has none, as on the edge of a cone."""
    try:
        level = core.value(expression, exception=False)
        return nan if isinstance(level, complex) else float(level)
    except (ArithmeticError, TypeError, ValueError):
        return nan


def describe(component: Any) -> str:
    """Return words such as "constraint 'demand[3]'" for a message."""
    if component.ctype in (core.Constraint, IConstraint):
        return f"constraint '{component.name}'"
    if component.ctype in (core.Objective, IObjective):
        return f"objective '{component.name}'"
    if component.ctype is Complementarity:
        return f"complementarity condition '{component.name}'"
    return f"variable '{component.name}'"


def quoted(expression: Any) -> str:
    """Return the start of an expression's text."""
    text = str(expression)
    return text if len(text) <= 80 else text[:77] + "..."


def names(components: Iterable[Any], most: int = 5) -> str:
    """List the first few names."""
    listed = list(components)
    return ", ".join(f"'{one.name}'" for one in listed[:most]) + ", ..." * (len(listed) > most)


def _interval(lower: Any, upper: Any, owner: Any) -> tuple[float, float]:
    low = -inf if lower is None else float(lower)
    high = inf if upper is None else float(upper)
    if not (low < inf and high > -inf):
        raise ProblemError(f"{describe(owner)} has the invalid bounds ({low}, {high})")
    return low, high


def unreadable(owner: Any, error: Exception) -> ProblemError:
    """Return the error for a component whose numbers cannot be computed."""
    return ProblemError(
        f"{describe(owner)} cannot be evaluated; check that its parameters and fixed variables "
        f"have finite values ({error})"
    )
