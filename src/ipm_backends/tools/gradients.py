"""The ways to derivatives that need CVXPY or cvxpylayers, which are loaded only when called."""

from __future__ import annotations

from typing import Any


def backward(problem: Any, mu: float | None = None) -> None:
    """Set each parameter's `gradient`, for a CVXPY problem that we have just solved.

    It is that of the sum over the variables of `gradient` times the solution. A variable whose
    `gradient` is None counts with ones. With `mu`, the solution is the central path's at mu, which
    has a derivative everywhere.
    """
    from ..frontends.cvxpy import derivatives

    derivatives.backward(problem, mu)


def derivative(problem: Any, mu: float | None = None) -> None:
    """Set each variable's `delta` to its first-order change for the parameters' `delta`.

    A parameter whose `delta` is None stays as it is. See `backward`.
    """
    from ..frontends.cvxpy import derivatives

    derivatives.derivative(problem, mu)


def layer_solver(method: str = "auto", **options: Any) -> Any:
    """Return a `solver=` for cvxpylayers' CvxpyLayer. The options are `solve`'s, and `mu`."""
    try:
        import cvxpylayers.interfaces.base  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'layer_solver needs cvxpylayers 1.2 or later: pip install "ipm-backends[layers]"'
        ) from error
    from ..frontends.cvxpy.layers import LayerSolver

    return LayerSolver(method, options)
