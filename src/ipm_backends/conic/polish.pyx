"""Steps that improve a point which has already passed the test for optimality."""

from ..core.errors import Stall

from libc.math cimport INFINITY, fabs

cimport numpy as cnp

from ipm_backends.conic.path cimport ConicPath
from ipm_backends.conic.trial cimport ConicTrial
from ipm_backends.core.raw cimport new_reals, peak_of, reals
from ipm_backends.engine.run cimport Run
from ipm_backends.methods.base cimport Method, Move

cnp.import_array()

cdef int MOST_STEPS = 3, MOST_CENTRING = 8
cdef Py_ssize_t CHEAP = 20_000  # entries of an iterate
cdef double SETTLED = 300  # times tol: after a step this short, Newton's next would be negligible
cdef double NOISY = 1.5  # centring keeps the gap, so such a rise is the work of rounding
cdef double CENTRED = 1 - 1e-9  # of the mean product: a target that leaves no product as it is


cpdef polish(ConicPath path, Method method, ConicTrial trial, double floor, Run run):
    """Go on while each new point passes the test too. `floor` is that of the objective."""
    try:
        go_on(path, method, trial, floor, run)
    except Stall:  # the point that has passed still stands
        pass


cdef go_on(ConicPath path, Method method, ConicTrial trial, double floor, Run run):
    cdef double objective, gap, tau, tol = run.tolerances.tol
    # An objective that is tiny, but clearly not zero, is owed its relative accuracy too.
    for _ in range(MOST_STEPS):
        objective, tau = fabs(trial.solution()[1].objective), reals(path.point)[path.cones.tau]
        gap = path.gap / (tau * tau)
        if not (objective < floor and 10 * tol * objective < gap < objective):
            break
        run.check_limits()
        if not take(method.move(path), path, method, trial, run):
            return
    # Off the central path, a point on a curved cone is accurate only to the root of the gap.
    cdef bint curved = path.equations.linear < path.cones.m
    if not (curved and (path.cones.nonsymmetric or path.cones.size <= CHEAP)):
        return
    if method.steps == "fast" and run.options.centres:
        centre(path, method, trial, run)


cdef centre(ConicPath path, Method method, ConicTrial trial, Run run):
    """Take centring steps. Only the last point that passes is of use, so it is checked first."""
    cdef list unchecked = []
    cdef double gap, change, before = INFINITY
    cdef bint last = False
    try:
        while not last:
            run.check_limits()
            move, gap = centring(path), path.gap
            path.advance(move.direction, move.alpha)
            change = max(
                relative_change(path, move.direction, 0, path.cones.n),
                relative_change(path, move.direction, path.cones.n, path.cones.tau),
            )
            assessment = trial.glance()
            last = (
                change < SETTLED * run.tolerances.tol
                or change > before / 2  # the solution is not unique
                or path.gap > NOISY * gap
                or len(unchecked) + 1 == MOST_CENTRING
                or not assessment.done
            )
            unchecked.append(path.point)
            if last:
                assessment = trial.finish(unchecked.pop())
                unchecked = [] if assessment.done else unchecked
            run.record(move, method.proximity(move.w), assessment)
            before = change if move.alpha == 1 else INFINITY
    finally:
        while unchecked and not trial.finish(unchecked.pop()).done:
            pass


cdef bint take(Move move, ConicPath path, Method method, ConicTrial trial, Run run) except -1:
    proximity = method.proximity(move.w)
    path.advance(move.direction, move.alpha)
    assessment = trial.finish(path.point)
    run.record(move, proximity, assessment)
    return assessment.done


cdef Move centring(ConicPath path):
    change = new_reals(path.cones.degree, False)
    cdef const double* now = reals(path.w)
    cdef double* out = reals(change)
    for k in range(path.cones.degree):
        out[k] = CENTRED * (path.gap / path.cones.degree) - now[k]
    d = path.direction(path.right_side(change))
    cdef double alpha = min(1.0, 0.9 * path.cones.longest_step(reals(d), 2))
    for _ in range(10):
        if (w := path.trial(d, alpha)) is not None:
            return Move("centring", d, alpha, w)
        alpha *= 0.7
    raise Stall("no centring step stays inside the cones")


cdef double relative_change(ConicPath path, direction, Py_ssize_t begin, Py_ssize_t end) except? -1:
    """Return how far a step moved a part of the solution. Newton's next would be far shorter."""
    cdef const double* d = path.own(direction)
    cdef const double* point = reals(path.point)
    cdef double most = 0, t = d[path.cones.tau] / point[path.cones.tau]
    for i in range(begin, end):
        most = max(most, fabs(d[i] - t * point[i]))
    return most / (peak_of(point + begin, end - begin) or 1)
