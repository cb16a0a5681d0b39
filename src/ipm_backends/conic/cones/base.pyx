"""What a batch of cones offers, and where its entries lie.

A *point* or a *direction* is one flat vector [x | z, tau | s, kappa | scaled copies]. A *right
side* r has one entry a row of A, one for tau kappa, and one for the path. The *spectrum* w lists
the complementarity products, and sums to s'z. Results are written into the last argument.
"""


cdef class Cone:
    """All cones of one kind. Row i has its dual at `z + i` and its slack at `s + i`.

    degree: the number of products, which begin at w.
    count, start, size: the cones whose rows are tied together in the Newton system. The rows of
        one with at most `longest_short` enter times a square matrix; `scalings` holds these in
        turn, by rows. A longer one has a diagonal H plus up up' - down down'.
    """

    def __init__(self, layout, int row):
        self.z, self.s, self.w = layout
        self.row, self.held = row, []

    cdef int unit(self, double* point) except -1:
        """Set s and z to a point where every product is 1."""
        raise NotImplementedError

    cdef int smooth(self, double* point, double mu) except -1:
        """Move s and z alike, to where every product is mu. They may start outside the cone."""
        raise NotImplementedError

    cdef bint scale(self, double* point, double* trace, double* w) except -1:
        """Take up an iterate, which outlives its use here; False if it is not interior.

        `trace @ r` sums a right side.
        """
        raise NotImplementedError

    cdef int diagonal(self, double* out) except -1:
        """Write the diagonal of H by rows, and bring `scalings`, `up` and `down` up to date."""
        return 0

    cdef int spectral(self, const double* values, double* r) except -1:
        """The right side that asks each product to change by its value."""
        raise NotImplementedError

    cdef int second_order(self, const double* d, double* r) except -1:
        """The part of the products that is quadratic in the direction."""
        raise NotImplementedError

    cdef double second_order_ratio(self, const double* d) except? -1:
        """The largest eigenvalue of that part, relative to the products."""
        raise NotImplementedError

    cdef double longest_step(self, const double* d, double cap) except? -1:
        """The step at which the boundary is reached, or `cap` if that is less."""
        raise NotImplementedError

    cdef bint trial(self, const double* d, double alpha, double* w) except -1:
        """The spectrum after a step; False if the point is outside or is vetoed."""
        raise NotImplementedError

    cdef int products(self, const double* d, double alpha, double* w) except -1:
        """The products after a step that may leave the cone, so that some are negative."""
        raise NotImplementedError

    cdef int trial_spectral(self, const double* values, double* r) except -1:
        """As `spectral`, for the products last returned by `products`."""
        raise NotImplementedError

    cdef int newton_side(self, const double* r, double* side) except -1:
        """Turn the right side of A dx + ds, held at z, into that of the system without ds.

        This and `complete` have nothing to do for rows that a Schur complement eliminates.
        """
        return 0

    cdef int complete(self, const double* r, double* d) except -1:
        """Turn that system's solution, held at z, into dz and ds."""
        return 0

    cdef void take_more_care(self) noexcept:
        """Trade speed for safety, if the cone has a way to."""

    cdef void sharpen(self) noexcept:
        """Make `smooth` as exact as a derivative needs, and H the barrier's own Hessian."""
