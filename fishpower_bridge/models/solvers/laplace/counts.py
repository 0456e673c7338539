"""The likelihoods of the two negative binomial families. Each has one parameter, a logarithm."""

import numpy as np
from scipy.special import betaln, expit, polygamma, psi

from ....arrays import Array
from ...families import distributions as families
from ...families.distributions import Family
from .likelihoods import Likelihood, Local

# Beyond these a family is Poisson for every purpose.
_MAX_LOG_THETA, _MIN_LOG_EXCESS = 14.0, -9.0


class NegativeBinomial(Likelihood):
    """The variance is mu + mu^2 / theta."""

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        assert isinstance(self.given, families.NegativeBinomial)
        start = float(np.log(self.given.theta))
        return [(start, -10, _MAX_LOG_THETA) if self.estimate_shape else (start, start, start)]

    def family(self, own: Array) -> Family:
        if own[0] >= _MAX_LOG_THETA:
            return families.Poisson()
        return families.NegativeBinomial(float(np.exp(own[0])))

    def local(self, eta: Array, own: Array) -> Local:
        theta, odds = np.exp(own[0]), eta - own[0]
        p, q = expit(odds), expit(-odds)
        value = self.y * np.logaddexp(0, -odds) + theta * np.logaddexp(0, odds)
        score, curvature = self.y * q - theta * p, (self.y + theta) * p * q
        return Local(-self.weights @ value, self.weights * score, self.weights * curvature)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        return -local.curvature * np.tanh((eta - own[0]) / 2)

    def changes(self, eta: Array, own: Array, local: Local) -> list[Local]:
        odds, scaled = eta - own[0], self.weights * np.exp(own[0])
        p, q = expit(odds), expit(-odds)
        value = -local.score.sum() - scaled @ np.logaddexp(0, odds)
        curvature = scaled * p * q - self.third(eta, own, local)
        return [Local(value, local.curvature - scaled * p, curvature)]

    def constant(self, own: Array) -> tuple[float, Array]:
        theta = np.exp(own[0])
        value, slope = _log_combinations(self.y, theta), _rising(0, self.y, theta)
        return float(self.weights @ value), np.array([self.weights @ slope])


class NegativeBinomial1(Likelihood):
    """The variance is mu (1 + excess), so that each record has its own size, mu / excess."""

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        assert isinstance(self.given, families.NegativeBinomial1)
        if not self.estimate_shape:
            start = float(np.log(self.given.excess))
            return [(start, start, start)]
        pearson = np.average((self.y - mu) ** 2 / mu, weights=self.weights)
        return [(float(np.log(max(pearson - 1, 0.1))), _MIN_LOG_EXCESS, 30)]

    def family(self, own: Array) -> Family:
        return families.NegativeBinomial1(float(np.exp(own[0])))

    def local(self, eta: Array, own: Array) -> Local:
        size, log_total = np.exp(eta - own[0]), np.logaddexp(0, own[0])
        value = _log_combinations(self.y, size) - size * log_total
        value -= self.y * np.logaddexp(0, -own[0])
        score = _rising(0, self.y, size) - size * log_total
        curvature = -score - _rising(1, self.y, size)
        return Local(self.weights @ value, self.weights * score, self.weights * curvature)

    def third(self, eta: Array, own: Array, local: Local) -> Array:
        size = np.exp(eta - own[0])
        higher = 2 * _rising(1, self.y, size) + _rising(2, self.y, size)
        return local.curvature - self.weights * higher

    def changes(self, eta: Array, own: Array, local: Local) -> list[Local]:
        pull = self.weights * np.exp(eta - own[0]) * expit(own[0])
        value = self.weights @ self.y * expit(-own[0]) - pull.sum() - local.score.sum()
        return [Local(value, local.curvature - pull, pull - self.third(eta, own, local))]

    def expected_curvature(self, eta: Array, own: Array) -> Array:
        """It has no closed form, so the observed one stands in."""
        return self.local(eta, own).curvature


def _log_combinations(y: Array, size: Array) -> Array:
    return -betaln(size, y + 1) - np.log(size + y)


def _rising(order: int, y: Array, size: Array) -> Array:
    """A derivative of log Gamma(y + size) - log Gamma(size), times that power of the size."""
    if order:
        return size ** (order + 1) * (polygamma(order, y + size) - polygamma(order, size))
    # The digammas of a large size cancel, and their expansion does not.
    series = np.log1p(y / size) + y / (2 * size * (size + y)) + (size**-2 - (size + y) ** -2) / 12
    return size * np.where(size > 1e3, series, psi(y + size) - psi(size))
