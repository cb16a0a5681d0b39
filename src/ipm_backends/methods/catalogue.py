"""The methods by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ..problems.options import Options
from .aizhang import AiZhang
from .base import Method
from .mehrotra import Mehrotra
from .potential import PotentialReduction
from .selfreg import AdaptiveSelfRegular


def make_method(options: Options, *, lcp: bool = False) -> Method:
    """Return a fresh method for one run; this checks its parameters.

    `lcp` selects the parameters that are proven for a complementarity problem.
    """
    methods: dict[str, Callable[..., Method]] = {
        "selfreg": AdaptiveSelfRegular,
        "mehrotra": Mehrotra,
        "potential": PotentialReduction,
        "aizhang": partial(AiZhang, lcp=lcp),
    }
    return methods[options.method](options.steps, **options.parameters)
