from ..problems.arrays import Vector
from ..problems.team import Team

def least_eigenvalue(matrices: Vector, scales: Vector, team: Team) -> float: ...
