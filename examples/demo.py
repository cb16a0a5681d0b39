"""Schedule a power grid through CVXPY beside SCS and ECOS, then price a Pyomo model."""

import cvxpy as cp
import numpy as np
import pyomo_shadow_prices

import ipm_backends as ipm


def dispatch_model(hours, zones):
    """Return the cheapest schedule of plants, wind, batteries and lines, on synthetic data.

    Power is in GW, energy in GWh, and money in thousands of euros.
    """
    rng = np.random.default_rng(0)
    # Each zone has a base-load, a mid-merit and a peaking plant, twice over.
    kind = np.tile([0, 1, 2], 2 * zones)
    plants = kind.size
    capacity = (np.array([0.9, 0.6, 0.4])[kind] * rng.uniform(0.7, 1.3, plants))[:, None]
    price = np.array([25, 60, 140])[kind] * rng.uniform(0.8, 1.2, plants)
    ramp = np.array([0.05, 0.3, 1.0])[kind, None] * capacity
    located = np.repeat(np.eye(zones), 6, axis=1)
    ring = np.roll(np.eye(zones), 1, axis=0) - np.eye(zones)

    daily = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(hours) - 9) / 24)
    demand = rng.uniform(2.2, 3.6, (zones, 1)) * daily * rng.normal(1, 0.02, (zones, hours))
    weather = np.cumsum(rng.normal(0, 0.3, (zones, hours)), axis=1)
    wind_available = 1.5 / (1 + np.exp(-weather))

    output = cp.Variable((plants, hours), nonneg=True)
    wind, shed, charge, discharge = (cp.Variable((zones, hours), nonneg=True) for _ in range(4))
    stored = cp.Variable((zones, hours + 1), nonneg=True)
    flow = cp.Variable((zones, hours))
    change = cp.diff(output, axis=1)
    constraints = [
        located @ output + wind + discharge - charge + ring @ flow + shed == demand,
        output <= capacity,
        change <= ramp,
        change >= -ramp,
        wind <= wind_available,
        flow <= 0.5,
        flow >= -0.5,
        cp.diff(stored, axis=1) == 0.93 * charge - discharge / 0.93,
        stored[:, 0] == stored[:, -1],
        stored <= 1.2,
        charge + discharge <= 0.3,
    ]
    cost = cp.sum(price @ output) + 2 * cp.sum(discharge) + 3000 * cp.sum(shed)
    return cp.Problem(cp.Minimize(cost), constraints)


def main(hours=72, zones=8):
    problem = dispatch_model(hours, zones)
    variables = sum(variable.size for variable in problem.variables())
    print(f"CVXPY: dispatch of {zones} grid zones over {hours} hours, {variables:,} variables\n")
    comparison = ipm.compare(problem, ["IPM_SELFREG", "SCS", "ECOS"])
    print(comparison, end="\n\n")
    pyomo_shadow_prices.main()
    return comparison


if __name__ == "__main__":
    main()
