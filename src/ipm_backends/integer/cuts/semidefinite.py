"""Semidefinite cones: v'Sv >= 0 for eigenvectors v."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...conic.cones.triangle import triangle, unpack
from ...conic.problem import Cones
from ...core.arrays import Sparse, Vector
from .base import Cuts, combined

_IDLE = 1e-7  # of the largest eigenvalue of a dual: such a vector has no part in the proof
_NOISE = 1e-7  # an entry of a unit vector that would only make its cut dense
_MOST_PAIRED = 20  # the order up to which every pair of rows gives first cuts


class Semidefinites(Cuts):
    """`slacks` is the form of b - Ax."""

    def __init__(self, cones: Cones, slacks: Sparse, resolution: float) -> None:
        super().__init__(resolution)
        starts = cones.psd_starts
        self._blocks = [
            (order, slice(*starts[k : k + 2]), slacks[starts[k] : starts[k + 1]])
            for k, order in enumerate(cones.psd)
        ]

    def first(self) -> list[Sparse]:
        cuts = []
        for order, _, form in self._blocks:
            unit, (i, j) = np.eye(order), np.tril_indices(order * (order <= _MOST_PAIRED), -1)
            cuts.append(_along(np.vstack([unit, unit[i] + unit[j], unit[i] - unit[j]]), form))
        return cuts

    def from_duals(self, z: Vector, x: Vector | None) -> list[Sparse]:
        spectra = [np.linalg.eigh(unpack(z[rows], order)) for order, rows, _ in self._blocks]
        least = _IDLE * max(values[-1] for values, _ in spectra)
        return [
            _along(vectors.T[values > least], form)
            for (values, vectors), (_, _, form) in zip(spectra, self._blocks, strict=True)
        ]

    def separating(self, point: Vector, least: float) -> list[Sparse]:
        cuts = []
        for order, _, form in self._blocks:
            values, vectors = np.linalg.eigh(unpack(form @ point[: form.shape[1]], order))
            cuts.append(_along(vectors.T[values < -least * np.abs(values).max()], form))
        return cuts


def _along(vectors: Vector, form: Sparse) -> Sparse:
    i, j, weight, _ = triangle(vectors.shape[1])
    vectors = vectors * (np.abs(vectors) > _NOISE)
    return combined(sp.csr_array(vectors[:, i] * vectors[:, j] * weight), form)
