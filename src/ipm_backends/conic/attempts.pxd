cimport cython

from ipm_backends.conic.check cimport Check
from ipm_backends.conic.claims cimport Claims
from ipm_backends.conic.path cimport HomogeneousPath
from ipm_backends.conic.polish cimport polish
from ipm_backends.conic.reductions.chain cimport Chain
from ipm_backends.conic.reductions.kept_rows cimport KeptRows
from ipm_backends.conic.reductions.scaling cimport Scaling, find_scaling
from ipm_backends.conic.trial cimport ConicTrial
from ipm_backends.conic.warm_start cimport Memory
from ipm_backends.engine.driver cimport Search
from ipm_backends.engine.evidence cimport Evidence
from ipm_backends.engine.loop cimport iterate
from ipm_backends.engine.run cimport Run
from ipm_backends.methods.base cimport Method
from ipm_backends.runtime.budget cimport Budget


@cython.final
cdef class Attempt:
    cdef readonly KeptRows rows
    cdef readonly Chain units
    cdef readonly str start, scaling
    cdef readonly bint presolve, careful
    cdef readonly object nudge


cdef class ProgramSearch(Search):
    cdef readonly Run run
    cdef readonly KeptRows rows
    cdef readonly list made
    cdef readonly Attempt last
    cdef object _again

    cpdef make(self, attempt)
    cpdef follow(self, Attempt attempt)


cdef class ConicSearch(ProgramSearch):
    cdef readonly Memory memory
    cdef readonly Claims claims
    cdef readonly HomogeneousPath path
    cdef readonly ConicTrial trial
    cdef readonly Attempt closest
    cdef readonly tuple first_solution
    cdef readonly bint sought_faces
    cdef Method _method
    cdef Chain _chain
    cdef double _least_error

    cpdef make(self, attempt)
    cpdef follow(self, Attempt attempt)

    @cython.locals(scaling=Scaling, spare=HomogeneousPath, path=HomogeneousPath)
    cdef _begin(self, Attempt attempt, bint first)
    cdef bint _start_at(self, point) except -1


cpdef Chain reduced(Check check, bint presolve, Budget budget)
