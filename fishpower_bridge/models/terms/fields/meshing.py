"""Building a mesh: close vertices where there are records, and ever wider ones away from them."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, sample_rows
from .mesh import Mesh, cross

_MAX_CANDIDATES = 30_000
# A field's variance doubles at the mesh's edge, so the edge is kept this share of the grounds away.
_MARGIN = 0.2
# Kilometres more between vertices for each kilometre from the nearest record.
_GROWTH = 0.8
_LATTICE = 60
_FLAT = 0.02


@dataclass(frozen=True)
class Sites:
    """Positions in an order that serves every cutoff: each is the farthest from those before."""

    points: Array
    gaps: Array  # from each to the nearest earlier one
    is_complete: bool  # whether every distinct position is among them

    @classmethod
    def of(cls, points: Array, most: int, cutoff: float = 0) -> "Sites":
        """Choose up to `most` sites. The result does not depend on the order of `points`."""
        distinct = np.unique(np.round(points @ [1, 1j], 6))
        distinct = distinct[sample_rows(len(distinct), _MAX_CANDIDATES)]
        chosen, gaps = [np.abs(distinct - distinct.mean()).argmax()], [np.inf]
        nearest = np.abs(distinct - distinct[chosen[0]])
        while len(chosen) < most and (gap := nearest.max()) >= max(cutoff, 1e-9):
            chosen.append(nearest.argmax())
            gaps.append(gap)
            np.minimum(nearest, np.abs(distinct - distinct[chosen[-1]]), out=nearest)
        found = np.column_stack([distinct.real, distinct.imag])[chosen]
        return cls(found, np.array(gaps), len(chosen) == len(distinct))

    def apart(self, cutoff: float) -> Array:
        return self.points[self.gaps >= cutoff]

    def cutoff_for(self, vertices: int) -> float:
        """A round cutoff that keeps no more than so many, or else the least gap."""
        keeps_all = self.is_complete and vertices >= len(self.gaps)
        gap = float(self.gaps[min(vertices, len(self.gaps) - 1)])
        unit = 10 ** (np.floor(np.log10(gap)) - 1)
        return float(f"{(gap // unit + (not keeps_all)) * unit:.2g}")


def build_mesh(sites: Array, cutoff: float, covered: Array) -> Mesh:
    """Build a mesh with a vertex at each of `sites`, and a margin around the `covered` points."""
    from scipy.spatial import Delaunay

    margin = max(_MARGIN * np.ptp(covered, axis=0).max(), 2 * cutoff)
    rim = _rim(covered, margin, cutoff + _GROWTH * margin)
    vertices = np.vstack([sites, rim, _filling(sites, rim, cutoff)])
    whole = Mesh(vertices, Delaunay(vertices).simplices.astype(np.intp))
    # Where the rim is straight, three of its vertices can make a triangle with almost no area.
    on_rim = np.isin(whole.triangles, len(sites) + np.arange(len(rim))).all(axis=1)
    is_flat = np.abs(whole.signed_areas) < _FLAT * np.square(whole.sides).sum(axis=(1, 2))
    return Mesh(vertices, whole.triangles[~(on_rim & is_flat)])


def _rim(points: Array, margin: float, spacing: float) -> Array:
    """The boundary's vertices: anticlockwise on a convex curve, `margin` outside the points."""
    directions = np.exp(2j * np.pi * np.arange(73) / 72)
    places = points @ [1, 1j]
    curve = np.array([places[(places / d).real.argmax()] + margin * d for d in directions])
    along = np.append(0, np.abs(np.diff(curve)).cumsum())
    even = np.linspace(0, along[-1], int(np.ceil(along[-1] / spacing)), endpoint=False)
    rim = np.interp(even, along, curve)
    return np.column_stack([rim.real, rim.imag])


def _filling(sites: Array, rim: Array, cutoff: float) -> Array:
    """Vertices for the gaps and the margin, each where the mesh is sparsest for its place."""
    from scipy.spatial import KDTree

    axes = np.linspace(rim.min(axis=0), rim.max(axis=0), _LATTICE).T
    spots = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    sides = np.roll(rim, -1, axis=0) - rim
    inward = cross(sides, spots[:, None] - rim) / np.hypot(*sides.T)
    spots = spots[inward.min(axis=1) > 0.3 * np.hypot(*sides.T).mean()]
    from_sites = KDTree(sites).query(spots)[0]
    nearest = np.minimum(from_sites, KDTree(rim).query(spots)[0])
    wanted, added = cutoff + _GROWTH / 2 * from_sites, []
    while len(spots) and (crowding := nearest / wanted).max() > 1:
        added.append(spots[crowding.argmax()])
        nearest = np.minimum(nearest, np.hypot(*(spots - added[-1]).T))
    return np.reshape(added, (-1, 2))
