"""Cholesky factors of cross-product matrices, and the columns that make them singular."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..arrays import Array

# The share of a column's sum of squares that earlier columns must leave unexplained. Rounding
# leaves about 1e-13, and one linking record among ten million leaves 1e-7.
_ALIAS_TOLERANCE = 1e-10
_PANEL = 64


class Cholesky:
    """A factor of the kept rows and columns, scaled to unit diagonal so that units cancel."""

    def __init__(self, gram: Array, kept: Array) -> None:
        self._kept = kept
        matrix = gram if kept.all() else gram[np.ix_(kept, kept)]
        diagonal = np.diag(matrix)
        if not np.all((diagonal > 0) & np.isfinite(diagonal)):
            raise np.linalg.LinAlgError("a column has no weight")
        self._scale = np.sqrt(diagonal)
        self._lower, info = lapack.dpotrf(_scaled(matrix, self._scale), lower=1, overwrite_a=1)
        if info:
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def solve(self, right: Array) -> Array:
        """Zero for the columns that are not kept."""
        solution, _ = lapack.dpotrs(self._lower, right[self._kept] / self._scale, lower=1)
        full = np.zeros(len(right))
        full[self._kept] = solution / self._scale
        return full

    def inverse(self) -> Array:
        lower, _ = lapack.dpotri(self._lower, lower=1)
        inverse = lower + np.tril(lower, -1).T
        return spread(_scaled(inverse, self._scale), self._kept)


def spread(matrix: Array, kept: Array) -> Array:
    """Put a matrix over the kept columns back among all columns, with zeros elsewhere."""
    if kept.all():
        return matrix
    full = np.zeros((len(kept), len(kept)))
    full[np.ix_(kept, kept)] = matrix
    return full


@dataclass(frozen=True)
class Aliasing:
    kept: Array
    # One column for each dropped coefficient: a change that leaves every fitted value as it is.
    null_space: Array

    @property
    def rank(self) -> int:
        return int(self.kept.sum())

    def offenders(self, contrasts: Any, magnitude: Array | None = None) -> Array:
        """Whether each row of `contrasts` changes along each direction of the null space.

        `magnitude` is the size of the numbers that a contrast was computed from, where it is a
        difference that may have cancelled to rounding error.
        """
        size = abs(contrasts if magnitude is None else magnitude) @ np.abs(self.null_space)
        return np.abs(contrasts @ self.null_space) > 1e-7 * size


def find_aliasing(gram: Array) -> Aliasing:
    """Drop each column that the columns before it explain, which is R's rule."""
    scale = np.sqrt(np.diag(gram))
    scale[scale == 0] = 1
    lower, kept = _ordered_cholesky(_scaled(gram, scale))
    null_space = np.eye(len(gram))[:, ~kept] if not kept.all() else np.zeros((len(gram), 0))
    if kept.any() and not kept.all():
        factor, loadings = lower[np.ix_(kept, kept)], lower[np.ix_(~kept, kept)]
        weights = solve_triangular(factor, loadings.T, lower=True, trans="T")
        weights[np.abs(weights) < 1e-8] = 0
        null_space[kept] = -weights * scale[~kept] / scale[kept, None]
    return Aliasing(kept, null_space)


def _scaled(matrix: Array, scale: Array) -> Array:
    scaled = matrix / scale
    scaled /= scale[:, None]
    # The transpose of a symmetric matrix is itself, in the order that LAPACK wants.
    return scaled.T


def _ordered_cholesky(matrix: Array) -> tuple[Array, Array]:
    """LAPACK's pivoting picks the largest column, so a singular matrix needs a loop of ours."""
    size = len(matrix)
    kept = np.ones(size, dtype=bool)
    lower, info = lapack.dpotrf(matrix, lower=1)
    if info == 0 and np.all(np.diag(lower) ** 2 > _ALIAS_TOLERANCE):
        return lower, kept
    lower[:] = 0
    for start in range(0, size, _PANEL):
        stop = min(start + _PANEL, size)
        panel = matrix[start:, start:stop] - lower[start:, :start] @ lower[start:stop, :start].T
        for j in range(start, stop):
            column = panel[j - start :, j - start] - lower[j:, start:j] @ lower[j, start:j]
            kept[j] = column[0] > _ALIAS_TOLERANCE
            if kept[j]:
                lower[j:, j] = column / np.sqrt(column[0])
    return lower, kept
