"""A fit's linear predictor, or some of its terms, at other records."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array, first_rows, group_codes
from ..design.block import Block
from ..design.matrix import Design
from ..fit import Fit
from ..formula.terms import Term
from ..terms.penalised import Matrix, PenalisedTerm
from .empty_cells import Filler, is_filled

_FEW_ROWS = 8


class FixedPiece:
    """A fixed term. Its design has a column for every cell, so that empty cells can be filled."""

    def __init__(self, block: Block, span: slice, fit: Fit, moving: Collection[str]) -> None:
        self.block, self.span, self.variables = block, span, block.term
        self.filler = Filler(block, fit) if is_filled(block, moving) else None
        table = block.table(fit.beta[span])
        self.estimates = (self.filler.fill(table) if self.filler else table).ravel()

    def at(self, frame: pd.DataFrame) -> tuple[Matrix, Array | None]:
        """The design, whose row is empty at a level that was not fitted."""
        cells, n, width = self.block.at(frame), len(frame), self.block.shape[1]
        codes = np.zeros(n, dtype=np.intp) if cells.codes is None else cells.codes
        values = np.ones((n, 1)) if cells.values is None else cells.values
        starts = np.arange(n + 1)
        if not (known := codes >= 0).all():
            codes, values, starts = codes[known], values[known], np.append(0, known.cumsum())
        columns = width * codes[:, None] + np.arange(width)
        entries = values.ravel(), columns.ravel(), width * starts
        return sparse.csr_array(entries, shape=(n, len(self.estimates))), None

    def to_coefficients(self, totals: Matrix) -> Matrix:
        if self.filler:
            totals = self.filler.transposed(_dense(totals).T).T
        return totals[:, self.block.slots]


@dataclass(frozen=True)
class PenalisedPiece:
    """A random effect, smooth or field, at its estimates."""

    term: PenalisedTerm
    span: slice
    variables: Term
    estimates: Array

    def at(self, frame: pd.DataFrame) -> tuple[Matrix, Array | None]:
        """The design of the distinct records, since a basis is slow, and each record's row."""
        codes = group_codes(frame, [variable.column for variable in self.variables])
        return self.term.design_in_index(frame.iloc[first_rows(codes)]), codes

    def to_coefficients(self, totals: Matrix) -> Matrix:
        return totals


Piece = FixedPiece | PenalisedPiece


def pieces_of(fit: Fit, moving: Collection[str] = ()) -> Iterator[Piece]:
    """The terms that predictions use. Other random effects, such as trips, are set to zero."""
    yield from (FixedPiece(block, span, fit, moving) for block, span in fit.design)
    if laplace := fit.laplace:
        start = fit.design.width
        for term in (term for term in fit.penalised if term.in_index):
            span = slice(start, start := start + term.size)
            yield PenalisedPiece(term, span, term.variables, laplace.estimates(term))


class LinearTerms:
    """The sum of those terms that `chosen` accepts, at the rows of `frame`.

    `eta` is NaN at a level that was not fitted. `limits` is not 0 where separation makes the
    predictor infinite: it has the sign, and where two limits meet the larger in size holds.
    """

    def __init__(
        self, fit: Fit, pieces: Sequence[Piece], chosen: Callable[[Term], bool], frame: pd.DataFrame
    ) -> None:
        self.width, (self.eta, self.limits) = fit.width, np.zeros((2, len(frame)))
        self.designs = [(piece, *piece.at(frame)) for piece in pieces if chosen(piece.variables)]
        for piece, design, rows in self.designs:
            effects = design @ piece.estimates
            self.eta += effects if rows is None else effects[rows]
            if isinstance(piece, FixedPiece):
                self.eta[np.diff(sparse.csr_array(design).indptr) == 0] = np.nan
        for rank, limit in enumerate(reversed(fit.boundary.limits), 1):
            if chosen(limit.block.term):
                # Code -1, a level that was not fitted, picks the added 0.
                signs = limit.block.at(frame).times(np.append(limit.signs, 0)[:, None])
                self.limits = np.where(signs == 0, self.limits, rank * signs)

    def totals(self, weights: Matrix) -> Array:
        """`weights` times the design, with a column for each of the fit's `width` coefficients."""
        totals = np.zeros((weights.shape[0], self.width))
        for piece, design, rows in self.designs:
            by_row = weights if rows is None else weights @ indicators(rows, design.shape[0])
            by_cell = _product(by_row, design)
            if isinstance(piece, FixedPiece) and piece.filler:
                piece.filler.require_links(by_cell.T)
            totals[:, piece.span] = piece.to_coefficients(by_cell)
        return totals

    def design(self, wanted: Array) -> sparse.csr_array:
        """The `wanted` rows of that design."""
        whole = sparse.csr_array((len(wanted), self.width))
        for piece, design, rows in self.designs:
            part = piece.to_coefficients(design[wanted if rows is None else rows[wanted]])
            placing = sparse.eye_array(part.shape[1], self.width, k=piece.span.start, format="csr")
            whole += sparse.csr_array(part) @ placing
        return whole


def indicators(codes: Array, size: int, values: Array | None = None) -> sparse.csr_array:
    """A row for each code, with a one (or its value) in that column."""
    values = np.ones(len(codes)) if values is None else values
    places = codes.astype(np.int32), np.arange(len(codes) + 1, dtype=np.int32)
    return sparse.csr_array((values, *places), shape=(len(codes), size))


def _product(weights: Matrix, design: Matrix) -> Array:
    if isinstance(weights, np.ndarray) and len(weights) <= _FEW_ROWS:
        return np.array([row @ design for row in weights])  # SciPy would copy them transposed
    return _dense(weights @ design)


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def linear_predictions(fit: Fit, frame: pd.DataFrame) -> Array:
    """The linear predictor at other records; NaN where the fit does not determine it."""
    eta = np.full(len(frame), np.nan)
    if (rows := determined(fit.design, frame)).any():
        eta[rows] = linear_predictor(fit, frame[rows])
    return eta


def determined(design: Design, frame: pd.DataFrame) -> Array:
    """The records whose levels were all fitted, and which no aliased coefficient affects."""
    known = np.full(len(frame), design.n > 0)
    for encoded in design.variables.values():
        known &= encoded.covers(frame)
    if known.any():
        known[known] = ~design.aliasing.offenders(design.matrix(frame[known])).any(axis=1)
    return known


def linear_predictor(fit: Fit, frame: pd.DataFrame) -> Array:
    return LinearTerms(fit, list(pieces_of(fit)), lambda _: True, frame).eta
