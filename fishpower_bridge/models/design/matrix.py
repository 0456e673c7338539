"""R's design matrix for a formula, in memory that grows with the records alone."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, combinations_with_replacement
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array, code_type, crossed, first_rows
from ...errors import ModelError
from ...limits import MAX_BASIS_CELLS, MAX_COEFFICIENTS
from ..formula.terms import Formula, Term, Variable, term_label
from .block import Block, Cells, make_block
from .joint_factor import JointFactors
from .linalg import Aliasing, Cholesky
from .variables import Covariate, Encoded, Factor, encode_variable

# No term has more cells than there may be coefficients, so two bytes for each record will do.
_CODE = code_type(MAX_COEFFICIENTS)


class Design:
    """The intercept and then one block for each term, with treatment contrasts."""

    def __init__(self, blocks: Sequence[Block], n: int, intercept: bool = True) -> None:
        """Without `intercept`, it is fitted all the same, and reported as part of a factor."""
        self.blocks, self.n, self.intercept = tuple(blocks), n, intercept
        edges = list(accumulate((len(block.slots) for block in blocks), initial=0))
        self.spans = tuple(map(slice, edges[:-1], edges[1:]))
        self.width: int = edges[-1]
        self._numeric = [(block, span) for block, span in self if block.cells.values is not None]

    @classmethod
    def build(cls, frame: pd.DataFrame, formula: Formula) -> "Design":
        encoded = {v: encode_variable(v, frame, _CODE) for v in formula.variables}
        return _assemble(encoded, formula.terms, len(frame), formula.intercept)

    def __iter__(self) -> Iterator[tuple[Block, slice]]:
        return zip(self.blocks, self.spans, strict=True)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(block.term for block in self.blocks[1:])

    @property
    def variables(self) -> dict[Variable, Encoded]:
        return {encoded.variable: encoded for block in self.blocks for encoded in block.variables}

    def labels(self) -> pd.DataFrame:
        rows = [(block.label, level) for block in self.blocks for level in block.levels]
        if found := self._in_place_of_intercept():
            (factor,) = found[0].factors
            rows[0] = (found[0].label, factor.names[factor.reference])
        return pd.DataFrame(rows, columns=["term", "level"])

    def main_effect(self, column: str) -> tuple[Block, slice] | None:
        """The block in which `column` is a factor on its own."""
        for block, span in self:
            if len(block.term) == 1 and block.factors and block.term[0].column == column:
                return block, span
        return None

    def take(self, rows: Array) -> "Design":
        """The design of the records where `rows` is true, with the same knots."""
        if rows.all():
            return self
        encoded = {variable: item.take(rows) for variable, item in self.variables.items()}
        return _assemble(encoded, self.terms, int(rows.sum()), self.intercept)

    def select(self, terms: Collection[Term]) -> "Design":
        """A smaller model that shares this one's codes and cross-products."""
        wanted = {frozenset(term) for term in [(), *terms]}
        chosen = [(block, span) for block, span in self if frozenset(block.term) in wanted]
        design = Design([block for block, _ in chosen], self.n)
        columns = np.concatenate([np.arange(span.start, span.stop) for _, span in chosen])
        design._unit_gram = self._unit_gram[np.ix_(columns, columns)]
        return design

    def equal_rows(self) -> Array | None:
        """Numbers groups of records with one row of X, if that is quick and halves their number."""
        factors = [item for item in self.variables.values() if isinstance(item, Factor)]
        if self._numeric:
            return None
        if 2 * prod(factor.size for factor in factors) <= self.n:
            return crossed(np.zeros(self.n, dtype=np.int8), *(factor.codes for factor in factors))
        # The hauls of a trip follow one another.
        starts = np.zeros(self.n, dtype=bool)
        for factor in factors:
            starts[1:] |= factor.codes[1:] != factor.codes[:-1]
        return np.cumsum(starts) if 2 * (starts.sum() + 1) <= self.n else None

    def one_of_each(self, groups: Array) -> "Design":
        """The same columns, with one row for each of some groups of `equal_rows`."""
        rows = first_rows(groups)
        blocks = [replace(block, cells=block.cells.take(rows)) for block in self.blocks]
        design = Design(blocks, len(rows))
        design.aliasing = replace(self.aliasing, factor=None)
        return design

    def times(self, beta: Array) -> Array:
        """X beta."""
        eta = self._joint_factors.times(beta)
        for block, span in self._numeric:
            eta += block.cells.times(block.table(beta[span]))
        return eta

    def totals(self, weights: Array) -> Array:
        """X' weights."""
        totals = self._joint_factors.totals(weights)
        for block, span in self._numeric:
            totals[span] = block.cells.totals(weights).ravel()[block.slots]
        return totals

    @property
    def is_two_way(self) -> bool:
        """Whether it is all factors, and those pack into one or two joint ones, as is usual."""
        return not self._numeric and len(self._joint_factors.codes) <= 2

    def exponential_totals(self, weights: Array) -> Callable[[Array], Array]:
        """For a two-way design: X' (weights exp(X beta)) as a function of beta."""
        return self._joint_factors.exponential_totals(weights)

    def gram(self, weights: Array | None = None) -> Array:
        """X' diag(weights) X."""
        if weights is None or (weights == 1).all():
            return self._unit_gram
        return self._cross_products(weights)

    @cached_property
    def aliasing(self) -> Aliasing:
        everything = np.ones(self.width, dtype=bool)
        if self._smooth.any() and self._accurate_factor(self._unit_gram, everything) is None:
            return Aliasing.of_root(self._square_root(np.ones(self.n), self._unit_gram))
        return Aliasing.of(self._unit_gram)

    def factorise(self, weights: Array) -> Cholesky:
        """X' diag(weights) X, over the columns that are not aliased."""
        gram, kept = self.gram(weights), self.aliasing.kept
        if not self._smooth.any():
            is_unit = gram is self._unit_gram
            return (is_unit and self.aliasing.factor) or Cholesky.of(gram, kept)
        factor = self._accurate_factor(gram, kept)
        return factor or Cholesky.of_root(self._square_root(weights, gram), kept)

    def matrix(self, frame: pd.DataFrame | None = None) -> sparse.csr_array:
        """X itself, at the fitted records or at `frame`, whose levels must all be known."""
        n = self.n if frame is None else len(frame)
        pieces = []
        for block in self.blocks:
            cells = block.cells if frame is None else block.at(frame)
            pieces.append(_expand(cells, n)[:, block.slots])
        return sparse.hstack(pieces, format="csr")

    def uncentring(self) -> sparse.csr_array:
        """The map from coefficients of the centred columns to those that R reports."""
        transform = sparse.eye_array(self.width, format="lil")
        for block, span in self:
            if block.centre is None:
                continue
            parent_term = tuple(factor.variable for factor in block.factors)
            parent, rows = next((b, s) for b, s in self if b.term == parent_term)
            others = dict(zip(parent.slots, range(rows.start, rows.stop), strict=True))
            for column, slot in enumerate(block.slots, span.start):
                cell, value = divmod(slot, len(block.centre))
                # The reference level's indicator is the intercept less all the other levels'.
                reference = {0: 1} | dict.fromkeys(others.values(), -1)
                signs = {others[cell]: 1} if cell in others else reference
                for row, sign in signs.items():
                    transform[row, column] -= sign * block.centre[value]
        if found := self._in_place_of_intercept():
            absorbing = sparse.eye_array(self.width, format="lil")
            absorbing[found[1], [0]] = 1
            return (absorbing @ transform).tocsr()
        return transform.tocsr()

    def _in_place_of_intercept(self) -> tuple[Block, slice] | None:
        if self.intercept or not self.n:
            return None
        return next(((b, span) for b, span in self if len(b.term) == len(b.factors) == 1), None)

    @cached_property
    def _joint_factors(self) -> JointFactors:
        # A design without records has factors without levels.
        placed = [item for item in self if item[0].cells.values is None and item[0].cells.size]
        return JointFactors(placed, self.n, self.width)

    @cached_property
    def _smooth(self) -> Array:
        """The columns of numeric terms without a factor, if there are enough to be a curve."""
        smooth = np.zeros(self.width, dtype=bool)
        for block, span in self._numeric:
            smooth[span] = bool(self.n and not block.factors)
        return smooth & (smooth.sum() > 2)

    def _accurate_factor(self, gram: Array, kept: Array) -> Cholesky | None:
        try:
            factor = Cholesky.of(gram, kept)
        except np.linalg.LinAlgError:
            return None
        return None if factor.is_ill_conditioned else factor

    def _square_root(self, weights: Array, gram: Array) -> Array:
        """The factors are projected out of the smooth columns record by record, and what is left
        goes through a QR decomposition, so its small differences are never squared."""
        others = ~self._smooth
        others[others] = Aliasing.of(self._unit_gram[np.ix_(others, others)]).kept
        factor = Cholesky.of(gram, others)
        left = np.empty((self.n, self._smooth.sum()), order="F")
        for i, j in enumerate(np.flatnonzero(self._smooth)):
            combination = -factor.solve(gram[:, j])
            combination[j] = 1
            left[:, i] = self.times(combination) * np.sqrt(weights)
        below = np.zeros((min(left.shape), self.width))
        below[:, self._smooth] = np.linalg.qr(left, mode="r")
        return np.vstack([factor.coordinates(gram), below])

    @cached_property
    def _unit_gram(self) -> Array:
        return self._cross_products(np.broadcast_to(1.0, self.n))

    def _cross_products(self, weights: Array) -> Array:
        joint = self._joint_factors
        gram = joint.cross_products(weights)
        gram[0] = gram[:, 0] = gram.diagonal().copy()  # an indicator is its own square
        placed = [(block, span) for block, span in self if len(block.slots) and self.n]
        for (b, columns), (a, rows) in combinations_with_replacement(placed, 2):
            if not (joint.joins(a, b) or (not b.term and a.cells.values is None)):
                table = a.cells.cross(b.cells, weights).reshape(prod(a.shape), prod(b.shape))
                gram[rows, columns] = table.take(a.slots, axis=0).take(b.slots, axis=1)
                gram[columns, rows] = gram[rows, columns].T
        return gram


def _expand(cells: Cells, n: int) -> sparse.csr_array:
    values = np.ones((n, 1)) if cells.values is None else cells.values
    width = values.shape[1]
    codes = np.zeros(n, dtype=np.intp) if cells.codes is None else cells.codes
    if (codes < 0).any():
        raise ModelError("A prediction was asked for at a level that was not fitted.")
    columns = (codes[:, None] * width + np.arange(width)).ravel()
    starts = np.arange(n + 1) * width
    return sparse.csr_array((values.ravel(), columns, starts), shape=(n, cells.size * width))


def _assemble(
    encoded: Mapping[Variable, Encoded], terms: Sequence[Term], n: int, intercept: bool
) -> Design:
    _check_size(encoded, terms, n)
    blocks = [make_block([], [], centred=False)]
    for i, term in enumerate(terms):
        earlier = [(), *terms[:i]]
        factors = tuple(variable for variable in term if variable.is_factor)
        # R's rule: a factor loses its first level when an earlier term holds the rest of this one.
        skipped = [
            int(v.is_factor and _is_held([w for w in term if w != v], earlier)) for v in term
        ]
        centred = len(factors) <= 1 and factors in earlier
        blocks.append(make_block([encoded[v] for v in term], skipped, centred))
    return Design(blocks, n, intercept)


def _is_held(variables: Collection[Variable], terms: Iterable[Term]) -> bool:
    return any(all(variable in term for variable in variables) for term in terms)


def _check_size(encoded: Mapping[Variable, Encoded], terms: Sequence[Term], n: int) -> None:
    def size(term: Term, kind: type | tuple[type, ...]) -> int:
        items = [encoded[variable] for variable in term if isinstance(encoded[variable], kind)]
        return prod(item.size for item in items)

    columns = {term: size(term, (Factor, Covariate)) for term in terms}
    if sum(columns.values()) > MAX_COEFFICIENTS:
        largest = max(terms, key=columns.__getitem__)
        raise ModelError(
            f"The formula needs about {sum(columns.values()):,} coefficients and the limit is "
            f"{MAX_COEFFICIENTS:,}; {term_label(largest)} alone has {columns[largest]:,}. "
            'Leave that term out or group its levels. To allow for trips, set cluster = "trip".'
        )
    smooth = sum(size(term, Covariate) for term in terms if not all(v.is_factor for v in term))
    if smooth * n > MAX_BASIS_CELLS:
        raise ModelError(
            f"The numeric terms have {smooth:,} columns for {n:,} records, and the limit is "
            f"{MAX_BASIS_CELLS:,} values. Lower their degrees of freedom."
        )
