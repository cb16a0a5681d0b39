from collections.abc import Callable

from ..core.arrays import Vector
from ..engine.loop import Trial
from ..engine.tolerances import Errors
from .claims import Claims
from .path import ConicPath
from .problem import ConeProgram
from .reductions.chain import Chain, Triple

LEANING: float

class ConicTrial(Trial):
    passed: Vector | None
    nearest: Vector
    along_a_ray: Vector | None
    least_error: float
    least_residual: float
    least_gap: float
    unbalanced: bool
    def __init__(self, path: ConicPath, claims: Claims, chain: Chain, steps: str) -> None: ...
    def watch(
        self, most_steps: float, objection: Callable[[ConeProgram], str] | None = None
    ) -> None: ...
    def solution(self, flat: Vector | None = None) -> tuple[Triple, Errors]: ...
    def own_point(self, flat: Vector) -> Triple: ...
