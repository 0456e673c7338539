"""The cells of the default grid and of the maps."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...models.terms.fields.mesh import Mesh
from ...models.terms.fields.term import AREA, positions
from .plane import Plane, coordinates

# Coordinates that were rounded for the file miss their lattice by this share of a step.
_ROUNDING = 0.02
# The fished part of a cell is measured at so many points along a quadrant's side, if they are few.
_PROBES, _MOST_PROBES = 8, 200_000


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rectangles in the logbook's own coordinates, one of which is centred on `origin`."""

    plane: Plane
    origin: Array
    steps: Array
    # In steps: the widest gap between records that is still fishing ground. None if the records
    # stand for whole cells.
    reach: float | None = None

    @classmethod
    def of_side(cls, plane: Plane, km: float) -> "Lattice":
        centre = np.array(plane.centre or (0.0, 0.0))
        return cls(plane, centre, km / plane.km_per_unit(min(abs(centre[1]), 85)))

    @classmethod
    def underlying(cls, plane: Plane, points: Array) -> "Lattice | None":
        """The one on whose centres all the points lie, as those of ICES rectangles do."""
        steps = []
        for values in points.T:
            if not len(gaps := np.diff(np.unique(values.round(6)))):
                return None
            multiples = gaps / gaps.min()
            if (
                np.abs(multiples - multiples.round()).max() > _ROUNDING
                or np.median(multiples) > 2.5
            ):
                return None
            steps.append(gaps.sum() / multiples.round().sum())
        return cls(plane, points.min(axis=0), np.array(steps))

    @property
    def sides(self) -> Array:
        """In km."""
        return self.steps * self.plane.km_per_unit((self.plane.centre or (0, 0))[1])

    def cells(self, frame: pd.DataFrame) -> Array:
        """Each record's column and row, as one complex number."""
        return np.floor(self._steps_to(frame)) @ [1, 1j]

    def quadrants(self, frame: pd.DataFrame) -> Array:
        """The same at half the side. A cell's centre, however rounded, keeps to one quadrant."""
        return np.floor(self._half_steps_to(frame)) @ [1, 1j]

    def fished_shares(self, frame: pd.DataFrame, quadrants: Array) -> Array:
        """The share of its cell that each fished quadrant stands for: its own part of the fishing
        ground, and an equal part of that in the cell's quadrants without a record."""
        cells, cell, fished = np.unique(_halved(quadrants), return_inverse=True, return_counts=True)
        if self.reach is None:
            return 1 / fished[cell]
        k = int(np.clip((_MOST_PROBES / (4 * len(cells))) ** 0.5, 1, _PROBES))
        square = np.add.outer(np.arange(2 * k), 1j * np.arange(2 * k)).ravel()
        probes = 2 * k * cells[:, None] + square
        visited = np.unique(np.floor(k * self._half_steps_to(frame)) @ [1, 1j])
        is_ground = _among(visited, probes.ravel(), 2 * k * self.reach).reshape(-1, 2, k, 2, k)
        ground = is_ground.mean(axis=(2, 4)) / 4
        own = ground[cell, quadrants.real.astype(int) % 2, quadrants.imag.astype(int) % 2]
        return own + ((ground.sum(axis=(1, 2)) - np.bincount(cell, own)) / fished)[cell]

    def _half_steps_to(self, frame: pd.DataFrame) -> Array:
        steps = self._steps_to(frame)
        is_central = np.abs(steps % 1 - 0.5) < _ROUNDING
        return np.where(is_central, 2 * np.floor(steps) + 1, 2 * steps)

    def _steps_to(self, frame: pd.DataFrame) -> Array:
        return (coordinates(frame) - self.origin) / self.steps + 0.5

    def centres(self, cells: Array) -> Array:
        return self.origin + self.steps * np.column_stack([cells.real, cells.imag])

    def areas(self, points: Array) -> Array:
        return np.abs(np.prod(self.steps * self.plane.km_per_unit(points[:, 1]), axis=1))


def _halved(points: Array) -> Array:
    return points.real // 2 + 1j * (points.imag // 2)


def _among(visited: Array, probes: Array, reach: float) -> Array:
    """Whether each probe lies between three visited points that are within reach of each other, or
    is nearer to one than its own neighbour is. Where fishing is thin, the ground thus extends well
    beyond the last record."""
    from scipy.spatial import Delaunay, KDTree, QhullError

    points, asked = (np.column_stack([each.real, each.imag]) for each in (visited, probes))
    tree = KDTree(points)
    distance, nearest = tree.query(asked)
    found: Array = distance < tree.query(points, [2])[0][nearest, 0]
    try:
        triangles = Delaunay(points)
    except QhullError:  # they lie on one line
        return found
    corners = visited[triangles.simplices]
    is_small = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1) <= reach
    inside = triangles.find_simplex(asked[~found])
    found[~found] = (inside >= 0) & is_small[inside]
    return found


def fished_grid(
    records: pd.DataFrame, lattice: Lattice, mesh: Mesh, habitat: Collection[str]
) -> pd.DataFrame:
    """Every cell with a record in any year. Its fished quadrants share the part of it that is
    fishing ground, each at its records' mean position and typical habitat.

    One point would sample a patchy field too thinly. The centre of a cell at the edge may lie
    beyond every record, where a steep field extrapolates badly.
    """
    quadrants, codes = np.unique(lattice.quadrants(records), return_inverse=True)
    middles = pd.DataFrame(coordinates(records)).groupby(codes).mean().to_numpy()
    grid = pd.DataFrame(lattice.plane.working_columns(middles))
    # A user's mesh may have a bay between a cell's records.
    outside = ~mesh.covers(positions(grid))
    spare = records.iloc[_middle(codes, np.lexsort([*positions(records).T, codes]))]
    grid.loc[outside] = spare[grid.columns].to_numpy()[outside]
    typical = {name: _typical(records[name], codes) for name in habitat}
    areas = lattice.areas(lattice.centres(_halved(quadrants)))
    areas *= lattice.fished_shares(records, quadrants)
    return grid.assign(**typical, **{AREA: areas})


def _middle(codes: Array, order: Array) -> Array:
    sizes = np.bincount(codes)
    return order[sizes.cumsum() - sizes + (sizes - 1) // 2]


def _typical(column: pd.Series, codes: Array) -> pd.Series:
    """The median of a number, and the commonest level of a factor: always a value that occurs."""
    levels = encode(column)[0]
    if column.dtype.kind == "f":
        rows = _middle(codes, np.lexsort([levels, codes]))
    else:
        _, pair, counts = np.unique(codes + 1j * levels, return_inverse=True, return_counts=True)
        sizes = np.bincount(codes)
        rows = np.lexsort([levels, -counts[pair], codes])[sizes.cumsum() - sizes]
    return column.iloc[rows].reset_index(drop=True)
