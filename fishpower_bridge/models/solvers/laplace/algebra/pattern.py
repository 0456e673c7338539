"""Which entries of a symmetric matrix are stored, and where sums of outer products fall in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from .....arrays import Array, sums_by

BATCH = 1_000_000
_triangle = cache(np.tril_indices)


class Entries(Protocol):
    places: Array  # their keys at first, and their places once a pattern has them


class Pattern:
    """One triangle, as a list that only grows. The diagonal has the first places, in order.

    `keys` and `places` are those of the entries among the nodes that are still `alive`.
    """

    def __init__(self, size: int) -> None:
        self.size = self.stored = size
        self.bits, self.places = int(size).bit_length(), np.arange(size, dtype=np.int32)
        self.keys, self.alive = self.key(self.places, self.places), np.ones(size, dtype=bool)

    @property
    def entries(self) -> tuple[Array, Array]:
        rows, columns = self.keys >> self.bits, self.keys & (2**self.bits - 1)
        return rows.astype(np.int32), columns.astype(np.int32)

    def key(self, rows: Array, columns: Array) -> Array:
        return np.maximum(rows, columns, dtype=np.int64) << self.bits | np.minimum(rows, columns)

    def add(self, keys: Sequence[Array]) -> list[Array]:
        """The place of every key, after appending those that are new."""
        ends = np.cumsum([len(self.keys), *map(len, keys)])
        codes, self.keys = distinct(np.concatenate([self.keys, *keys]))
        old, *asked = np.split(codes, ends[:-1])
        places = np.full(len(self.keys), -1, dtype=np.int32)
        places[old] = self.places
        before, self.stored = self.stored, self.stored + len(places) - len(old)
        places[places < 0] = np.arange(before, self.stored, dtype=np.int32)
        self.places = places
        return [places.take(part) for part in asked]

    def place(self, groups: Sequence[Entries]) -> None:
        """Add the keys of each, and give it their places."""
        for group, places in zip(groups, self.add([g.places for g in groups]), strict=True):
            group.places = places

    def remove(self, nodes: Array) -> tuple[Array, Array, Array]:
        """The places, rows and columns of the entries that go with these nodes."""
        rows, columns = self.entries
        gone = nodes[rows] | nodes[columns]
        removed = self.places[gone], rows[gone], columns[gone]
        self.keys, self.places = self.keys[~gone], self.places[~gone]
        self.alive = self.alive & ~nodes
        return removed


@dataclass
class Batch:
    """Rows of a sparse matrix that have equally many entries, and every pair within each row."""

    rows: Array
    starts: Array  # of each row, among the matrix's entries
    length: int
    codes: Array  # pairs by rows: which of `places`
    places: Array

    @property
    def entries(self) -> Array:
        return self.starts + np.arange(self.length)[:, None]

    def products(self, values: Array) -> Array:
        """For each pair, from the values of the matrix's entries."""
        first, second = _triangle(self.length)
        own = values[self.entries]
        return own[first] * own[second]

    def subtract_products(self, symmetric: Array, values: Array) -> None:
        """Of each row of the matrix with itself."""
        sums = sums_by(self.codes.ravel(), self.products(values).ravel(), len(self.places))
        np.subtract.at(symmetric, self.places, sums)

    def times(self, symmetric: Array, values: Array) -> Array:
        """Each row of the matrix times the symmetric one, at that row's own entries."""
        pair = np.zeros((self.length, self.length), dtype=np.intp)
        first, second = _triangle(self.length)
        pair[first, second] = pair[second, first] = np.arange(len(first))
        squares = symmetric.take(self.places).take(self.codes)[pair]
        return np.einsum("ijr,jr->ir", squares, values[self.entries])


def batches(indptr: Array, indices: Array, lengths: Array, pattern: Pattern) -> list[Batch]:
    """The pairs in the rows of a compressed matrix, but for those whose length is given as 0."""
    found = []
    for rows, length in _rows_by_length(lengths):
        columns = indices[indptr[rows] + np.arange(length)[:, None]]
        first, second = _triangle(length)
        codes, keys = distinct(pattern.key(columns[first], columns[second]).ravel())
        found.append(Batch(rows, indptr[rows], length, codes.reshape(len(first), -1), keys))
    return found


def sorted_order(keys: Array) -> Array:
    """A stable `argsort` of numbers that are not negative.

    Sorting is several times quicker than that, so each position rides in the low bits of its key.
    """
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 64:
        return np.argsort(keys, kind="stable")
    packed = keys.astype(np.uint64)
    packed <<= bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= 2**bits - 1
    return packed.view(np.int64)


def distinct(keys: Array) -> tuple[Array, Array]:
    """Each key's position among the distinct keys, and those keys in order."""
    order = sorted_order(keys)
    keys, is_new = keys[order], np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    codes = np.empty(len(keys), dtype=np.int32)
    codes[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return codes, keys[is_new]


def _rows_by_length(lengths: Array) -> Iterator[tuple[Array, int]]:
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        if length:
            rows = np.flatnonzero(lengths == length).astype(np.int32)
            most = 1 + 2 * BATCH // length**2
            for start in range(0, len(rows), most):
                yield rows[start : start + most], length
