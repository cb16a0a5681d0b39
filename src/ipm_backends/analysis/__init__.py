"""Tools above the solvers."""
