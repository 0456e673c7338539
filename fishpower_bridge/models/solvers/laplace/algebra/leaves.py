"""Eliminating, all at once, coefficients that have few neighbours and none among each other.

Trips are the usual case. Their block of the Hessian is diagonal, so they cost time in proportion
to their number and are never part of a dense factor.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .....arrays import Array
from .panels import Panel
from .pattern import Batch, Pattern, batches, sorted_order

# A leaf with no more neighbours than this is never worth a place in a panel.
_FEW = 8


def choose_leaves(
    pattern: Pattern, eligible: Array, years: Array, most_neighbours: float
) -> tuple[Array, list[Array]]:
    """Marks the leaves, and lists those that go together in each panel.

    None costs more to eliminate than one with `most_neighbours` does outside a panel.
    """
    rows, columns = pattern.entries
    links = rows != columns
    rows, columns = rows[links], columns[links]
    degrees = np.bincount(rows, minlength=pattern.size)
    degrees += np.bincount(columns, minlength=pattern.size)
    apart = _apart(pattern.alive & eligible, rows, columns, degrees)
    chosen, groups = apart & (degrees <= most_neighbours), []
    busy = apart & (degrees > _FEW) & ~np.isnan(years)
    indptr, neighbours, _ = _links(busy, rows, columns)
    nodes = np.flatnonzero(busy)
    for year in np.unique(years[busy]):
        own = np.flatnonzero(years[nodes] == year)
        pairs = np.minimum(degrees[nodes[own]], most_neighbours) ** 2 / 2
        if Panel.cost(indptr, neighbours, own) < pairs.sum():
            groups.append(nodes[own])
            chosen[nodes[own]] = True
    return chosen, groups


def _apart(eligible: Array, rows: Array, columns: Array, degrees: Array) -> Array:
    """Each eligible node that has fewer neighbours than any eligible neighbour has."""
    rivals = eligible[rows] & eligible[columns]
    rows, columns, apart = rows[rivals], columns[rivals], eligible.copy()
    # Ties in a scrambled order, or a chain of equals would give up one link at a time.
    rank = degrees + np.random.default_rng(1).random(len(degrees))
    apart[np.where(rank[rows] > rank[columns], rows, columns)] = False
    return apart


def _links(leaves: Array, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """The leaves' neighbours as a compressed matrix, and which entry gave each of them."""
    found = np.flatnonzero((leaves[rows] | leaves[columns]) & (rows != columns))
    rows, columns = rows[found], columns[found]
    leaf = np.where(leaves[rows], rows, columns)
    order, degrees = sorted_order(leaf), np.bincount(leaf, minlength=len(leaves))[leaves]
    indptr = np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32)
    return indptr, (rows - leaf + columns)[order], found[order]


class Leaves:
    """Where the leaves' entries are. Making it swaps them in the pattern for their fill."""

    def __init__(self, pattern: Pattern, chosen: Array, groups: list[Array], dense: Array) -> None:
        places, rows, columns = pattern.remove(chosen)
        self.columns, self.dense = np.flatnonzero(chosen), dense
        self.indptr, self.neighbours, found = _links(chosen, rows, columns)
        self.places, self.degrees = places[found], np.diff(self.indptr)
        lengths, self.batches = self.degrees.copy(), list[Batch | Panel]()
        for nodes in groups:
            own = np.searchsorted(self.columns, nodes)
            self.batches.append(Panel(self.indptr, self.neighbours, own, pattern))
            lengths[own] = 0
        self.batches += batches(self.indptr, self.neighbours, lengths, pattern)
        pattern.place(self.batches)

    def eliminate(self, values: Array, strip: Array) -> "Eliminated":
        """Leaves the Schur complement in `values` and `strip`."""
        pivots = values[self.columns]
        if not np.all(pivots > 0):
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        roots = np.repeat(np.sqrt(pivots), self.degrees)
        ratios = values.take(self.places) / roots
        for batch in self.batches:
            batch.subtract_products(values, ratios)
        ratios /= roots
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
