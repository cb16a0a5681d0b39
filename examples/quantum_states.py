"""Two questions from quantum information, each with a closed form to compare with."""

import cvxpy as cp
import numpy as np

import ipm_backends as ipm

rng = np.random.default_rng(0)

# The least energy of a chain of six spins: a Hermitian variable of order 64.
pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
spins = 6


def acting_on(site, operator):
    return np.kron(np.kron(np.eye(2**site), operator), np.eye(2**spins // 2**site // len(operator)))


H = sum(acting_on(site, np.kron(p, p)) for site in range(spins - 1) for p in pauli)
H = H + sum(acting_on(site, np.tensordot(rng.normal(size=3), pauli, 1)) for site in range(spins))
rho = cp.Variable(H.shape, hermitian=True)
energy = cp.Problem(
    cp.Minimize(cp.real(cp.trace(H @ rho))), [rho >> 0, cp.real(cp.trace(rho)) == 1]
)
energy.solve(solver=ipm.IPM)
print(f"ground energy {energy.value:.8f}; the least eigenvalue is {np.linalg.eigvalsh(H)[0]:.8f}")

# Telling two states apart with no error at all. The zero probabilities leave no interior.
a, b = (v / np.linalg.norm(v) for v in rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3)))
says_a, says_b = (cp.Variable((3, 3), hermitian=True) for _ in range(2))


def chance(outcome, state):
    return cp.real(state.conj() @ outcome @ state)


measurement = [says_a >> 0, says_b >> 0, says_a + says_b << np.eye(3)]
no_errors = [chance(says_a, b) == 0, chance(says_b, a) == 0]
success = (chance(says_a, a) + chance(says_b, b)) / 2
telling = cp.Problem(cp.Maximize(success), measurement + no_errors)
telling.solve(solver=ipm.IPM)
print(f"success {telling.value:.8f}; one minus the overlap is {1 - abs(a.conj() @ b):.8f}")
print(telling.solver_stats.extra_stats.reason)
