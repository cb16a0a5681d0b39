"""Compare the transforms of the Ai-Zhang method on LPs, as the thesis does.

Each run starts on the central path and takes the published greedy steps.
"""

import numpy as np

import ipm_backends as ipm


def central_lp(n, rng):
    """Return a random LP, and a start at which every product x_i s_i is 1."""
    A, y = rng.standard_normal((n // 2, n)), rng.standard_normal(n // 2)
    x = rng.uniform(0.5, 2, n)
    return ipm.StandardLP(A.T @ y + 1 / x, A, A @ x), (x, y)


def main(sizes=(10, 50, 100)):
    rng = np.random.default_rng(0)
    problems = [central_lp(n, rng) for n in sizes]
    transforms = {name: ipm.Transform(name) for name in ipm.Transform.names}
    transforms["own phi: log t"] = ipm.Transform(phi=np.log)
    transforms["own p, in pieces"] = ipm.Transform(
        p=[(1, lambda t: 1 / t - t), (np.inf, lambda t: 2 * (1 - t))]
    )

    print(f"{'iterations at n =':18}", *(f"{n:4}" for n in sizes), " conditions of the proof")
    for name, transform in transforms.items():
        results = [
            ipm.solve(lp, "aizhang", start, steps="paper", transform=transform)
            for lp, start in problems
        ]
        counts = [f"{r.iterations:4}" if r.status == "optimal" else r.status for r in results]
        conditions = ipm.check_transform(transform).conditions
        failed = ", ".join(condition for condition, holds in conditions.items() if not holds)
        print(f"{name:18}", *counts, f" fails {failed}" if failed else " all met")


if __name__ == "__main__":
    main()
