"""A triangular mesh, and the finite-element matrices of Lindgren, Rue and Lindström (2011)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Array
from ....errors import ModelError, count

# How far outside a triangle a point may lie, as a share of its size, through rounding alone.
_ON_EDGE = 1e-9


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Array  # x and y, in km
    triangles: Array  # three vertex numbers, from 0

    @property
    def size(self) -> int:
        return len(self.vertices)

    @cached_property
    def sides(self) -> Array:
        """Triangles by corners by x and y: the side opposite each corner, as a vector."""
        corners = self.vertices[self.triangles]
        return corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]

    @cached_property
    def signed_areas(self) -> Array:
        return cross(self.sides[:, 0], self.sides[:, 1]) / 2

    @cached_property
    def mass(self) -> Array:
        """The diagonal of C: a third of the area of each vertex's triangles."""
        thirds = np.repeat(np.abs(self.signed_areas) / 3, 3)
        return np.bincount(self.triangles.ravel(), thirds, self.size)

    def stiffness(self, metric: Array) -> sparse.csr_array:
        """G: the integrals of the products of the basis functions' gradients, in this metric."""
        normals = self.sides[:, :, ::-1] * [1, -1]
        products = normals @ metric @ normals.swapaxes(1, 2)
        return self._assembled(products / (4 * np.abs(self.signed_areas)[:, None, None]))

    def _assembled(self, by_triangle: Array) -> sparse.csr_array:
        rows, columns = np.repeat(self.triangles, 3, axis=1), np.tile(self.triangles, 3)
        return sparse.csr_array((by_triangle.ravel(), (rows.ravel(), columns.ravel())))

    @cached_property
    def pattern(self) -> tuple[Array, Array]:
        """The pairs of vertices within two sides of each other, which a field's precision links."""
        neighbours = self._assembled(np.ones((len(self.triangles), 3, 3)))
        rows, columns = (neighbours @ neighbours).nonzero()
        return rows, columns

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Each point's triangle, or -1 outside the mesh, and its weights on the three corners."""
        order, corners = np.argsort(points[:, 0]), self.vertices[self.triangles]
        x, y = points[order].T
        slack = _ON_EDGE * np.ptp(corners, axis=1)
        low, high = corners.min(axis=1) - slack, corners.max(axis=1) + slack
        starts, stops = np.searchsorted(x, low[:, 0]), np.searchsorted(x, high[:, 0], "right")
        found, weights = np.full(len(points), -1), np.zeros((len(points), 3))
        for t in np.flatnonzero(starts < stops):
            strip = slice(starts[t], stops[t])
            near = order[strip][(low[t, 1] <= y[strip]) & (y[strip] <= high[t, 1])]
            offsets = points[near, None] - corners[t, [1, 2, 0]]
            shares = cross(self.sides[t], offsets) / (2 * self.signed_areas[t])
            inside = shares.min(axis=1) >= -_ON_EDGE
            found[near[inside]], weights[near[inside]] = t, shares[inside]
        return found, np.where(weights > _ON_EDGE, weights, 0)

    def covers(self, points: Array) -> Array:
        return self.locate(points)[0] >= 0

    def nearest_vertices(self, points: Array) -> Array:
        found, weights = self.locate(points)
        return self.triangles[found, weights.argmax(axis=1)]

    def interpolation(self, points: Array) -> sparse.csr_array:
        """A: points by vertices."""
        found, weights = self.locate(points)
        if outside := int((found < 0).sum()):
            raise ModelError(f"The mesh does not cover {count(outside, 'position')}. Widen it.")
        rows, columns = np.repeat(np.arange(len(points)), 3), self.triangles[found].ravel()
        matrix = sparse.csr_array((weights.ravel(), (rows, columns)), (len(points), self.size))
        matrix.eliminate_zeros()
        return matrix

    def spacing(self, points: Array) -> float:
        """The median, over the points, of the mean side of their triangles."""
        return float(np.median(np.hypot(*self.sides.T).mean(axis=0)[self.locate(points)[0]]))
