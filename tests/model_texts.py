"""Small models with known optima, in each file format."""

# max 4x + 2y - z + 7; x + y <= 4; 1 <= x - y <= 2; y + z = 3. Optimum 19 at (3, 1, 2).
MPS = """\
* A plan
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  gain
 L  cap
 G  gap
 E  mix
COLUMNS
    x         gain               4.0   cap                1.0
    x         gap                1.0
    y         gain           2.0E+00   cap                1.0
    y         gap               -1.0   mix                1.0
    z         gain              -1.0   mix                1.0
RHS
    rhs       gain              -7.0   cap                4.0
    rhs       gap                1.0   mix                3.0
RANGES
    rng       gap                1.0
BOUNDS
 UP bnd       x                 10.0
 FR bnd       z
ENDATA
"""

# min x^2 + xy + y^2 - 3x - 3y; x + y <= 1. Optimum -2.25 at (0.5, 0.5).
QPS = """\
NAME
ROWS
 N cost
 L sum
COLUMNS
 x cost -3.0 sum 1.0
 y cost -3.0E+00 sum 1.0
RHS
 rhs sum 1.0
QUADOBJ
 x x 2.0
 x y 1.0
 y y 2.0
ENDATA
"""

# min x1 + x2; [x1 1; 1 x2] semidefinite; x1 >= 2. Optimum 2.5 at (2, 0.5).
SDPA = """\
" A hyperbola
2 = m
2 = blocks
{2, -1}
1.0 1.0E+00
0 1 1 2 -1.0
0 2 1 1 2.0
1 1 1 1 1.0
1 2 1 1 1.0
2 1 2 2 1.0
"""

# max 1 - t - <[2 1; 1 2], X>; t >= |(3, 4)|; trace X = 1. Optimum 1 - 5 - 1.
CBF = """\
# A length and an eigenvalue
VER
3

OBJSENSE
MAX

PSDVAR
1
2

VAR
1 1
F 1

CON
4 2
Q 3
L= 1

OBJFCOORD
3
0 0 0 -2.0
0 1 0 -1.0
0 1 1 -2.0

OBJACOORD
1
0 -1.0E+00

OBJBCOORD
1.0

FCOORD
2
3 0 0 0 1.0
3 0 1 1 1.0

ACOORD
1
0 0 1.0

BCOORD
3
1 3.0
2 4.0
3 -1.0
"""

# M = [2 1; 0 2] and q = (-4, 1), so x = (2, 0).
MTX = """\
%%MatrixMarket matrix coordinate real general
% The last column is q
2 3 5
1 1 2.0
1 2 1.0
2 2 2.0E+00
1 3 -4.0
2 3 1.0
"""

# The plan above, less (z - 2)^2, with an ellipse that does not bind. Optimum 19 at (3, 1, 2).
LP = """\
\\ A plan
Maximize
 gain: 4 x + 2.0E+00 y + 3 z
   + [ - 2 z ^ 2 ] / 2 + 3
Subject To
 cap: x + y <= 4
 gap: 1 <= x - y <= 2
 mix: y + z = 3
 disc: [ x ^ 2 + x * y + y ^ 2 ] <= 25
Bounds
 x <= 10.0
 z free
End
"""

# min t - 3a - 4b; a^2 + b^2 <= 1; t >= |(u, v)|; u = 5; v = 12. Optimum 13 - 5.
CONIC = """\
*SENSE:Minimize
NAME
ROWS
 N cost
 L disc
COLUMNS
 a cost -3.0E+00
 b cost -4.0
 t cost 1.0
RHS
 rhs disc 1.0
BOUNDS
 FX bnd u 5.0
 FX bnd v 12.0
QCMATRIX disc
 a a 1.0
 b b 1.0
CSECTION length 0.0 QUAD
 t
 u
 v
ENDATA
"""

TEXTS = {"a.mps": MPS, "b.qps": QPS, "c.dat-s": SDPA, "d.cbf": CBF, "e.mtx": MTX}
TEXTS |= {"f.lp": LP, "g.mps": CONIC}
OPTIMA = {
    "a.mps": 19,
    "b.qps": -2.25,
    "c.dat-s": 2.5,
    "d.cbf": -5,
    "e.mtx": 0,
    "f.lp": 19,
    "g.mps": 8,
}


def saved(folder, name, content=None):
    """Write text or bytes, by default the model of this name, and return the path."""
    content = TEXTS[name] if content is None else content
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


# The optimum is 20, at (4, 0). The relaxation's is 21, at (3, 1.5).
KNAPSACK = """Maximize
 5 x + 4 y
Subject To
 wood: 6 x + 4 y <= 24
 hours: x + 2 y <= 6
General
 x y
End
"""
