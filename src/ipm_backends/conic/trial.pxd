cimport cython

from ipm_backends.conic.check cimport Figures
from ipm_backends.conic.claims cimport Claims
from ipm_backends.conic.path cimport ConicPath
from ipm_backends.conic.reductions.chain cimport Chain
from ipm_backends.engine.history cimport Assessment
from ipm_backends.engine.loop cimport Trial
from ipm_backends.engine.progress cimport Progress
from ipm_backends.engine.tolerances cimport Mark, Tolerances


@cython.final
cdef class ConicTrial(Trial):
    cdef readonly object passed, nearest, along_a_ray
    cdef readonly double least_error, least_residual, least_gap
    cdef readonly bint unbalanced
    cdef ConicPath path
    cdef Progress progress
    cdef Claims claims
    cdef Chain chain
    cdef Tolerances tolerances
    cdef tuple last
    cdef object acceptable, heads, objection
    cdef list screened  # the best iterate for each claim that is not yet offered
    cdef double[3] best, measure
    cdef double patience, last_gap, ratio, least_ratio, steps_left, floor, cost, promising, leaning
    cdef double convincing
    cdef int crawling
    cdef bint checking, proven

    cpdef watch(self, double most_steps, objection=*)
    cdef Assessment glance(self)
    cdef Assessment finish(self, flat)
    cdef Mark offer(self, flat)
    cdef bint has_recovered(self) except -1
    cpdef tuple solution(self, flat=*)
    cpdef tuple own_point(self, flat)
    cdef tuple split(self, flat, bint certificate)
    cdef void hold(self, int claim, double error) noexcept
    cdef bint screen_certificates(self) except -1
    cdef bint proves(self, int claim, double defect, double size, double margin) except -1
    cdef tuple certificate(self, claim, flat)
    cdef int note_progress(self, const Figures* errors) except -1
    cdef int change_course(self) except -1
