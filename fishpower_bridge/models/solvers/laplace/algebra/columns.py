"""The design of all the coefficients, held so that a record costs little.

Trip is nested in vessel, year and month, and vessel-year in vessel and year. So a record needs an
entry only for its finest groupings, and those cells are spread over the coefficients afterwards.

Every trip has an entry in the Hessian for each term that its records touch, and its elimination one
for each pair of those. So where one term has many levels, the others are grouped in bundles: a
vessel-year with its vessel and year is one. The coefficients and the bundles are the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .....arrays import Array

# With fewer cells than this, bundles cost more than they save.
_MANY = 1_000


@dataclass(frozen=True)
class Indicator:
    """A term with one cell for each record."""

    codes: Array
    columns: Array  # each cell's node, or -1 for none

    def occurring(self) -> "Indicator":
        occurs = np.bincount(self.codes, minlength=len(self.columns)) > 0
        if occurs.all():
            return self
        return Indicator((np.cumsum(occurs, dtype=np.int32) - 1)[self.codes], self.columns[occurs])

    def within(self, finer: "Indicator") -> Array | None:
        """Its node in each of the finer term's cells, if they are nested in it."""
        coarse = np.empty(len(finer.columns), dtype=self.codes.dtype)
        coarse[finer.codes] = self.codes
        return self.columns[coarse] if np.array_equal(coarse[finer.codes], self.codes) else None


@dataclass(frozen=True)
class ModelMatrix:
    """Over the nodes, the design is `cells @ spread`, but for its `dense` columns, in `values`.

    `spread` and `bundles` hold only ones, and no two cells of one record share a node.
    """

    cells: sparse.csr_array
    spread: sparse.csr_array
    bundles: sparse.csr_array  # by coefficients. As nodes, they follow the coefficients.
    dense: Array
    values: Array

    @classmethod
    def of(
        cls, indicators: Sequence[Indicator], others: sparse.csr_array, dense: Array, values: Array
    ) -> "ModelMatrix":
        """`others` has all the columns, and is empty in those that the other arguments give."""
        size = others.shape[1]
        terms = sorted(
            (term.occurring() for term in indicators), key=lambda term: -len(term.columns)
        )
        bundles = sparse.csr_array((0, size))
        if len(terms) > 1 and len(terms[0].columns) >= _MANY:
            terms[1:], bundles = _bundled(terms[1:], size)
        finest, nodes = _finest(terms), size + bundles.shape[0]
        used = np.flatnonzero(np.bincount(others.indices, minlength=size))
        cells = [_ones(term.codes[:, None], len(term.columns)) for term, _ in finest]
        spread = [_ones(np.column_stack(enclosing), nodes) for _, enclosing in finest]
        if len(used):
            cells.append(others[:, used])
            spread.append(_ones(used[:, None], nodes))
        return cls(
            sparse.hstack(cells, format="csr"),
            sparse.vstack(spread, format="csr"),
            bundles,
            dense,
            values,
        )

    @property
    def size(self) -> int:
        return self.bundles.shape[1]

    def times(self, coefficients: Array) -> Array:
        nodes = np.concatenate([coefficients, self.bundles @ coefficients])
        product = self.cells @ (self.spread @ nodes)
        return product + self.values @ coefficients[self.dense] if len(self.dense) else product

    def totals(self, weights: Array) -> Array:
        direct, bundled = np.split(self.node_totals(weights), [self.size])
        return direct + self.bundles.T @ bundled if len(bundled) else direct

    def node_totals(self, weights: Array) -> Array:
        totals = self.spread.T @ (self.cells.T @ weights)
        totals[self.dense] = self.values.T @ weights
        return totals

    def matrix(self) -> sparse.csr_array:
        """C itself: records by coefficients."""
        identity = sparse.eye_array(self.size, format="csr")
        spread = self.spread @ sparse.vstack([identity, self.bundles])
        return self.cells @ spread + sparse.csr_array(self.values) @ identity[self.dense]

    def shared(self, by_record: Array) -> Array:
        """For each sparse column, the value that all its records have; NaN if there is none."""
        by_node = _shared(self.spread, _shared(self.cells, by_record))
        return np.fmax(by_node[: self.size], _shared(self.bundles, by_node[self.size :]))


def _shared(matrix: sparse.csr_array, by_row: Array) -> Array:
    entries, found = np.repeat(by_row, np.diff(matrix.indptr)), matrix.indices
    by_column = np.full(matrix.shape[1], np.nan, dtype=entries.dtype)
    by_column[found] = entries
    by_column[found[by_column[found] != entries]] = np.nan
    return by_column


def _bundled(terms: Sequence[Indicator], size: int) -> tuple[list[Indicator], sparse.csr_array]:
    """Fewer terms, whose cells each have a bundle in place of a coefficient; and the bundles."""
    bundled, bundles, first = [], [], size
    for term, enclosing in _finest(terms):
        bundled.append(Indicator(term.codes, first + np.arange(len(term.columns))))
        bundles.append(_ones(np.column_stack(enclosing), size))
        first += len(term.columns)
    return bundled, sparse.vstack(bundles, format="csr")


def _finest(terms: Sequence[Indicator]) -> list[tuple[Indicator, list[Array]]]:
    """Those with no earlier term nested in them, each with the nodes that it is nested in."""
    finest: list[tuple[Indicator, list[Array]]] = []
    for term in terms:
        for finer, enclosing in finest:
            if (columns := term.within(finer)) is not None:
                enclosing.append(columns)
                break
        else:
            finest.append((term, [term.columns]))
    return finest


def _ones(columns: Array, width: int) -> sparse.csr_array:
    """With a one at each of a row's `columns` that is not negative. Each takes only a byte."""
    present = columns >= 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(np.int32)
    entries = np.ones(starts[-1], dtype=np.int8), columns[present].astype(np.int32), starts
    return sparse.csr_array(entries, shape=(len(columns), width))
