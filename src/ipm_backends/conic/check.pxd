cimport cython

from ipm_backends.conic.newton.equations cimport Equations, Measured
from ipm_backends.conic.reductions.scaling cimport Scaling


cdef struct Figures:  # Errors, as numbers: the primal, the dual and the gap's
    double objective
    double[3] each
    double[3] overall


cdef Figures optimality_errors(
    Equations equations, const double* flat, const Measured* at, const double* floor,
    double objective_floor,
) except *
cdef object as_errors(const Figures* figures)


@cython.final
cdef class Check:
    cdef readonly object problem
    cdef readonly Scaling scaling
    cdef readonly Equations equations
    cdef readonly double objective_floor, tol
    cdef object given, floor, plain, known_clean, known_domain, known_allowance, known_certificates

    cdef object flat(self, point)
    cdef object with_plain_violations(self, Figures figures, const Measured* at)
    cpdef list unmet_columns(self, point)
    cpdef object errors(self, point, objective_floor=*)


cpdef bint hides_violations(problem, point) except -1
