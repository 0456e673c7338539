"""A fit as the weighted linear model that it is near its optimum, so that tests need no refit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...models.model import Model
from ...models.part import Part
from ...models.solvers.arma.estimate import MixedFit
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.random import RandomEffects
from ..index.groupings import lies_within

_GROUPS = ("year", "vessel", "area", "month", "trip")


@dataclass(frozen=True)
class Working:
    """One part of a model, over its records that have a finite fit."""

    model: Model
    part: Part

    @classmethod
    def of(cls, model: Model) -> dict[str, "Working"]:
        """The parts that leave residuals to look at."""
        return {
            name: cls(model, part)
            for name, part in model.parts.items()
            if part.fit.residual_df > 0 and not part.fit.is_exact
        }

    @property
    def rows(self) -> Array:
        return self.part.finite_rows

    @cached_property
    def codes(self) -> dict[str, Array]:
        """Of the columns that group the records, where most have a value. A blank is -1."""
        frame, rows = self.model.data.frame, self.rows
        found = {name: _codes(frame[name])[rows] for name in _GROUPS if name in frame}
        return {name: codes for name, codes in found.items() if np.mean(codes < 0) < 0.5}

    @cached_property
    def weights(self) -> Array:
        """Each record's information on its linear predictor, and never quite zero."""
        fit = self.part.fit
        weights = fit.information / fit.dispersion
        if isinstance(fit, PenalisedFit):
            # nbinom1 has more than its variance implies, but a record's curvature can be negative.
            curvature = fit.mode.laplace.likelihood.expected_curvature(fit.mode.eta, fit.mode.own)
            weights *= curvature.sum() / weights.sum()
        return np.maximum(weights, np.finfo(float).tiny)

    @cached_property
    def residuals(self) -> Array:
        """On the scale of the linear predictor, from the prediction with every effect."""
        fit = self.part.fit
        if isinstance(fit, MixedFit):
            return fit.residuals
        return fit.scores / self.weights

    @property
    def innovations(self) -> Array:
        """The residuals, less any serial correlation that the model allows for."""
        fit = self.part.fit
        if isinstance(fit, MixedFit):
            return fit.normalised_residuals / np.sqrt(self.weights)
        return self.residuals

    @property
    def yearly_effects(self) -> Array:
        """What the random intercepts within years add to each linear predictor."""
        fit, total = self.part.fit, np.zeros(len(self.rows))
        if isinstance(fit, MixedFit):
            within_years = lies_within(fit.effects.group.codes, self.codes["year"]) > 0.9
            return fit.response.y - fit.mu - fit.residuals if within_years else total
        for term in fit.penalised:
            if isinstance(fit, PenalisedFit) and isinstance(term, RandomEffects):
                within_years = "year" in term.term.groups or not term.in_index
                if within_years and not term.term.slopes:
                    effects = term.by_level(fit.estimates(term))[:, 0]
                    total += effects[term.grouping.codes[self.rows]]
        return total

    def unexplained(self, x: Array) -> Array:
        """What the model's own terms would leave of x, were it the response."""
        fit, weights = self.part.fit, self.weights
        if isinstance(fit, PenalisedFit):
            problem = fit.mode.problem
            factor = problem.hessian.factorise(weights, fit.mode.prior)
            return x - problem.columns.times(factor.solve(problem.columns.totals(weights * x)))
        if isinstance(fit, MixedFit):
            x = centred(x, weights, fit.effects.group.codes)
        solved = fit.design.factorise(weights).solve(fit.design.totals(weights * x))
        return x - fit.design.times(solved)


def _codes(column: pd.Series) -> Array:
    # No finding names a trip, and putting a million names in order is slow.
    codes = pd.factorize(column)[0] if column.name == "trip" else encode(column)[0]
    return codes.astype(np.int32)


def centred(values: Array, weights: Array, cells: Array) -> Array:
    """Less the weighted mean of each one's cell."""
    return values - np.bincount(cells, weights * values)[cells] / np.bincount(cells, weights)[cells]
