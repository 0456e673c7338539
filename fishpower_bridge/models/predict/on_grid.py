"""One part's linear predictor at places, with the terms of catchability held at their average."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array
from ..design.block import Block, Cells
from ..design.matrix import Design
from ..families.distributions import Bernoulli, Gaussian
from ..fit import Fit
from ..formula.terms import Term, involves
from ..part import Part
from ..separation import Limit
from ..solvers.laplace.algebra.hessian import Inverse
from ..solvers.laplace.result import PenalisedFit
from ..terms.fields.term import FieldTerm
from ..terms.penalised import PenalisedTerm
from .empty_cells import Filler, is_filled


@dataclass(frozen=True)
class Places:
    """Where to predict. Each place takes the catchability of the records in its stratum."""

    frame: pd.DataFrame
    interpolation: sparse.csr_array
    strata: Array
    strata_of_records: Array
    # A term that involves one of these columns is evaluated at the places. Any other is held.
    moving: Collection[str]


class Predictor:
    """Its design has a column for each of the mode's coefficients, and then one for each stratum.

    A stratum's column stands for that stratum's row of `held`, which is dense.
    """

    def __init__(self, part: Part, places: Places, limits: Array) -> None:
        """`limits` has each stratum's `held_limits`."""
        assert isinstance(part.fit, PenalisedFit)
        self.fit, self.places, self.size = part.fit, places, part.fit.mode.problem.size
        terms = [(block, block.term, span) for block, span in self.fit.design]
        self.pieces: list[tuple[Block | PenalisedTerm, Term, slice]] = [
            *terms,
            *((t, t.variables if t.in_index else (), self.fit.span(t)) for t in self.fit.penalised),
        ]
        self.moves, is_held = np.zeros(self.size, dtype=bool), np.zeros(self.size, dtype=bool)
        for piece, variables, span in self.pieces:
            self.moves[span] = involves(variables, places.moving)
            is_held[span] = ~self.moves[span] & (isinstance(piece, Block) or piece.in_index)
        self.levels, self.held = self._hold(is_held, places.strata_of_records[part.finite_rows])
        self.levels = np.where(limits == 0, self.levels, limits)
        self.kept: dict[int, tuple[sparse.csr_array, Array]] = {}
        self.filled: dict[Term, tuple[Filler, Cells, Array]] = {}

    def _hold(self, is_held: Array, strata: Array) -> tuple[Array, Array]:
        """The log of the mean effect over each stratum's records, or the mean log odds."""
        mode, count = self.fit.mode, self.places.strata.max() + 1
        effects = mode.problem.columns.times(mode.coefficients * is_held)
        is_presence = isinstance(self.fit.family, Bernoulli)
        mass = np.ones(len(effects)) if is_presence else np.exp(effects)
        # Separation took every record of an empty stratum: none had a zero, or none a catch.
        levels = np.full(count, np.inf if is_presence else -np.inf)
        held = np.zeros((count, self.size))
        for stratum in np.unique(strata):
            own = strata == stratum
            levels[stratum] = effects[own].mean() if is_presence else np.log(mass[own].mean())
            shares = own * mass / (own @ mass)
            held[stratum] = mode.problem.columns.totals(shares)
            # The mode's aliased columns are empty, but they decide what can be estimated.
            held[stratum, : self.fit.design.width] = self.fit.design.totals(shares)
        if isinstance(self.fit.family, Gaussian):  # from the median of a lognormal to its mean
            levels += self.fit.dispersion / self.fit.response.weights.mean() / 2
        return levels, is_held * held

    def at(self, scenario: Mapping[str, object]) -> tuple[Array, sparse.csr_array]:
        """The predictor, NaN at a level that was not fitted, and the design."""
        frame, strata = self.places.frame.assign(**scenario), self.places.strata
        for i, (piece, variables, span) in enumerate(self.pieces):
            if not self.moves[span].any():
                self.kept[i] = sparse.csr_array((len(frame), span.stop - span.start)), np.zeros(1)
            elif i not in self.kept or involves(variables, scenario):
                self.kept[i] = self._design(piece, frame)
        matrices, unknown = zip(*self.kept.values(), strict=True)
        indicators = sparse.eye_array(len(self.levels), format="csr")[strata]
        design = sparse.hstack([*matrices, indicators], format="csr")
        eta = design @ np.append(self.fit.mode.coefficients, self.levels) + sum(unknown)
        eta = np.where(np.isinf(self.levels[strata]), self.levels[strata], eta)
        return with_limits(eta, self.fit, frame, self.places.moving), design

    def require_links(self, mass: Array) -> None:
        """`mass` is 0 at the places that separation settled, which need no link."""
        for filler, cells, known in self.filled.values():
            filler.require_links(cells.totals(mass[known]))

    def _design(
        self, piece: Block | PenalisedTerm, frame: pd.DataFrame
    ) -> tuple[sparse.csr_array, Array]:
        if isinstance(piece, FieldTerm):
            return piece.spread(self.places.interpolation, frame), np.zeros(1)
        if isinstance(piece, PenalisedTerm):
            return sparse.csr_array(piece.design_in_index(frame)), np.zeros(1)
        known = np.all([variable.covers(frame) for variable in piece.variables], axis=0)
        own = frame[known]
        if is_filled(piece, self.places.moving):
            cells = piece.cells_at([variable.at(own) for variable in piece.variables])
            filler = Filler(piece, self.fit)
            self.filled[piece.term] = filler, cells, known
            table = np.equal.outer(np.arange(cells.size), piece.slots).astype(float)
            rows = sparse.csr_array(filler.fill(table))[cells.codes]
        else:
            rows = Design([piece], len(own)).matrix(own)
        spread = sparse.eye_array(len(frame), format="csc")[:, known]
        return sparse.csr_array(spread @ rows), np.where(known, 0, np.nan)

    def folded(self, totals: Array) -> Array:
        """From the design's columns to the mode's coefficients."""
        return totals[: self.size] + totals[self.size :] @ self.held

    def in_index(self, totals: Array) -> Array:
        """From the design's columns to the `width` coefficients that `covariance_of` takes."""
        return self.folded(totals)[self.fit.predictive]

    def correction(self, design: sparse.csr_array, first: Array, second: Array) -> float:
        """What to add to a sum over places, given its two derivatives along their predictors.

        The epsilon method (Thorson and Kristensen 2016) adds epsilon times the sum to the joint
        log-likelihood, and differentiates the Laplace approximation at zero. One term of that is
        half a variance. The other is the skew of the posterior, whose mean is not its mode.
        """
        curvature = (design.T @ design.multiply(second[:, None])).tocoo()
        spread = curvature.data @ self._covariances(curvature.row, curvature.col)
        gradient = np.where(self.fit.mode.problem.aliased, 0, self.folded(first @ design))
        return float(spread / 2 - self._shift @ gradient)

    @cached_property
    def _shift(self) -> Array:
        return self.fit.mode.factor.solve(self.fit.mode.skew, given_fixed=not self.fit.reml)

    @cached_property
    def _inverse(self) -> Inverse:
        return self.fit.mode.inverse()

    def _covariances(self, rows: Array, columns: Array) -> Array:
        """Among the fields they are in the selected inverse. The other columns are few."""
        place, solved = self._others
        rows, columns = np.where(place[rows] >= 0, (columns, rows), (rows, columns))
        in_fields, found = place[columns] < 0, np.empty(len(rows))
        found[in_fields] = self._inverse.at(rows[in_fields], columns[in_fields])
        found[~in_fields] = solved[rows[~in_fields], place[columns[~in_fields]]]
        return found

    @cached_property
    def _others(self) -> tuple[Array, Array]:
        """The place of each column among the others, and every column's covariance with those."""
        is_other = self.moves.copy()
        is_other[next(span for p, _, span in self.pieces if isinstance(p, FieldTerm))] = False
        units = sparse.eye_array(self.size, format="csc")[:, is_other].toarray()
        directions = np.hstack([units, self.held.T])
        directions[self.fit.mode.problem.aliased] = 0
        solved = self.fit.mode.factor.solve(directions, given_fixed=not self.fit.reml)
        is_other = np.append(is_other, np.ones(len(self.held), dtype=bool))
        return np.where(is_other, is_other.cumsum() - 1, -1), np.vstack(
            [solved, self.held @ solved]
        )


def with_limits(eta: Array, fit: Fit, frame: pd.DataFrame, moving: Collection[str]) -> Array:
    """Infinite at the places whose levels separation settled."""
    return _settled(eta, frame, [k for k in fit.boundary.limits if involves(k.block.term, moving)])


def held_limits(fit: Fit, records: pd.DataFrame, moving: Collection[str]) -> Array:
    """Infinite for a record whose vessel, or other catchability, never or always caught; else 0."""
    held = [k for k in fit.boundary.limits if not involves(k.block.term, moving)]
    return _settled(np.zeros(len(records)), records, held)


def _settled(eta: Array, frame: pd.DataFrame, limits: Sequence[Limit]) -> Array:
    for limit in reversed(limits):
        cells = limit.block.cells_at([variable.at(frame) for variable in limit.block.variables])
        eta = limit.imposed(eta, cells)
    return eta
