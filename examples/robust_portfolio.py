"""A portfolio with the best worst-case return, when the mean returns lie in an ellipsoid.

Over all means mu + diag(error) u with ||u|| <= radius, the least return of the weights w is
mu'w - radius ||error * w||. That and the limit on risk are second-order cones.
"""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def main(assets=200, factors=8, max_risk=0.08):
    rng = np.random.default_rng(0)
    loadings = rng.normal(0, 0.06, (factors, assets))
    own_risk = rng.uniform(0.1, 0.3, assets)
    error = own_risk / 8
    mean = 0.05 + error * rng.normal(size=assets)

    w = cp.Variable(assets, nonneg=True)
    radius = cp.Parameter(nonneg=True)
    risk = cp.norm(cp.hstack([loadings @ w, cp.multiply(own_risk, w)]))
    worst_return = mean @ w - radius * cp.norm(cp.multiply(error, w))
    problem = cp.Problem(cp.Maximize(worst_return), [cp.sum(w) == 1, risk <= max_risk])

    print("radius  nominal return  worst return    risk  holdings")
    frontier = []
    for radius.value in (0.0, 1.0, 2.0, 4.0):
        problem.solve(solver="IPM")
        frontier.append((problem.value, risk.value))
        print(
            f"{radius.value:6.1f}  {mean @ w.value:14.2%}  {problem.value:12.2%}"
            f"  {risk.value:6.2%}  {np.sum(w.value > 1e-4):8d}"
        )
    return frontier


if __name__ == "__main__":
    main()
