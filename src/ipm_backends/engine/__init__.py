"""Scale, presolve, iterate, undo, verify."""
