"""The two negative binomial families. Each is searched along the logarithm of its shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betainc, betaln, expit, polygamma, psi, xlogy

from ...arrays import Array
from .base import Family, Local, Response, Shaped, Support
from .poisson import Poisson

# Beyond these a family is Poisson for every purpose.
_MAX_LOG_THETA, _MIN_LOG_EXCESS = 14.0, -9.0
_GLM_THETA_RANGE = (1e-4, 1e6)


@dataclass(frozen=True)
class NegativeBinomial(Shaped):
    """The variance is mu + mu^2 / theta."""

    theta: Any = 1.0  # a number, or one for each record

    name, description = "negbin", "a negative binomial model of catch, with log effort as offset"
    support, fixed_dispersion, limits = Support.COUNTS, True, {0: -1}
    r_names = {
        **{name: {"theta": "", "link": "log"} for name in ("nb", "negbin", "negative.binomial")},
        **{name: {"link": "log"} for name in ("nbinom2", "negbinomial")},
    }

    @property
    def shape(self) -> float:
        return self.theta

    def summary(self) -> dict[str, float]:
        return {"theta": float(self.theta)}

    def variance(self, mu: Array) -> Array:
        return mu + mu * mu / self.theta

    def deviance(self, y: Array, mu: Array) -> Array:
        return 2 * (xlogy(y, y / mu) - (y + self.theta) * np.log1p((y - mu) / (mu + self.theta)))

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        return _cdf(y, mu, self.theta)

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        y, theta, odds = response.y, self.theta, eta - np.log(self.theta)
        p, q = expit(odds), expit(-odds)
        value = y * np.logaddexp(0, -odds) + theta * np.logaddexp(0, odds)
        return Local(-w * value, w * (y * q - theta * p), w * (y + theta) * p * q)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        return -local.curvature * np.tanh((eta - np.log(self.theta)) / 2)

    def along_shape(self, response: Response, w: Array, eta: Array, local: Local) -> Local:
        odds, scaled = eta - np.log(self.theta), w * self.theta
        p, q = expit(odds), expit(-odds)
        value = -local.score - scaled * np.logaddexp(0, odds)
        curvature = scaled * p * q - self.third(response, w, eta, local)
        return Local(value, local.curvature - scaled * p, curvature)

    def normaliser(self, response: Response, w: Array) -> tuple[Array, float, Array]:
        # With one theta, the slow special functions are needed only once for each count.
        y, which = (response.y, slice(None)) if np.ndim(self.theta) else response.distinct
        value, slope = _log_combinations(y, self.theta), _rising(0, y, self.theta)
        return w * value[which], 0.0, w * slope[which]

    def shape_range(self, response: Response, mu: Array) -> tuple[float, float, float]:
        return float(np.log(self.theta)), -10, _MAX_LOG_THETA

    def at_shape(self, x: Array | float) -> "NegativeBinomial":
        return replace(self, theta=np.exp(x))

    def simplified(self) -> Family:
        return Poisson() if self.theta >= np.exp(_MAX_LOG_THETA) else self

    def notes_on(self, fitted: Family) -> Iterator[str]:
        if isinstance(fitted, Poisson):
            yield "The catches are not overdispersed, so the negative binomial is a Poisson model."

    def profiled(self, response: Response, means: Callable[[Family], Array]) -> Family | None:
        """Alternate between the means and theta. Without overdispersion the limit is Poisson."""
        theta, change = self.theta, np.inf
        for _ in range(200):
            family = Poisson() if np.isinf(theta) else replace(self, theta=theta)
            previous, theta = theta, _best_theta(response, means(family))
            if np.isinf(theta) and np.isinf(previous):
                return family
            before, change = change, abs(np.log(theta) - np.log(previous))
            # A large theta has few digits. A small change that has stopped shrinking is rounding.
            if change < 1e-9 or before <= change < 1e-3:
                return replace(self, theta=theta)
        return None

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "NegativeBinomial", {"alpha": 1 / self.theta}


@dataclass(frozen=True)
class NegativeBinomial1(Shaped):
    """The variance is mu (1 + excess), so that each record has a size of mu / excess.

    It is not an exponential family. Its deviance is that of its variance function.
    """

    excess: Any = 1.0  # a number, or one for each record

    name, support, r_names = "nbinom1", Support.COUNTS, {"nbinom1": {"link": "log"}}
    fixed_dispersion, is_glm, limits = True, False, {0: -1}
    description = (
        "a negative binomial model of catch, with a variance in proportion to the mean and log "
        "effort as offset"
    )

    @property
    def shape(self) -> float:
        return self.excess

    def summary(self) -> dict[str, float]:
        return {"dispersion": float(1 + self.excess)}

    def approximation(self, response: Response) -> tuple[Family, Response]:
        return Poisson(), response

    def variance(self, mu: Array) -> Array:
        return mu * (1 + self.excess)

    def deviance(self, y: Array, mu: Array) -> Array:
        return Poisson().deviance(y, mu) / (1 + self.excess)

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        return _cdf(y, mu, mu / self.excess)

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        y, size, log_total = response.y, np.exp(eta) / self.excess, np.log1p(self.excess)
        value = _log_combinations(y, size) - size * log_total - y * np.log1p(1 / self.excess)
        score = _rising(0, y, size) - size * log_total
        return Local(w * value, w * score, -w * (score + _rising(1, y, size)))

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        y, size = response.y, np.exp(eta) / self.excess
        return local.curvature - w * (2 * _rising(1, y, size) + _rising(2, y, size))

    def along_shape(self, response: Response, w: Array, eta: Array, local: Local) -> Local:
        pull = w * np.exp(eta) / (1 + self.excess)
        value = w * response.y / (1 + self.excess) - pull - local.score
        return Local(value, local.curvature - pull, pull - self.third(response, w, eta, local))

    def shape_range(self, response: Response, mu: Array) -> tuple[float, float, float]:
        pearson = np.average((response.y - mu) ** 2 / mu, weights=response.weights)
        return float(np.log(max(pearson - 1, 0.1))), _MIN_LOG_EXCESS, 30

    def at_shape(self, x: Array | float) -> "NegativeBinomial1":
        return replace(self, excess=np.exp(x))


def _cdf(y: Array, mu: Array, size: Array | float) -> tuple[Array, Array]:
    success = size / (size + mu)
    low = np.where(y > 0, betainc(size, np.where(y > 0, y, 1), success), 0)
    return low, betainc(size, y + 1, success)


def _log_combinations(y: Array, size: Array | float) -> Array:
    return -betaln(size, y + 1) - np.log(size + y)


def _rising(order: int, y: Array, size: Array | float) -> Array:
    """A derivative of log Gamma(y + size) - log Gamma(size), times that power of the size."""
    if order:
        return size ** (order + 1) * (polygamma(order, y + size) - polygamma(order, size))
    # The digammas of a large size cancel, and their expansion does not.
    series = np.log1p(y / size) + y / (2 * size * (size + y)) + (size**-2 - (size + y) ** -2) / 12
    return size * np.where(size > 1e3, series, psi(y + size) - psi(size))


def _best_theta(response: Response, mu: Array) -> float:
    from scipy.optimize import brentq

    y, weights = response.y, response.weights

    def score(log_theta: float) -> float:
        theta = np.exp(log_theta)
        terms = psi(y + theta) - psi(theta) - np.log1p(mu / theta) + (mu - y) / (mu + theta)
        return float(weights @ terms)

    low, high = np.log(_GLM_THETA_RANGE)
    # The sign of the score as theta grows without bound, free of the digammas' rounding error.
    if weights @ ((y - mu) ** 2 - y) <= 0 or score(high) >= 0:
        return np.inf
    return float(np.exp(low if score(low) <= 0 else brentq(score, low, high, xtol=1e-12)))
