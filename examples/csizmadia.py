"""Ai and Zhang's method on Csizmadia's LCPs, whose handicap grows as 4^n, from several starts.

M is unit lower triangular with -1 below the diagonal. The iteration count depends on the start
far more than on the handicap: it grows with n from x = s = e, and hardly at all from s = 100 e.
"""

import sys

import numpy as np

import ipm_backends as ipm

# Each run: a label, x/e at the start, (Me + q)/e, and the neighbourhood's tau and beta.
RUNS = [
    ("x = e", 1.0, 1.0, 0.25, 0.25),
    ("x = e", 1.0, 1.0, 0.1, 0.5),
    ("x = e", 1.0, 1.0, 0.01, 0.9),
    ("x = 0.99 e", 0.99, 1.0, 0.1, 0.5),
    ("x = 0.9 e", 0.9, 1.0, 0.1, 0.5),
    ("x = e, s = 100 e", 1.0, 100.0, 0.25, 0.25),
]


def csizmadia(n):
    return np.eye(n) - np.tril(np.ones((n, n)), -1)


def iterations(n, start, slack, tau, beta):
    M, e = csizmadia(n), np.ones(n)
    options = {"steps": "paper", "tau": tau, "beta": beta, "tol": 1e-5}
    try:
        result = ipm.solve_lcp(M, slack * e - M @ e, "aizhang", start * e, **options)
    except ipm.ProblemError:  # the start is not in the neighbourhood
        return "outside"
    return result.iterations if result.status == "optimal" else "unsolved"


def main(sizes):
    print("n  handicap  2^(2n-8) - 1/4")
    for n in range(3, 7):
        print(f"{n}  {ipm.handicap(csizmadia(n)):8.2f}  {2 ** (2 * n - 8) - 1 / 4:14.2f}")

    print("\nIterations to x's <= 1e-5")
    print(f"{'start':18}{'tau':>5}{'beta':>6}" + "".join(f"{f'n={n}':>9}" for n in sizes))
    for label, start, slack, tau, beta in RUNS:
        counts = "".join(f"{iterations(n, start, slack, tau, beta):>9}" for n in sizes)
        print(f"{label:18}{tau:5}{beta:6}{counts}")


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [10, 20, 50])
