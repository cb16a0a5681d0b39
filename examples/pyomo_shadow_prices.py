"""Electricity prices as shadow prices: a day's dispatch in two zones, written in Pyomo.

The dual of a zone's balance is the cost of one more MWh there. The two prices part when the
line between the zones is full.
"""

import pyomo.environ as pyo

import ipm_backends  # noqa: F401  (registers the solvers)

# zone, capacity in MW, cost of the first MWh, rise of that cost with each MW
PLANTS = {
    "hydro": ("north", 500, 8, 0.01),
    "biomass": ("north", 300, 30, 0.04),
    "gas": ("south", 600, 55, 0.05),
    "peaker": ("south", 300, 120, 0.2),
}
DEMAND = {
    "night": {"north": 180, "south": 220},
    "morning": {"north": 280, "south": 560},
    "midday": {"north": 250, "south": 280},
    "evening": {"north": 340, "south": 980},
}
LINE_MW = 300
HOURS = 6


def build_model():
    """Return the dispatch that meets demand at the least cost per hour, summed over periods."""
    m = pyo.ConcreteModel()
    m.output = pyo.Var(list(DEMAND), list(PLANTS), bounds=lambda m, t, p: (0, PLANTS[p][1]))
    m.southward = pyo.Var(list(DEMAND), bounds=(-LINE_MW, LINE_MW))

    @m.Constraint(list(DEMAND), ["north", "south"])
    def balance(m, t, zone):
        local = sum(m.output[t, p] for p in PLANTS if PLANTS[p][0] == zone)
        imported = m.southward[t] if zone == "south" else -m.southward[t]
        return local + imported == DEMAND[t][zone]

    m.cost = pyo.Objective(
        expr=sum(
            first * m.output[t, p] + rise / 2 * m.output[t, p] ** 2
            for t in DEMAND
            for p, (_, _, first, rise) in PLANTS.items()
        )
    )
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def main():
    m = build_model()
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm_selfreg").solve(m))
    print(f"Cheapest dispatch: {HOURS * pyo.value(m.cost):,.0f} EUR a day")
    print("Shadow prices in EUR/MWh")
    print(f"{'period':<10}{'north':>8}{'south':>8}{'line':>8}{'flow, MW':>10}")
    for t in DEMAND:
        north, south = (m.dual[m.balance[t, zone]] for zone in ("north", "south"))
        line = abs(m.rc[m.southward[t]])
        print(f"{t:<10}{north:8.2f}{south:8.2f}{line:8.2f}{m.southward[t].value:10.0f}")


if __name__ == "__main__":
    main()
