"""Entropic transport of one bump onto two. Less smoothing gives a cheaper, sharper plan."""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def main(points=60):
    grid = np.linspace(0, 1, points)
    supply = np.exp(-20 * (grid - 0.5) ** 2)
    demand = np.exp(-60 * (grid - 0.2) ** 2) + np.exp(-60 * (grid - 0.8) ** 2)
    cost = (grid[:, None] - grid) ** 2

    plan, smoothing = cp.Variable((points, points)), cp.Parameter(nonneg=True)
    carriage = cp.sum(cp.multiply(cost, plan))
    margins = [
        cp.sum(plan, axis=1) == supply / supply.sum(),
        cp.sum(plan, axis=0) == demand / demand.sum(),
    ]
    problem = cp.Problem(cp.Minimize(carriage - smoothing * cp.sum(cp.entr(plan))), margins)

    plans = {}
    print("smoothing  iterations  carriage  least entry")
    for value in (0.1, 0.02, 0.004):
        smoothing.value = value
        problem.solve(solver="IPM_ENTROPY")
        plans[value] = plan.value
        steps = problem.solver_stats.num_iters
        print(f"{value:9g}  {steps:10d}  {carriage.value:8.5f}  {plan.value.min():11.1e}")
    return cost, plans


if __name__ == "__main__":
    main()
