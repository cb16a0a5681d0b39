"""An exact D-optimal design: how often to measure at each point, to fit a polynomial best.

A run at the point t adds v v' to the information matrix, with v = (1, t, t^2, ...). The largest
determinant gives the smallest confidence ellipsoid. The counts are whole numbers, and log_det
takes semidefinite and exponential cones.
"""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def main(points=9, degree=3, runs=6):
    places = np.linspace(-1, 1, points)
    V = np.vander(places, degree + 1, increasing=True)
    counts = cp.Variable(points, integer=True, nonneg=True)
    information = V.T @ cp.diag(counts) @ V
    problem = cp.Problem(cp.Maximize(cp.log_det(information)), [cp.sum(counts) == runs])
    problem.solve(solver="IPM")

    bound = -problem.solver_stats.extra_stats.bound  # CVXPY has us minimise the negative
    print(f"log det {problem.value:.4f}; no design of {runs} runs exceeds {bound:.4f}")
    for place, count in zip(places, counts.value, strict=True):
        if count:
            print(f"{count:3.0f} at {place:5.2f}")
    return counts.value


if __name__ == "__main__":
    main()
