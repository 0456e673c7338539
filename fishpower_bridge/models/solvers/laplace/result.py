"""A GLMM or GAM as a `Fit`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ....arrays import Array
from ...design.matrix import Design
from ...families import Response
from ...fit import Fit
from ...smoothing import GCV
from ...terms.penalised import PenalisedTerm
from ...terms.smooths.term import SmoothTerm
from .laplace import Mode
from .smoothness import prediction_error
from .uncertainty import Posterior, Propagated, Uncertainty


@dataclass(frozen=True)
class Settings:
    reml: bool = True
    gcv: bool = False
    gamma: float = 1.0
    # Whether the family's power, theta or excess is only a place to start from.
    estimate_shape: bool = False
    # Whether REML's errors take Fletcher's dispersion. mgcv's do, unless it estimated the power.
    fletcher: bool = True
    # Parameters by the label of their term: to start from, and to take as known.
    starts: Mapping[str, Array] = field(default_factory=dict)
    known: Mapping[str, Array] = field(default_factory=dict)
    # The family's parameters to start from. Other terms would leave another dispersion.
    nuisance: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PenalisedFit(Fit):
    """A GLMM, GAM or spatial model. `beta` and `covariance` are those of the fixed terms."""

    mode: Mode
    settings: Settings
    frame: pd.DataFrame  # the records, with any that separation set aside
    bounds: tuple[Array, Array]
    # Terms, or effects in them, that are not identifiable, and are fixed at zero.
    idle: tuple[str, ...]
    distance: float
    # Random effects that are fixed at zero because they separate a binary response.
    separating: tuple[str, ...] = ()

    @property
    def penalised(self) -> tuple[PenalisedTerm, ...]:
        return self.mode.problem.terms

    @property
    def allows_for_groups(self) -> bool:
        return any(not isinstance(term, SmoothTerm) for term in self.penalised)

    @property
    def reml(self) -> bool:
        return self.mode.laplace.reml

    @property
    def laplace(self) -> "PenalisedFit":
        return self

    def refit(self, design: Design, response: Response, without: Collection[str] = ()) -> Fit:
        from .estimate import refit_penalised  # which imports this module

        kept = [term for term in self.penalised if term.source not in without]
        return refit_penalised(self, design, response, kept)

    @property
    def maximises_likelihood(self) -> bool:
        """Whether the variances are at its maximum, so that its curvature gives their errors."""
        return not (self.settings.gcv or self.settings.gamma != 1) or not self.penalised

    @cached_property
    def gcv_score(self) -> float:
        edf = self.uncertainty.degrees_of_freedom.sum()
        return prediction_error(self.mode, edf, self.settings.gamma)

    def summary(self) -> dict[str, Any]:
        settings, summary = self.settings, dict[str, Any]()
        if settings.gcv:
            summary |= {"method": GCV, "gcv_score": self.gcv_score}
        if settings.gamma != 1:
            summary["gamma"] = settings.gamma
        if any(isinstance(term, SmoothTerm) and term.basis.select for term in self.penalised):
            summary["select"] = True
        return summary

    @property
    def design_span(self) -> slice:
        """Of the fixed terms' coefficients, among all the mode's."""
        return self.mode.problem.design_spans[0]

    def span(self, term: PenalisedTerm) -> slice:
        """Of its coefficients, among all the mode's."""
        return self.mode.problem.spans[self.mode.problem.terms.index(term)]

    def parameter_span(self, term: PenalisedTerm) -> slice:
        return self.mode.laplace.spans[self.mode.problem.terms.index(term)]

    def estimates(self, term: PenalisedTerm) -> Array:
        return self.mode.coefficients[self.span(term)]

    def edf(self, term: PenalisedTerm) -> float:
        """Its effective degrees of freedom."""
        return max(float(self.uncertainty.degrees_of_freedom[self.span(term)].sum()), 0.0)

    @property
    def parameters(self) -> dict[str, Array]:
        return {term.label: self.mode.x[self.parameter_span(term)] for term in self.penalised}

    @property
    def eta_start(self) -> Array:
        """The linear predictor of every record, with NaN where separation set one aside."""
        if (finite := self.boundary.finite).all():
            return self.mode.eta
        eta = np.full(len(finite), np.nan)
        eta[finite] = self.mode.eta
        return eta

    @property
    def n_parameters(self) -> int:
        """As for any marginal likelihood: the fixed effects and the variances."""
        return super().n_parameters + self.n_penalised_parameters

    @property
    def n_penalised_parameters(self) -> int:
        """The variances, and the smooths' straight lines."""
        is_line, is_free = self.mode.problem.fixed, self.bounds[0] < self.bounds[1]
        terms = self.penalised
        return sum(
            int(is_line[self.span(t)].sum() + is_free[self.parameter_span(t)].sum()) for t in terms
        )

    @property
    def mu(self) -> Array:
        return self.family.mean(self.mode.eta)

    @cached_property
    def loglik(self) -> float:
        return -self.mode.value if self.family.has_density(self.response.y) else np.nan

    @cached_property
    def pearson(self) -> float:
        mu = self.mu
        squares = (self.response.y - mu) ** 2 / self.family.variance(mu)
        left = self.design.n - self.uncertainty.degrees_of_freedom.sum()
        return float(self.response.weights @ squares / max(left, 1))

    @property
    def dispersion(self) -> float:
        return (
            float(np.exp(self.mode.nuisance[0])) if self.mode.laplace.likelihood.dispersed else 1.0
        )

    @property
    def scores(self) -> Array:
        return self.unstacked(self._all_scores)

    @property
    def _all_scores(self) -> Array:
        return self.mode.laplace.likelihood.local(self.mode.eta, self.mode.nuisance).score

    def stacked(self, values: Array, others: float = 0.0) -> Array:
        """From a value for each record to one for each of the problem's rows."""
        return values

    def unstacked(self, values: Array) -> Array:
        return values

    @cached_property
    def working_weights(self) -> Array:
        # nbinom1 has more information than its variance implies, but a record's curvature can be
        # negative. So the weights are only scaled to the total curvature.
        mode, weights = self.mode, self.information
        curvature = mode.laplace.likelihood.expected_curvature(mode.eta, mode.nuisance)
        return np.maximum(weights * curvature.sum() / weights.sum(), np.finfo(float).tiny)

    def unexplained(self, x: Array) -> Array:
        problem, weights = self.mode.problem, self.working_weights
        factor = problem.hessian.factorise(self.stacked(weights, 1.0), self.mode.prior)
        totals = problem.columns.totals(self.stacked(weights * x))
        return x - self.unstacked(problem.columns.times(factor.solve(totals)))

    @property
    def distance_from_optimum(self) -> float:
        return float(np.sqrt(abs(self.distance)))

    @cached_property
    def uncertainty(self) -> Uncertainty:
        if self.reml:
            return Posterior(self.mode, self.bounds, self.settings.fletcher)
        return Propagated(self.mode, self.bounds, self.mode.problem.involving("year"))

    @cached_property
    def covariance(self) -> Array:
        return self.covariance_of(np.eye(self.design.width))

    def covariance_of(self, contrasts: Array) -> Array:
        return self.covariance_at(self.predictive[: contrasts.shape[1]], contrasts)

    @cached_property
    def predictive(self) -> Array:
        """The places, among the mode's coefficients, of the `width` that predictions use."""
        return self.places_of(self.design_span, self.penalised)

    def places_of(self, design_span: slice, terms: Iterable[PenalisedTerm]) -> Array:
        spans = [design_span, *(self.span(term) for term in terms if term.in_index)]
        return np.concatenate([np.arange(span.start, span.stop) for span in spans])

    def covariance_at(self, places: Array | slice, contrasts: Array) -> Array:
        """For contrasts among the mode's coefficients at `places`."""
        problem = self.mode.problem
        places = np.arange(problem.size)[places]
        used = contrasts.any(axis=0) & ~problem.aliased[places]
        covariance = self.uncertainty.covariance(places[used], contrasts[:, used])
        return (covariance + covariance.T) / 2

    def sequential_squares(self) -> Array:
        """What each fixed column adds to those before it: a Wald statistic, as a deviance."""
        kept = self.design.aliasing.kept
        covariance, squares = self.covariance[np.ix_(kept, kept)][::-1, ::-1], np.zeros(len(kept))
        whitened = solve_triangular(
            np.linalg.cholesky(covariance), self.beta[kept][::-1], lower=True
        )
        squares[kept] = self.dispersion * whitened[::-1] ** 2
        return squares

    def directions(self, contrasts: Array) -> Array:
        """The weights that each contrast puts on the score."""
        places = self.predictive[: contrasts.shape[1]]
        used = ~self.mode.problem.aliased[places]
        return self.uncertainty.factor.directions(places[used], contrasts[:, used])

    def cluster_shifts(self, contrasts: Array, clusters: Array) -> Array:
        members, columns = clusters[self.boundary.finite], self.mode.problem.columns
        scores = self._all_scores
        members = np.tile(members, len(scores) // len(members))
        pulls = [
            np.bincount(members, scores * columns.times(direction), clusters.max() + 1)
            for direction in self.directions(contrasts)
        ]
        return np.column_stack(pulls)

    def smoothing_covariance(self, contrasts: Array) -> Array:
        problem, directions = self.mode.problem, self.directions(contrasts)
        return directions @ np.column_stack([problem.times(self.mode.prior, d) for d in directions])
