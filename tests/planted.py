"""Problems built around a known optimum or certificate, and checks from the data alone."""

import numpy as np
import scipy.sparse as sp

from ipm_backends import ConeProgram


def planted_qp(seed, n=12, equalities=4, inequalities=20, rank=0):
    """Return a problem and its optimal value; rank 0 makes it an LP."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((equalities + inequalities, n))
    active = np.arange(inequalities) < n - equalities
    s = np.r_[np.zeros(equalities), ~active * rng.uniform(0.5, 2, inequalities)]
    z = np.r_[rng.standard_normal(equalities), active * rng.uniform(0.5, 2, inequalities)]
    x, root = rng.standard_normal(n), rng.standard_normal((rank, n))
    P = root.T @ root
    cones = {"zero": equalities, "nonneg": inequalities}
    problem = ConeProgram(-P @ x - A.T @ z, A, A @ x + s, cones, P=P)
    return problem, problem.objective(x)


def kkt_error(problem, result):
    """The worst of the residuals and the gap, each relative to its own terms."""
    x, s, z, A = result.x, result.s, result.z, problem.A
    P = sp.csr_array((x.size, x.size)) if problem.P is None else problem.P
    primal = abs(A @ x + s - problem.b) / (1 + abs(A) @ abs(x) + abs(problem.b))
    dual = abs(P @ x + problem.c + A.T @ z) / (1 + abs(P) @ abs(x) + abs(A.T) @ abs(z))
    gap = abs(s @ z) / (1 + abs(result.objective))
    return max(primal.max(initial=0), dual.max(initial=0), gap)


def rescaled(problem, rows, columns, cost=1.0):
    """The same problem in other units."""
    R, C = sp.diags_array(rows), sp.diags_array(columns)
    P = None if problem.P is None else cost * C @ problem.P @ C
    c, A = cost * columns * problem.c, R @ problem.A @ C
    return ConeProgram(c, A, rows * problem.b, problem.cones, P=P)
