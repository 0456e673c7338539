"""The fixed design and the penalised terms as one set of columns with one prior."""

from collections.abc import Sequence
from itertools import compress, pairwise, starmap

import numpy as np
import pandas as pd
from scipy import sparse

from ....arrays import Array
from ....errors import ModelError
from ...design.block import Block
from ...design.linalg import Aliasing
from ...design.matrix import Design
from ...terms.penalised import Matrix, PenalisedTerm, Precision
from .algebra.columns import Indicator, ModelMatrix
from .algebra.hessian import Hessian, Roles


def spans_of(sizes: Sequence[int], start: int = 0) -> list[slice]:
    return list(starmap(slice, pairwise(np.cumsum([start, *sizes]).tolist())))


class Problem:
    """The coefficients are the design's, and then each term's.

    One that is aliased keeps its place, with an empty column and a prior that holds it at zero.
    """

    def __init__(self, design: Design, terms: Sequence[PenalisedTerm], frame: pd.DataFrame) -> None:
        self.terms = tuple(terms)
        self.spans = spans_of([term.size for term in terms], design.width)
        matrices = [term.design(frame) for term in terms]
        self.redundant = _redundant(design, terms, matrices)
        self.fixed = np.concatenate([np.ones(design.width, bool), *(t.unpenalised for t in terms)])
        self.aliased = np.zeros(len(self.fixed), dtype=bool)
        self.aliased[self.fixed] = ~_kept(design, terms, matrices)
        self.fixed &= ~self.aliased
        self.columns = _columns(design, matrices, ~self.aliased)

        patterns = [np.add(t.pattern, s.start) for t, s in zip(terms, self.spans, strict=True)]
        self.entries = spans_of([pattern.shape[1] for pattern in patterns])
        held = np.flatnonzero(self.aliased)
        self.rows, self.others = np.hstack([*patterns, [held, held]]).astype(np.intp)
        self.hessian = Hessian(self.columns, (self.rows, self.others), self._roles(frame))

    @property
    def size(self) -> int:
        return len(self.fixed)

    def prior(self, precisions: Sequence[Precision]) -> Array:
        return np.concatenate([*(q.values for q in precisions), np.ones(self.aliased.sum())])

    def times(self, values: Array, coefficients: Array, entries: slice = slice(None)) -> Array:
        """A matrix with these values at the prior's entries, times the coefficients."""
        products = values * coefficients[self.others[entries]]
        return np.bincount(self.rows[entries], products, self.size)

    def _roles(self, frame: pd.DataFrame) -> Roles:
        scattered, years = np.zeros(self.size, dtype=bool), np.full(self.size, np.nan)
        if "year" in frame:
            years = self.columns.shared(frame["year"].to_numpy(dtype=np.float32)).astype(float)
        for term, span in zip(self.terms, self.spans, strict=True):
            scattered[span] = term.scattered
            if term.years is not None:
                years[span] = term.years
        return Roles(self.fixed, scattered, years)


def _columns(design: Design, matrices: Sequence[Matrix], used: Array) -> ModelMatrix:
    pieces = [*(_piece(block, design.n) for block in design.blocks), *map(_simplest, matrices)]
    sizes = [*(len(block.slots) for block in design.blocks), *(m.shape[1] for m in matrices)]
    indicators, others, dense, values = [], [], list[int](), [np.empty((design.n, 0))]
    for piece, span in zip(pieces, spans_of(sizes), strict=True):
        if isinstance(piece, Indicator):
            nodes = np.append(np.where(used[span], np.arange(span.start, span.stop), -1), -1)
            indicators.append(Indicator(piece.codes, nodes[piece.columns]))
        elif isinstance(piece, np.ndarray):
            dense += range(span.start, span.stop)
            values.append(piece * used[span])
        else:
            entries = piece.data * used[span][piece.indices], piece.indices + span.start
            others.append(sparse.csr_array((*entries, piece.indptr), (design.n, len(used))))
    # A sum has no duplicate entries, and no zeros.
    rest = sum(others, sparse.csr_array((design.n, len(used))))
    return ModelMatrix.of(indicators, rest, np.array(dense, dtype=np.intp), np.hstack(values))


def _piece(block: Block, n: int) -> Matrix | Indicator:
    cells = block.cells
    if cells.values is None:
        codes = np.zeros(n, dtype=np.int8) if cells.codes is None else cells.codes
        return Indicator(codes, block.table(np.arange(len(block.slots)) + 1)[:, 0].astype(int) - 1)
    return Design([block], n).matrix() if block.factors else cells.values[:, block.slots]


def _simplest(matrix: Matrix) -> Matrix | Indicator:
    if isinstance(matrix, np.ndarray) or np.any(np.diff(matrix.indptr) != 1):
        return matrix
    is_indicator = np.all(matrix.data == 1)
    return Indicator(matrix.indices, np.arange(matrix.shape[1])) if is_indicator else matrix


def _unexplained(design: Design, columns: Array) -> Array:
    factor = design.factorise(np.ones(design.n))
    return np.column_stack([c - design.times(factor.solve(design.totals(c))) for c in columns.T])


def _redundant(
    design: Design, terms: Sequence[PenalisedTerm], matrices: Sequence[Matrix]
) -> set[str]:
    """The pieces of terms that the fixed terms can match. The records say nothing of them."""
    rng, probes = np.random.default_rng(1), {}
    for term, matrix in zip(terms, matrices, strict=True):
        for name, span in term.pieces.items():
            coefficients = np.zeros(term.size)
            coefficients[span] = rng.normal(size=term.size)[span]
            probes[name] = matrix @ coefficients
    if not probes:
        return set()
    columns = np.column_stack(list(probes.values()))
    left, whole = (np.linalg.norm(c, axis=0) for c in (_unexplained(design, columns), columns))
    return set(compress(probes, left <= 1e-8 * whole))


def _kept(design: Design, terms: Sequence[PenalisedTerm], matrices: Sequence[Matrix]) -> Array:
    """Among the unpenalised columns, such as the straight line in `depth + s(depth)`."""
    free = [
        m[:, t.unpenalised] for t, m in zip(terms, matrices, strict=True) if t.unpenalised.any()
    ]
    if not free:
        return design.aliasing.kept
    columns = np.hstack(free)
    left = _unexplained(design, columns)
    left[:, np.linalg.norm(left, axis=0) <= 1e-7 * np.linalg.norm(columns, axis=0)] = 0
    kept = np.concatenate([design.aliasing.kept, Aliasing.of(left.T @ left).kept])
    if kept.sum() >= design.n:
        raise ModelError("The smooths leave no record to spare. Use fewer terms or more records.")
    return kept
