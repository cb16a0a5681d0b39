from ..core.arrays import Vector
from ..engine.tolerances import Errors
from .certificates import Certificates
from .newton.equations import Equations
from .path import ConicPath
from .problem import ConeProgram
from .reductions.chain import Triple
from .reductions.domain import Domain
from .reductions.residue import WithoutResidue
from .reductions.scaling import Scaling

class Check:
    problem: ConeProgram
    scaling: Scaling
    equations: Equations
    objective_floor: float
    tol: float
    clean: WithoutResidue
    domain: Domain
    allowance: Vector
    certificates: Certificates
    def __init__(
        self, given: ConeProgram, scaling: Scaling | None, tol: float, earlier: Check | None = None
    ) -> None: ...
    def unmet_columns(self, point: Triple) -> list[int]: ...
    def errors(self, point: Triple, objective_floor: float | None = None) -> Errors: ...
    def errors_before_rounding(
        self, point: Triple, residual: Vector, gap: float, slack: float
    ) -> Errors: ...

def path_errors(path: ConicPath) -> Errors: ...
def hides_violations(problem: ConeProgram, point: Vector) -> bool: ...
