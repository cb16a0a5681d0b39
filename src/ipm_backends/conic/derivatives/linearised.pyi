from ...core.arrays import Vector
from ...runtime.budget import Budget
from ..newton.pattern import Pattern
from ..problem import ConeProgram

class Linearised:
    point: Vector
    weak: int
    undecided: list[int]
    astray: bool
    def __init__(self, problem: ConeProgram, budget: Budget, pattern: Pattern | None) -> None: ...
    def settle(self, x: Vector, s: Vector, z: Vector) -> None: ...
    def centre(self, mu: float) -> None: ...
    def solve(self, side: Vector) -> tuple[Vector, bool]: ...
