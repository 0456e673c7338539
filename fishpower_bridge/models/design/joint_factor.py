"""The terms without a covariate, read as a few joint factors.

Each step of a fit goes through the records once for every term, and that is nearly all its cost.
Year, month and gear together have only a few hundred combinations, so one pass serves all three.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from ...arrays import Array
from .block import Block

_MAX_COMBINATIONS = 60_000  # their table must stay in the processor's cache
_RECORDS_PER_COMBINATION = 12

Placed = tuple[Block, slice]


class JointFactors:
    """Their columns of X, as records to combinations of levels, and those to coefficients."""

    def __init__(self, placed: Sequence[Placed], n: int, width: int) -> None:
        groups = _packed(placed, room=min(_MAX_COMBINATIONS, n // _RECORDS_PER_COMBINATION))
        self.width, self.sizes = width, [_combinations(group) for group in groups]
        self.codes = [_codes(group, n) for group in groups]
        # For each term and combination, the design's column; one past the last where it has none.
        self.columns = np.full((max(map(len, groups)), sum(self.sizes)), width)
        for group, columns in zip(groups, self.split(self.columns.T), strict=True):
            stride = len(columns)
            for row, (block, span) in zip(columns.T, group, strict=False):
                stride //= block.cells.size
                own = np.arange(span.start, span.stop)[:, None]
                row.reshape(-1, block.cells.size, stride)[:, block.slots] = own

    def split(self, by_combination: Array) -> list[Array]:
        """One piece for each joint factor."""
        pieces, start = [], 0
        for size in self.sizes:
            pieces.append(by_combination[start : start + size])
            start += size
        return pieces

    def effects(self, beta: Array) -> Array:
        return np.concatenate([beta, [0]]).take(self.columns).sum(axis=0)

    def margins(self, sums: Sequence[Array]) -> Array:
        """The transpose of `effects`."""
        repeated = np.concatenate([*sums] * len(self.columns))
        return np.bincount(self.columns.ravel(), repeated, self.width + 1)[:-1]

    def times(self, beta: Array) -> Array:
        # No code is out of range, and clipping is quicker than checking.
        pairs = zip(self.split(self.effects(beta)), self.codes, strict=True)
        terms = (effects.take(codes, mode="clip") for effects, codes in pairs)
        eta = next(terms)
        for term in terms:
            eta += term
        return eta

    def totals(self, weights: Array) -> Array:
        pairs = zip(self.codes, self.sizes, strict=True)
        return self.margins([np.bincount(codes, weights, size) for codes, size in pairs])


def _packed(placed: Sequence[Placed], room: int) -> list[list[Placed]]:
    """Largest first, each in the first group that has room for it."""
    groups: list[list[Placed]] = []
    for item in sorted(placed, key=lambda item: -item[0].cells.size):
        for group in groups:
            if (size := _combinations(group)) * item[0].cells.size <= max(room, size):
                group.append(item)
                break
        else:
            groups.append([item])
    return groups


def _combinations(group: Sequence[Placed]) -> int:
    return prod([block.cells.size for block, _ in group])


def _codes(group: Sequence[Placed], n: int) -> Array:
    """Each record's combination, the last term fastest."""
    codes = None
    for cells in (block.cells for block, _ in group if block.cells.codes is not None):
        codes = cells.codes if codes is None else codes * cells.size + cells.codes
    return np.zeros(n, dtype=np.intp) if codes is None else codes
