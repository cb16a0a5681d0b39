"""Exponential and power cones, with Dahl and Andersen's primal-dual scaling. See base.Cone.

They have no Jordan algebra. Each adds mu = s'z/3 three times to the products, and a right side
is the g of ds + H dz = g. With F the dual barrier, the *shadows* are s~ = -F'(z) and the z~ with
-F'(z~) = s. H maps z to s and z~ to s~. On the central path that leaves H open, and H = mu F''.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt

cimport cython
cimport numpy as cnp

from ipm_backends.conic.cones.base cimport Cone, smoothed
from ipm_backends.core.raw cimport room, room_for_ints, room_for_reals

cnp.import_array()

# Of the neighbourhood of each cone's own central path.
cdef double USUAL_WIDTH = 10, NARROW_WIDTH = 3
cdef double NEAR_EDGE = 2e-4  # of a step: how closely the boundary is found
cdef int EDGE_TRIALS = 400  # enough halvings for any step that is not zero
cdef int SMOOTHING_STEPS = 200
cdef double NEAR_SMOOTH = 10, SMOOTH_ENOUGH = 0.2, SHARP_ENOUGH = 1e-3  # Newton's decrements

include "barrier.pxi"


@cython.final
cdef class Nonsymmetric(Cone):
    """Rows enter the Newton system times T, which `scalings` holds by rows.

    A trial point is vetoed where mu s~'z~/3, which is 1 at the centre, exceeds `width`.
    """

    cdef double width, enough
    cdef bint primal_dual
    cdef const double* point
    cdef double* exponent
    cdef State* state

    def __init__(self, layout, int row, int exponentials, powers):
        Cone.__init__(self, layout, row)
        cdef int k
        self.count, self.longest_short = exponentials + len(powers), 3
        self.degree, self.width, self.primal_dual = 3 * self.count, USUAL_WIDTH, True
        self.z, self.s, self.enough = self.z + row, self.s + row, SMOOTH_ENOUGH
        self.exponent = room_for_reals(self.held, self.count, False)
        self.start = room_for_ints(self.held, 2 * self.count, False)
        self.size = self.start + self.count
        for k in range(self.count):
            self.start[k], self.size[k] = row + 3 * k, 3
            self.exponent[k] = 0 if k < exponentials else powers[k - exponentials]
        self.scalings = room_for_reals(self.held, 9 * <Py_ssize_t>self.count, False)
        self.state = <State*>room(self.held, self.count * sizeof(State), False)

    cdef void take_more_care(self) noexcept:
        self.width, self.primal_dual = NARROW_WIDTH, False

    cdef void sharpen(self) noexcept:
        self.enough, self.primal_dual = SHARP_ENOUGH, False

    cdef int unit(self, double* point) except -1:
        cdef Barrier f
        cdef double* z
        cdef int k
        for k in range(self.count):
            z = &point[self.z + 3 * k]
            centre(self.exponent[k], z)
            primal_shadow(self.exponent[k], z, &f, &point[self.s + 3 * k])
        return 0

    cdef int smooth(self, double* point, double mu) except -1:
        cdef int k
        for k in range(self.count):
            smooth(
                self.exponent[k], point + self.s + 3 * k, point + self.z + 3 * k, mu, self.enough
            )
        return 0

    cdef bint scale(self, double* point, double* trace, double* w) except -1:
        cdef const double* s
        cdef const double* z
        cdef State* state
        cdef double mu
        cdef int k
        self.point = point
        for k in range(self.count):
            s, z, state = &point[self.s + 3 * k], &point[self.z + 3 * k], self.state + k
            mu = dot(s, z) / 3
            if not (mu > 0 and interior(self.exponent[k], s, z)):
                return False
            put(&w[self.w + 3 * k], mu, mu, mu)
            put(&trace[self.row + 3 * k], z[0], z[1], z[2])
            primal_shadow(self.exponent[k], z, &state.f, state.shadow)
            hessian_root(z, state)
        return True

    cdef int diagonal(self, double* out) except -1:
        cdef const double* s
        cdef const double* z
        cdef double* rows
        cdef int k
        for k in range(self.count):
            put(out + self.row + 3 * k, 1, 1, 1)
            s, z = &self.point[self.s + 3 * k], &self.point[self.z + 3 * k]
            rows = &self.scalings[9 * k]
            if not (
                self.primal_dual
                and primal_dual_scaling(self.exponent[k], s, z, self.state + k, rows)
            ):
                dual_scaling(dot(s, z) / 3, self.state + k, rows)
        return 0

    cdef int spectral(self, const double* values, double* r) except -1:
        cdef const double* s
        cdef double target
        cdef int k, i
        for k in range(self.count):
            if values[self.w + 3 * k] != 0:
                s = &self.point[self.s + 3 * k]
                target = dot(s, &self.point[self.z + 3 * k]) / 3 + values[self.w + 3 * k]
                for i in range(3):
                    r[self.row + 3 * k + i] = target * self.state[k].shadow[i] - s[i]
        return 0

    cdef int trial_spectral(self, const double* values, double* r) except -1:
        cdef int k, i
        for k in range(self.count):
            for i in range(3):
                r[self.row + 3 * k + i] = values[self.w + 3 * k] * self.state[k].shadow[i]
        return 0

    cdef int second_order(self, const double* d, double* r) except -1:
        """The third-order correction, -F'''[dz, F''^-1 ds]/2."""
        cdef double b[3]
        cdef double third[3]
        cdef const double* a
        cdef const double* z
        cdef double* out
        cdef Barrier* f
        cdef double bend_a, bend_b, rise_a, rise_b, psi
        cdef int k, i, part
        for k in range(self.count):
            a, z, f = &d[self.z + 3 * k], &self.point[self.z + 3 * k], &self.state[k].f
            put(b, d[self.s + 3 * k], d[self.s + 3 * k + 1], d[self.s + 3 * k + 2])
            forward(self.state[k].root, b)
            backward(self.state[k].root, b)
            if self.exponent[k] == 0:
                exp_third(z, a, b, third)
            else:
                power_third(self.exponent[k], f, a, b, third)
            out, bend_a, bend_b = &r[self.row + 3 * k], dot(f.bend, a), dot(f.bend, b)
            for i in range(3):
                out[i] = f.logs[i] * a[i] * b[i] / (z[i] * z[i] * z[i]) if f.logs[i] else 0
            for part in range(f.parts):
                psi = f.psi[part]
                rise_a, rise_b = dot(f.gradient[part], a) / psi, dot(f.gradient[part], b) / psi
                for i in range(3):
                    out[i] += (
                        third[i] + f.curvature * f.bend[i] * (bend_a * rise_b + bend_b * rise_a)
                        + f.gradient[part][i]
                        * (f.curvature * bend_a * bend_b / psi + 2 * rise_a * rise_b)
                    ) / (2 * psi)
        return 0

    cdef double second_order_ratio(self, const double* d) except? -1:
        cdef double ratio = -INFINITY
        cdef Py_ssize_t at
        for at in range(0, self.degree, 3):
            ratio = max(
                ratio,
                dot(&d[self.s + at], &d[self.z + at])
                / dot(&self.point[self.s + at], &self.point[self.z + at]),
            )
        return ratio

    cdef inline bint step_to(
        self, const double* d, double alpha, int k, double* s, double* z
    ) noexcept:
        moved(&self.point[self.s + 3 * k], alpha, d + self.s + 3 * k, s)
        moved(&self.point[self.z + 3 * k], alpha, d + self.z + 3 * k, z)
        return interior(self.exponent[k], s, z)

    cdef double longest_step(self, const double* d, double cap) except? -1:
        cdef Py_ssize_t s, z
        cdef int k
        for k in range(self.count):
            s, z = self.s + 3 * k, self.z + 3 * k
            cap = last_inside(self.exponent[k], False, self.point + s, d + s, cap)
            cap = last_inside(self.exponent[k], True, self.point + z, d + z, cap)
        return cap

    cdef bint trial(self, const double* d, double alpha, double* w) except -1:
        cdef double s[3]
        cdef double z[3]
        cdef double s_shadow[3]
        cdef double z_shadow[3]
        cdef Barrier f
        cdef double mu
        cdef int k
        for k in range(self.count):
            if not self.step_to(d, alpha, k, s, z):
                return False
            mu = dot(s, z) / 3
            primal_shadow(self.exponent[k], z, &f, s_shadow)
            dual_shadow(self.exponent[k], s, z_shadow)
            if not (mu > 0 and mu * dot(s_shadow, z_shadow) <= 3 * self.width):
                return False
            put(&w[self.w + 3 * k], mu, mu, mu)
        return True

    cdef int products(self, const double* d, double alpha, double* w) except -1:
        cdef double s[3]
        cdef double z[3]
        cdef double mu
        cdef int k
        for k in range(self.count):
            moved(&self.point[self.s + 3 * k], alpha, &d[self.s + 3 * k], s)
            moved(&self.point[self.z + 3 * k], alpha, &d[self.z + 3 * k], z)
            mu = dot(s, z) / 3
            put(&w[self.w + 3 * k], mu, mu, mu)
        return 0

    cdef int newton_side(self, const double* r, double* side) except -1:
        cdef double v[3]
        cdef double* rows
        cdef int k
        for k in range(self.count):
            rows = &self.scalings[9 * k]
            moved(&side[self.z + 3 * k], -1, &r[self.row + 3 * k], v)
            put(&side[self.z + 3 * k], dot(rows, v), dot(rows + 3, v), dot(rows + 6, v))
        return 0

    cdef int complete(self, const double* r, double* d) except -1:
        cdef double v[3]
        cdef double* rows
        cdef double* dz
        cdef int k, i
        for k in range(self.count):
            rows, dz = &self.scalings[9 * k], &d[self.z + 3 * k]
            put(v, dz[0], dz[1], dz[2])
            for i in range(3):
                dz[i] = rows[i] * v[0] + rows[3 + i] * v[1] + rows[6 + i] * v[2]
        return 0
