"""A GLM at given coefficients: its deviance and derivatives, each computed on demand."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ....arrays import Array
from ...design.linalg import Cholesky
from ...design.matrix import Design
from ...families import Family, Response
from ...families.gamma import Gamma


def linear_predictor(design: Design, response: Response, beta: Array) -> Array:
    eta = design.times(beta)
    return eta if response.offset is None else eta + response.offset


@dataclass
class Point:
    design: Design
    response: Response
    family: Family
    beta: Array

    def moved(self, step: Array) -> Self:
        return replace(self, beta=self.beta + step)

    def raised(self, shift: float) -> Self:
        """With this added to the intercept."""
        beta = self.beta.copy()
        beta[0] += shift
        return replace(self, beta=beta)

    @cached_property
    def mu(self) -> Array:
        return self.family.mean(linear_predictor(self.design, self.response, self.beta))

    @cached_property
    def gradient(self) -> Array:
        """Of the log-likelihood, at a dispersion of 1."""
        y, weights = self.response.y, self.response.weights
        return self.design.totals(weights * self.family.score(y, self.mu))

    def deviance(self) -> float:
        return float(self.response.weights @ self.family.deviance(self.response.y, self.mu))

    def curvature(self) -> Cholesky:
        """The observed curvature, with which Newton's method converges fastest."""
        response, family = self.response, self.family
        # Under the canonical link it is the expected one. Under an unusual link it can be negative.
        if family.link is family.canonical or family.link is not family.links[0]:
            return self.design.factorise(response.weights * family.information(self.mu))
        local = family.kernel(response, response.weights, family.link(self.mu))
        return self.design.factorise(local.curvature)


@dataclass
class _TwoWayGamma(Point):
    """The commonest model needs only the totals of y / mu, and so no mean for each record."""

    totals: Callable[[Array], Array]  # X' (weights y exp(X beta)), given beta
    sizes: Array  # X' weights
    logs: float  # weights' log(y)

    def raised(self, shift: float) -> Self:
        point = super().raised(shift)
        point.gradient = (self.gradient + self.sizes) * np.exp(-shift) - self.sizes
        return point

    @cached_property
    def gradient(self) -> Array:
        return self.totals(-self.beta) - self.sizes

    def deviance(self) -> float:
        # The intercept's gradient is the sum of y / mu - 1.
        return float(2 * (self.gradient[0] - self.logs + self.sizes @ self.beta))


def point_at(design: Design, response: Response, family: Family, beta: Array) -> Point:
    if not (family == Gamma() and design.is_two_way and response.offset is None):
        return Point(design, response, family, beta)
    y, weights = response.y, response.weights
    sizes = design.gram()[0] if (weights == 1).all() else design.totals(weights)
    logs, totals = float(weights @ np.log(y)), design.exponential_totals(weights * y)
    return _TwoWayGamma(design, response, family, beta, totals, sizes, logs)
