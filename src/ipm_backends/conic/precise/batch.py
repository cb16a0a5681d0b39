"""What a batch of cones offers to the double-double path.

Each cone has a scaling T, with ds~ = T ds and dz = T'dz~, and Newton's equation is ds~ + dz~ = g.
Only T needs the extra digits. The scaled s~ and z~ are near each other and well inside the cone,
so everything that a method asks about a direction is answered in double precision.
"""

from __future__ import annotations

from collections.abc import Callable

from ...core.arrays import Indices, Mask, Vector
from ...core.errors import Stall
from ...linalg.twofold import Twofold

Side = Callable[[Vector], Vector]  # takes a change of each product to its g


class Batch:
    """Cones of one kind and size. Each array has a row for each cone.

    rows: their rows in A.
    degree: the number of products of each.
    s, z, w: the scaled iterate, and its products.
    """

    s: Vector
    z: Vector
    w: Vector

    def __init__(self, rows: Indices, degree: int) -> None:
        self.rows, self.degree = rows, degree

    def unit(self) -> tuple[Vector, Vector]:
        """Return an s and a z at which every product is 1."""
        raise NotImplementedError

    def scale(self, s: Twofold, z: Twofold) -> None:
        """Take up an iterate, which is near the last one."""
        raise NotImplementedError

    def forward(self, v: Twofold) -> Twofold:
        """Return T v. The axis before the cones' lists several v."""
        raise NotImplementedError

    def backward(self, v: Twofold) -> Twofold:
        """Return T'v."""
        raise NotImplementedError

    def spectral(self, values: Vector) -> Vector:
        """Return the g that asks each product to change by its value."""
        raise NotImplementedError

    def second_order(self, ds: Vector, dz: Vector) -> Vector:
        """Return the g of the part of the products that is quadratic in a direction."""
        raise NotImplementedError

    def second_order_ratio(self, ds: Vector, dz: Vector) -> float:
        """Return the largest eigenvalue of that part, relative to the products."""
        raise NotImplementedError

    def longest_step(self, ds: Vector, dz: Vector, cap: float) -> float:
        """Return the step at which the boundary is reached, or `cap` if that is less."""
        raise NotImplementedError

    def trial(self, ds: Vector, dz: Vector) -> Vector | None:
        """Return the products after a whole step, or None if the point is outside."""
        raise NotImplementedError

    def products(self, ds: Vector, dz: Vector) -> tuple[Vector, Side]:
        """Return the products after a step that may leave the cone, and their `spectral`."""
        raise NotImplementedError


def require_positive(*values: Vector | Mask) -> None:
    """Raise Stall unless all these are, which they would be inside the cones."""
    if not all((one > 0).all() for one in values):
        raise Stall("rounding put the iterate on the boundary of its cone")


def step_for(least: float, cap: float) -> float:
    """Return where 1 + step * least reaches zero, or `cap` if that is less."""
    return -1 / least if least * cap < -1 else cap
