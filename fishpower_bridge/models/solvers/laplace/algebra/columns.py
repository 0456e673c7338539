"""The design of all the coefficients, held so that a record costs little.

Trip is nested in vessel, year and month, and vessel-year in vessel and year. So a record needs an
entry only for its finest groupings, and those cells are spread over the coefficients afterwards.
Records with the same cells, such as the hauls of a trip in one area, share one row.

Every trip has an entry in the Hessian for each term that its records touch, and its elimination one
for each pair of those. So where one term has many levels, the others are grouped in bundles: a
vessel-year with its vessel and year is one. The coefficients and the bundles are the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .....arrays import Array, crossed, first_rows, sums_by

# With fewer cells than this, bundles cost more than they save.
_MANY = 1_000
# Records enough to show that most terms are not nested.
_GLANCE = 2_000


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
        for rows in (slice(_GLANCE), slice(None)):
            coarse[finer.codes[rows]] = self.codes[rows]
            if not np.array_equal(coarse.take(finer.codes[rows]), self.codes[rows]):
                return None
        return self.columns[coarse]


@dataclass(frozen=True)
class Pools:
    """The row of each record, among `count` rows. Without `codes`, each has its own."""

    count: int
    codes: Array | None = None

    @classmethod
    def of(cls, terms: Sequence[Indicator]) -> tuple["Pools", list[Indicator]]:
        """With the terms at one record of each row."""
        codes = crossed(*(term.codes for term, _ in _finest(terms))).astype(np.int32)
        if 3 * (count := int(codes.max()) + 1) > 2 * len(codes):  # too few are alike to pay
            return cls(len(codes)), list(terms)
        first = first_rows(codes)
        return cls(count, codes), [Indicator(t.codes.take(first), t.columns) for t in terms]

    def take(self, records: Array) -> "Pools":
        return Pools(self.count, self.by_record(np.arange(self.count, dtype=np.int32))[records])

    def by_record(self, by_row: Array) -> Array:
        return by_row if self.codes is None else by_row.take(self.codes, axis=0)

    def totals(self, by_record: Array) -> Array:
        if self.codes is None:
            return by_record
        if by_record.ndim == 1:
            return sums_by(self.codes, by_record, self.count)
        return self.matrix().T @ by_record

    def shared(self, by_record: Array) -> Array:
        return by_record if self.codes is None else _common(self.codes, by_record, self.count)

    def matrix(self) -> sparse.csr_array:
        codes = np.arange(self.count) if self.codes is None else self.codes
        return _ones(codes[:, None], self.count)


@dataclass(frozen=True)
class ModelMatrix:
    """Over the nodes, the design's distinct rows are `cells @ spread`. Its `dense` columns are
    apart, in `values`, with a row for each record.

    `spread` and `bundles` hold only ones, and no two cells of one record share a node.
    """

    pools: Pools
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
        pools, terms = (Pools(others.shape[0]), terms) if others.nnz else Pools.of(terms)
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
            pools,
            sparse.hstack(cells, format="csr"),
            sparse.vstack(spread, format="csr"),
            bundles,
            dense,
            values,
        )

    @property
    def size(self) -> int:
        return self.bundles.shape[1]

    def take(self, records: Array) -> "ModelMatrix":
        """Some of the records. The rows that none of them has stay, and get no weight."""
        return replace(self, pools=self.pools.take(records), values=self.values[records])

    def times(self, coefficients: Array) -> Array:
        nodes = np.concatenate([coefficients, self.bundles @ coefficients])
        product = self.of_nodes(nodes)
        return product + self.values @ coefficients[self.dense] if len(self.dense) else product

    def of_nodes(self, nodes: Array) -> Array:
        """The product with the sparse columns alone."""
        return self.pools.by_record(self.cells @ (self.spread @ nodes))

    def totals(self, weights: Array) -> Array:
        direct, bundled = np.split(self.node_totals(weights), [self.size])
        return direct + self.bundles.T @ bundled if len(bundled) else direct

    def node_totals(self, weights: Array) -> Array:
        totals = self.spread.T @ (self.cells.T @ self.pools.totals(weights))
        totals[self.dense] = self.values.T @ weights
        return totals

    def matrix(self) -> sparse.csr_array:
        """C itself: records by coefficients."""
        identity = sparse.eye_array(self.size, format="csr")
        spread = self.spread @ sparse.vstack([identity, self.bundles])
        by_record = self.pools.matrix() @ (self.cells @ spread)
        return by_record + sparse.csr_array(self.values) @ identity[self.dense]

    def shared(self, by_record: Array) -> Array:
        """For each sparse column, the value that all its records have; NaN if there is none."""
        by_node = _shared(self.spread, _shared(self.cells, self.pools.shared(by_record)))
        return np.fmax(by_node[: self.size], _shared(self.bundles, by_node[self.size :]))


def _shared(matrix: sparse.csr_array, by_row: Array) -> Array:
    return _common(matrix.indices, np.repeat(by_row, np.diff(matrix.indptr)), matrix.shape[1])


def _common(codes: Array, values: Array, size: int) -> Array:
    """For each code, the value that it always has; NaN if there is none."""
    common = np.full(size, np.nan, dtype=values.dtype)
    common[codes] = values
    common[codes[common.take(codes) != values]] = np.nan
    return common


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
