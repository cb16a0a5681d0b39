"""The options that all methods share, each with its default and its range."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from math import inf
from numbers import Integral
from typing import Any

import numpy as np

from .errors import OptionError
from .parameters import Declaration, Interval, OneOf, hint
from .result import Record, Result

_ITERATIONS: dict[str, Any] = {"fast": 200, "paper": 2000, "theory": inf}
NEVER_PRECISE, ALWAYS_PRECISE = "double", "double-double"
_METHODS: dict[str, Declaration] = {}


@dataclass(frozen=True)
class Options:
    """The options of one solve, checked."""

    method: str = "auto"
    tol: float = 1e-8
    max_iter: float = _ITERATIONS["fast"]
    time_limit: float = inf
    verbose: bool = False
    threads: int | None = None
    presolve: bool = True
    warm_start: Result | None = None
    callback: Callable[[Record], object] | None = None
    steps: str = "fast"
    form: str = "auto"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    precision: str = "auto"
    centres: bool = True  # whether a solution is centred, which gives x more digits than its cost
    gap: float = 1e-4
    abs_gap: float | None = None
    spare_steps: int = 0  # for double-double, beyond a max_iter that is not the user's


def accept_methods(methods: Mapping[str, Declaration]) -> None:
    """Take the table of methods, which lies in a layer above this one and so cannot be imported."""
    _METHODS.update(methods)


def parse_options(method: str, given: Mapping[str, Any]) -> Options:
    """Check the user's keywords. None stands for an option's default."""
    declared = _METHODS[choice("method", method, _METHODS)]
    common: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    for name, value in given.items():
        if name not in _CHECKS and name not in declared.names:
            raise OptionError(_unknown(name, method))
        if value is None:
            continue
        if name in _CHECKS:
            common[name] = _CHECKS[name](name, value)
        else:
            parameters[name] = value
    pace = declared.pace(common.get("steps", "fast"), parameters)
    if "max_iter" not in common:
        common["max_iter"], common["spare_steps"] = _ITERATIONS[pace], _ITERATIONS["fast"]
    return Options(method=method, parameters=parameters, **common)


def number(name: str, value: Any, low: float, high: float = inf, *, ends: str = "()") -> float:
    """Return `value` if it lies between low and high; `ends` says which ends belong."""
    return Interval(low, high, ends)(name, value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed words."""
    return OneOf(*allowed)(name, value)


def _whole(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or int(value) < least:
        raise OptionError(f"option {name!r} must be a whole number from {least}, not {value!r}")
    return int(value)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, (Integral, np.bool_)) or int(value) not in (0, 1):
        raise OptionError(f"option {name!r} must be True or False, not {value!r}")
    return bool(value)


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise OptionError(f"option {name!r} must be a function of one record, not {value!r}")
    return value


def _earlier_result(name: str, value: Any) -> Result | None:
    if value is False:
        return None
    if not isinstance(value, Result):
        raise OptionError(f"option {name!r} must be the Result of an earlier solve, not {value!r}")
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "tol": Interval(0, 1),
    "gap": Interval(0, inf, "[)"),
    "abs_gap": Interval(0, inf, "[)"),
    "max_iter": lambda name, value: _whole(name, value, 0),
    "time_limit": Interval(0, inf, "[]"),
    "verbose": _flag,
    "threads": lambda name, value: _whole(name, value, 1),
    "presolve": _flag,
    "warm_start": _earlier_result,
    "callback": _function,
    "steps": OneOf(*_ITERATIONS),
    "form": OneOf("auto", "conic", "lcp"),
    "precision": OneOf("auto", NEVER_PRECISE, ALWAYS_PRECISE),
}


def _unknown(name: str, method: str) -> str:
    owners = [other for other, declared in _METHODS.items() if name in declared.names]
    if owners:
        return f"option {name!r} belongs to method {' or '.join(owners)}, not to {method}"
    known = [*_CHECKS, *_METHODS[method].names]
    return f"unknown option {name!r}{hint(name, known) or '; the options are ' + ', '.join(known)}"
