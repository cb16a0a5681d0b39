"""Conic models in Pyomo: a cone written as a quadratic, and the cones of `pyomo.kernel`."""

import pyomo.environ as pyo
import pyomo.kernel as pmo

import ipm_backends  # noqa: F401  (registers the solvers)

# east and north in km, deliveries a day
SHOPS = [(0, 0, 3), (10, 1, 2), (8, 9, 4), (1, 7, 2)]


def place_depot():
    """Minimise the distance driven, with the depot at most 3 km from the railway at (0, 3)."""
    m = pyo.ConcreteModel()
    m.east, m.north = pyo.Var(), pyo.Var()
    m.distance = pyo.Var(range(len(SHOPS)), within=pyo.NonNegativeReals)

    @m.Constraint(range(len(SHOPS)))
    def reach(m, i):
        # A second-order cone, because the distance cannot be negative.
        return (m.east - SHOPS[i][0]) ** 2 + (m.north - SHOPS[i][1]) ** 2 <= m.distance[i] ** 2

    m.railway = pyo.Constraint(expr=m.east**2 + (m.north - 3) ** 2 <= 3**2)
    m.driven = pyo.Objective(expr=sum(shop[2] * m.distance[i] for i, shop in enumerate(SHOPS)))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(m))

    print(f"Depot at ({m.east.value:.2f}, {m.north.value:.2f}): {m.driven():.2f} km a day")
    # The dual is per unit of the right side, radius**2, whose slope is 2 * radius.
    print(f"Each km of radius saves {-2 * 3 * m.dual[m.railway]:.2f} km a day at the margin")


def loaded_die(mean=4.5):
    """Find the die of greatest entropy among those with a given mean."""
    faces = range(1, 7)
    m = pmo.block()
    m.p = pmo.variable_dict((k, pmo.variable(lb=0)) for k in faces)
    m.entropy = pmo.variable_dict((k, pmo.variable()) for k in faces)
    # p exp(entropy / p) <= 1 says that entropy <= -p log p.
    m.cones = pmo.block_list(
        pmo.conic.primal_exponential.as_domain(r=1, x1=m.p[k], x2=m.entropy[k]) for k in faces
    )
    m.total = pmo.constraint(sum(m.p.values()) == 1)
    m.mean = pmo.constraint(sum(k * m.p[k] for k in faces) == mean)
    m.objective = pmo.objective(sum(m.entropy.values()), sense=pmo.maximize)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(m))
    print(f"Die with mean {mean}:", " ".join(f"{m.p[k].value:.3f}" for k in faces))


def main():
    place_depot()
    loaded_die()


if __name__ == "__main__":
    main()
