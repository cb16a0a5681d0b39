"""Orderings and the sparse quasi-definite factorisation."""
