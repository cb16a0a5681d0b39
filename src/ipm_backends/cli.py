"""The `ipm-backends` command."""

from __future__ import annotations

import argparse
import gc
import json
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout, suppress
from importlib import util
from pathlib import Path
from typing import Any

from .core.errors import OptionError, ProblemError
from .core.result import INFEASIBLE, OPTIMAL, UNBOUNDED
from .core.version import VERSION
from .formats.export import one_line
from .formats.reading import read
from .formats.solution import outline, write_solution
from .methods.catalogue import METHODS
from .solver import solve
from .tools.compare.contest import Contest, Entry
from .tools.explain.diagnosis import explain
from .tools.explain.report import Explanation
from .tools.plots import plot_profile
from .tools.write import write

_INCONCLUSIVE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_EXIT_CODES = {OPTIMAL: 0, INFEASIBLE: 3, UNBOUNDED: 4}
_PICTURES = (".png", ".svg", ".pdf")
_FORMATS = "MPS, QPS, LP, sparse SDPA, CBF, or Matrix Market for an LCP; plain or compressed"
_CODES = """exit codes:
  0  optimal; for compare, some solver solved each model
  1  a limit, an inaccurate answer or a numerical failure
  2  a bad file, option or command
  3  infeasible
  4  unbounded"""


def command() -> int:
    """Run the command in a process that then ends."""
    code = main()
    gc.freeze()  # the last search for garbage would take a tenth of a small model's run
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    given = _parser().parse_args(arguments)
    with suppress(AttributeError):  # a name that the terminal cannot show must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # those are for programmers
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            code = given.run(given)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _INCONCLUSIVE
    except (ProblemError, OptionError, OSError, MemoryError) as error:
        reason = str(error) or "out of memory"
        _complain("error", reason)
        if given.json:
            print(json.dumps({"status": "error", "objective": None, "reason": reason}))
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED


def _solve(given: argparse.Namespace) -> int:
    _check_outputs([given.solution], [given.file])
    options = _options(given.option)
    method = options.pop("method", given.method)
    for name in ("tol", "max_iter", "time_limit", "gap", "abs_gap", "threads", "verbose"):
        if getattr(given, name) is not None:
            options[name] = getattr(given, name)
    problem = read(given.file, given.relax)
    with redirect_stdout(sys.stderr if given.json else sys.stdout):
        result = solve(problem, method, **options)
    if given.solution:
        write_solution(given.solution, problem, result)
    figures = outline(problem, result)
    print(json.dumps(figures) if given.json else _report(figures))
    return _EXIT_CODES.get(result.status, _INCONCLUSIVE)


def _report(figures: dict[str, Any]) -> str:
    styles = {"objective": ".10g", "bound": ".10g", "seconds": ".3f"}
    known = {name: value for name, value in figures["residuals"].items() if value is not None}
    residuals = ", ".join(f"{name} {value:.1e}" for name, value in known.items())
    return "\n".join(
        f"{name:<12}{one_line(format(value, styles.get(name, '')))}"
        for name, value in (figures | {"residuals": residuals}).items()
        if value not in (None, "")
    )


def _compare(given: argparse.Namespace) -> int:
    _check_outputs([given.csv, given.profile], given.paths)
    if given.profile and given.profile.suffix.lower() not in _PICTURES:
        raise OptionError(f"--profile needs a name that ends in {', '.join(_PICTURES)}")
    if given.profile and util.find_spec("matplotlib") is None:
        raise OptionError("--profile needs matplotlib: pip install 'ipm-backends[plots]'")
    solvers = given.solvers and [entry for text in given.solvers for entry in solver_entries(text)]
    contest = Contest.of(solvers, given.time_limit, given.repeats, isolate=True)
    models = given.paths if len(given.paths) > 1 else given.paths[0]
    comparison = contest.on(models, given.relax, progress=not given.quiet)
    if given.csv:
        comparison.to_csv(given.csv)
    if given.profile:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4), layout="constrained")
        plot_profile(comparison, figure.subplots())
        figure.savefig(given.profile, dpi=150)
    print(comparison.to_json().rstrip() if given.json else comparison)
    unsolved = {row.model for row in comparison.rows}
    unsolved -= {row.model for row in comparison.rows if row.solved}
    return _INCONCLUSIVE if unsolved else 0


def _convert(given: argparse.Namespace) -> int:
    _check_outputs([given.target], [given.file])
    write(read(given.file, given.relax), given.target)
    return 0


def _explain(given: argparse.Namespace) -> int:
    limit = {} if given.time_limit is None else {"time_limit": given.time_limit}
    why = explain(read(given.file, given.relax), **limit)
    if given.json:
        print(json.dumps(_facts(why)))
    else:
        for line in why._lines(most=None):
            print(" " * (len(line) - len(line.lstrip(" "))) + one_line(line))
    return _EXIT_CODES.get(why.status, _INCONCLUSIVE)


def _facts(why: Explanation) -> dict[str, Any]:
    return {
        "status": why.status,
        "summary": why.summary,
        "conflict": [
            {"kind": one.kind, "name": one.name, "text": one.text} for one in why.conflict
        ],
        "irreducible": why.irreducible,
        "ray": {part.name: rate for part, rate in why.ray},
        "warnings": why.warnings,
    }


def solver_entries(text: str) -> list[Entry]:
    """Read solvers as in "SCS,IPM:steps=paper:tol=1e-6"."""
    parts = (part.strip().split(":") for part in text.split(",") if part.strip())
    return [(name, _options(pairs)) for name, *pairs in parts]


def _options(pairs: Iterable[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise OptionError(f"option {name!r} has no value; write name=value")
        options[name.replace("-", "_")] = _value(text)
    return options


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _check_outputs(outputs: Iterable[Path | None], inputs: Sequence[Path]) -> None:
    """Find a bad output path before the solve, not after it."""
    for path in filter(None, outputs):
        if path.is_dir() or not path.parent.is_dir():
            raise OptionError(f"cannot write {path}: it must be a file in a folder that exists")
        if path.exists() and any(model.exists() and path.samefile(model) for model in inputs):
            raise OptionError(f"writing {path} would overwrite the model")


def _complain(kind: str, message: object) -> None:
    print(f"ipm-backends: {kind}: {one_line(str(message))}", file=sys.stderr)


def _parameters() -> str:
    lines = ["each method's own options, for -o:"]
    for method, declared in METHODS.items():
        lines += [f"  {method:10} {one.name:10} {one.meaning}" for one in declared.parameters]
    return "\n".join(lines)


def _parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "epilog": _CODES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }
    parser = argparse.ArgumentParser(
        "ipm-backends", description="Interior-point solvers for model files.", **style
    )
    parser.add_argument("--version", action="version", version=f"ipm-backends {VERSION}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)

    reading = argparse.ArgumentParser(add_help=False)
    reading.add_argument("--relax", action="store_true", help="treat integers as continuous")
    shared = argparse.ArgumentParser(add_help=False, parents=[reading])
    add = shared.add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--time-limit", type=float, metavar="SECONDS", help="for each solve, or for all of explain")

    one = commands.add_parser("solve", parents=[shared], help="solve a model file", **style)
    one.set_defaults(run=_solve)
    one.epilog = f"{_parameters()}\n\n{_CODES}"
    add = one.add_argument
    add("file", type=Path, metavar="FILE", help=_FORMATS)
    add("-m", "--method", choices=list(METHODS), default="auto", help="default: auto")
    add("--tol", type=float, help="relative tolerance; default: 1e-8")
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    add("--gap", type=float, help="with integers, the relative gap to the bound; default: 1e-4")
    add("--abs-gap", type=float, metavar="GAP", help="likewise, the absolute gap")
    add("--threads", type=int, metavar="N", help="the most threads")
    add("-o", "--option", action="append", default=[], metavar="NAME=VALUE", help="any other")
    add("--solution", type=Path, metavar="FILE", help="write values and duals, as CSV or .json")
    add("-v", "--verbose", action="store_true", default=None, help="print each iteration")

    many = commands.add_parser("compare", parents=[shared], help="run several solvers", **style)
    many.set_defaults(run=_compare)
    add = many.add_argument
    add("paths", type=Path, nargs="+", metavar="PATH", help=f"a folder or a file: {_FORMATS}")
    add(
        "-s",
        "--solvers",
        action="extend",
        nargs="+",
        metavar="NAME[:OPTION=VALUE]",
        help="default: IPM CLARABEL SCS ECOS, or with integers IPM HIGHS SCIP",
    )
    add("--repeats", type=int, default=1, metavar="N", help="report the median of N solves")
    add("--csv", type=Path, metavar="FILE", help="write the rows")
    add("--profile", type=Path, metavar="FILE", help="draw the performance profile")
    add("-q", "--quiet", action="store_true", help="show no progress")

    about = "say why a model is infeasible or unbounded"
    why = commands.add_parser("explain", parents=[shared], help=about, **style)
    why.set_defaults(run=_explain)
    why.add_argument("file", type=Path, metavar="FILE", help="a model file, as for solve")

    copy = commands.add_parser("convert", parents=[reading], help="write a model in another format")
    copy.set_defaults(run=_convert, json=False)
    add = copy.add_argument
    add("file", type=Path, metavar="IN", help="a model file, as for solve")
    add("target", type=Path, metavar="OUT", help="ends in .mps, .qps, .lp, .dat-s, .sdpa or .cbf")
    return parser
