"""Eliminating, all at once, coefficients that have few neighbours and none among each other.

Trips are the usual case. Their block of the Hessian is diagonal, so they cost time in proportion
to their number and are never part of a dense factor.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .....arrays import Array
from .pattern import Pattern, batches


def choose_leaves(pattern: Pattern, eligible: Array, most_neighbours: float) -> Array:
    """Each eligible coefficient that has fewer neighbours than any eligible neighbour has."""
    rows, columns = pattern.entries
    links = rows != columns
    rows, columns = rows[links], columns[links]
    degree = sum(np.bincount(ends, minlength=pattern.size) for ends in (rows, columns))
    chosen = pattern.alive & eligible & (degree <= most_neighbours)
    rivals = chosen[rows] & chosen[columns]
    rows, columns = rows[rivals], columns[rivals]
    # Ties in a scrambled order, or a chain of equals would give up one link at a time.
    rank = degree + np.random.default_rng(1).random(pattern.size)
    chosen[np.where(rank[rows] > rank[columns], rows, columns)] = False
    return chosen


class Leaves:
    """Where the leaves' entries are. Making it swaps them in the pattern for their fill."""

    def __init__(self, pattern: Pattern, chosen: Array, dense: Array) -> None:
        places, rows, columns = pattern.remove(chosen)
        links = rows != columns
        places, rows, columns = places[links], rows[links], columns[links]
        leaf = np.where(chosen[rows], rows, columns)
        order = np.argsort(leaf, kind="stable")
        self.columns, self.dense = np.flatnonzero(chosen), dense
        self.places, self.neighbours = places[order], (rows - leaf + columns)[order]
        self.degrees = np.bincount(leaf, minlength=pattern.size)[self.columns]
        self.indptr = np.concatenate([[0], np.cumsum(self.degrees)]).astype(np.int32)
        self.batches = batches(self.indptr, self.neighbours, pattern)

    def eliminate(self, values: Array, strip: Array) -> "Eliminated":
        """Leaves the Schur complement in `values` and `strip`."""
        pivots = values[self.columns]
        if not np.all(pivots > 0):
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        links = values[self.places]
        ratios = links / np.repeat(pivots, self.degrees)
        for batch in self.batches:
            products = batch.products(ratios, links)
            values[batch.places] -= np.bincount(batch.codes.ravel(), products.ravel())
        matrix = sparse.csr_array((ratios, self.neighbours, self.indptr), (len(pivots), len(strip)))
        leaf_rows = strip[self.columns]
        eliminated = Eliminated(self, pivots, matrix, leaf_rows / pivots[:, None])
        if leaf_rows.size:
            eliminated.subtract(strip, leaf_rows)
        return eliminated


@dataclass(frozen=True)
class Eliminated:
    leaves: Leaves
    pivots: Array
    # The leaves' rows over their pivots, in the sparse columns and in the dense ones.
    ratios: sparse.csr_array
    dense_ratios: Array

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.pivots).sum())

    def subtract(self, right: Array, leaf_rows: Array) -> None:
        right -= self.ratios.T @ leaf_rows
        right[self.leaves.dense] -= self.dense_ratios.T @ leaf_rows

    def pull(self, solution: Array) -> Array:
        return self.ratios @ solution + self.dense_ratios @ solution[self.leaves.dense]

    def forward(self, right: Array) -> None:
        self.subtract(right, right[self.leaves.columns])

    def backward(self, solution: Array) -> None:
        columns = self.leaves.columns
        solution[columns] = solution[columns] / self.pivots[:, None] - self.pull(solution)

    def invert(self, values: Array, strip: Array) -> None:
        """Given the inverse among the later coefficients, fills in the leaves' entries."""
        leaves, ratios = self.leaves, self.ratios.data
        links = np.empty(len(ratios))
        for batch in leaves.batches:
            links[batch.entries] = -batch.times(values, ratios)
        for mine, theirs in zip(self.dense_ratios.T, strip.T, strict=True):
            links -= np.repeat(mine, leaves.degrees) * theirs[leaves.neighbours]
        strip[leaves.columns] = leaf_rows = -self.pull(strip)
        values[leaves.places] = links
        links *= ratios
        by_leaf = sparse.csr_array((links, leaves.neighbours, leaves.indptr), self.ratios.shape)
        explained = by_leaf @ np.ones(len(strip))
        values[leaves.columns] = (
            1 / self.pivots - explained - (self.dense_ratios * leaf_rows).sum(axis=1)
        )
