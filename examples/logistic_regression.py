"""Logistic regression with an l1 penalty. CVXPY writes the loss with exponential cones."""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def samples(count=400, features=30):
    """Return synthetic features, and labels of +1 or -1 that depend on the first five."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(count, features))
    odds = np.exp(X[:, :5] @ [2.0, -2.0, 1.5, -1.5, 1.0])
    return X, np.where(rng.random(count) < odds / (1 + odds), 1.0, -1.0)


def main(penalty=0.03):
    X, y = samples()
    weights = cp.Variable(X.shape[1])
    loss = cp.mean(cp.logistic(-cp.multiply(y, X @ weights)))
    problem = cp.Problem(cp.Minimize(loss + penalty * cp.norm1(weights)))
    problem.solve(solver="IPM")

    print(f"{problem.status} after {problem.solver_stats.num_iters} iterations")
    print("features kept:", *np.flatnonzero(np.abs(weights.value) > 1e-5))
    print(f"training accuracy: {np.mean(np.sign(X @ weights.value) == y):.1%}")
    return weights.value


if __name__ == "__main__":
    main()
