"""Cone programs with integer variables: outer approximation, and branching where that is weak."""
