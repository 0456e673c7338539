"""Where the records were, and how much of a covariate their location explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Array, encode
from .variation import Comparison, Variation

_RECORDS_PER_CELL = 10
_MOST_BANDS = 70
_NEIGHBOURS = 5
_FINE = 25  # cells; with fewer, a fleet can move within them
_CONFIRMED = 0.75  # of a change between years


@dataclass(frozen=True, eq=False)
class Locations:
    """Codes by record, with -1 where one is missing."""

    years: Array
    seasons: Array | None
    vessels: Array | None
    positions: tuple[pd.Series, ...]
    cells: tuple[Array, ...]  # from the positions, the rectangles and the areas: finest first

    @classmethod
    def of(cls, records: pd.DataFrame, axes: tuple[str, str]) -> "Locations":
        def codes(name: str) -> Array | None:
            found = encode(records[name])[0] if name in records else None
            return found if found is not None and found.max() > 0 else None

        known = all(name in records and records[name].dtype.kind in "iuf" for name in axes)
        positions = tuple(records[name] for name in axes) if known else ()
        cells = [_cells(*positions) if positions else None, codes("rectangle"), codes("area")]
        if cells[0] is None:
            positions = ()
        found = tuple(kind for kind in cells if kind is not None)
        seasons = codes("month" if "month" in records else "quarter")
        return cls(encode(records["year"])[0], seasons, codes("vessel"), positions, found)

    @property
    def are_fine(self) -> bool:
        return self._has_positions and self.cells[0].max() + 1 >= _FINE

    @cached_property
    def are_exact(self) -> bool:
        """Whether most records have a position of their own, and not a rectangle's centre."""
        return self.are_fine and 2 * len(np.unique(self._points @ [1, 1j])) > len(self._points)

    @cached_property
    def _points(self) -> Array:
        """Of the records that have a position."""
        return np.column_stack([axis.rank() for axis in self.positions])[self.cells[0] >= 0]

    @property
    def _has_positions(self) -> bool:
        return bool(self.positions) and self._spans_years(self.cells[0])

    def _spans_years(self, cells: Array) -> bool:
        """Old logbooks often lack positions, and then those cannot compare the years."""
        return bool(np.bincount(self.years, np.where(cells >= 0, 1, -1)).min() > 0)

    def share_of(self, values: pd.Series, is_factor: bool) -> float | None:
        """The share of the covariate's variation that location explains; None if it cannot tell.

        A factor may be finer than the locations, so it also counts if it explains them.
        """
        shares = [share_explained(values, is_factor, cells, self.years) for cells in self.cells]
        if is_factor:
            levels, labelled = encode(values)[0], self.cells[bool(self.positions) :]
            labels = (pd.Series(cells).where(cells >= 0) for cells in labelled)
            shares += [share_explained(each, True, levels, self.years) for each in labels]
            axes = [share_explained(x, False, levels, self.years) or 0 for x in self.positions]
            shares += [min(axes)] if axes else []
        return max((share for share in shares if share is not None), default=None)

    def variation(self, values: Array) -> Variation:
        """How a number changes at the same location."""
        return self._comparison.split(values)

    def neighbours_confirm(self, change: Variation) -> bool:
        """Whether the nearest records differ by their years' effects too. They do not if a fleet
        has only moved across a bottom that is too rough for the slopes of the cells."""
        from scipy.spatial import KDTree

        i, j = np.flatnonzero(self.cells[0] >= 0)[KDTree(self._points).query(self._points, 2)[1].T]
        expected = change.year_effects[self.years[i]] - change.year_effects[self.years[j]]
        found = expected + change.residuals[i] - change.residuals[j]
        return bool(found @ expected > _CONFIRMED * (expected @ expected))

    @cached_property
    def _comparison(self) -> Comparison:
        cells = next(filter(self._spans_years, self.cells), 0 * self.years)
        # One cell can span a whole shelf edge, so it has a slope along each axis.
        axes = [
            np.where(cells >= 0, axis.rank(), 0) for axis in self.positions if self._has_positions
        ]
        seasons = 0 * self.years if self.seasons is None else self.seasons
        return Comparison(cells + 1, axes, seasons + 1, self.years)

    def around(self, values: Array, rows: Array) -> Array:
        """Years by `rows`: the mean over the records of that year that lie nearest to each row."""
        from scipy.spatial import KDTree

        points = np.column_stack([axis.rank(pct=True) for axis in self.positions])
        means = np.zeros((self.years.max() + 1, len(rows)))
        for year in range(len(means)):
            if len(own := np.flatnonzero((self.years == year) & (self.cells[0] >= 0))):
                nearest = range(1, min(_NEIGHBOURS, len(own)) + 1)
                found = KDTree(points[own]).query(points[rows], list(nearest))[1]
                means[year] = values[own][found].mean(axis=1)
        return means


def _cells(x: pd.Series, y: pd.Series) -> Array | None:
    """Each axis is cut into bands with equal numbers of records, so its unit does not matter."""
    known = (x.notna() & y.notna()).to_numpy()
    bands = int(min((known.sum() / _RECORDS_PER_CELL) ** 0.5, _MOST_BANDS))
    if bands < 2:
        return None
    i, j = ((axis[known].rank(method="min") - 1) * bands // known.sum() for axis in (x, y))
    cells = np.full(len(known), -1)
    cells[known] = np.unique(i * bands + j, return_inverse=True)[1]
    return cells if cells.max() > 0 else None


def share_explained(
    values: pd.Series, is_factor: bool, groups: Array, years: Array
) -> float | None:
    """One minus the ratio of two mean squared differences: within groups, and among all records.

    Within a group only records of different years are compared, since those of one trip share their
    weather and gear too. Numbers are replaced by their ranks, and two levels differ by 1.
    """
    known = (groups >= 0) & values.notna().to_numpy()
    if not known.any():
        return None
    values, groups = values[known], groups[known]
    x = encode(values)[0] if is_factor else values.rank().to_numpy() - (len(values) + 1) / 2
    spells, spell = np.unique(groups * (years.max() + 1) + years[known], return_inverse=True)
    owner, n = spells // (years.max() + 1), np.bincount(groups)
    pairs = n**2 - np.bincount(owner, np.bincount(spell) ** 2)
    if not (used := pairs > 0).any():
        return None
    apart = _differences(x, is_factor, groups) - np.bincount(
        owner, _differences(x, is_factor, spell)
    )
    overall = _differences(x, is_factor, 0 * groups)[0] / len(x) ** 2
    within = np.average(apart[used] / pairs[used], weights=n[used])
    return round(float(1 - within / overall), 6) if overall > 0 else 0.0


def _differences(x: Array, is_factor: bool, groups: Array) -> Array:
    """By group: half the sum of the squared differences over all ordered pairs."""
    n = np.bincount(groups).astype(float)
    if not is_factor:
        return n * np.bincount(groups, x**2) - np.bincount(groups, x) ** 2
    pairs, alike = np.unique(groups * (x.max() + 1) + x, return_counts=True)
    return (n**2 - np.bincount(pairs // (x.max() + 1), alike**2.0)) / 2
