"""Shows the cones' scaling as NumPy arrays, and takes a direction back."""

import numpy as np

cimport cython
cimport numpy as cnp

from ipm_backends.conic.cones.base cimport Cone
from ipm_backends.conic.cones.product cimport ConeProduct
from ipm_backends.conic.cones.semidefinite cimport Block, Semidefinite, entries_of
from ipm_backends.core.raw cimport new_reals, reals, sized

cnp.import_array()


cdef object array_at(const double* entries, Py_ssize_t size):
    return np.asarray(<double[:size]><double*>entries) if size else np.empty(0)


cdef object matrix_at(const double* entries, const Block* block, int order):
    return array_at(entries, entries_of(block)).reshape(order, -1)[:, :order]


@cython.final
cdef class ConeView:
    """All that the structured system knows of the compiled cones."""

    cdef ConeProduct cones

    def __init__(self, ConeProduct cones):
        self.cones = cones

    @property
    def point(self):
        """The iterate."""
        return self.cones.point

    def tied(self):
        """Return (first row, size, whether it is short) for each cone that ties rows together."""
        cdef Cone batch
        cdef int k
        found = []
        for batch in self.cones.batches:
            for k in range(batch.count):
                found.append((batch.start[k], batch.size[k], batch.size[k] <= batch.longest_short))
        return found

    def scalings(self):
        """Return H's diagonal, the short cones' roots, and each long one's `up` and `down`."""
        cdef Cone batch
        cdef Py_ssize_t k, size, entries
        diagonal, roots, carried = new_reals(self.cones.m + 1, True), [np.empty(0)], []
        self.cones.diagonal(reals(diagonal))
        for batch in self.cones.batches:
            entries = 0
            for k in range(batch.count):
                size = batch.size[k]
                if size <= batch.longest_short:
                    entries += size * size
                    continue
                carried.append(array_at(batch.up + batch.start[k], size).copy())
                carried.append(array_at(batch.down + batch.start[k], size).copy())
            roots.append(array_at(batch.scalings, entries))
        return diagonal[:self.cones.m], np.concatenate(roots), carried

    cdef const Block* block(self, int k) except NULL:
        cdef Semidefinite cone = self.cones.semidefinite[0]
        if not 0 <= k < cone.block_count:
            raise IndexError("there is no such block")
        return cone.blocks + k

    def block_scaling(self, int k, int order):
        """Return E and v, for which E'SE = diag(v) and Z = E diag(v) E'."""
        cdef const Block* block = self.block(k)
        F = matrix_at(block.F, block, order)
        E = np.linalg.inv(F.T) if block.dual_given else F.copy()
        return E, array_at(block.v, len(F)).copy()

    def write_scaled(self, int k, d, dS, dZ):
        """Give a direction its scaled copies of one block."""
        cdef const Block* block = self.block(k)
        cdef double* out = reals(sized(d, self.cones.size))
        matrix_at(out + block.scaled_given, block, len(dS))[:] = dZ if block.dual_given else dS
        matrix_at(out + block.scaled_other, block, len(dS))[:] = dS if block.dual_given else dZ

    def begin(self, side, r):
        """Return a direction that holds the right side of the system without ds."""
        d = new_reals(self.cones.size, True)
        d[:self.cones.tau] = side
        self.cones.newton_side(reals(sized(r, self.cones.m + 2)), reals(d))
        d[self.cones.tau] = 0
        return d

    def finish(self, r, d):
        """Turn that system's solution into dz and ds."""
        self.cones.complete(reals(sized(r, self.cones.m + 2)), reals(sized(d, self.cones.size)))
