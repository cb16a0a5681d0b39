"""Prove that a chain of masses and springs is stable, however its stiffness varies in a range.

If P is positive definite and A'P + PA is negative definite at both ends of the range, then
x'Px falls along every trajectory of dx/dt = A(t) x. An infeasible status proves that there
is no such P.
"""

import cvxpy as cp
import numpy as np

import ipm_backends  # noqa: F401  (registers the solvers)


def dynamics(stiffness, masses=4, damping=0.8):
    """Return A for the state (positions, velocities)."""
    identity = np.eye(masses)
    springs = 2 * identity - np.eye(masses, k=1) - np.eye(masses, k=-1)
    return np.block([[0 * identity, identity], [-stiffness * springs, -damping * identity]])


def common_lyapunov_matrix(systems):
    """Return the P of least trace with P >= I and A'P + PA <= -I for each A, or None."""
    identity = np.eye(len(systems[0]))
    P = cp.Variable(identity.shape, symmetric=True)
    decay = [A.T @ P + P @ A << -identity for A in systems]
    cp.Problem(cp.Minimize(cp.trace(P)), [P >> identity, *decay]).solve(solver="IPM")
    return P.value


def main():
    found = {}
    for stiffest in (1.5, 4.0):
        P = found[stiffest] = common_lyapunov_matrix([dynamics(1.0), dynamics(stiffest)])
        if P is None:
            verdict = "no quadratic Lyapunov function exists"
        else:
            verdict = f"stable, by a P of condition number {np.linalg.cond(P):.1f}"
        print(f"stiffness from 1 to {stiffest}: {verdict}")
    return found


if __name__ == "__main__":
    main()
