"""Learn how strongly to penalise each feature of a lasso, by gradient on a validation set."""

import cvxpy as cp
import numpy as np

import ipm_backends as ipm

rng = np.random.default_rng(0)
truth = np.r_[2.0, -1.5, 1.0, np.zeros(9)]
train, valid = rng.standard_normal((20, 12)), rng.standard_normal((200, 12))
y_train, y_valid = (X @ truth + 0.5 * rng.standard_normal(len(X)) for X in (train, valid))

w, penalty = cp.Variable(12), cp.Parameter(12, nonneg=True)
fit = cp.Problem(cp.Minimize(cp.sum_squares(train @ w - y_train) + penalty @ cp.abs(w)))

logs = np.zeros(12)  # of the penalties, which so stay positive
for step in range(41):
    penalty.value = np.exp(logs)
    fit.solve(solver=ipm.IPM)
    misses = valid @ w.value - y_valid
    if step % 10 == 0:
        print(f"step {step:2}: validation error {np.mean(misses**2):.3f}")
    w.gradient = 2 * valid.T @ misses / len(valid)
    ipm.backward(fit)
    logs -= 5 * penalty.gradient * penalty.value

print("weights:", w.value.round(2) + 0)
