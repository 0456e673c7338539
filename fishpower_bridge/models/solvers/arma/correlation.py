"""ARMA(1,1) residuals: e[t] = phi e[t-1] + a[t] + theta a[t-1], with variance 1.

Differencing by phi leaves a moving average, whose covariance is tridiagonal. Its Cholesky factor
is bidiagonal, so whitening a series costs a few operations per record.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ....arrays import Array

# Whitened indicator columns decay geometrically into subnormal numbers, which some processors
# handle a hundred times more slowly. This floor keeps them out of that range.
_FLOOR = 1e-100


@dataclass(frozen=True)
class Arma:
    phi: float = 0.0
    theta: float = 0.0

    @property
    def innovation_variance(self) -> float:
        return (1 - self.phi**2) / (1 + 2 * self.phi * self.theta + self.theta**2)

    @property
    def lag_one(self) -> float:
        """The correlation of neighbours: gamma in SAS, whose rho is phi."""
        return self.phi + self.theta * self.innovation_variance


class Whitener:
    """W with W R W' = I, for series laid end to end that begin at `starts`."""

    def __init__(self, arma: Arma, starts: Array, n: int) -> None:
        self._phi, self._starts = arma.phi, starts
        diagonal = np.full(n, (1 + arma.theta**2) * arma.innovation_variance)
        diagonal[starts] = 1
        below = np.full(n, arma.theta * arma.innovation_variance)
        below[starts - 1] = 0
        pivots, multipliers, _ = lapack.dpttrf(diagonal, below[: max(n - 1, 1)])
        self._band = None
        if arma.theta:
            self._band = np.zeros((2, n), order="F")
            self._band[1, : n - 1] = multipliers[: n - 1]
        self._scale = pivots[:, None] ** -0.5
        self.log_determinant = float(np.log(pivots).sum())

    def whiten(self, columns: Array) -> Array:
        """W columns."""
        out = np.empty(columns.shape, order="F")
        np.multiply(columns[:-1], -self._phi, out=out[1:])
        out[self._starts] = 0
        out += columns
        out = self._solve(out, "N")
        out *= self._scale
        return out

    def transposed(self, columns: Array) -> Array:
        """W' columns."""
        solved = self._solve(columns * self._scale, "T")
        following = np.roll(solved, -1, axis=0)
        following[self._starts - 1] = 0
        return solved - self._phi * following

    def _solve(self, columns: Array, trans: str) -> Array:
        if self._band is None:
            return columns
        columns += _FLOOR
        solved, _ = lapack.dtbtrs(self._band, columns, "L", trans, "U", overwrite_b=1)
        return solved


def autocorrelation(residuals: Array, groups: Array, lags: int) -> Array:
    """The correlation at lags 1, 2... within groups whose records are adjacent and in order."""
    result = np.full(lags, np.nan)
    for lag in range(1, lags + 1):
        same = groups[lag:] == groups[:-lag]
        if same.any() and residuals.any():
            products = residuals[lag:] * residuals[:-lag]
            result[lag - 1] = products[same].mean() / np.mean(residuals**2)
    return result
