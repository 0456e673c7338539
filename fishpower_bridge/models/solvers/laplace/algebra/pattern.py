"""Which entries of a symmetric matrix are stored, and where sums of outer products fall in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .....arrays import Array

BATCH = 1_000_000


class Pattern:
    """One triangle, as a list that only grows. The diagonal comes first, in order.

    `keys` and `places` are those of the entries among the nodes that are still `alive`.
    """

    def __init__(self, size: int) -> None:
        self.size = self.stored = size
        self.keys, self.places = np.arange(size) * (size + 1), np.arange(size, dtype=np.int32)
        self.alive = np.ones(size, dtype=bool)

    @property
    def entries(self) -> tuple[Array, Array]:
        rows, columns = np.divmod(self.keys, self.size)
        return rows.astype(np.int32), columns.astype(np.int32)

    def key(self, rows: Array, columns: Array) -> Array:
        return np.maximum(rows, columns) * np.int64(self.size) + np.minimum(rows, columns)

    def add(self, keys: Sequence[Array]) -> list[Array]:
        """The place of every key, after appending those that are new."""
        ends = np.cumsum([len(self.keys), *map(len, keys)])
        codes, self.keys = pd.factorize(np.concatenate([self.keys, *keys]))
        new = np.arange(len(self.keys) - len(self.places), dtype=np.int32)
        self.places = np.concatenate([self.places, self.stored + new])
        self.stored += len(new)
        return [self.places[part] for part in np.split(codes, ends[:-1])[1:]]

    def remove(self, nodes: Array) -> tuple[Array, Array, Array]:
        """The places, rows and columns of the entries that go with these nodes."""
        rows, columns = self.entries
        gone = nodes[rows] | nodes[columns]
        removed = self.places[gone], rows[gone], columns[gone]
        self.keys, self.places = self.keys[~gone], self.places[~gone]
        self.alive = self.alive & ~nodes
        return removed


@dataclass(frozen=True)
class Batch:
    """Rows of a sparse matrix that have equally many entries, and every pair within each row."""

    rows: Array
    starts: Array  # of each row, among the matrix's entries
    length: int
    codes: Array  # pairs by rows: which of `places`
    places: Array  # in the pattern

    @property
    def entries(self) -> Array:
        return self.starts + np.arange(self.length)[:, None]

    def products(self, left: Array, right: Array) -> Array:
        """For each pair, from two sets of values of the matrix's entries."""
        first, second = np.tril_indices(self.length)
        entries = self.entries
        return left[entries][first] * right[entries][second]

    def times(self, symmetric: Array, values: Array) -> Array:
        """Each row of the matrix times the symmetric one, at that row's own entries."""
        pair = np.zeros((self.length, self.length), dtype=np.intp)
        first, second = np.tril_indices(self.length)
        pair[first, second] = pair[second, first] = np.arange(len(first))
        squares = symmetric[self.places].take(self.codes)[pair]
        return np.einsum("ijr,jr->ir", squares, values[self.entries])


def batches(indptr: Array, indices: Array, pattern: Pattern) -> list[Batch]:
    """The pairs in the rows of a compressed matrix. They are added to `pattern`."""
    found, keys = [], []
    for rows, length in _rows_by_length(np.diff(indptr)):
        columns = indices[indptr[rows] + np.arange(length)[:, None]]
        first, second = np.tril_indices(length)
        codes, distinct = pd.factorize(pattern.key(columns[first], columns[second]).ravel())
        found.append((rows, indptr[rows], length, codes.astype(np.int32).reshape(len(first), -1)))
        keys.append(distinct)
    return [Batch(*batch, places) for batch, places in zip(found, pattern.add(keys), strict=True)]


def _rows_by_length(lengths: Array) -> Iterator[tuple[Array, int]]:
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        if length:
            rows = np.flatnonzero(lengths == length).astype(np.int32)
            most = 1 + 2 * BATCH // length**2
            for start in range(0, len(rows), most):
                yield rows[start : start + most], length
