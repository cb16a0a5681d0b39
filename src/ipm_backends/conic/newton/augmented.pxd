cimport cython

from ipm_backends.conic.cones.product cimport ConeProduct
from ipm_backends.conic.newton.accuracy cimport Proximal
from ipm_backends.conic.newton.pattern cimport Pattern
from ipm_backends.core.raw cimport Csr
from ipm_backends.linalg.ldl cimport LDL
from ipm_backends.runtime.budget cimport Budget
from ipm_backends.runtime.team cimport Team


@cython.final
cdef class AugmentedSystem:
    cdef readonly Pattern pattern
    cdef readonly list eliminated
    cdef readonly object structured
    cdef Proximal proximal
    cdef ConeProduct cones
    cdef LDL factorisation
    cdef Team team
    cdef list held
    cdef object matrix, curvature
    cdef Csr A
    cdef double* store
    cdef double* diagonal
    cdef double* pivots
    cdef double* inverse
    cdef double* work

    cdef int lay_out(self, problem, Budget budget, Pattern known) except -1
    cdef bint leave_structure(self) except -1
    cdef int take_values(self, problem, Budget budget) except -1
    cdef int factor(self) except -1
    cdef int write_curved_entries(self) except -1
    cdef object solve(self, const double* side, const double* r, double share)


cdef object copied(const double* entries, Py_ssize_t size)
