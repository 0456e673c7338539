"""The covariance of one level's random effects, as a function of its parameters."""

import numpy as np

from ...arrays import Array
from .penalised import LOOSEST, START, TIGHTEST, WARM_LIMIT, Precision, diagonal_precision

# The standard deviation that a parameter of 1 stands for.
_UNIT = 0.2
# Added to each variance, so that a singular covariance still has a precision.
_FLOOR = 1e-7


class Independent:
    """A diagonal covariance, whose parameters are the log precisions."""

    def __init__(self, width: int) -> None:
        self.width, self.linked = width, np.eye(width, dtype=bool)
        self.start, self.lower, self.upper = np.outer([START, LOOSEST, TIGHTEST], np.ones(width))
        self.vanishing = self.upper

    def matrix(self, parameters: Array) -> Array:
        return np.diag(np.exp(-parameters))

    def precision(self, parameters: Array, levels: int) -> Precision:
        return diagonal_precision(np.repeat(np.eye(self.width), levels, axis=1), parameters)

    def restart(self, parameters: Array) -> Array:
        return np.minimum(parameters, WARM_LIMIT)

    def bending(self, parameters: Array, moments: Array) -> Array | float:
        return 0.0


class Correlated:
    """An unstructured covariance, parameterised by its Cholesky factor (Bates et al. 2015).

    The optimum is often singular. The criterion is then a parabola in these, where in the logs of
    variances it would be a long, bent valley.
    """

    def __init__(self, width: int) -> None:
        self.width, self.linked = width, np.ones((width, width), dtype=bool)
        self.entries = np.tril_indices(width)
        self.start = 1.5 * np.eye(width)[self.entries]
        self.lower, self.upper, self.vanishing = np.outer([-1e4, 1e4, 0], np.ones(len(self.start)))

    def _root(self, parameters: Array) -> Array:
        root = np.zeros((self.width, self.width))
        root[self.entries] = _UNIT * parameters
        return root

    def matrix(self, parameters: Array) -> Array:
        root = self._root(parameters)
        return root @ root.T

    def _inverse(self, parameters: Array) -> tuple[Array, Array, float]:
        """The precision, that times the root, and its log determinant, free of cancellation."""
        left, lengths, right = np.linalg.svd(self._root(parameters))
        values = 1 / (lengths**2 + _FLOOR)
        return (left * values) @ left.T, (left * values * lengths) @ right, np.log(values).sum()

    def precision(self, parameters: Array, levels: int) -> Precision:
        inverse, times_root, log_determinant = self._inverse(parameters)
        rows, columns = self.entries
        half = -_UNIT * np.einsum("ap,bp->pab", inverse[:, rows], times_root[:, columns])
        covariance = self.matrix(parameters) + _FLOOR * np.eye(self.width)
        return Precision(
            np.repeat(inverse.ravel(), levels),
            np.repeat((half + half.swapaxes(1, 2)).reshape(len(rows), -1), levels, axis=1),
            levels * log_determinant,
            -2 * _UNIT * levels * times_root[self.entries],
            lambda right: (covariance @ right.reshape(self.width, -1)).reshape(right.shape),
        )

    def restart(self, parameters: Array) -> Array:
        """Move the diagonal away from zero, which is stationary even where it is not optimal."""
        return np.where((self.start > 0) & (np.abs(parameters) < 0.2), 0.2, parameters)

    def bending(self, parameters: Array, moments: Array) -> Array | float:
        """The criterion's slope along the covariance, times the curvature of the covariance."""
        inverse, (rows, columns) = self._inverse(parameters)[0], self.entries
        moments = moments.reshape(self.width, self.width, -1)
        slope = moments.shape[2] * inverse - inverse @ moments.sum(axis=2) @ inverse
        values, vectors = np.linalg.eigh((slope + slope.T) / 2)
        uphill = (vectors * np.maximum(values, 0)) @ vectors.T
        return _UNIT**2 * uphill[np.ix_(rows, rows)] * np.equal.outer(columns, columns)
