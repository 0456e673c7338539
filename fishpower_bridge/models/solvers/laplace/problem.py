"""The fixed design and the penalised terms as one set of columns with one prior."""

from collections.abc import Sequence
from itertools import combinations, compress, pairwise, starmap
from operator import attrgetter

import numpy as np
import pandas as pd
from scipy import sparse

from ....arrays import Array, sums_by
from ....errors import ModelError
from ...design.block import Block
from ...design.linalg import Aliasing
from ...design.matrix import Design
from ...formula.terms import involves
from ...terms.penalised import Matrix, PenalisedTerm, Precision
from .algebra.columns import Indicator, ModelMatrix
from .algebra.hessian import Hessian, Roles

# An auxiliary predictor's coefficients have a prior of this precision, on the scale of the link.
# It keeps one finite that would be infinite, such as that of a year without extra zeros.
_RIDGE = 1e-6

Piece = tuple[Matrix | Indicator, int]  # of the design, with its number of coefficients


def spans_of(sizes: Sequence[int], start: int = 0) -> list[slice]:
    return list(starmap(slice, pairwise(np.cumsum([start, *sizes]).tolist())))


class Problem:
    """The coefficients are a predictor's design's, then each of its terms', then the next one's.

    One that is aliased keeps its place, with an empty column and a prior that holds it at zero.
    Several predictors have a set of rows each, and then a set for the sum of each pair.
    """

    def __init__(
        self,
        predictors: Sequence[tuple[Design, Sequence[PenalisedTerm]]],
        frame: pd.DataFrame,
        wider: "tuple[Problem, Array] | None" = None,
    ) -> None:
        """`wider` is a problem of more records, with a mark on those of `frame`. If it has the same
        columns, as a delta model's first component does, its algebra serves for both."""
        self.designs = [design for design, _ in predictors]
        self.terms = tuple(term for _, terms in predictors for term in terms)
        self.design_spans, self.spans = list[slice](), list[slice]()
        self.redundant = set[tuple[PenalisedTerm, str]]()
        singles = [(i,) for i in range(len(predictors))]
        sets = [*singles, *combinations(range(len(predictors)), 2)]
        self.n_rows, fixed, aliased, pieces = len(frame) * len(sets), list[Array](), [], []
        for i, (design, terms) in enumerate(predictors):
            matrices = [term.design(frame) for term in terms]
            first, *rest = spans_of([design.width, *(t.size for t in terms)], sum(map(len, fixed)))
            self.design_spans.append(first)
            self.spans += rest
            self.redundant |= _redundant(design, terms, matrices)
            fixed.append(np.concatenate([[True] * design.width, *(t.unpenalised for t in terms)]))
            aliased.append(np.zeros(len(fixed[i]), dtype=bool))
            aliased[i][fixed[i]] = ~_kept(design, terms, matrices)
            found = [(_piece(block, design.n), len(block.slots)) for block in design.blocks]
            found += [(_simplest(matrix), matrix.shape[1]) for matrix in matrices]
            pieces += [(_stacked(piece, [i in s for s in sets]), size) for piece, size in found]
        self.aliased = np.concatenate(aliased)
        self.fixed = np.concatenate(fixed) & ~self.aliased

        self.ridge = np.zeros(self.size)
        for design, span in zip(self.designs[1:], self.design_spans[1:], strict=True):
            self.ridge[span] = _RIDGE * np.diag(design.gram()) / design.n
        held = np.flatnonzero(self.aliased | (self.ridge > 0))
        self.held_precisions = np.where(self.aliased, 1, self.ridge)[held]
        pairs = zip(self.terms, self.spans, strict=True)
        patterns = [np.add(term.pattern, span.start) for term, span in pairs]
        self.entries = spans_of([pattern.shape[1] for pattern in patterns])
        self.rows, self.others = np.hstack([*patterns, [held, held]]).astype(np.int32)
        if wider and self._is_part_of(*wider, pieces):
            self.hessian: Hessian = wider[0].hessian.take(wider[1])
            self.columns: ModelMatrix = self.hessian.columns
        else:
            self.columns = _columns(pieces, self.n_rows, ~self.aliased)
            del pieces, found, matrices  # before the peak of a large run
            self.hessian = Hessian(self.columns, (self.rows, self.others), self._roles(frame))

    def _is_part_of(self, wider: "Problem", records: Array, pieces: Sequence[Piece]) -> bool:
        """Equal products with random whole numbers show that the columns are equal."""
        marks = attrgetter("fixed", "aliased", "rows", "others")
        if records.sum() != self.n_rows or not all(map(np.array_equal, marks(self), marks(wider))):
            return False
        indicators = [piece for piece, _ in pieces if isinstance(piece, Indicator)]
        if len(indicators) < len(pieces):  # the basis of any other depends on the records
            return False
        probe = np.random.default_rng(1).integers(1, 2**40, self.size) * ~self.aliased
        gap = wider.columns.times(probe.astype(float))[records]
        for piece, span in zip(indicators, spans_of([size for _, size in pieces]), strict=True):
            gap -= np.append(probe[span], 0)[piece.columns].take(piece.codes)
        return not gap.any()

    def involving(self, column: str) -> Array:
        """Marks the coefficients of the terms that have this column."""
        marked = np.zeros(self.size, dtype=bool)
        for design, whole in zip(self.designs, self.design_spans, strict=True):
            for block, span in design:
                marked[whole][span] = involves(block.term, [column])
        for term, span in zip(self.terms, self.spans, strict=True):
            marked[span] = involves(term.variables, [column])
        return marked

    @property
    def size(self) -> int:
        return len(self.fixed)

    def prior(self, precisions: Sequence[Precision]) -> Array:
        return np.concatenate([*(q.values for q in precisions), self.held_precisions])

    def times(self, values: Array, coefficients: Array, entries: slice = slice(None)) -> Array:
        """A matrix with these values at the prior's entries, times the coefficients."""
        products = values * coefficients.take(self.others[entries])
        return sums_by(self.rows[entries], products, self.size)

    def _roles(self, frame: pd.DataFrame) -> Roles:
        scattered, years = np.zeros(self.size, dtype=bool), np.full(self.size, np.nan)
        if "year" in frame:
            by_row = np.tile(frame["year"].to_numpy(dtype=np.float32), self.n_rows // len(frame))
            years = self.columns.shared(by_row).astype(float)
        for term, span in zip(self.terms, self.spans, strict=True):
            scattered[span] = term.scattered
            if term.years is not None:
                years[span] = term.years
        return Roles(self.fixed, scattered, years)


def _stacked(piece: Matrix | Indicator, present: Sequence[bool]) -> Matrix | Indicator:
    """One copy of its rows below another, which are empty where it is not `present`."""
    if len(present) == 1:
        return piece
    if isinstance(piece, Indicator):
        codes, none = piece.codes.astype(np.int32), len(piece.columns)
        stacked = [codes if p else np.full_like(codes, none) for p in present]
        return Indicator(np.concatenate(stacked), np.append(piece.columns, -1))
    if isinstance(piece, np.ndarray):
        return np.vstack([piece * p for p in present])
    return sparse.vstack([piece if p else sparse.csr_array(piece.shape) for p in present], "csr")


def _columns(pieces: Sequence[Piece], n: int, used: Array) -> ModelMatrix:
    indicators, others, dense, values = [], [], list[int](), [np.empty((n, 0))]
    for (piece, _), span in zip(pieces, spans_of([size for _, size in pieces]), strict=True):
        if isinstance(piece, Indicator):
            nodes = np.append(np.where(used[span], np.arange(span.start, span.stop), -1), -1)
            indicators.append(Indicator(piece.codes, nodes[piece.columns]))
        elif isinstance(piece, np.ndarray):
            dense += range(span.start, span.stop)
            values.append(piece * used[span])
        else:
            entries = piece.data * used[span][piece.indices], piece.indices + span.start
            others.append(sparse.csr_array((*entries, piece.indptr), (n, len(used))))
    # A sum has no duplicate entries, and no zeros.
    rest = sum(others, sparse.csr_array((n, len(used))))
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
) -> set[tuple[PenalisedTerm, str]]:
    """The pieces of terms that the fixed terms can match, which are not identifiable."""
    rng, probes = np.random.default_rng(1), {}
    for term, matrix in zip(terms, matrices, strict=True):
        if len(term.pieces) == 1 and _levels(matrix) > design.width:
            continue  # it has the higher rank
        for name, span in term.pieces.items():
            coefficients = np.zeros(term.size)
            coefficients[span] = rng.normal(size=term.size)[span]
            probes[term, name] = matrix @ coefficients
    if not probes:
        return set()
    columns = np.column_stack(list(probes.values()))
    left, whole = (np.linalg.norm(c, axis=0) for c in (_unexplained(design, columns), columns))
    return set(compress(probes, left <= 1e-8 * whole))


def _levels(matrix: Matrix) -> int:
    """Those that occur, if it is an indicator matrix."""
    simplest = _simplest(matrix)
    return len(simplest.occurring().columns) if isinstance(simplest, Indicator) else 0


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
        raise ModelError(
            "The smooths leave no residual degrees of freedom. Use fewer terms or more records."
        )
    return kept
