cimport cython

from ipm_backends.conic.route cimport solve_conic
from ipm_backends.engine.driver cimport Guard
from ipm_backends.engine.run cimport Run
from ipm_backends.runtime.budget cimport Budget


cpdef object run_route(problem, options, start=*)
cpdef bint is_tiny(problem) except -1
cdef object _guarded(problem, start, Run run)


@cython.locals(fields=dict)
cdef _complete(result, Run run)
cdef object _route_warm(problem, earlier, Run run)
cdef object _route(problem, start, Run run)
cdef _take(str form, str method, Run run)
cdef object _route_cones(problem, start, Run run)
