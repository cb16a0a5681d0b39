"""The portfolio of least risk that reaches a return with only a few assets.

A boolean says whether each asset is held, and the weight of one that is not is zero. The risk is
a quadratic cost, so this is a mixed-integer quadratic program.
"""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def market(assets, factors=3):
    """Return the mean returns and their covariance."""
    rng = np.random.default_rng(0)
    loadings = rng.normal(0.05, 0.08, (factors, assets))
    own_risk = rng.uniform(0.05, 0.2, assets)
    return rng.uniform(0.02, 0.12, assets), loadings.T @ loadings + np.diag(own_risk**2)


def main(assets=15, least_return=0.07):
    mean, covariance = market(assets)
    w, held = cp.Variable(assets, nonneg=True), cp.Variable(assets, boolean=True)
    most = cp.Parameter()
    rules = [cp.sum(w) == 1, mean @ w >= least_return, w <= held, cp.sum(held) <= most]
    problem = cp.Problem(cp.Minimize(cp.quad_form(w, covariance)), rules)

    print("at most    risk  assets")
    variances = {}
    for count in (1, 2, 4):
        most.value = count
        variances[count] = problem.solve(solver="IPM")
        print(f"{count:7d}  {problem.value**0.5:6.2%}  {np.flatnonzero(held.value)}")
    return variances


if __name__ == "__main__":
    main()
