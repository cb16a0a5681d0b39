"""Pictures of runs and of comparisons. They need matplotlib, the "plots" extra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle
from math import inf
from typing import Any

import numpy as np

from ..core.arrays import Vector
from ..core.errors import ProblemError
from ..core.result import Result
from ..formats.export import one_line
from .compare.table import Comparison, performance_ratios

_DASHES = ("-", "--", "-.", ":")  # curves often coincide, and print has no colour


def plot_convergence(runs: Any, ax: Any = None) -> Any:
    """Plot each iterate's error: the worst of its relative residuals and gap. Return the axes.

    For a single run, the three are drawn one by one.

    Parameters
    ----------
    runs : a Result, a solved CVXPY problem, Pyomo's results, a list of these, or a dict that
        gives each a label.
    ax : matplotlib axes to draw on. By default a new figure is made.
    """
    labelled, ax = _labelled(runs), _axes(ax)
    curves: list[tuple[str, Vector]] = []
    for label, result in labelled:
        errors = np.array([record.residuals for record in result.history], float).reshape(-1, 3)
        if len(labelled) == 1:
            curves += zip(("primal residual", "dual residual", "gap"), errors.T, strict=True)
        else:
            curves.append((label, np.fmax.reduce(errors, axis=1)))
    curves = [(label, errors) for label, errors in curves if not np.isnan(errors).all()]
    lines = []
    for (_, errors), dash in zip(curves, cycle(_DASHES)):
        shown = np.maximum(errors, np.finfo(float).eps)  # a logarithmic axis has no zero
        marker = "o" if errors.size <= 60 else ""
        lines += ax.semilogy(np.arange(1, errors.size + 1), shown, ls=dash, marker=marker, ms=3)
    ax.locator_params(axis="x", integer=True)
    ylabel = "relative error" if len(labelled) == 1 else "worst relative residual or gap"
    xlabel = "round" if all(result.form == "integer" for _, result in labelled) else "iteration"
    return _finished(ax, lines, [label for label, _ in curves], xlabel, ylabel)


def plot_centrality(runs: Any, ax: Any = None) -> Any:
    """Plot the band from the least to the largest product x_i s_i, over their mean mu.

    On the central path every product equals mu, so the band's width is the distance from it.
    The arguments are those of `plot_convergence`. Return the axes.
    """
    labelled = _labelled(runs)
    if any(result.form == "integer" for _, result in labelled):
        raise ProblemError("an integer program follows no one central path; use plot_convergence")
    ax, lines = _axes(ax), []
    for (_, result), dash in zip(labelled, cycle(_DASHES)):
        least, most = np.array([record.centrality for record in result.history]).reshape(-1, 2).T
        steps = np.arange(1, least.size + 1)
        lines += ax.semilogy(steps, least, ls=dash)
        colour = lines[-1].get_color()
        ax.semilogy(steps, most, ls=dash, color=colour)
        ax.fill_between(steps, least, most, color=colour, alpha=0.12, linewidth=0)
    lines.append(ax.axhline(1, color="black", linewidth=0.8))
    ax.locator_params(axis="x", integer=True)
    labels = [*(label for label, _ in labelled), "central path"]
    return _finished(ax, lines, labels, "iteration", "least and largest product / mean")


def plot_profile(comparison: Comparison, ax: Any = None) -> Any:
    """Plot Dolan and Moré's performance profile of a comparison over files. Return the axes.

    A curve gives the share of the models that a solver solved within a factor of the best time.
    """
    if not isinstance(comparison, Comparison):
        raise ProblemError(
            f"plot_profile needs what compare returns, not {type(comparison).__name__}"
        )
    ratios, ax = performance_ratios(comparison), _axes(ax)
    widest = 1.5 * max([2.0, *(r for each in ratios.values() for r in each if r < inf)])
    lines = []
    for each, dash in zip(ratios.values(), cycle(_DASHES)):
        factors = np.array([1, *sorted(ratio for ratio in each if ratio < inf), widest])
        shares = np.searchsorted(np.sort(each), factors, side="right") / len(each)
        lines += ax.step(factors, shares, where="post", ls=dash)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(1, widest), ylim=(-0.02, 1.02))
    return _finished(ax, lines, list(ratios), "time / best time", "share of the models solved")


def _labelled(runs: Any) -> list[tuple[str, Result]]:
    if isinstance(runs, Mapping) and not hasattr(runs, "extra_info"):
        labelled = [(str(label), _result(run)) for label, run in runs.items()]
    else:
        several = isinstance(runs, Iterable) and not hasattr(runs, "extra_info")
        results = [_result(run) for run in (runs if several else [runs])]
        methods = [result.method for result in results]
        labelled = [
            (result.method + (f" (run {k})" if methods.count(result.method) > 1 else ""), result)
            for k, result in enumerate(results, 1)
        ]
    if not any(result.history for _, result in labelled):
        raise ProblemError("there is nothing to plot: no run took a step")
    return labelled


def _result(run: Any) -> Result:
    from_cvxpy = getattr(getattr(run, "solver_stats", None), "extra_stats", None)
    from_pyomo = getattr(getattr(run, "extra_info", None), "result", None)
    for candidate in (run, from_cvxpy, from_pyomo):
        if isinstance(candidate, Result):
            return candidate
    raise ProblemError(f"this {type(run).__name__} holds no Result of one of our solvers")


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plots need matplotlib: pip install 'ipm-backends[plots]'") from None
    return pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]


def _finished(ax: Any, lines: list[Any], labels: list[str], xlabel: str, ylabel: str) -> Any:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(alpha=0.3)
    # Before 3.10, matplotlib would skip a label that begins with an underscore.
    legend = ax.legend(lines, ["label"] * len(lines))
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(one_line(label))
        text.set_parse_math(False)  # a dollar sign in a label is text
    return ax
