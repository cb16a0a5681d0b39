"""Interior-point solvers for CVXPY and Pyomo. Importing this package registers them with both.

Only the names exported here are public.
"""

from . import _moved
from .conic.problem import ConeProgram
from .conic.standard import StandardLP, StandardSDP
from .core import version as _version
from .core.errors import OptionError, ProblemError
from .core.result import Result
from .formats.reading import read
from .frontends import hosts as _hosts
from .frontends.names import IPM, IPM_AIZHANG, IPM_ENTROPY, IPM_MEHROTRA, IPM_POTENTIAL, IPM_SELFREG
from .lcp.matrices.handicap import handicap
from .lcp.matrices.sufficiency import is_sufficient
from .lcp.problem import LCP
from .methods.kernel_conditions import check_kernel
from .methods.kernels import Kernel
from .methods.transform_conditions import check_transform
from .methods.transforms import Transform
from .separable.problem import SeparableProgram
from .separable.terms import Term
from .solver import Solver, solve, solve_lcp
from .tools.compare.contest import compare
from .tools.explain.diagnosis import explain
from .tools.gradients import backward, derivative, layer_solver
from .tools.many.dispatch import solve_many
from .tools.plots import plot_centrality, plot_convergence, plot_profile
from .tools.write import write

__version__ = _version.VERSION
__all__ = [
    "IPM",
    "IPM_AIZHANG",
    "IPM_ENTROPY",
    "IPM_MEHROTRA",
    "IPM_POTENTIAL",
    "IPM_SELFREG",
    "LCP",
    "ConeProgram",
    "Kernel",
    "OptionError",
    "ProblemError",
    "Result",
    "SeparableProgram",
    "Solver",
    "StandardLP",
    "StandardSDP",
    "Term",
    "Transform",
    "backward",
    "check_kernel",
    "check_transform",
    "compare",
    "derivative",
    "explain",
    "handicap",
    "is_sufficient",
    "layer_solver",
    "plot_centrality",
    "plot_convergence",
    "plot_profile",
    "read",
    "solve",
    "solve_lcp",
    "solve_many",
    "write",
]

_moved.register()
_hosts.register()
