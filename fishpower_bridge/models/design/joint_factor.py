"""The terms without a covariate, read as a few joint factors.

Each step of a fit goes through the records once for every term, and that is nearly all its cost.
Year, month and gear together have only a few hundred combinations, so one pass serves all three.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from math import prod

import numpy as np
from scipy import sparse

from ...arrays import Array, code_type, sums_by
from .block import Block

_MAX_COMBINATIONS = 60_000  # their table must stay in the processor's cache
_RECORDS_PER_COMBINATION = 8

Placed = tuple[Block, slice]


class JointFactors:
    """Their columns of X, as records to combinations of levels, and those to coefficients."""

    def __init__(self, placed: Sequence[Placed], n: int, width: int) -> None:
        groups = _packed(placed, room=min(_MAX_COMBINATIONS, n // _RECORDS_PER_COMBINATION))
        self.width, self.sizes = width, [_combinations(group) for group in groups]
        self._spans = list(pairwise(accumulate(self.sizes, initial=0)))
        self.codes = [_codes(group, n) for group in groups]
        self._homes = {id(block): i for i, group in enumerate(groups) for block, _ in group}
        # For each term and combination, the design's column; one past the last where it has none.
        self.columns = np.full((max(map(len, groups)), sum(self.sizes)), width)
        for group, columns in zip(groups, self._split(self.columns.T), strict=True):
            stride = len(columns)
            for row, (block, span) in zip(columns.T, group, strict=False):
                stride //= block.cells.size
                numbers = np.arange(span.start, span.stop)[:, None]
                row.reshape(-1, block.cells.size, stride)[:, block.slots] = numbers

    def times(self, beta: Array) -> Array:
        pairs = zip(self._split(self._effects(beta)), self.codes, strict=True)
        # No code is out of range, and clipping is quicker than checking.
        terms = (values_of_cells.take(codes, mode="clip") for values_of_cells, codes in pairs)
        eta = next(terms)
        for term in terms:
            eta += term
        return eta

    def totals(self, weights: Array) -> Array:
        return self._margins(self._sums(weights))

    def exponential_totals(self, weights: Array) -> Callable[[Array], Array]:
        """With two joint factors, exp(X beta) is a row's effect times a column's. The records are
        then a table, and each side's totals are one product with it."""
        if len(self.codes) == 1:
            (sums,) = self._sums(weights)
            return lambda beta: self._margins([sums * np.exp(self._effects(beta))])
        entries = sparse.coo_array((weights, tuple(self.codes)), tuple(self.sizes))
        table = entries.toarray() if prod(self.sizes) <= len(weights) else entries
        transposed = table.T

        def totals(beta: Array) -> Array:
            rows, columns = self._split(np.exp(self._effects(beta)))
            return self._margins([rows * (table @ columns), columns * (transposed @ rows)])

        return totals

    def cross_products(self, weights: Array) -> Array:
        """Those of the terms that are joined, and zero for the rest."""
        side, sums = self.width + 1, self._repeated(self._sums(weights))
        products = np.zeros(side**2)
        for row in self.columns:
            np.add.at(products, (side * row + self.columns).ravel(), sums)
        return products.reshape(side, side)[:-1, :-1]

    def joins(self, a: Block, b: Block) -> bool:
        return id(a) in self._homes and self._homes[id(a)] == self._homes.get(id(b))

    def _effects(self, beta: Array) -> Array:
        return np.concatenate([beta, [0]]).take(self.columns).sum(axis=0)

    def _sums(self, weights: Array) -> list[Array]:
        return [sums_by(c, weights, k) for c, k in zip(self.codes, self.sizes, strict=True)]

    def _margins(self, sums: list[Array]) -> Array:
        """The transpose of `_effects`."""
        return sums_by(self.columns.ravel(), self._repeated(sums), self.width + 1)[:-1]

    def _repeated(self, sums: list[Array]) -> Array:
        """Once for each row of `columns`."""
        return np.concatenate(sums * len(self.columns))

    def _split(self, by_combination: Array) -> list[Array]:
        return [by_combination[start:stop] for start, stop in self._spans]


def _packed(placed: Sequence[Placed], room: int) -> list[list[Placed]]:
    """As few groups as have room for the terms, and those as small as can be."""
    filled: list[list[Placed]] = []
    items = sorted(placed, key=lambda item: -item[0].cells.size)
    for item in items:
        for group in filled:
            if (size := _combinations(group)) * item[0].cells.size <= max(room, size):
                group.append(item)
                break
        else:
            filled.append([item])
    even = [[item] for item in items[: len(filled)]]
    for item in items[len(filled) :]:
        min(even, key=_combinations).append(item)
    return min(filled, even, key=lambda groups: sum(map(_combinations, groups)))


def _combinations(group: Sequence[Placed]) -> int:
    return prod([block.cells.size for block, _ in group])


def _codes(group: Sequence[Placed], n: int) -> Array:
    """Each record's combination, the last term fastest."""
    codes = [(b.cells.codes, b.cells.size) for b, _ in group if b.cells.codes is not None]
    narrow = code_type(_combinations(group))
    joint = codes[0][0].astype(narrow) if codes else np.zeros(n, dtype=narrow)
    for next_codes, size in codes[1:]:
        joint *= size
        joint += next_codes
    return joint
