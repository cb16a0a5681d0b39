"""A solver's own data: copied from the user's, and replaced but never changed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, cast

from ..conic.convexity import require_convex
from ..conic.problem import ConeProgram
from ..core.errors import ProblemError
from ..core.snapshots import duplicate, snapshot
from ..lcp.problem import LCP
from ..runtime.budget import Budget
from ..runtime.threads import SingleThreadedBlas

Form = TypeVar("Form", bound=ConeProgram | LCP)


def own_copy(problem: Form) -> Form:
    """Return a problem that later changes to the user's arrays cannot reach."""
    twin: Any = problem._with()
    if isinstance(twin, LCP):
        twin.M, twin.q = duplicate(twin.M), twin.q.copy()
        twin.lower, twin.upper = twin.lower.copy(), twin.upper.copy()
    else:
        twin.A, twin.b, twin.c = duplicate(twin.A), twin.b.copy(), twin.c.copy()
        twin.P = None if twin.P is None else duplicate(twin.P)
        if len(twin.integer):
            twin.integer = twin.integer.copy()
    return cast(Form, twin)


def updated(problem: Form, data: Mapping[str, Any]) -> Form:
    """Return the problem with some new data, or raise ProblemError.

    A matrix whose entries are as before stays the same object, which tells the routes that what
    they have prepared still holds.
    """
    vectors, matrices = _names(problem)
    for name in data:
        if name not in vectors and name not in matrices:
            raise ProblemError(
                f"{name!r} cannot be updated; the data of this problem are "
                + ", ".join(vectors + matrices)
            )
    new: Any = problem._with(**data)
    for name in matrices:
        before, after = getattr(problem, name), getattr(new, name)
        if after is before:
            continue
        if snapshot(after) == snapshot(before):
            setattr(new, name, before)
        elif name == "P":
            check_cost(new)
    return new


def check_cost(problem: ConeProgram | LCP) -> None:
    """Raise ProblemError if the problem has a cost that is not convex."""
    if isinstance(problem, ConeProgram) and problem.P is not None:
        with SingleThreadedBlas():
            require_convex(problem, Budget())


def vector_names(problem: ConeProgram | LCP) -> tuple[str, ...]:
    """Return the names of the vectors that can be updated."""
    return _names(problem)[0]


def _names(problem: ConeProgram | LCP) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return (("q",), ("M",)) if isinstance(problem, LCP) else (("c", "b"), ("A", "P"))
