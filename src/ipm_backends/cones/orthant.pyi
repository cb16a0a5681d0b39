from ..problems.arrays import Vector
from .base import Layout
from .compiled import CompiledCone

class Orthant(CompiledCone):
    row: int
    def __init__(self, layout: Layout, row: int, size: int) -> None: ...
    def diagonal(self, out: Vector) -> None: ...
