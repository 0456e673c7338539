"""The cells of the default grid and of the maps."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, encode, first_rows
from ...models.terms.fields.mesh import Mesh
from ...models.terms.fields.term import AREA, positions
from .plane import Plane, coordinates

# Coordinates that were rounded for the file miss their lattice by this share of a step.
_ROUNDING = 0.02


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rectangles in the logbook's own coordinates, one of which is centred on `origin`."""

    plane: Plane
    origin: Array
    steps: Array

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
        steps = self._steps_to(frame)
        return (2 * np.floor(steps) + (steps % 1 > 0.5 - _ROUNDING)) @ [1, 1j]

    def _steps_to(self, frame: pd.DataFrame) -> Array:
        return (coordinates(frame) - self.origin) / self.steps + 0.5

    def centres(self, cells: Array) -> Array:
        return self.origin + self.steps * np.column_stack([cells.real, cells.imag])

    def areas(self, points: Array) -> Array:
        return np.abs(np.prod(self.steps * self.plane.km_per_unit(points[:, 1]), axis=1))


def fished_grid(
    records: pd.DataFrame, lattice: Lattice, mesh: Mesh, habitat: Collection[str]
) -> pd.DataFrame:
    """Every cell with a record in any year. Its fished quadrants share its area, each at its
    records' mean position and typical habitat.

    One point would sample a patchy field too thinly. The centre of a cell at the edge may lie
    beyond every record, where a steep field extrapolates badly.
    """
    codes = np.unique(lattice.quadrants(records), return_inverse=True)[1]
    cells = lattice.cells(records)[first_rows(codes)]
    _, cell, fished = np.unique(cells, return_inverse=True, return_counts=True)
    middles = pd.DataFrame(coordinates(records)).groupby(codes).mean().to_numpy()
    grid = pd.DataFrame(lattice.plane.working_columns(middles))
    # A user's mesh may have a bay between a cell's records.
    outside = ~mesh.covers(positions(grid))
    spare = records.iloc[_middle(codes, np.lexsort([*positions(records).T, codes]))]
    grid.loc[outside] = spare[grid.columns].to_numpy()[outside]
    typical = {name: _typical(records[name], codes) for name in habitat}
    areas = lattice.areas(lattice.centres(cells)) / fished[cell]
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
