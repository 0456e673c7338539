"""Leaves whose neighbours are mostly the same, so that BLAS can form their products.

In a large logbook, each vessel's effect in one year meets many of that year's areas and months. It
also meets the vessel's own coefficient, which the others do not, and so that entry stays sparse.
"""

import numpy as np

from .....arrays import Array
from .pattern import Pattern

# Multiplications that BLAS does in the time of one pair by indexing.
_PER_PAIR = 300


class Panel:
    """Rows of a compressed matrix, as a dense matrix over the columns that several of them have.

    It does the work of a `Batch`.
    """

    def __init__(self, indptr: Array, indices: Array, rows: Array, pattern: Pattern) -> None:
        lengths = indptr[rows + 1] - indptr[rows]
        self.entries, owner = _runs(indptr[rows], lengths), np.repeat(np.arange(len(rows)), lengths)
        columns = indices[self.entries]
        is_common = np.bincount(columns) > 1
        shared, is_shared = np.flatnonzero(is_common), is_common[columns]
        self.shape, self.dense = (len(rows), len(shared)), np.flatnonzero(is_shared)
        self.cells = (owner * len(shared) + np.cumsum(is_common)[columns] - 1)[is_shared]
        # Each entry that no other row has, with every entry of its row, and each such pair once.
        alone = np.flatnonzero(~is_shared)
        starts, lengths = (np.cumsum(lengths) - lengths)[owner[alone]], lengths[owner[alone]]
        first, second = np.repeat(alone, lengths), _runs(starts, lengths)
        once = is_shared[second] | (second <= first)
        self.first, self.second = first[once], second[once]
        square = pattern.key(shared[:, None], shared)[self._triangle]
        self.places = np.append(square, pattern.key(columns[self.first], columns[self.second]))

    @staticmethod
    def cost(indptr: Array, indices: Array, rows: Array) -> float:
        """Of such a panel, in pairs by indexing."""
        lengths = indptr[rows + 1] - indptr[rows]
        columns = indices[_runs(indptr[rows], lengths)]
        counts = np.bincount(columns)
        others = np.repeat(lengths, lengths)[counts[columns] == 1].sum()
        return float(np.sum(counts > 1) ** 2 * (1 / 2 + len(rows) / _PER_PAIR) + others)

    def subtract_products(self, symmetric: Array, values: Array) -> None:
        """Of each row of the matrix with itself."""
        values = values[self.entries]
        panel, pairs = self._filled(values), values[self.first] * values[self.second]
        np.subtract.at(symmetric, self.places, np.append((panel.T @ panel)[self._triangle], pairs))

    def times(self, symmetric: Array, values: Array) -> Array:
        """Each row of the matrix times the symmetric one, at that row's own entries."""
        values, triangle = values[self.entries], self._triangle
        lower, pairs = np.split(symmetric.take(self.places), [len(self.places) - len(self.first)])
        square = np.empty(triangle.shape)
        square[triangle] = square.T[triangle] = lower
        mirrored = pairs * values[self.first] * (self.first != self.second)
        product = np.zeros(len(values))
        product[self.dense] = (self._filled(values) @ square).ravel()[self.cells]
        product += np.bincount(self.first, pairs * values[self.second], len(values))
        return product + np.bincount(self.second, mirrored, len(values))

    @property
    def _triangle(self) -> Array:
        return np.tri(self.shape[1], dtype=bool)

    def _filled(self, values: Array) -> Array:
        panel = np.zeros(self.shape)
        panel.ravel()[self.cells] = values[self.dense]
        return panel


def _runs(starts: Array, lengths: Array) -> Array:
    """The whole numbers from each start, one run after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
