"""The homogeneous path in double-double, for small problems that double precision cannot solve."""
