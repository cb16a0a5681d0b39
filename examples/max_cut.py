"""Bound a graph's largest cut by a semidefinite program, and round its solution to a cut.

Goemans and Williamson showed that a random hyperplane gives, on average, at least 0.878 of
the bound.
"""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def main(nodes=40, density=0.2):
    rng = np.random.default_rng(0)
    edges = np.triu(rng.random((nodes, nodes)) < density, 1).astype(float)
    adjacency = edges + edges.T
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency

    # X stands for ss', where s holds each node's side as +1 or -1.
    X = cp.Variable((nodes, nodes), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(laplacian, X)) / 4), [cp.diag(X) == 1])
    bound = problem.solve(solver="IPM")

    eigenvalues, eigenvectors = np.linalg.eigh(X.value)
    points = eigenvectors * np.sqrt(eigenvalues.clip(min=0))
    sides = np.sign(points @ rng.normal(size=(nodes, 100)))
    cut = np.sum(sides * (laplacian @ sides), axis=0).max() / 4

    print(f"{nodes} nodes, {edges.sum():.0f} edges")
    print(f"no cut has more than {bound:.3f} edges; the best of 100 roundings has {cut:.0f}")
    return cut, bound


if __name__ == "__main__":
    main()
