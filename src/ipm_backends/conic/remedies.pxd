from ipm_backends.conic.attempts cimport Attempt, ConicSearch, ProgramSearch
from ipm_backends.conic.check cimport hides_violations
from ipm_backends.conic.reductions.chain cimport Chain
from ipm_backends.conic.reductions.kept_rows cimport KeptRows
from ipm_backends.engine.evidence cimport Evidence

# Those that are asked after every solve.
cpdef Attempt first_attempt(KeptRows rows, bint presolve)
cpdef Attempt _boost(ConicSearch search)
cpdef Attempt _keep_far_limits(ProgramSearch search)
cdef bint _may_seek_faces(ConicSearch search) except -1
cpdef Attempt _reduce_nested_faces(ConicSearch search)
cpdef Attempt _take_literally(ConicSearch search)
cpdef Attempt _magnify(ConicSearch search)
cpdef Attempt _more_digits_if_doubted(ConicSearch search)
cdef bint _may_have_lost_a_direction(ConicSearch search) except -1
cpdef Attempt _orthogonalise(ConicSearch search)
cpdef Attempt _seek_feasible_point(ProgramSearch search)
cdef bint _has_only_a_ray(Evidence evidence) except -1
cdef bint _hides_violations(problem, x) except -1
