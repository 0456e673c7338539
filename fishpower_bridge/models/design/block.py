"""One term's columns of a design matrix, held as a cell code and a few values per record.

A record has non-zeros only in the columns of its own cell (its combination of the term's
factors). The term's coefficients form a table of cells by values, a prediction is a look-up in
that table, and a cross-product is a weighted cross-tabulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array, code_type, sums_by
from ..formula.terms import Term, term_label
from .variables import Covariate, Encoded, Factor, cell_codes, kept_columns, row_products


@dataclass(frozen=True)
class Cells:
    """A term at some records. Without factors `codes` is None; without covariates, `values`."""

    size: int
    codes: Array | None
    values: Array | None

    def take(self, rows: Array | slice) -> "Cells":
        codes, values = (None if x is None else x[rows] for x in (self.codes, self.values))
        return Cells(self.size, codes, values)

    def times(self, table: Array) -> Array:
        """The term's contribution at each record, given its table of coefficients."""
        if self.values is None:
            return table[0] if self.codes is None else table[:, 0].take(self.codes)
        if self.codes is None:
            return self.values @ table[0]
        return np.einsum("ij,ij->i", self.values, table.take(self.codes, axis=0))

    def totals(self, weights: Array) -> Array:
        """The transpose of `times`: weighted sums of the values in each cell."""
        if self.values is None:
            if self.codes is None:
                return np.array([[weights.sum()]])
            return sums_by(self.codes, weights, self.size)[:, None]
        if self.codes is None:
            return (weights @ self.values)[None, :]
        n = len(weights)
        members = sparse.csc_array((weights, self.codes, np.arange(n + 1)), shape=(self.size, n))
        return members @ self.values

    def cross(self, other: "Cells", weights: Array) -> Array:
        """Weighted cross-products, indexed by (cell, value, other's cell, other's value)."""
        if self.codes is None or other.codes is None:
            codes = other.codes if self.codes is None else self.codes
        else:
            # Narrow integers are quicker to compute with, and wide ones to index by.
            codes = self.codes.astype(code_type(self.size * other.size))
            codes *= other.size
            codes += other.codes
            codes = codes.astype(np.intp)
        joint = Cells(self.size * other.size, codes, other.values)
        if self.values is None:
            layers = joint.totals(weights)[None]
        elif codes is None and other.values is not None:
            layers = (self.values.T @ (other.values * weights[:, None]))[:, None]
        else:
            layers = np.stack([joint.totals(weights * column) for column in self.values.T])
        return layers.reshape(len(layers), self.size, other.size, -1).swapaxes(0, 1)


@dataclass(frozen=True)
class Block:
    variables: tuple[Encoded, ...]
    cells: Cells
    # Subtracted from the values, so that a decimal year near 2000 costs no precision.
    centre: Array | None
    # For each of the term's columns in R's order, its place in the flattened table.
    slots: Array
    skipped: tuple[int, ...]

    @property
    def levels(self) -> list[str]:
        """The name of each column."""
        pairs = zip(self.variables, self.skipped, strict=True)
        kept = [np.array(v.names, dtype=object)[kept_columns(v, skipped)] for v, skipped in pairs]
        return [":".join(filter(None, parts[::-1])) for parts in product(*kept[::-1])]

    @cached_property
    def term(self) -> Term:
        return tuple(encoded.variable for encoded in self.variables)

    @property
    def label(self) -> str:
        return term_label(self.term)

    @property
    def factors(self) -> list[Factor]:
        return [encoded for encoded in self.variables if isinstance(encoded, Factor)]

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells.size, 1 if self.cells.values is None else self.cells.values.shape[1]

    def table(self, coefficients: Array) -> Array:
        """The coefficients by cell, with zeros for the reference levels."""
        table = np.zeros(prod(self.shape))
        table[self.slots] = coefficients
        return table.reshape(self.shape)

    def at(self, frame: pd.DataFrame) -> Cells:
        """The term at other records."""
        cells = _cells(self.variables, [variable.at(frame) for variable in self.variables])
        if self.centre is None or cells.values is None:
            return cells
        return Cells(cells.size, cells.codes, cells.values - self.centre)


def make_block(variables: Sequence[Encoded], skipped: Sequence[int], centred: bool) -> Block:
    """`skipped` is 1 for a factor that has a reference level, and otherwise 0."""
    cells = _cells(variables, [v.codes if isinstance(v, Factor) else v.values for v in variables])
    centre = None
    if centred and cells.values is not None and len(cells.values):
        centre = cells.values.mean(axis=0)
        cells = Cells(cells.size, cells.codes, cells.values - centre)

    cell_stride, value_stride = 1 if cells.values is None else cells.values.shape[1], 1
    slots = np.zeros(1, dtype=np.intp)
    for variable, first in zip(variables, skipped, strict=True):
        if isinstance(variable, Factor):
            stride, cell_stride = cell_stride, cell_stride * variable.size
        else:
            stride, value_stride = value_stride, value_stride * variable.size
        slots = (stride * kept_columns(variable, first)[:, None] + slots).ravel()
    return Block(tuple(variables), cells, centre, slots, tuple(skipped))


def _cells(variables: Sequence[Encoded], encodings: Sequence[Array]) -> Cells:
    pairs = list(zip(variables, encodings, strict=True))
    factors = [v for v, _ in pairs if isinstance(v, Factor)]
    codes = [encoding for v, encoding in pairs if isinstance(v, Factor)]
    values = [encoding for v, encoding in pairs if isinstance(v, Covariate)]
    return Cells(
        prod(len(factor.levels) for factor in factors),
        cell_codes(factors, codes) if codes else None,
        row_products(values) if values else None,
    )
