"""Distributions in which several linear predictors share one likelihood.

The simplest has a formula for its dispersion. Zero inflation and the Poisson link extend it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Array
from .base import Distribution, Family, Response, Shaped
from .links import CONSTANT, Link, lognormal_mean

DISPERSION = "dispersion"
_STEP = 1e-4


class Derivatives(NamedTuple):
    """A log-likelihood, its gradient and its Hessian along the predictors. Records come last."""

    value: Array
    gradient: Array
    hessian: Array


@dataclass(frozen=True)
class Coupled(Distribution):
    """Each method takes `etas`, with a row for the main predictor and then one for each auxiliary.

    A dispersion formula is for the logarithm of the dispersion, or of a negative binomial's shape.
    """

    main: Family
    has_dispersion_formula: bool = False
    # The dispersion, where it is one number.
    dispersion: float = 1.0
    weight: Array | float = 1.0  # of the records that are predicted

    main_name = "mean"

    def __post_init__(self) -> None:
        for key in ("name", "support", "description", "is_logged"):
            if key not in vars(type(self)):
                object.__setattr__(self, key, getattr(self.main, key))

    @property
    def likelihoods(self) -> Mapping[str, Distribution]:
        return {self.main_name: self}

    @property
    def auxiliary(self) -> dict[str, Link]:
        """The other predictors, each with the link to its factor in the expected catch rate."""
        link = lognormal_mean(self.weight) if self.is_logged else CONSTANT
        return {DISPERSION: link} if self.has_dispersion_formula else {}

    def named(self, name: str) -> dict[str, Family]:
        others = {key: replace(self.main, factor=link) for key, link in self.auxiliary.items()}
        return others | {name: self.main}

    def with_dispersion_formula(self) -> Distribution:
        self.main.with_dispersion_formula()  # which fails if it has no dispersion
        return replace(self, has_dispersion_formula=True)

    def predicting_at(self, effort: Array | float, weight: Array | float) -> Self:
        return replace(self, main=self.main.predicting_at(effort, weight), weight=weight)

    def approximation(self, response: Response) -> tuple[Family, Response]:
        return self.main.approximation(response)

    def intercepts(self, response: Response, mu: Array) -> list[float]:
        """Where each predictor starts, given rough means. The main one's is added to theirs."""
        if not self.has_dispersion_formula:
            return [0.0]
        if self.has_shape_formula and isinstance(self.main, Shaped):
            return [0.0, self.main.shape_range(response, mu)[0]]
        return [0.0, float(np.log(self.rough_dispersion(response, mu)))]

    def rough_dispersion(self, response: Response, mu: Array) -> float:
        return max(float(response.weights @ self.main.deviance(response.y, mu)) / len(mu), 1e-100)

    @property
    def has_shape_formula(self) -> bool:
        """Whether the dispersion formula is for a negative binomial's shape."""
        return self.has_dispersion_formula and self.main.fixed_dispersion

    def typical(self, etas: Array) -> Self:
        """For reporting: with a shape that varies at its geometric mean over the records."""
        return replace(self, main=self._by_record(etas.mean(axis=1))[0])

    def _by_record(self, etas: Array) -> tuple[Family, Array | float]:
        """The main family and its dispersion."""
        if not self.has_dispersion_formula:
            return self.main, self.dispersion
        if self.has_shape_formula and isinstance(self.main, Shaped):
            return self.main.at_shape(etas[1]), 1.0
        return self.main, np.exp(etas[1])

    def derivatives(self, response: Response, etas: Array) -> Derivatives:
        value, gradient, curvature, mixed = self._first(response, etas)
        if not self.has_dispersion_formula:
            return Derivatives(value, gradient, -curvature[None, None])
        # By differences, so that a family needs no second derivatives of its special functions.
        step = np.array([[0], [_STEP]])
        above, below = (self._first(response, etas[:2] + h)[1][1] for h in (step, -step))
        hessian = [[-curvature, mixed], [mixed, (above - below) / (2 * _STEP)]]
        return Derivatives(value, gradient, np.array(hessian))

    def log_density(self, response: Response, etas: Array) -> Array:
        return self.derivatives(response, etas).value

    def _first(self, response: Response, etas: Array) -> tuple[Array, Array, Array, Array]:
        """The value, the gradient, and the main score's derivatives: its curvature, and its slope
        along the dispersion's predictor."""
        family, dispersion = self._by_record(etas)
        w = response.weights / dispersion
        local = family.local(response, w, etas[0])
        constant, by_dispersion, by_shape = family.normaliser(response, w)
        gradient, mixed = [local.score], -local.score
        if self.has_shape_formula and isinstance(family, Shaped):
            along = family.along_shape(response, w, etas[0], local)
            gradient, mixed = [local.score, along.value + by_shape], along.score
        elif self.has_dispersion_formula:
            gradient.append(by_dispersion - local.value)
        return local.value + constant, np.array(gradient), local.curvature, mixed

    def moments(self, response: Response, etas: Array) -> tuple[Array, Array]:
        """The mean and the variance of each response."""
        family, dispersion = self._by_record(etas)
        mu = family.mean(etas[0])
        spread = 1.0 if family.fixed_dispersion else dispersion / response.weights
        return mu, spread * family.variance(mu)

    def cdf(self, response: Response, etas: Array) -> tuple[Array, Array]:
        """The probability of less than each response, and of that response or less."""
        family, dispersion = self._by_record(etas)
        return family.cdf(response.y, family.mean(etas[0]), dispersion / response.weights)

    def deviance(self, response: Response, etas: Array) -> Array:
        """By record. Each is weighted by its precision, relative to the geometric mean."""
        family, dispersion = self._by_record(etas)
        weights = response.weights * np.exp(np.mean(np.log(dispersion))) / dispersion
        return weights * family.deviance(response.y, family.mean(etas[0]))
