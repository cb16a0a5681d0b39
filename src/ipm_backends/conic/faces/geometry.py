"""The faces of each kind of cone, and of its dual."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr, solve

from ...core.arrays import Indices, Sparse, Vector, largest
from ..cones.triangle import pack, triangle, unpack
from ..kinds.table import Cones

KNOWN_KINDS = {"zero", "nonneg", "soc", "psd", "exp", "power"}
_INSIDE = 1e-3  # of a vector: a nearer one is taken for the boundary, which gives the larger face
_ON_AN_AXIS = 1e-13  # of a vector: an entry that only rounding has left
_NO_ENTRY = 1e-12  # in a basis whose pivots are 1: it would only cost sparsity
# Takes the dual of the exponential cone onto that cone.
_EXP_FROM_DUAL = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])
_EXP_TO_DUAL = np.array([[0.0, -1, 0], [-1, -1, 0], [0, 0, 1]])


def violation(cones: Cones, v: Vector, dual: bool, depth: float = 0.0) -> float:
    """Return how far v is from lying `depth` inside the cones, or inside their duals."""
    v = v.copy()
    v[: cones.zero] = 0
    if dual:
        exp, power, a = cones.span("exp"), cones.span("power"), np.array(cones.power)
        v[exp] = (v[exp].reshape(-1, 3) @ _EXP_FROM_DUAL).ravel()
        v[power] /= np.column_stack([a, 1 - a, np.ones(a.size)]).ravel()
    return cones.violation(v - depth * cones.interior())


def clipped(cones: Cones, v: Vector) -> Vector:
    """Return v without the negative parts of its inequalities and semidefinite blocks."""
    v, rows = v.copy(), cones.span("nonneg")
    v[rows] = np.maximum(v[rows], 0)
    for order, start, stop in zip(cones.psd, cones.psd_starts, cones.psd_starts[1:], strict=False):
        values, vectors = np.linalg.eigh(unpack(v[start:stop], order))
        if values[0] < 0:
            v[start:stop] -= pack(vectors * np.minimum(values, 0) @ vectors.T)
    return v


def each_curved(cones: Cones) -> Iterator[tuple[str, Any, slice]]:
    """Yield the kind, the shape and the rows of each curved cone."""
    for name, kind, own in cones.present():
        if name not in ("zero", "nonneg"):
            shapes = [0] * own if name == "exp" else own
            for shape, start, size in zip(shapes, cones.starts(name), kind.sizes(own), strict=True):
                yield name, shape, slice(start, start + size)


def outline(cones: Cones, v: Vector, least: float, dual: bool) -> Vector:
    """Return numbers that depend only on the face which the parts of v above `least` expose."""
    parts = [1.0 * (v[: cones.linear] > least)]
    for name, shape, rows in each_curved(cones):
        parts.append(np.array([exposed := largest(v[rows]) > least]))
        if exposed and name == "psd":
            values, vectors = np.linalg.eigh(unpack(v[rows], shape))
            parts.append(pack(vectors * (values > least) @ vectors.T))
        elif exposed:
            parts.append(rays_of_face(name, shape, v[rows], dual).ravel())
    return np.concatenate(parts)


def rays_of_face(kind: str, shape: float, v: Vector, dual: bool) -> Vector:
    """Return, as rows, the rays that span the face which v exposes in a cone or in its dual."""
    if kind == "soc":
        radius = float(np.linalg.norm(v[1:]))
        inside = radius < (1 - _INSIDE) * v[0]
        return np.zeros((0, v.size)) if inside else np.append(1.0, -v[1:] / radius)[None]
    to_dual = _EXP_TO_DUAL if kind == "exp" else np.diag([shape, 1 - shape, 1])
    v = to_dual @ v if dual else v
    v = v / largest(v)
    rays = _exponential_face(*v) if kind == "exp" else _power_face(shape, *v)
    found = np.array(rays, dtype=float).reshape(-1, 3)
    found = found @ to_dual if dual else found
    return found / np.abs(found).max(axis=1, keepdims=True)


def _exponential_face(u: float, v: float, w: float) -> list[list[float]]:
    if -u <= _ON_AN_AXIS:
        return [[-1.0, 0, 0]] + [[0, 0, 1.0]] * bool(w <= _INSIDE)
    if w <= 0:  # the limit of the rays below
        return [[0, 0, 1.0]]
    ratio = np.log(-u / w)
    return [] if u * (ratio - 1) + v > _INSIDE else [[ratio, 1, -u / w]]


def _power_face(a: float, u: float, v: float, w: float) -> list[list[float]]:
    if min(u, v) <= _ON_AN_AXIS:
        return [[float(u < v), float(v < u), 0]]
    if abs(w) < (1 - _INSIDE) * (u / a) ** a * (v / (1 - a)) ** (1 - a):
        return []
    return [[a / u, (1 - a) / v, -1 / w]]


class BlockFace:
    """The matrices V W V' that are orthogonal to the eigenvalues of a block above `least`.

    V is the identity in the rows `rest`, and the exposed space U in the rows `pivots`. Beside an
    orthogonal basis that keeps sparsity, and W is a submatrix, so a matrix variable stays one.
    """

    def __init__(self, block: Vector, order: int, least: float) -> None:
        matrix = unpack(block, order)
        if np.count_nonzero(block) == np.count_nonzero(matrix.diagonal()):
            values, vectors = matrix.diagonal(), np.eye(order)
        else:
            values, vectors = np.linalg.eigh(matrix)
        U = vectors[:, values > least]
        self.order, rank = order, U.shape[1]
        ranking = qr(U.T, mode="r", pivoting=True)[1] if rank else np.arange(order)
        self.pivots, self.rest = np.sort(ranking[:rank]), np.sort(ranking[rank:])
        self.U: Vector = solve(U[self.pivots].T, U.T).T
        self.U[np.abs(self.U) < _NO_ENTRY] = 0
        self.V = np.eye(order)[:, self.rest]
        self.V[self.pivots] = -self.U[self.rest].T

    def submatrix(self) -> Indices:
        """Return the places of W in the packed block."""
        i, j, _, _ = triangle(self.rest.size)
        return triangle(self.order)[3][self.rest[i], self.rest[j]]

    def equations(self) -> Sparse:
        """Return the map from the packed S to the entries of S U, less those that mirror others."""
        wanted = np.ones(self.U.shape, dtype=bool)
        wanted[self.pivots] = np.tri(self.pivots.size, dtype=bool)
        return _product(np.eye(self.order), self.U)[np.flatnonzero(wanted)]

    def congruence(self) -> Sparse:
        """Return the map from the packed S to the packed V'SV."""
        i, j, weight, _ = triangle(self.rest.size)
        return sp.diags_array(weight) @ _product(self.V, self.V)[i * self.rest.size + j]

    def embedded(self, packed: Vector) -> Vector:
        """Return the packed V W V'."""
        return pack(self.V @ unpack(packed, self.rest.size) @ self.V.T)


def _product(left: Vector, right: Vector) -> Sparse:
    """Return the map from the packed S to left' S right, row after row."""
    _, _, weight, place = triangle(len(left))
    at = place.ravel()
    unpacking = sp.csr_array((1 / weight[at], at, np.arange(at.size + 1)))
    return sp.kron(sp.csr_array(left.T), sp.csr_array(right.T), format="csr") @ unpacking
