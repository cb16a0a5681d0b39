"""Time per iteration and memory of a staircase LP, QP and SOCP, at one and ten times the size."""

import multiprocessing
import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from common import MEGABYTE, hardware, page, table

import ipm_backends as ipm

KINDS = ("LP", "QP", "SOCP")
STATES, CONTROLS = 6, 3


def staircase(kind, stages):
    """Steer x' = Fx + Gu + w at a linear cost. Doing nothing is feasible, and u is bounded.

    The LP keeps each control in a box, the QP adds a banded curvature, and the SOCP keeps each
    stage's controls in a ball.
    """
    random, width = np.random.default_rng(0), STATES + CONTROLS
    F = 0.9 * np.linalg.qr(random.normal(size=(STATES, STATES)))[0]
    now = np.hstack([np.eye(STATES), -random.normal(size=(STATES, CONTROLS))])
    before = np.hstack([-F, np.zeros((STATES, CONTROLS))])
    each = sp.eye_array(stages)
    dynamics = sp.kron(each, now, "csr") + sp.kron(sp.eye_array(stages, k=-1), before, "csr")
    controls = np.eye(width)[STATES:]
    if kind == "SOCP":
        limits, bound = np.vstack([np.zeros(width), controls]), np.eye(CONTROLS + 1)[0]
        cones = {"soc": [CONTROLS + 1] * stages}
    else:
        limits, bound = np.vstack([controls, -controls]), np.ones(2 * CONTROLS)
        cones = {"nonneg": 2 * CONTROLS * stages}
    A = sp.vstack([dynamics, sp.kron(each, sp.csr_array(limits), "csr")])
    b = np.concatenate([random.normal(size=STATES * stages), np.tile(bound, stages)])
    n = width * stages
    P = (
        sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(n, n))
        if kind == "QP"
        else None
    )
    return ipm.ConeProgram(random.normal(size=n), A, b, {"zero": STATES * stages, **cones}, P=P)


def peak_bytes():
    if sys.platform == "linux":  # there, getrusage also counts the process that started this one
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(kind, stages):
    """Return the status, variables, iterations, seconds for each, and the peak memory added."""
    ipm.solve(staircase(kind, 20), "selfreg", threads=1)  # loads the code
    before = peak_bytes()
    problem = staircase(kind, stages)
    result = ipm.solve(problem, "selfreg", threads=1)
    added = (peak_bytes() - before) / MEGABYTE
    again = [ipm.solve(problem, "selfreg", threads=1).solve_time for _ in range(2)]
    pace = min(result.solve_time, *again) / max(result.iterations, 1)
    return result.status, problem.c.size, result.iterations, 1e3 * pace, added


def report(given):
    lines, context = [], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        for kind in KINDS:
            small, large = (fresh.submit(measure, kind, k * given.size).result() for k in (1, 10))
            growth = [large[at] / small[at] if small[at] else None for at in (3, 4)]
            lines += [(kind, *small, None, None), (kind, *large, *growth)]
    columns = {"problem": "", "status": "", "variables": ",d", "iterations": "d"}
    columns |= {"ms an iteration": ".2f", "MiB": ".1f", "time grew": ".1f", "memory grew": ".1f"}
    method = (
        f"Method: optimal control problems of {given.size:,} and {10 * given.size:,} stages, each "
        "in a new process, on one thread. The time is the best of three solves, set-up included, "
        "over the iterations. The memory is what the problem and its solve add to the peak."
    )
    return "scaling", page("## Growth with size", method, hardware(), table(columns, lines))
