"""Each family's log-likelihood, with the derivatives that the Laplace approximation needs.

A weight divides the dispersion, where there is one, so that its unit does not matter. In the other
families it counts cases.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import expit, gammaln, logit, psi, xlogy

from ....arrays import Array
from ...families import distributions as families
from ...families import tweedie
from ...families.distributions import Family, Response
from ..glm.estimate import POWER_RANGE


class Local(NamedTuple):
    """The log-likelihood's kernel, and by record its first and minus its second derivative."""

    value: float
    score: Array
    curvature: Array


class Likelihood(ABC):
    """`own` are its parameters besides the linear predictor `eta`."""

    # Whether the first of them is the log of a dispersion.
    dispersed: ClassVar[bool] = False

    def __init__(self, family: Family, response: Response, estimate_shape: bool) -> None:
        self.given, self.estimate_shape = family, estimate_shape
        self.y, self.weights = response.y, response.weights

    @abstractmethod
    def local(self, eta: Array, own: Array) -> Local: ...

    @abstractmethod
    def third(self, eta: Array, own: Array, local: Local) -> Array:
        """The derivative of the curvature."""

    def constant(self, own: Array) -> tuple[float, Array]:
        """What the kernel leaves out of the log-likelihood, and its gradient."""
        return 0.0, np.zeros(len(own))

    def changes(self, eta: Array, own: Array, local: Local) -> list[Local]:
        """The derivative of `local` along each parameter."""
        return [Local(-local.value, -local.score, -local.curvature)] if self.dispersed else []

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        """The start and the bounds of each, given rough means."""
        if not self.dispersed:
            return []
        deviance = self.weights @ self.given.deviance(self.y, mu) / len(mu)
        start = float(np.log(max(deviance, 1e-100)))
        return [(start, start - 20, start + 10)]

    def family(self, own: Array) -> Family:
        return self.given

    def power(self, own: Array) -> float:
        """Of the mean, in the variance of a family with a dispersion."""
        return {"gaussian": 0, "quasipoisson": 1, "gamma": 2}[self.given.name]

    def precisions(self, own: Array) -> Array:
        return self.weights * np.exp(-own[0]) if self.dispersed else self.weights

    def expected_curvature(self, eta: Array, own: Array) -> Array:
        family = self.family(own)
        return self.precisions(own) * family.information(family.mean(eta))


class Gaussian(Likelihood):
    dispersed = True

    def local(self, eta: Array, own: Array) -> Local:
        precisions, residuals = self.precisions(own), self.y - eta
        score = precisions * residuals
        return Local(-(score @ residuals) / 2, score, precisions)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        return np.zeros(len(eta))

    def constant(self, own: Array) -> tuple[float, Array]:
        return np.log(self.precisions(own) / (2 * np.pi)).sum() / 2, np.array([-len(self.y) / 2])


class Gamma(Likelihood):
    dispersed = True

    def __init__(self, family: Family, response: Response, estimate_shape: bool) -> None:
        super().__init__(family, response, estimate_shape)
        self.log_y = np.log(self.y)
        self.distinct, self.counts = np.unique(self.weights, return_counts=True)

    def local(self, eta: Array, own: Array) -> Local:
        shapes, log_ratio = self.precisions(own), self.log_y - eta
        curvature = shapes * np.exp(log_ratio)
        score = curvature - shapes
        return Local(shapes @ log_ratio - score.sum(), score, curvature)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        return -local.curvature

    def constant(self, own: Array) -> tuple[float, Array]:
        k = self.distinct * np.exp(-own[0])
        value = self.counts @ (k * np.log(k) - k - gammaln(k)) - self.log_y.sum()
        return value, np.array([self.counts @ (k * (psi(k) - np.log(k)))])


class Poisson(Likelihood):
    def __init__(self, family: Family, response: Response, estimate_shape: bool) -> None:
        super().__init__(family, response, estimate_shape)
        self.saturated = xlogy(self.y, self.y) - self.y

    def local(self, eta: Array, own: Array) -> Local:
        weights, mu = self.precisions(own), np.exp(eta)
        value = weights @ (self.y * eta - mu - self.saturated)
        return Local(value, weights * (self.y - mu), weights * mu)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        return local.curvature

    def constant(self, own: Array) -> tuple[float, Array]:
        return self.weights @ (self.saturated - gammaln(self.y + 1)), np.zeros(0)


class QuasiPoisson(Poisson):
    """The extended quasi-likelihood of Nelder and Pregibon (1987)."""

    dispersed = True

    def constant(self, own: Array) -> tuple[float, Array]:
        return np.log(self.precisions(own)).sum() / 2, np.array([-len(self.y) / 2])


class Bernoulli(Likelihood):
    def local(self, eta: Array, own: Array) -> Local:
        p, q = expit(eta), expit(-eta)
        value = self.weights @ np.log(np.where(self.y > 0, p, q))
        return Local(value, self.weights * np.where(self.y > 0, q, -p), self.weights * p * q)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        return -local.curvature * np.tanh(eta / 2)


class Tweedie(Likelihood):
    """The second parameter, if the power is estimated, is the logit of the power less 1."""

    dispersed = True

    def power(self, own: Array) -> float:
        assert isinstance(self.given, families.Tweedie)
        return 1 + float(expit(own[1])) if self.estimate_shape else self.given.power

    def family(self, own: Array) -> Family:
        return families.Tweedie(self.power(own))

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        low, high = logit(np.array(POWER_RANGE) - 1)
        return super().parameters(mu) + [(0.0, low, high)] * self.estimate_shape

    def _pieces(self, eta: Array, own: Array) -> tuple[Array, Array, float, float]:
        """The kernel is u / a - v / b, where u grows with eta at the rate a, and v at b."""
        a, b = 1 - self.power(own), 2 - self.power(own)
        shared = self.precisions(own) * np.exp(a * eta)
        return shared * self.y, shared * np.exp(eta), a, b

    def local(self, eta: Array, own: Array) -> Local:
        u, v, a, b = self._pieces(eta, own)
        return Local(u.sum() / a - v.sum() / b, u - v, b * v - a * u)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        u, v, a, b = self._pieces(eta, own)
        return b * b * v - a * a * u

    def changes(self, eta: Array, own: Array, local: Local) -> list[Local]:
        changes = super().changes(eta, own, local)
        if not self.estimate_shape:
            return changes
        u, v, a, b = self._pieces(eta, own)
        value = float(u @ (1 / a - eta) / a - v @ (1 / b - eta) / b)
        score, curvature = -eta * local.score, u - v - eta * local.curvature
        return [*changes, Local(-a * b * value, -a * b * score, -a * b * curvature)]

    def constant(self, own: Array) -> tuple[float, Array]:
        power, positive = self.power(own), self.y > 0
        value, by_dispersion, by_power = tweedie.normaliser(
            self.y[positive], 1 / self.precisions(own)[positive], power
        )
        return value, np.array([by_dispersion, by_power * (power - 1) * (2 - power)])[: len(own)]
