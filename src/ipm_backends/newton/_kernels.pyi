from collections.abc import Callable

from ..problems.arrays import Indices, Vector
from ..problems.cone_program import ConeProgram

class FoldedSolver:
    def __init__(
        self,
        substitute: Callable[[Vector], None],
        source: Indices,
        row: Indices,
        column: Indices,
        coefficient: Vector,
    ) -> None: ...
    def fold(self, diagonal: Vector) -> None: ...
    def solve(self, d: Vector) -> None: ...

def scale_blocks(
    scalings: Vector, scaling_at: Indices, sizes: Indices, columns: Vector, out: Vector
) -> None: ...

class Equations:
    def __init__(self, problem: ConeProgram) -> None: ...
    def apply(self, v: Vector) -> Vector: ...
    def measure(self, v: Vector) -> tuple[Vector, Vector, float]: ...

def summarise(
    point: Vector, residual: Vector, size: Vector, floor: Vector, begin: int, end: int
) -> tuple[float, float, float, float, float]: ...
def error_weights(
    point: Vector, residual: Vector, size: Vector, n: int, floor: float, gap: float, forcing: float
) -> Vector: ...
def split_error(
    error: Vector, weight: Vector, d: Vector, point: Vector, t: float, sign: Vector, proximal: float
) -> tuple[float, float, float]: ...
