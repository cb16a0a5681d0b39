"""A steel ball pressed on a steel block: contact as an LCP, checked against Hertz's formulas.

Each cell of the surface either touches the ball and carries a pressure, or has a gap and none:

    pressure >= 0,   gap = compliance @ pressure + shape - approach >= 0,   pressure * gap = 0.

The load is given, so the ball's approach is a free variable, whose row balances the forces.
The data are in metres and pascals and span 20 orders of magnitude; no rescaling is needed.
"""

import numpy as np

import ipm_backends as ipm

RADIUS, LOAD, MODULUS = 0.01, 100.0, 1.15e11  # m, N, and the two bodies' contact modulus in Pa
CELLS, WIDTH = 21, 5e-4  # along each side of a square, and that side in m

side = WIDTH / CELLS
ticks = side * (np.arange(CELLS) - (CELLS - 1) / 2)
x, y = (axis.ravel() for axis in np.meshgrid(ticks, ticks))
shape = (x**2 + y**2) / (2 * RADIUS)

# Boussinesq: a force F lowers the surface at distance r by F/(pi E r). Over the loaded cell
# itself, the integral of 1/r is 4 asinh(1) times its side.
distance = np.hypot(x[:, None] - x, y[:, None] - y)
np.fill_diagonal(distance, side / (4 * np.arcsinh(1)))
compliance = side**2 / (np.pi * MODULUS * distance)

# The last row, sum(pressure) = load/area, mirrors the last column, which keeps M monotone.
ones = np.ones((x.size, 1))
M = np.block([[compliance, -ones], [ones.T, 0]])
q = np.append(shape, -LOAD / side**2)
result = ipm.solve(ipm.LCP(M, q, lower=np.append(np.zeros(x.size), -np.inf)))
pressure, approach = result.x[:-1], result.x[-1]

hertz = (3 * LOAD * RADIUS / (4 * MODULUS)) ** (1 / 3)
touching = np.count_nonzero(pressure > 1e-6 * pressure.max())
print(f"{result.status} after {result.iterations} iterations; {touching} of {x.size} cells touch")
print(f"{'':22}{'LCP':>9}{'Hertz':>9}")
print(f"contact radius (um)   {1e6 * side * np.sqrt(touching / np.pi):9.1f}{1e6 * hertz:9.1f}")
print(f"approach (um)         {1e6 * approach:9.3f}{1e6 * hertz**2 / RADIUS:9.3f}")
print(f"peak pressure (MPa)   {pressure.max() / 1e6:9.0f}{1.5e-6 * LOAD / np.pi / hertz**2:9.0f}")
