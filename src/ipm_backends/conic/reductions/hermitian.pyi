from ...core.arrays import Vector
from ..problem import ConeProgram
from .chain import Triple

class ComplexBlocks:
    problem: ConeProgram
    def __init__(self, original: ConeProgram) -> None: ...
    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple: ...
