"""Terms that have no value at a point, because integers put a zero where none may be.

A cone is closed, so it admits log(k) and x/k at k = 0. A real k could come as near to that as one
likes, but an integer cannot.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr import DivisionExpression, PowExpression, UnaryFunctionExpression

from .reading import evaluated, leaves


def term_at_a_pole(expression: Any) -> Any:
    """Return such a term at the values that the variables hold, or None."""
    for term in _operations(expression):
        argument = _nonzero_argument(term)
        if argument is not None and _is_discrete(argument) and evaluated(argument) == 0:
            return term
    return None


def _nonzero_argument(term: Any) -> Any:
    if isinstance(term, DivisionExpression):
        return term.args[1]
    if isinstance(term, PowExpression) and evaluated(term.args[1]) < 0:
        return term.args[0]
    if isinstance(term, UnaryFunctionExpression) and term.getname() in ("log", "log10"):
        return term.args[0]
    return None


def _is_discrete(expression: Any) -> bool:
    variables = (leaf for leaf in leaves(expression) if leaf.is_variable_type())
    return all(one.fixed or not one.is_continuous() for one in variables)


def _operations(root: Any) -> Iterator[Any]:
    pending, seen = [root], set()
    while pending:
        node = pending.pop()
        if type(node) not in native_types and node.is_expression_type() and id(node) not in seen:
            seen.add(id(node))
            pending += node.args
            yield node
