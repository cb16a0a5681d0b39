from enum import IntEnum

from ..problems.arrays import Indices, Vector
from .analysis import Analysis
from .solve_plan import SolvePlan

class Job(IntEnum):
    FORWARD = 0
    FORWARD_APART = 1
    MERGE = 2
    BACKWARD = 3
    FORWARD_TRIANGLE = 4
    FORWARD_BELOW = 5
    BACKWARD_BELOW = 6
    BACKWARD_TRIANGLE = 7

class Panels:
    n: int
    count: int
    tallest: int
    L: Vector
    D: Vector
    mass: Vector
    shift: float
    boost: float
    def __init__(self, analysis: Analysis, sign: Vector) -> None: ...
    def workspace(self) -> tuple[Indices, Vector]: ...
    def load(self, diagonal: Vector, slot: Indices, values: Vector) -> None: ...
    def rewind(self) -> None: ...
    def run(self, tasks: Indices, integers: Indices, reals: Vector) -> None: ...
    def run_solve(self, plan: SolvePlan, side: Vector, apart: Vector, scratch: Vector) -> None: ...
    def solve(self, sides: Vector) -> None: ...
