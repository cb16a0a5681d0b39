"""Fit last year's table of trips to this year's totals, changing it as little as possible.

Change is measured by relative entropy, so each entry is the old one times a factor for its row
and a factor for its column. The duals are the logarithms of those factors.
"""

from math import exp

import pyomo.environ as pyo

import ipm_backends  # noqa: F401  (registers the solvers)

ZONES = ["north", "centre", "south", "harbour"]
OLD = [[120, 340, 60, 0], [210, 900, 260, 80], [40, 410, 300, 150], [0, 90, 110, 70]]
LEAVING = {"north": 600, "centre": 1500, "south": 1100, "harbour": 400}
ARRIVING = {"north": 380, "centre": 1900, "south": 800, "harbour": 520}


def table():
    old = {(i, j): OLD[a][b] for a, i in enumerate(ZONES) for b, j in enumerate(ZONES) if OLD[a][b]}
    m = pyo.ConcreteModel()
    m.trips = pyo.Var(list(old), within=pyo.NonNegativeReals)  # an empty cell stays empty
    m.leaving = pyo.Constraint(ZONES, rule=lambda m, i: sum(m.trips[i, :]) == LEAVING[i])
    m.arriving = pyo.Constraint(ZONES, rule=lambda m, j: sum(m.trips[:, j]) == ARRIVING[j])
    m.change = pyo.Objective(
        expr=sum(x * pyo.log(x / old[cell]) - x + old[cell] for cell, x in m.trips.items())
    )
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def main():
    m = table()
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm_entropy").solve(m))
    print(" " * 8, *(f"{j:>8}" for j in ZONES))
    for i in ZONES:
        cells = (m.trips[i, j].value if (i, j) in m.trips else 0 for j in ZONES)
        print(f"{i:8}", *(f"{trips:8.1f}" for trips in cells))
    print(f"Relative entropy to the old table: {m.change():.2f}")
    growth = exp(m.dual[m.leaving["south"]] + m.dual[m.arriving["harbour"]])
    print(f"By the duals, trips from south to harbour grew by a factor of {growth:.3f}")


if __name__ == "__main__":
    main()
