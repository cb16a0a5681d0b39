"""Interior-point solvers for CVXPY and Pyomo. Importing this package registers them with both.

Only the names exported here are public.
"""

from .analysis.compare import compare
from .engine.solve import solve
from .frontends import cvxpy as _cvxpy
from .frontends import pyomo as _pyomo
from .problems.cone_program import ConeProgram
from .problems.errors import OptionError, ProblemError
from .problems.result import Result

__all__ = ["ConeProgram", "OptionError", "ProblemError", "Result", "compare", "solve"]

_cvxpy.register()
_pyomo.register()
