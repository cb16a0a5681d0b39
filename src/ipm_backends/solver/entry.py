"""What users call: `solve` for one problem, and `Solver` for one whose data change."""

from __future__ import annotations

from typing import Any

from ..conic.problem import ConeProgram
from ..core.errors import OptionError, ProblemError
from ..core.options import Options, parse_options
from ..core.result import Result
from ..lcp.problem import LCP
from ..separable.problem import SeparableProgram
from .batch import row_problems, solve_rows
from .data import check_cost, own_copy, updated
from .routes import Problem, changed, run_route


def solve(problem: Problem, method: str = "auto", start: Any = None, **options: Any) -> Result:
    """Solve a problem, and return a Result whose status has been checked on the problem's data.

    Bad data raise ProblemError and bad options OptionError. A limit, Ctrl-C or a numerical
    failure raises nothing: the result holds the best iterate and the reason.
    """
    settings = parse_options(method, options)
    if start is not None and settings.warm_start is not None:
        raise OptionError("give either 'start' or 'warm_start', not both")
    if isinstance(problem, (ConeProgram, LCP)):
        # A warm start knows unchanged data by identity, and users may write into their arrays.
        problem = own_copy(problem)
    elif not isinstance(problem, SeparableProgram):
        raise ProblemError(
            f"solve needs a ConeProgram, an LCP or a SeparableProgram, not {type(problem).__name__}"
        )
    return run_route(problem, settings, start)


def solve_lcp(M: Any, q: Any, method: str = "auto", start: Any = None, **options: Any) -> Result:
    """Find x >= 0 with s = Mx + q >= 0 and x's = 0. Short for `solve(LCP(M, q), ...)`."""
    return solve(LCP(M, q), method, start, **options)


class Solver:
    """A problem that is solved again and again as its data change.

    Each solve reuses what the last one prepared, and starts near its solution. A solver serves
    one thread at a time. A copy or a pickle of it starts cold.

    Parameters
    ----------
    problem : a ConeProgram or an LCP. Its data are copied.
    method, options : as for `solve`. `warm_start` may be a Result for the first solve to start
        from, or False to make every solve cold.
    """

    _problem: ConeProgram | LCP
    _options: Options
    _warm: bool
    _last: Result | None
    _solved: Result | None = None  # of the present data; plain defaults also serve older pickles
    _derivatives: Any = None

    def __init__(self, problem: ConeProgram | LCP, method: str = "auto", **options: Any) -> None:
        if not isinstance(problem, (ConeProgram, LCP)):
            raise ProblemError(
                f"Solver needs a ConeProgram or an LCP, not {type(problem).__name__}"
            )
        if options.get("warm_start") is True:
            del options["warm_start"]
        settings = parse_options(method, options)
        self._problem = own_copy(problem)
        self._options, self._last = changed(settings, warm_start=None), settings.warm_start
        self._warm = options.get("warm_start") is not False
        check_cost(self._problem)

    @classmethod
    def _trusted(
        cls, problem: ConeProgram | LCP, options: Options, earlier: Result | None
    ) -> Solver:
        """Wrap what a front end has made itself: no checks and no copies."""
        solver = object.__new__(cls)
        solver._problem, solver._options, solver._last = problem, options, earlier
        solver._warm = True
        return solver

    def solve(self) -> Result:
        """Solve with the present data. See `solve` for what is returned."""
        self._solved = self._derivatives = None
        self._solved = result = run_route(self._problem, self._next_options())
        if self._warm:
            self._last = result
        return result

    def update(self, **data: Any) -> None:
        """Replace any of c, b, A and P, or of an LCP's M and q, by data of the same shape.

        Bad data raise ProblemError, and then nothing is replaced.
        """
        self._problem = updated(self._problem, data)
        self._solved = self._derivatives = None

    def adjoint(self, x: Any = None, z: Any = None, s: Any = None, mu: float | None = None) -> Any:
        """Return the gradient in the data of a function of the last solution.

        x, z and s are the function's gradients in those; None stands for zero. The answer has `c`,
        `b`, and `A` and `P` on their patterns; or an LCP's `q` and `M`. It warns where there is no
        derivative. With `mu`, the solution is the central path's at mu, which always has one.
        """
        from .derivatives import heeded

        return heeded(*self._differentiable().adjoint(x, z, s, mu))

    def derivative(self, *, mu: float | None = None, **changes: Any) -> Any:
        """Return the first-order change of the last solution: `x`, `s` and `z`. See `adjoint`.

        Give the changes of any of c, b, A and P, or of an LCP's q and M, on any pattern.
        """
        from .derivatives import heeded

        return heeded(*self._differentiable().derivative(changes, mu))

    def _differentiable(self) -> Any:
        if self._solved is None:
            raise ProblemError(
                "there is no solution to differentiate: call solve first, and again after an update"
            )
        if self._derivatives is None:
            from .derivatives import Derivatives

            self._derivatives = Derivatives(self._problem, self._solved)
        return self._derivatives

    def solve_batch(self, **rows: Any) -> list[Result]:
        """Solve one problem for each row of c and b, or of an LCP's q, over the cores.

        What is not given is the solver's own. The results are in the order of the rows, and do not
        depend on the number of cores. The solver is left as it was. Ctrl-C ends the whole batch.
        """
        return solve_rows(row_problems(self._problem, rows), self._next_options(), self._warm)

    def _next_options(self) -> Options:
        if self._last is None:
            return self._options
        return changed(self._options, warm_start=self._last)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("_last", "_solved", "_derivatives"))

    def __repr__(self) -> str:
        return f"<Solver of {self._problem!r}>"
