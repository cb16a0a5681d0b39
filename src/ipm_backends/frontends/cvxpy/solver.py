"""One of our methods as a CVXPY solver: the data go to a Solver, and the Result comes back."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cache
from operator import is_
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, SvecPSD, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

from ...conic.problem import ConeProgram
from ...core.arrays import Vector
from ...core.errors import OptionError, ProblemError
from ...core.options import Options, parse_options
from ...core.result import INFEASIBLE, SOLVER_ERROR, UNBOUNDED, UNDECIDED, USER_LIMIT, Result
from ...core.warning import warn
from ...solver import Solver
from ..names import cvxpy_name
from ..peers import CVXPY_PEERS
from ..switching import read_options
from .bounds import DeclaredBoundsOnly
from .integers import lost_integrality
from .programs import VARIABLE_ENDS, Translation

_SHAPE, _HAS_INTEGERS, _VALUES = "ipm_shape", "ipm_has_integers", "ipm_parameter_values"
_NESTED = ("scip_params", "highs_options")  # where CVXPY takes those solvers' options
_CITATION = """@misc{ipm_backends,
    title = {{ipm-backends}: interior-point solvers for {CVXPY} and {Pyomo}},
    howpublished = {Python package},
}"""


class RefusedProblem(ProblemError, SolverError):
    """A ProblemError after which CVXPY's `solver_path` tries the next solver."""


class RefusedOption(OptionError, SolverError):
    """Likewise for an option, which may be meant for another solver on the path."""


class LastSolve:
    """What a problem's cache keeps for its next solve. A copy or a pickle of it is None.

    values: those of the compiled problem's parameters.
    parameter_map, derivatives: what differentiating has prepared for any solve, and for this one.
    """

    values: list[Any]
    parameter_map: Any = None
    derivatives: Any = None

    def __init__(
        self, keywords: dict[str, Any], options: Options, translation: Translation, result: Result
    ) -> None:
        self.keywords, self.options = keywords, options
        self.translation, self.result = translation, result

    def has_keywords(self, keywords: dict[str, Any]) -> bool:
        """Say whether these are the very same, since a user's objects may not compare."""
        mine = self.keywords
        return [*mine] == [*keywords] and all(map(is_, mine.values(), keywords.values()))

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()


class InteriorPointSolver(ConicSolver):
    """One method as a CVXPY solver. All problems share the instance, so it keeps no state."""

    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D)
    BOUNDED_VARIABLES = DeclaredBoundsOnly()
    EXP_CONE_ORDER = (0, 1, 2)
    PSD_TRIANGLE_KIND = TriangleKind.UPPER
    PSD_SQRT2_SCALING = True

    def __init__(self, method: str) -> None:
        super().__init__()
        self.method, self._name = method, cvxpy_name(method)
        self.MIP_CAPABLE = method != "entropy"

    def name(self) -> str:
        return self._name

    def import_solver(self) -> None:
        """Import nothing: the engine came with this module."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: dict[str, Any]) -> str:
        return _CITATION

    def can_solve(self, problem_form: Any) -> bool:
        """Raise where CVXPY would not say why. It asks only a solver that the user has named."""
        if problem_form.is_mixed_integer():
            self._require_mip_capable()
            if cause := lost_integrality(problem_form._problem.variables(), problem_form._gp):
                raise RefusedProblem(cause)
        return bool(super().can_solve(problem_form))

    def _require_mip_capable(self) -> None:
        if not self.MIP_CAPABLE:
            raise RefusedProblem(f"{self._name} takes no integer or boolean variables; use IPM")

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        # With its constant, the objective in the log and the Result is the user's own.
        data[keys.OFFSET] = inverse_data[keys.OFFSET]
        inverse_data[_SHAPE] = data[keys.A].shape
        sizes = [variable.size for variable in problem.variables]
        data[VARIABLE_ENDS] = np.cumsum(sizes, dtype=np.int32)
        data[_VALUES] = [copy(parameter.value) for parameter in problem.parameters]
        x = problem.x
        if x.boolean_idx or x.integer_idx:
            self._require_mip_capable()  # FiniteSet brings booleans that CVXPY did not foresee
            data[keys.BOOL_IDX] = [int(j) for (j,) in x.boolean_idx]
            data[keys.INT_IDX] = [int(j) for (j,) in x.integer_idx]
            inverse_data[_HAS_INTEGERS] = True
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool | Result,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        last = solver_cache.get(self._name) if warm_start and solver_cache else None
        if not isinstance(last, LastSolve):  # older pickles hold a Result
            last = None
        earlier = warm_start if isinstance(warm_start, Result) else last.result if last else None
        keywords = {"verbose": bool(verbose), **solver_opts}
        try:
            if not (solver_opts or verbose):
                options = _default_options(self.method)
            elif last and last.has_keywords(keywords):
                options = last.options
            else:
                options = self._read(keywords)
            translation = Translation(data, last.translation if last else None)
            program = translation.program
            result = Solver._trusted(program, options, earlier).solve()
        except (ProblemError, OptionError) as error:
            kind = RefusedProblem if isinstance(error, ProblemError) else RefusedOption
            raise kind(*error.args).with_traceback(error.__traceback__) from None
        if result.status == USER_LIMIT and not solver_opts:
            # CVXPY's bisection poses problems with no cost and no options, and would take a
            # limit to mean that they are feasible. From an error it recovers.
            if program.P is None and not program.c.any():
                result = replace(result, status=SOLVER_ERROR)
        if solver_cache is not None:
            before, solved = (
                solver_cache.get(self._name),
                LastSolve(keywords, options, translation, result),
            )
            solved.values, solver_cache[self._name] = data.get(_VALUES, ()), solved
            solved.parameter_map = getattr(before, "parameter_map", None)
        return result

    def _read(self, keywords: dict[str, Any]) -> Options:
        if "start" in keywords:
            raise OptionError(
                "option 'start' is not available through CVXPY, which adds variables of its own; "
                "give it to ipm_backends.solve with a ConeProgram"
            )
        if "use_quad_obj" in keywords:  # CVXPY has acted on it already
            keywords = {key: value for key, value in keywords.items() if key != "use_quad_obj"}
        for name in _NESTED:
            if isinstance(nested := keywords.get(name), dict):
                keywords = {key: value for key, value in keywords.items() if key != name} | nested
        return read_options(self.method, keywords, CVXPY_PEERS)

    def invert(self, result: Result, inverse_data: Any) -> Solution:
        message = f"{self.name()} ended with status {result.status}: {result.reason}"
        has_integers = inverse_data.get(_HAS_INTEGERS)
        # With a limit's status CVXPY needs a point, which would pass for an incumbent.
        empty_handed = result.x is None and result.status == USER_LIMIT
        if result.status == SOLVER_ERROR or (empty_handed and has_integers):
            # CVXPY's own error would drop both the reason and the Result.
            error = SolverError(message)
            error.result = result
            raise error
        if result.status in keys.INACCURATE:
            warn(message)

        stats = {
            keys.SOLVE_TIME: result.solve_time,
            keys.SETUP_TIME: result.setup_time,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        if result.status.startswith(UNBOUNDED) or result.status == UNDECIDED:
            return failure_solution(result.status, stats)
        if result.status.startswith(INFEASIBLE):
            farkas = None if has_integers else result.certificate
            duals = None if farkas is None else self._duals(farkas, inverse_data)
            return failure_solution(result.status, stats, duals)

        # CVXPY needs a point with a limit's status, even if the limit came before any iterate.
        m, n = inverse_data[_SHAPE]
        x = np.zeros(n) if result.x is None else result.x.copy()
        primals = {inverse_data[self.VAR_ID]: x}
        if result.z is not None:
            duals = self._duals(result.z, inverse_data)
        else:
            duals = {} if has_integers else self._duals(np.zeros(m), inverse_data)
        return Solution(result.status, result.objective, primals, duals, stats)

    def _duals(self, z: Vector, inverse_data: Any) -> dict[int, Any]:
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        # CVXPY has no place for the duals of bounds, which are the first inequalities.
        # Users get views of this copy.
        first, bounds = inverse_data[self.DIMS].zero, z.size - inverse_data[_SHAPE][0]
        z = np.concatenate([z[:first], z[first + bounds :]])
        return get_dual_values(z, extract_dual_value, constraints)


@cache
def _default_options(method: str) -> Options:
    return parse_options(method, {})


def cone_program(data: dict[str, Any]) -> ConeProgram:
    """Return the program that CVXPY compiled for one of our solvers."""
    return Translation(data).program
