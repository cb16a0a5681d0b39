"""The methods by name."""

from __future__ import annotations

from collections.abc import Callable

from ..problems.options import Options
from .base import Method
from .selfreg import AdaptiveSelfRegular

_METHODS: dict[str, Callable[..., Method]] = {"selfreg": AdaptiveSelfRegular}


def make_method(options: Options) -> Method:
    """Return a fresh method for one run; this checks its parameters."""
    return _METHODS[options.method](options.steps, **options.parameters)
