"""Reads options that were written for another solver."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from difflib import get_close_matches
from math import inf
from typing import Any

from ..core.errors import OptionError
from ..core.options import Options, number, parse_options
from ..core.warning import warn
from ..methods.catalogue import METHODS
from .peers import Peer

# Below this, rounding stops many solves. Other solvers then settle for less; we might fail.
TIGHTEST_TOL = 1e-12
_COMMON = [one.name for one in fields(Options) if one.name not in ("method", "parameters")]
_LIMITS = ("tol", "max_iter", "time_limit", "gap", "abs_gap")
_NUMERIC = (*_LIMITS, "threads")
_PRESOLVE_WORDS = {"on": True, "off": False, "choose": None}  # HiGHS's


def read_options(method: str, given: Mapping[str, Any], peers: Collection[Peer]) -> Options:
    """Check the user's keywords, which may be ours or those of these other solvers."""
    try:
        return parse_options(method, given)
    except OptionError:
        pass  # only now is the table opened, so that our own options pay nothing for it
    return _translated(method, given, peers)


def _translated(method: str, given: Mapping[str, Any], peers: Collection[Peer]) -> Options:
    ours = [*_COMMON, *METHODS[method].names]
    own: dict[str, Any] = {}
    limits: dict[str, list[float]] = {name: [] for name in (*_LIMITS, "side_tol")}
    ignored: list[str] = []
    for name, value in given.items():
        meaning = None if name in ours else _meaning(name, peers)
        if meaning is None:
            if name not in ours:
                _refuse_typo(name, ours, peers)
            own[name] = _own_value(name, value)
        elif value is None:
            continue
        elif meaning == "ignored":
            _refuse_change_of_sense(name, value)
            ignored.append(name)
        else:
            limits[meaning] += _limit(meaning, name, value)
    options = parse_options(method, own)

    if limits["side_tol"]:
        limits["tol"] = (limits["tol"] or [options.tol]) + limits["side_tol"]
    asked = min(limits["tol"], default=inf)
    limits["tol"] = [max(tol, TIGHTEST_TOL) for tol in limits["tol"]]
    tightest: dict[str, Any] = {}
    for name in _LIMITS:
        if limits[name]:
            beside = inf if own.get(name) is None else getattr(options, name)
            tightest[name] = min(beside, *limits[name])
    if "max_iter" in tightest:
        tightest["spare_steps"] = 0
    options = replace(options, **tightest)

    names = ", ".join(sorted(ignored))
    remarks = [f"ignores these options of other solvers: {names}"] if ignored else []
    if asked < options.tol:
        remarks.append(f"uses tol={options.tol:g}, since rounding puts {asked:g} out of reach")
    if remarks:
        warn("ipm_backends " + "; and ".join(remarks))
    return options


def _meaning(name: str, peers: Collection[Peer]) -> str | None:
    return next(filter(None, (peer.meaning(name) for peer in peers)), None)


def _refuse_typo(name: str, ours: Collection[str], peers: Collection[Peer]) -> None:
    """Raise if the name is nearly another solver's. Our own check explains any other."""
    if any(name in declared.names for declared in METHODS.values()):
        return
    known = {*ours, *(one for peer in peers for one in peer.meanings)}
    # Among hundreds of names, some are a little like any word.
    close = get_close_matches(name.removeprefix("OF_").lower(), known, n=1, cutoff=0.65)
    if close:
        meaning = None if close[0] in ours else _meaning(close[0], peers)
        also = f" or {meaning!r}" if meaning in ours else ""
        raise OptionError(f"unknown option {name!r}; did you mean {close[0]!r}{also}?")


def _refuse_change_of_sense(name: str, value: Any) -> None:
    """Ipopt turns the objective round for a negative factor, which must not be passed over."""
    if name.endswith("obj_scaling_factor") and str(value).lstrip().startswith("-"):
        raise OptionError(f"option {name!r} is negative; change the objective's sense instead")


def _own_value(name: str, value: Any) -> Any:
    """Return the value of an option of ours, as other solvers spell it under the same name."""
    if name == "presolve" and isinstance(value, str):
        return _PRESOLVE_WORDS.get(value.lower(), value)
    if name in _NUMERIC:
        value = _from_text(value)
    if name == "threads" and isinstance(value, int) and value == 0:
        return None
    return value


def _limit(meaning: str, name: str, value: Any) -> list[float]:
    """Return the limit that an option sets, or nothing if the value switches its test off."""
    limit = number(name, _from_text(value), 0, ends="[]")
    if meaning == "max_iter":
        if limit != inf and not limit.is_integer():
            raise OptionError(f"option {name!r} must be a whole number from 0, not {value!r}")
        return [limit if limit == inf else int(limit)]
    if meaning == "time_limit":
        return [limit or inf]
    if meaning in ("gap", "abs_gap"):
        return [limit] if limit < inf else []
    return [limit] if 0 < limit < 1 else []


def _from_text(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(ValueError):
            return int(value)
        with suppress(ValueError):
            return float(value.lower().replace("d", "e"))  # Ipopt reads Fortran's 1d-8
    return value
