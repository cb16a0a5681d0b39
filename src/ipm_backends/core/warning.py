"""Warnings that point at the user's code."""

import sys
import warnings

_PACKAGES = ("cvxpy.", "pyomo.", "ipm_backends.")


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in CVXPY or Pyomo we are."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PACKAGES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
