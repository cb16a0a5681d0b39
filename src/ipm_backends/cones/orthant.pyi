from ..problems.arrays import Vector
from .base import Cone, Layout

class Orthant(Cone):
    row: int
    def __init__(self, layout: Layout, row: int, size: int) -> None: ...
    def diagonal(self, out: Vector) -> None: ...
