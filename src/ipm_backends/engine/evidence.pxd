cimport cython

from ipm_backends.engine.run cimport Run
from ipm_backends.engine.tolerances cimport Mark, Tolerances

cdef int _ACCEPTED, _PROVEN
cdef dict _BLANK_RESULT


@cython.final
cdef class Answer:
    cdef readonly double objective
    cdef readonly object x, s, z, residuals, certificate, remark, proof


@cython.final
cdef class _Candidate:
    cdef readonly Mark mark
    cdef int attempt
    cdef object _lazy
    cdef Answer _found

    cdef Answer answer(self)
    cdef bint beats(self, _Candidate old) noexcept


@cython.final
cdef class Evidence:
    cdef readonly Tolerances tolerances
    cdef Run _run
    cdef dict _reasons, _best
    cdef double _first_rough
    cdef bint _distrusted

    cpdef Mark offer_point(self, errors, answer, str claim=*, bint finished=*)

    @cython.locals(best=_Candidate)
    cpdef distrust(self)

    @cython.locals(old=_Candidate, kept=Mark)
    cdef Mark _keep(self, str claim, Mark mark, answer, bint finished)
    cdef bint _has_run_out(self, _Candidate new, _Candidate old) except -1

    @cython.locals(best=_Candidate)
    cpdef int grade(self, str claim) except -1
    cpdef bint holds(self, str claim) except -1

    @cython.locals(best=_Candidate)
    cpdef Answer answer(self, str claim)
    cpdef str verdict(self)
    cpdef object result(self, stop, bint doubted=*)

    @cython.locals(point=_Candidate)
    cdef str _reason(self, str status, stop)


cdef object _result(str status, str reason, str claim, Answer answer)
