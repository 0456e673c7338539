"""Residuals that are standard normal under the model, whatever its family."""

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, ndtri

from ..arrays import Array
from .families.distributions import (
    Bernoulli,
    Gamma,
    NegativeBinomial,
    NegativeBinomial1,
    Poisson,
    Tweedie,
)
from .fit import Fit
from .solvers.arma.estimate import MixedFit

_TAIL = 1e-15


def quantile_residuals(fit: Fit, rows: Array, seed: int = 1) -> Array:
    """Dunn and Smyth's (1996) residuals for `rows` of the finite records.

    A discrete outcome spans a range of probabilities, and a seeded draw picks a point in it.
    """
    if isinstance(fit, MixedFit):
        return fit.normalised_residuals[rows]
    y, mu, weights = fit.response.y[rows], fit.mu[rows], fit.response.weights[rows]
    dispersion = fit.dispersion / weights
    match fit.family:
        case Gamma():
            low = high = gammainc(1 / dispersion, y / mu / dispersion)
        case Bernoulli():
            low, high = np.where(y > 0, 1 - mu, 0), np.where(y > 0, 1, 1 - mu)
        case Poisson():
            # A quasi-Poisson response is treated as counts of lumps the size of the dispersion.
            scale = 1 if fit.family.fixed_dispersion else dispersion
            lumps = np.round(y / scale)
            low = np.where(lumps > 0, gammaincc(np.maximum(lumps, 1), mu / scale), 0)
            high = gammaincc(lumps + 1, mu / scale)
        case NegativeBinomial(theta):
            low, high = _negative_binomial_range(y, mu, np.full(len(y), theta))
        case NegativeBinomial1(excess):
            low, high = _negative_binomial_range(y, mu, mu / excess)
        case Tweedie(power) as family:
            best, _ = family.profile(y, mu, weights)
            high = _tweedie_cdf(y, mu, best / weights, power)
            low = np.where(y > 0, high, 0)
        case _:
            return (y - mu) / np.sqrt(dispersion)
    return ndtri(
        np.clip(low + (high - low) * np.random.default_rng(seed).random(len(y)), _TAIL, 1 - _TAIL)
    )


def _negative_binomial_range(y: Array, mu: Array, size: Array) -> tuple[Array, Array]:
    success = size / (size + mu)
    low = np.where(y > 0, betainc(size, np.where(y > 0, y, 1), success), 0)
    return low, betainc(size, y + 1, success)


def _tweedie_cdf(y: Array, mu: Array, dispersion: Array, power: float) -> Array:
    """A Poisson number of Gamma lumps, summed over the numbers that matter."""
    rate = mu ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mu ** (power - 1)
    stride = np.ceil(np.sqrt(rate) / 4)
    first = np.maximum(1, np.floor(rate - 7 * np.sqrt(rate)))
    total, below = np.exp(-rate), gammaincc(first, rate)
    for i in range(60):
        last = first + (i + 1) * stride - 1
        upto = gammaincc(last + 1, rate)
        total += (upto - below) * gammainc((last - (stride - 1) / 2) * shape, y / scale)
        below = upto
    return total
