"""From the rows' weights W to the entries of C'WC, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .....arrays import Array
from .columns import ModelMatrix
from .pattern import BATCH, Pattern, batches, distinct

# Some inputs, the outputs that they touch, and the matrix from the former to the latter.
Piece = tuple[Array, Array, sparse.csr_array]


@dataclass(frozen=True)
class Sums:
    """A sparse linear map, in pieces that each fit in the processor's cache."""

    pieces: Sequence[Piece]

    def add(self, inputs: Array, outputs: Array) -> None:
        for rows, places, matrix in self.pieces:
            np.add.at(outputs, places, matrix.T @ inputs.take(rows))

    def gather(self, outputs: Array, inputs: Array) -> None:
        """The transpose of `add`. It overwrites the inputs that the map reads."""
        for rows, places, matrix in self.pieces:
            inputs[rows] = matrix @ outputs.take(places)


class Products:
    """In two linear steps: from rows to pairs of cells, and from those to pairs of nodes."""

    def __init__(self, columns: ModelMatrix, pattern: Pattern) -> None:
        """The pairs of nodes are added to `pattern`."""
        pairs = Pattern(columns.cells.shape[1])
        self.of_rows = _of_rows(columns.cells, pairs)
        self.of_pairs = among_members(
            columns.spread, pairs.places, *pairs.entries, pattern, halved=True
        )
        self.n_rows, self.n_pairs = columns.pools.count, pairs.stored

    def add(self, weights: Array, values: Array) -> None:
        by_pair = np.zeros(self.n_pairs)
        self.of_rows.add(weights, by_pair)
        self.of_pairs.add(by_pair, values)

    def by_row(self, values: Array) -> Array:
        """The transpose of `add`."""
        by_pair, by_row = np.zeros(self.n_pairs), np.zeros(self.n_rows)
        self.of_pairs.gather(values, by_pair)
        self.of_rows.gather(by_pair, by_row)
        return by_row


def _of_rows(cells: sparse.csr_array, pairs: Pattern) -> Sums:
    found, pieces = batches(cells.indptr, cells.indices, np.diff(cells.indptr), pairs), []
    pairs.place(found)
    ones = _enough_ones([b.codes for b in found]) if np.all(cells.data == 1) else None
    while found:
        batch = found.pop()
        data = batch.products(cells.data).T.ravel() if ones is None else ones
        pieces.append(_piece(batch.rows, batch.places, batch.codes.T, data))
    return Sums(pieces)


def among_members(
    members: sparse.csr_array, places: Array, a: Array, b: Array, pattern: Pattern, halved: bool
) -> Sums:
    """From the pairs of rows a and b, at `places`, to the pairs of those rows' members.

    These are added to `pattern`. If `halved`, a row with itself gives one triangle, and not both.
    """
    found, keys = [], []
    for alike, first, second in _alike(np.diff(members.indptr), a, b, halved & (a == b)):
        left = members.indices[members.indptr[a[alike]][:, None] + first]
        right = members.indices[members.indptr[b[alike]][:, None] + second]
        codes, own = distinct(pattern.key(left, right).ravel())
        found.append((places[alike], codes.reshape(left.shape)))
        keys.append(own)
    ones = _enough_ones([codes for _, codes in found])
    pairs = zip(found, pattern.add(keys), strict=True)
    return Sums([_piece(rows, targets, codes, ones) for (rows, codes), targets in pairs])


def _alike(
    lengths: Array, a: Array, b: Array, triangular: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Pairs of rows with equally many members, and the pairs of those to be taken."""
    shape = (*[lengths.max(initial=0) + 1] * 2, 2)
    kinds = np.ravel_multi_index((lengths[a], lengths[b], triangular), shape)
    for kind in np.flatnonzero(np.bincount(kinds)):
        i, j, is_triangle = map(int, np.unravel_index(kind, shape))
        first, second = np.nonzero(np.tri(i) if is_triangle else np.ones((i, j)))
        if len(first):
            rows = np.flatnonzero(kinds == kind)
            for part in np.array_split(rows, min(1 + len(rows) * len(first) // BATCH, len(rows))):
                yield part, first, second


def _enough_ones(codes: Sequence[Array]) -> Array:
    """The products of indicators are all 1, so one array does for every piece."""
    return np.ones(max((part.size for part in codes), default=0))


def _piece(rows: Array, places: Array, codes: Array, data: Array) -> Piece:
    count, width = codes.shape
    starts = np.arange(count + 1, dtype=np.int32) * width
    matrix = sparse.csr_array((data[: codes.size], codes.ravel(), starts), (count, len(places)))
    return rows, places, matrix
