"""Levels whose records are all zero, or all positive, and so have no finite coefficient.

Their records are fitted exactly in the limit. They are set aside, the rest is fitted as usual,
and predictions at those levels are the limits themselves.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, label
from .design.block import Block
from .design.matrix import Design
from .design.variables import cell_levels
from .families import Family

IN_TURN = " in the records that other limits leave"
# In a large logbook, these records usually show that no level of a term has a single outcome.
_SAMPLE = slice(None, None, 17)


@dataclass(frozen=True)
class Limit:
    """The cells of one term whose linear predictor is infinite."""

    block: Block
    signs: Array  # by cell: -1, +1, or 0 where finite
    records: Array
    # False where it holds only among the records that earlier limits left.
    outright: bool


@dataclass(frozen=True)
class Boundary:
    # In order of precedence: where two limits meet in a prediction, the earlier one holds.
    limits: tuple[Limit, ...]
    finite: Array
    # Records separated by several terms together and by no level on its own.
    joint: Array

    def table(self) -> pd.DataFrame:
        rows = []
        for limit in self.limits:
            cells = np.flatnonzero(limit.signs)
            factors = limit.block.factors
            levels = cell_levels(factors, cells) if factors else [()]
            for cell, level in zip(cells, levels, strict=True):
                outcome = "no positive catch" if limit.signs[cell] < 0 else "no zero catch"
                outcome += "" if limit.outright else IN_TURN
                name = ":".join(map(label, level))
                rows.append((limit.block.label, name, int(limit.records[cell]), outcome))
        if self.joint.any():
            rows.append(("(several terms)", "", int(self.joint.sum()), "fitted exactly"))
        return pd.DataFrame(rows, columns=["term", "level", "n", "outcome"])


def no_boundary(n: int) -> Boundary:
    return Boundary((), np.ones(n, dtype=bool), np.zeros(n, dtype=bool))


def find_boundary(design: Design, y: Array, family: Family) -> Boundary:
    """Repeat in rounds, since setting one level aside can leave another with a single outcome."""
    blocks = [block for block in design.blocks if block.cells.values is None]
    finite = np.ones(design.n, dtype=bool)
    limits: list[Limit] = []
    while True:
        remaining, known = finite.copy(), len(limits)
        # Zeros come first: a level that never catches adds nothing even in a year without zeros.
        for value, sign in family.limits.items():
            others = remaining & (y != value)
            for block in blocks:
                if block.cells.take(_SAMPLE).totals(others[_SAMPLE]).all():
                    continue
                records = block.cells.totals(remaining.astype(float))
                if (uniform := (records > 0) & (block.cells.totals(others) == 0)).any():
                    limits.append(Limit(block, sign * uniform.ravel(), records.ravel(), not known))
                    finite &= ~block.cells.times(uniform)
        if len(limits) == known:
            return Boundary(tuple(limits), finite, np.zeros(design.n, dtype=bool))
