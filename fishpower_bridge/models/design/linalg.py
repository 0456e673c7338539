"""Triangular factors of a design, and the columns that make it singular.

The usual route is through the cross-product matrix X'X. That squares the condition number, which
a spline surface over patchy data cannot afford, so each job has a second route through a square
root: any small matrix S with S'S = X'X.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack, qr, solve_triangular

from ...arrays import Array

# The share of a column's sum of squares that earlier columns must leave unexplained. Rounding
# leaves about 1e-13, and one linking record among ten million leaves 1e-7.
_GRAM_TOLERANCE = 1e-10
_ROOT_TOLERANCE = 1e-7**2  # R's own
# Below this reciprocal condition number, X'X no longer gives errors to eight digits.
_ILL_CONDITIONED = 1e-7
_PANEL = 64


@dataclass(frozen=True)
class Cholesky:
    """A factor of the kept rows and columns, scaled to unit diagonal so that units cancel."""

    kept: Array
    scale: Array
    lower: Array

    @classmethod
    def of(cls, gram: Array, kept: Array) -> "Cholesky":
        matrix = gram if kept.all() else gram[np.ix_(kept, kept)]
        scale = _lengths(np.diag(matrix))
        lower, info = lapack.dpotrf(_scaled(matrix, scale), lower=1, overwrite_a=1)
        if info:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return cls(kept, scale, lower)

    @classmethod
    def of_root(cls, root: Array, kept: Array) -> "Cholesky":
        scale = _lengths(np.sum(root[:, kept] ** 2, axis=0))
        (upper,) = qr(root[:, kept] / scale, mode="r")
        if len(upper) < len(scale) or not np.diag(upper).all():
            raise np.linalg.LinAlgError("the matrix is singular")
        return cls(kept, scale, np.asfortranarray(upper[: len(scale)].T))

    @property
    def is_ill_conditioned(self) -> bool:
        return bool(lapack.dpocon(self.lower, 1.0, "L")[0] < _ILL_CONDITIONED)

    def solve(self, right: Array) -> Array:
        """Zero for the columns that are not kept."""
        solution, _ = lapack.dpotrs(self.lower, right[self.kept] / self.scale, lower=1)
        full = np.zeros(len(right))
        full[self.kept] = solution / self.scale
        return full

    def coordinates(self, gram: Array) -> Array:
        """Every column of X in an orthonormal basis of the kept ones; in general, L^-1 `gram`."""
        right = gram[self.kept] / self.scale[:, None]
        return blas.dtrsm(1.0, self.lower, right, lower=1, overwrite_b=1)

    def inverse(self) -> Array:
        lower, _ = lapack.dpotri(self.lower, lower=1)
        lower /= self.scale
        lower /= self.scale[:, None]
        inverse = lower + lower.T  # a factor has zeros above its diagonal, and keeps them
        np.fill_diagonal(inverse, lower.diagonal())
        return spread(inverse, self.kept)


def spread(matrix: Array, kept: Array) -> Array:
    """Put a matrix over the kept columns back among all columns, with zeros elsewhere."""
    if kept.all():
        return matrix
    full = np.zeros((len(kept), len(kept)))
    full[np.ix_(kept, kept)] = matrix
    return full


@dataclass(frozen=True)
class Aliasing:
    """Each column that the columns before it explain is dropped, which is R's rule."""

    kept: Array
    # One column for each dropped coefficient: a change that leaves every fitted value as it is.
    null_space: Array
    factor: Cholesky | None = None  # of X'X, where finding the rank gave it

    @classmethod
    def of(cls, gram: Array) -> "Aliasing":
        squares = gram.diagonal()
        scale = np.sqrt(np.where(squares > 0, squares, 1))
        lower, kept = _ordered_cholesky(_scaled(gram, scale))
        if kept.all():
            return cls(kept, np.zeros((len(kept), 0)), Cholesky(kept, scale, lower))
        return cls._from_factor(lower, kept, scale)

    @classmethod
    def of_root(cls, root: Array) -> "Aliasing":
        lengths = np.linalg.norm(root, axis=0)
        scale = np.where(lengths > 0, lengths, 1)
        return cls._from_factor(*_ordered_gram_schmidt(root / scale), scale)

    @classmethod
    def _from_factor(cls, lower: Array, kept: Array, scale: Array) -> "Aliasing":
        null_space = np.zeros((len(kept), np.sum(~kept)))
        null_space[~kept] = np.eye(np.sum(~kept))
        if kept.any() and not kept.all():
            factor, loadings = lower[np.ix_(kept, kept)], lower[np.ix_(~kept, kept)]
            weights = solve_triangular(factor, loadings.T, lower=True, trans="T")
            weights[np.abs(weights) < 1e-6] = 0
            null_space[kept] = -weights * scale[~kept] / scale[kept, None]
        return cls(kept, null_space)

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


def _lengths(squares: Array) -> Array:
    if not np.all((squares > 0) & np.isfinite(squares)):
        raise np.linalg.LinAlgError("a column has no weight")
    return np.sqrt(squares)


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
    if info == 0 and (lower.diagonal() ** 2 > _GRAM_TOLERANCE).all():
        return lower, kept
    lower[:] = 0
    for start in range(0, size, _PANEL):
        stop = min(start + _PANEL, size)
        panel = matrix[start:, start:stop] - lower[start:, :start] @ lower[start:stop, :start].T
        for j in range(start, stop):
            column = panel[j - start :, j - start] - lower[j:, start:j] @ lower[j, start:j]
            kept[j] = column[0] > _GRAM_TOLERANCE
            if kept[j]:
                lower[j:, j] = column / np.sqrt(column[0])
    return lower, kept


def _ordered_gram_schmidt(root: Array) -> tuple[Array, Array]:
    """The same factor from a square root. Projecting twice keeps the basis orthogonal."""
    basis, kept = np.zeros(root.shape, order="F"), np.ones(root.shape[1], dtype=bool)

    def without(known: Array, columns: Array) -> Array:
        for _ in range(2):
            columns = columns - known @ (known.T @ columns)
        return columns

    for start in range(0, len(kept), _PANEL):
        panel = without(basis[:, :start], root[:, start : start + _PANEL])
        for j, column in enumerate(panel.T, start):
            column = without(basis[:, start:j], column)
            kept[j] = column @ column > _ROOT_TOLERANCE
            if kept[j]:
                basis[:, j] = column / np.linalg.norm(column)
    return np.tril(root.T @ basis), kept
