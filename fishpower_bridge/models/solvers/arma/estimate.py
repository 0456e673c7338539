"""Fitting a linear mixed model with one grouping and ARMA residuals."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....arrays import Array, centred
from ....errors import ModelError
from ...design.linalg import spread
from ...design.matrix import Design
from ...families import Lognormal, Response
from ...fit import Fit
from ..glm.estimate import fit_glm, require_residual_df
from . import dense
from .correlation import Arma, Whitener
from .effects import GroupEffects
from .likelihood import ProfileLikelihood, Solution
from .optimise import (
    Objective,
    away_from_zero,
    best_of,
    minimise,
    snap_to_zero,
    starting_correlations,
)

_SERIAL_EDGE = 0.995


@dataclass(frozen=True)
class MixedFit(Fit):
    """A linear mixed model. Its predictions are for an average group."""

    objective: Objective
    parameters: Array
    solution: Solution
    # Log-likelihood that was still to be gained where statsmodels stopped.
    shortfall: float = 0.0

    @property
    def effects(self) -> GroupEffects:
        return self.objective.likelihood.effects

    @property
    def allows_for_groups(self) -> bool:
        return True

    @property
    def reml(self) -> bool:
        return self.objective.likelihood.reml

    @property
    def mixed(self) -> "MixedFit":
        return self

    def summary(self) -> dict[str, Any]:
        serial = {"phi": float(self.arma.phi), "theta": float(self.arma.theta)}
        return serial if self.objective.n_arma else {}

    def refit(self, design: Design, response: Response, without: Collection[str] = ()) -> Fit:
        correlation = self.objective.correlation
        return fit_mixed(design, response, self.effects, correlation, self.reml, near=self)

    @property
    def arma(self) -> Arma:
        return self.objective.unpack(self.parameters)[1]

    @property
    def n_parameters(self) -> int:
        return self.rank + len(self.parameters) + 1

    @property
    def bic(self) -> float:
        return self.n_parameters * float(np.log(self.objective.likelihood.df)) - 2 * self.loglik

    @cached_property
    def loglik(self) -> float:
        return -self.solution.deviance / 2

    @cached_property
    def reported_deviance(self) -> float:
        """The generalised residual sum of squares."""
        return float(self.solution.factor[-1, -1] ** 2)

    @property
    def dispersion(self) -> float:
        return self.solution.variance

    @cached_property
    def covariance(self) -> Array:
        kept = self.design.aliasing.kept
        return spread(self.dispersion * self.solution.unscaled_covariance, kept)

    def covariance_of(self, contrasts: Array) -> Array:
        return contrasts @ self.covariance @ contrasts.T

    @property
    def random_predictor(self) -> Array:
        """By record: what its group's random effects add to `fixed_predictor`."""
        of_group = self.solution.effects[self.effects.group.codes]
        return np.einsum("ij,ij->i", self.effects.z, of_group)

    @cached_property
    def mu(self) -> Array:
        return self.fixed_predictor + self.random_predictor

    @cached_property
    def residuals(self) -> Array:
        return self.response.y - self.mu

    @property
    def innovations(self) -> Array:
        return self.normalised_residuals / self._precision

    def quantile_residuals(self, rows: Array, seed: int = 1) -> Array:
        return self.normalised_residuals[rows]

    def unexplained(self, x: Array) -> Array:
        return super().unexplained(centred(x, self.working_weights, self.effects.group.codes))

    @cached_property
    def normalised_residuals(self) -> Array:
        return self._by_series(Whitener.whiten, self.residuals * self._precision)

    @property
    def scores(self) -> Array:
        return self._by_series(Whitener.transposed, self.normalised_residuals) * self._precision

    @property
    def _precision(self) -> Array:
        """One over each residual's standard deviation."""
        return np.sqrt(self.response.weights / self.dispersion)

    def _by_series(self, apply: Callable[[Whitener, Array], Array], values: Array) -> Array:
        """The whitener takes the records group by group."""
        likelihood, result = self.objective.likelihood, np.empty(self.n)
        order = likelihood.order
        result[order] = apply(likelihood.whitener(self.arma), values[order, None])[:, 0]
        return result

    def coefficients(self) -> pd.DataFrame:
        return super().coefficients().assign(se_sandwich=self._coefficients(self.sandwich())["se"])

    def sandwich(self) -> Array:
        """The empirical covariance over groups, without a small-sample factor (CR0)."""
        shifts = self.cluster_shifts(np.eye(self.design.width), self.effects.group.codes)
        return shifts.T @ shifts

    def sequential_squares(self) -> Array:
        """The generalised sum of squares that each column adds to those before it."""
        kept = self.design.aliasing.kept
        factor = self.solution.factor
        squares = np.zeros(len(kept))
        squares[kept] = (factor[:-1, :-1].T @ self.beta[kept]) ** 2
        return squares

    def group_means(self) -> tuple[Array, Array]:
        """Each group's random part averaged over its records, with its prediction error."""
        codes, sizes = self.effects.group.codes, self.objective.likelihood.sizes
        z = np.column_stack([np.bincount(codes, column) / sizes for column in self.effects.z.T])
        variance = np.einsum("gi,gij,gj->g", z, self.solution.effects_covariance, z)
        return (z * self.solution.effects).sum(axis=1), np.sqrt(self.dispersion * variance)

    def predicted_effects(self) -> pd.DataFrame:
        """One row for each group and one column for each effect."""
        values = self.solution.effects @ self.effects.rotation.T
        return pd.DataFrame(values, self.effects.group.names, self.effects.names)

    @cached_property
    def curvature(self) -> Array:
        return self.objective.hessian(self.parameters)

    @cached_property
    def components(self) -> pd.DataFrame:
        """Variances, correlations and ARMA parameters, with delta-method standard errors."""
        x, step = self.parameters, 0.01
        estimate = self._components(x)
        slopes = np.column_stack(
            [
                self._components(x + step * u) - self._components(x - step * u)
                for u in np.eye(len(x))
            ]
        ) / (2 * step)
        # At a boundary the likelihood is not quadratic: hold that parameter fixed.
        inside = np.flatnonzero(x != 0)
        spread_of_x = 2 * np.linalg.pinv(self.curvature[np.ix_(inside, inside)])
        variance = np.einsum("ij,jk,ik->i", slopes[:, inside], spread_of_x, slopes[:, inside])
        table = estimate.rename("estimate").rename_axis(["parameter", "effect"]).reset_index()
        is_variance = table["parameter"] == "variance"
        # The residual variance was profiled out, and scales every variance with its own error.
        variance += (
            np.where(is_variance, 2 * table["estimate"] ** 2, 0) / self.objective.likelihood.df
        )
        size = table["estimate"].abs()
        boundary = np.where(is_variance, size == 0, ~(size < _SERIAL_EDGE))
        se = np.sqrt(np.where(boundary | (variance < 0), np.nan, variance))
        return table.assign(se=se, boundary=boundary)

    @property
    def singular(self) -> bool:
        relative, _ = self.objective.unpack(self.parameters)
        return bool((np.diag(relative) == 0).any() or self.components["boundary"].any())

    def _components(self, x: Array) -> pd.Series:
        relative, arma = self.objective.unpack(x)
        variance = self.objective.solve(x).variance
        root = self.effects.rotation @ relative
        covariance, names = variance * root @ root.T, self.effects.names
        values = {("variance", name): covariance[i, i] for i, name in enumerate(names)}
        values["variance", "residual"] = variance
        for i, j in zip(*np.nonzero(np.tril(self.effects.free, -1)), strict=True):
            scale = np.sqrt(covariance[i, i] * covariance[j, j])
            values["correlation", f"{names[j]}, {names[i]}"] = (
                covariance[i, j] / scale if scale else np.nan
            )
        serial = [{}, {"phi": arma.phi, "rho": arma.phi}]
        serial.append(serial[1] | {"theta": arma.theta, "gamma": arma.lag_one})
        values |= {(key, "residual"): value for key, value in serial[self.objective.n_arma].items()}
        return pd.Series(values)


def fit_mixed(
    design: Design,
    response: Response,
    effects: GroupEffects,
    correlation: str | Arma = "none",
    reml: bool = True,
    engine: str = "sparse",
    near: Fit | None = None,
) -> MixedFit:
    """`near` is a fit of a similar model, to start from."""
    if engine == "statsmodels" and correlation != "none":
        raise ModelError("statsmodels cannot fit correlated residuals. Leave --engine at auto.")
    ordinary = fit_glm(design, response, Lognormal())
    require_residual_df(ordinary)
    if ordinary.is_exact:
        raise ModelError("The fixed terms fit every record exactly. Leave the random term out.")
    # Working on the least-squares residuals keeps the cross-products free of cancellation.
    remainder = replace(response, y=response.y - ordinary.mu)
    likelihood = ProfileLikelihood(design, remainder, effects, reml)
    objective = Objective(likelihood, correlation)
    x = _search_near(objective, near.mixed) if near and near.mixed else None
    x = _search(objective, remainder) if x is None else x
    shortfall = 0.0
    if engine == "statsmodels":
        theirs = objective.pack(dense.relative_factor(design, remainder, effects, reml), Arma())
        x = best_of(objective, [theirs, x])
        shortfall = (objective.solve(theirs).deviance - objective.solve(x).deviance) / 2
    x = snap_to_zero(objective, x)
    solution = objective.solve(x)
    beta = ordinary.beta.copy()
    beta[design.aliasing.kept] += solution.beta
    ran = "statsmodels" if engine == "statsmodels" else "sparse"
    common = (Lognormal(), design, response, ordinary.boundary, beta, ordinary.rank, ran)
    return MixedFit(*common, objective, x, solution, shortfall)


def _search_near(objective: Objective, near: MixedFit) -> Array | None:
    """None if `near` has other parameters, or does not help."""
    effects = objective.likelihood.effects
    alike = near.effects.names == effects.names and np.array_equal(near.effects.free, effects.free)
    if not (alike and near.objective.n_arma == objective.n_arma):
        return None
    relative, arma = near.objective.unpack(near.parameters)
    arma = arma if objective.n_arma else objective.unpack(near.parameters)[1]  # a known one stays
    root = np.linalg.solve(effects.rotation, near.effects.rotation @ relative)
    try:
        # The variances go first, since with the correlation held no step reads the records.
        held, factor = Objective(objective.likelihood, arma), slice(objective.n_factor)
        x = minimise(held, held.pack(away_from_zero(root), arma), near.curvature[factor, factor])
        if not objective.n_arma:
            return x
        return minimise(objective, objective.pack(held.unpack(x)[0], arma), near.curvature)
    except (ModelError, np.linalg.LinAlgError):
        return None


def _search(objective: Objective, remainder: Response) -> Array:
    """First with independent residuals, from which the correlation is then guessed."""
    effects, size = objective.likelihood.effects, len(objective.free)
    independent = Objective(objective.likelihood, "none")
    x = minimise(independent, independent.pack(np.eye(size) * 0.5 / np.sqrt(size), Arma()))
    relative = away_from_zero(independent.unpack(x)[0])
    of_group = independent.solve(x).effects[effects.group.codes]
    residuals = (remainder.y - np.einsum("ij,ij->i", effects.z, of_group)) * np.sqrt(
        remainder.weights
    )
    starts = starting_correlations(objective, residuals) if objective.n_arma else [Arma()]
    return best_of(objective, [objective.pack(relative, arma) for arma in starts])
