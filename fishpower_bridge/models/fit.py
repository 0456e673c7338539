"""One fitted linear predictor, with the same interface for every solver."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Array
from .design.linalg import Cholesky
from .design.matrix import Design
from .families import Family, Response
from .families.coupled import Coupled
from .separation import Boundary
from .solvers.glm.points import linear_predictor
from .terms.penalised import PenalisedTerm

if TYPE_CHECKING:
    from .solvers.arma.estimate import MixedFit
    from .solvers.laplace.result import PenalisedFit

_ROUNDING = 1e-7  # of the linear predictor
_LEAST_DISPERSION = 1e-100  # so that a fit without any noise can still be divided by it


@dataclass(frozen=True)
class Fit:
    """A fitted GLM. The solvers for random effects and smooths override what differs.

    `design` and `response` hold the records with a finite fit; `boundary` accounts for the rest.
    `beta` is on the design's centred columns, and is zero where a column is aliased.
    """

    family: Family
    design: Design
    response: Response
    boundary: Boundary
    beta: Array
    # Counted over all records, so that a coefficient at infinity costs what it costs in R.
    rank: int
    engine: str

    @property
    def n(self) -> int:
        return len(self.boundary.finite)

    @property
    def residual_df(self) -> int:
        return self.design.n - self.design.aliasing.rank

    @property
    def n_parameters(self) -> int:
        return self.rank + self.family.extra_parameters

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.loglik)

    @property
    def fixed_predictor(self) -> Array:
        """By record: the linear predictor of the fixed terms and the offset alone."""
        return linear_predictor(self.design, self.response, self.beta)

    @cached_property
    def mu(self) -> Array:
        """By record: the fitted mean, with every random effect and smooth at its estimate."""
        return self.family.mean(self.fixed_predictor)

    @property
    def is_auxiliary(self) -> bool:
        """Whether it shares the likelihood of a main predictor, which then has the residuals."""
        return False

    @property
    def unit(self) -> float:
        """The size of the linear predictor, which is 1 unless it has the response's units."""
        return 1.0 if self.is_auxiliary else self.family.unit(self.response)

    @property
    def distribution(self) -> Coupled:
        """Of a response, given `etas`."""
        return Coupled(self.family, dispersion=self.dispersion)

    @property
    def etas(self) -> Array:
        """A row for each linear predictor of the likelihood, with every effect."""
        return self.family.link(self.mu)[None]

    @cached_property
    def deviance(self) -> float:
        """The family's deviance at `mu`, so conditional on any random effects."""
        return float(self.response.weights @ self.family.deviance(self.response.y, self.mu))

    @property
    def reported_deviance(self) -> float:
        """The residual deviance in the output tables, which is `deviance` for most solvers."""
        return self.deviance

    @cached_property
    def loglik(self) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no finite one
            return self.family.loglik(self.response.y, self.mu, self.response.weights)

    @property
    def precisions(self) -> Array:
        """Of each response. Where weights count cases, a record stands for that many."""
        return self.response.weights / self.family.variance(self.mu) / self.dispersion

    @cached_property
    def pearson(self) -> float:
        """Pearson's statistic over its degrees of freedom."""
        squares = (self.response.y - self.mu) ** 2 / self.family.variance(self.mu)
        return float(self.response.weights @ squares) / max(self.residual_df, 1)

    @property
    def dispersion(self) -> float:
        return 1.0 if self.family.fixed_dispersion else max(self.pearson, _LEAST_DISPERSION)

    @property
    def information(self) -> Array:
        """By record: the expected curvature along its linear predictor, at a dispersion of 1."""
        return self.response.weights * self.family.information(self.mu)

    @property
    def is_exact(self) -> bool:
        """Whether only rounding is left unexplained, so that no term can be tested against it."""
        return self.pearson * self.design.n <= _ROUNDING**2 * self.information.sum()

    @cached_property
    def covariance(self) -> Array:
        if not self.design.n:
            return np.zeros((self.design.width, self.design.width))
        return self.dispersion * self._factor.inverse()

    @cached_property
    def _factor(self) -> Cholesky:
        return self.design.factorise(self.information)

    @property
    def penalised(self) -> tuple[PenalisedTerm, ...]:
        return ()

    @property
    def allows_for_groups(self) -> bool:
        """Whether its standard errors allow for correlation within groups of records."""
        return False

    @property
    def reml(self) -> bool:
        """Whether `loglik` is a restricted likelihood."""
        return False

    @property
    def singular(self) -> bool:
        """Whether a parameter on its boundary makes the fit unreliable."""
        return False

    @property
    def laplace(self) -> "PenalisedFit | None":
        """The Laplace approximation's mode and Hessian, for what only that solver can report."""
        return None

    @property
    def mixed(self) -> "MixedFit | None":
        """The linear mixed model's groups and serial correlation, if that solver was used."""
        return None

    def summary(self) -> dict[str, Any]:
        """The solver's entries in the model's summary."""
        return {}

    def refit(self, design: Design, response: Response, without: Collection[str] = ()) -> "Fit":
        """Fit other fixed terms to the same records, at the same shape of the family.

        The penalised terms stay, except those whose labels are in `without`.
        """
        from .solvers.glm.estimate import fit_glm  # which imports this module

        return fit_glm(design, response, self.family)

    def sequential_squares(self) -> Array | None:
        """Each column's Wald statistic given those before it, times the dispersion.

        None for a GLM, whose terms are tested by refitting.
        """
        return None

    @property
    def width(self) -> int:
        """The coefficients that a prediction uses: the design's, then the penalised terms'."""
        return self.design.width + sum(term.size for term in self.penalised if term.in_index)

    def covariance_of(self, contrasts: Array) -> Array:
        """Each row weights the first of the `width` coefficients, or all of them."""
        if not self.design.n:
            return np.zeros((len(contrasts), len(contrasts)))
        roots = self._factor.coordinates(contrasts.T)
        return self.dispersion * (roots.T @ roots)

    @property
    def distance_from_optimum(self) -> float:
        """In standard errors."""
        if self.is_exact:
            return 0.0
        gradient = self.design.totals(self.scores)
        return float(np.sqrt(abs(gradient @ self.covariance @ gradient)))

    @property
    def scores(self) -> Array:
        """By record: the derivative of the log-likelihood along the linear predictor."""
        return self.response.weights * self.family.score(self.response.y, self.mu) / self.dispersion

    @cached_property
    def working_weights(self) -> Array:
        """Each record's information on its linear predictor, and never quite zero."""
        return np.maximum(self.information / self.dispersion, np.finfo(float).tiny)

    @cached_property
    def residuals(self) -> Array:
        """Working residuals: the departures from `mu` on the scale of the linear predictor."""
        return self.scores / self.working_weights

    @property
    def innovations(self) -> Array:
        """The residuals, less any serial correlation that the model allows for."""
        return self.residuals

    def quantile_residuals(self, rows: Array, seed: int = 1) -> Array:
        """Residuals that are standard normal under the model, for `rows` of the finite records."""
        response = self.response.take(rows)
        return self.family.quantile_residuals(response, self.mu[rows], self.dispersion, seed)

    def unexplained(self, x: Array) -> Array:
        """The residuals of a weighted regression of x on the model's terms."""
        design, weights = self.design, self.working_weights
        return x - design.times(design.factorise(weights).solve(design.totals(weights * x)))

    def cluster_shifts(self, contrasts: Array, clusters: Array) -> Array:
        """The influence of each cluster on each contrast; the cross-product is the sandwich."""
        members, scores = clusters[self.boundary.finite], self.scores
        pulls = [
            np.bincount(members, scores * self.design.times(direction), clusters.max() + 1)
            for direction in contrasts @ self.covariance
        ]
        return np.column_stack(pulls)

    def smoothing_covariance(self, contrasts: Array) -> Array:
        """The share of `covariance_of` due to penalties, which a sandwich estimator omits."""
        return np.zeros((len(contrasts), len(contrasts)))

    def coefficients(self) -> pd.DataFrame:
        """The table that R would print, with NA where a column is aliased."""
        return self._coefficients(self.covariance)

    def _coefficients(self, covariance: Array) -> pd.DataFrame:
        kept = self.design.aliasing.kept
        transform = self.design.uncentring()
        null_space = transform @ self.design.aliasing.null_space
        transform = transform[:, kept]
        if (spilled := transform[~kept]).count_nonzero():
            # Uncentring put weight on a dropped column; move it to the columns that explain it.
            transform = transform - null_space @ np.linalg.solve(
                null_space[~kept], spilled.toarray()
            )
        variance = (transform * (transform @ covariance[np.ix_(kept, kept)])).sum(axis=1)
        return self.design.labels().assign(
            estimate=np.where(kept, transform @ self.beta[kept], np.nan),
            se=np.where(kept, np.sqrt(np.abs(variance)), np.nan),
        )
