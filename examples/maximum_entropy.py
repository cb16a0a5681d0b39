"""The least committed law of a die whose mean is known: maximum entropy under a moment."""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def main(mean=4.5):
    faces = np.arange(1, 7)
    p = cp.Variable(6)
    moment = faces @ p == mean
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [cp.sum(p) == 1, moment])
    problem.solve(solver="IPM_ENTROPY")

    print(f"{problem.status} after {problem.solver_stats.num_iters} iterations")
    print("probabilities:", *(f"{value:.4f}" for value in p.value))
    print(f"entropy: {problem.value:.4f} nats")
    # The optimum is an exponential family, and the moment's dual is its parameter.
    print(f"each face is {np.exp(-moment.dual_value):.4f} times as likely as the one before")
    return p.value


if __name__ == "__main__":
    main()
