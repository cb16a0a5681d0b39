"""Facial reduction, for programs with no strictly feasible point or no strictly feasible dual.

    primal   y in the dual cone, with A'y = 0 and b'y <= 0: every feasible s is orthogonal to y
    dual     -Ad in the cone, with Pd = 0 and c'd <= 0: every feasible z is orthogonal to Ad

Such a reducing certificate exposes a face. `_signs` reads one from the data, `auxiliary` computes
one, `restriction` applies it, `descent` repeats that, and `answers` solves what is left.
"""
