"""How a covariate varies at the same location: with the season, and from year to year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import pinvh

from ..arrays import Array

# For a change between years to count: its F ratio, and its share of all the variation.
_MIN_RATIO, _MIN_SHARE = 5, 0.002
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Variation:
    year_effects: Array
    residuals: Array
    seasonal_share: float  # of all the variation
    yearly_share: float  # of that within locations and seasons; 0 if it could be chance


class Comparison:
    """Least squares on the cell, a slope along each axis in each cell, the season and the year.

    So a fleet that moves, or fishes later in the year, does not pass for a change of habitat.
    """

    def __init__(self, cells: Array, axes: Sequence[Array], seasons: Array, years: Array) -> None:
        cells = np.unique(cells, return_inverse=True)[1]
        self.places = sparse.hstack([_by_level(cells, x) for x in _orthonormal(cells, axes)], "csr")
        ones = np.ones(len(cells))
        self.times = sparse.hstack([_by_level(years, ones), _by_level(seasons, ones)], "csr")
        self.years = years.max() + 1
        shared = (self.places.T @ self.times).toarray()
        gram = (self.times.T @ self.times).toarray() - shared.T @ shared
        self.inverse, self.seasons_inverse = (
            pinvh(part, atol=_ROUNDING * len(cells), rtol=0)
            for part in (gram, gram[self.years :, self.years :])
        )
        self.df = len(cells) - round(self.places.power(2).sum() + (self.inverse * gram).sum())

    def split(self, values: Array) -> Variation:
        within = self._within(values - values.mean())
        totals, whole = self.times.T @ within, len(values) * values.var()
        effects, of_seasons = self.inverse @ totals, totals[self.years :]
        residuals = within - self._within(self.times @ effects)
        seasonal = of_seasons @ self.seasons_inverse @ of_seasons
        yearly, left = effects @ totals - seasonal, residuals @ residuals
        is_clear = self.df > 0 and yearly * self.df > _MIN_RATIO * left * (self.years - 1)
        share = yearly / (yearly + left) if is_clear and yearly > _MIN_SHARE * whole else 0.0
        return Variation(effects[: self.years], residuals, seasonal / (whole or 1), share)

    def _within(self, values: Array) -> Array:
        return values - self.places @ (self.places.T @ values)


def _orthonormal(cells: Array, axes: Sequence[Array]) -> list[Array]:
    """A constant and the axes, made orthonormal within each cell. One that adds nothing is 0."""
    basis: list[Array] = []
    for x in (np.ones(len(cells)), *axes):
        for earlier in basis:
            x = x - earlier * np.bincount(cells, x * earlier)[cells]
        squares = np.bincount(cells, x**2)[cells]
        basis.append(x / np.sqrt(np.where(squares > _ROUNDING, squares, np.inf)))
    return basis


def _by_level(codes: Array, values: Array) -> sparse.csr_array:
    return sparse.csr_array((values, (np.arange(len(codes)), codes)))
