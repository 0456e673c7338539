"""The distributions that simulated catches are drawn from, by the family that suits them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit

Array = NDArray[np.float64]
TWEEDIE_POWER = 1.4


def _always(eta: Array) -> Array:
    return np.ones_like(eta)


def _logistic(eta: Array) -> Array:
    return expit(0.7 + 0.7 * eta)


@dataclass(frozen=True)
class Catches:
    """A catch is 0, or else is drawn about a mean that is proportional to rate(eta)."""

    draw: Callable[[Generator, Array, Array], Array]  # from the mean and the relative precision
    presence: Callable[[Array], Array] = _always  # the probability of a draw, given eta
    is_count: bool = False
    level: float = 20.0  # the mean catch rate where eta is 0
    rate: Callable[[Array], Array] = np.exp  # the inverse link
    factor: Callable[[Array], Array] = _always  # the mean of a draw, over the mean that it is given

    def mean(self, eta: Array) -> Array:
        return self.presence(eta) * self.rate(eta) * self.factor(eta)


def gamma(rng: Generator, mean: Array, precision: Array) -> Array:
    return rng.gamma(4 * precision, mean / (4 * precision))


def lognormal(rng: Generator, mean: Array, precision: Array) -> Array:
    variance = 0.3 / precision
    return mean * rng.lognormal(-variance / 2, np.sqrt(variance))


def poisson(rng: Generator, mean: Array, precision: Array) -> Array:
    return rng.poisson(mean).astype(float)


def negbin(rng: Generator, mean: Array, precision: Array) -> Array:
    return poisson(rng, rng.gamma(3 * precision, mean / (3 * precision)), precision)


def nbinom1(rng: Generator, mean: Array, precision: Array) -> Array:
    return poisson(rng, rng.gamma(mean * precision / 2, 2 / precision), precision)


def tweedie(rng: Generator, mean: Array, precision: Array) -> Array:
    """A Poisson number of shoals, each with a Gamma weight."""
    p, dispersion = TWEEDIE_POWER, 3 / precision
    shoals = rng.poisson(mean ** (2 - p) / (dispersion * (2 - p)))
    return rng.gamma(shoals * (2 - p) / (p - 1), dispersion * (p - 1) * mean ** (p - 1))


RELEASED = {
    "gamma": Catches(gamma),
    "lognormal": Catches(lognormal),
    "poisson": Catches(poisson, is_count=True, level=1.0),
    "quasipoisson": Catches(nbinom1),
    "negbin": Catches(negbin, is_count=True, level=2.0),
    "nbinom1": Catches(nbinom1, is_count=True, level=2.0),
    "tweedie": Catches(tweedie),
    "delta-gamma": Catches(gamma, _logistic),
    "delta-lognormal": Catches(lognormal, _logistic),
}
FAMILIES = {
    **RELEASED,
}
