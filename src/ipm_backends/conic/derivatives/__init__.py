"""How the solution of a cone program moves with its data."""
