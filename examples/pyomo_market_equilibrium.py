"""A market equilibrium in Pyomo: prices and shipments at which nobody gains by trading more.

A tariff on the value of goods leaves no objective that the market optimises, so the model is
stated as complementarity conditions.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import ipm_backends  # noqa: F401  (registers the solvers)

# cost of the first tonne, its rise with each tonne made, and capacity
MILLS = {"inland": (20, 0.10, 260), "overseas": (12, 0.04, 500)}
# tonnes bought at price 0, and their fall with each unit of price
TOWNS = {"port": (400, 4), "capital": (600, 5), "hills": (150, 2)}
FREIGHT = {
    "inland": {"port": 9, "capital": 4, "hills": 3},
    "overseas": {"port": 5, "capital": 10, "hills": 18},
}


def market():
    m = pyo.ConcreteModel()
    m.tariff = pyo.Param(list(MILLS), initialize=0, mutable=True)
    m.output, m.mill_price = pyo.Var(list(MILLS)), pyo.Var(list(MILLS))
    m.price, m.shipped = pyo.Var(list(TOWNS)), pyo.Var(list(MILLS), list(TOWNS))

    def production(m, i):
        # A mill idles if its cost exceeds its price, and runs flat out if it is below.
        first, rise, capacity = MILLS[i]
        loss = first + rise * m.output[i] - m.mill_price[i]
        return complements(pyo.inequality(0, m.output[i], capacity), loss)

    def trade(m, i, j):
        # No route makes a profit, and one that makes a loss is not used.
        delivered = (1 + m.tariff[i]) * m.mill_price[i] + FREIGHT[i][j]
        return complements(m.shipped[i, j] >= 0, delivered >= m.price[j])

    def demand(m, j):
        # Supply covers demand, and a surplus brings the price to zero.
        most, fall = TOWNS[j]
        return complements(m.price[j] >= 0, sum(m.shipped[:, j]) >= most - fall * m.price[j])

    m.production = Complementarity(list(MILLS), rule=production)
    m.trade = Complementarity(list(MILLS), list(TOWNS), rule=trade)
    m.demand = Complementarity(list(TOWNS), rule=demand)
    m.balance = pyo.Constraint(list(MILLS), rule=lambda m, i: m.output[i] == sum(m.shipped[i, :]))
    return m


def main():
    m = market()
    for tariff in (0, 0.25):
        m.tariff["overseas"] = tariff
        pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(m))
        print(f"Tariff of {tariff:.0%}")
        for j in TOWNS:
            sources = ", ".join(f"{abs(m.shipped[i, j].value):5.1f} t {i}" for i in MILLS)
            print(f"  {j:8} pays {m.price[j].value:5.2f} for {sources}")


if __name__ == "__main__":
    main()
