"""Interior-point solvers for CVXPY and Pyomo. Importing this package registers them with both.

Only the names exported here are public.
"""

from .analysis.compare import compare
from .analysis.explain import explain
from .analysis.many import solve_many
from .analysis.plots import plot_centrality, plot_convergence, plot_profile
from .engine.solve import solve, solve_lcp
from .formats.reading import read
from .frontends import cvxpy as _cvxpy
from .frontends import pyomo as _pyomo
from .methods.transform_conditions import check_transform
from .methods.transforms import Transform
from .problems.cone_program import ConeProgram
from .problems.errors import OptionError, ProblemError
from .problems.lcp import LCP
from .problems.result import Result
from .problems.separable import SeparableProgram
from .problems.standard import StandardLP, StandardSDP
from .problems.terms import Term
from .structure.handicap import handicap
from .structure.sufficiency import is_sufficient

__all__ = [
    "LCP",
    "ConeProgram",
    "OptionError",
    "ProblemError",
    "Result",
    "SeparableProgram",
    "StandardLP",
    "StandardSDP",
    "Term",
    "Transform",
    "check_transform",
    "compare",
    "explain",
    "handicap",
    "is_sufficient",
    "plot_centrality",
    "plot_convergence",
    "plot_profile",
    "read",
    "solve",
    "solve_lcp",
    "solve_many",
]

_cvxpy.register()
_pyomo.register()
