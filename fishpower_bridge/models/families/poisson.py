"""Poisson counts, and rates whose variance is in proportion to their mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from ...arrays import Array
from .base import Family, Local, Response, Support
from .links import LOG


@dataclass(frozen=True)
class Poisson(Family):
    name, description = "poisson", "a Poisson model of catch, with log effort as offset"
    support, r_names = Support.COUNTS, {"poisson": {"link": "log"}}
    canonical, fixed_dispersion, extra_parameters, limits = LOG, True, 0, {0: -1}
    variance_power = 1

    def variance(self, mu: Array) -> Array:
        return mu

    def deviance(self, y: Array, mu: Array) -> Array:
        return 2 * (xlogy(y, y / mu) - (y - mu))

    def has_density(self, y: Array) -> bool:
        return self.has_likelihood and not np.any(y % 1)

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        # A quasi-Poisson response is treated as a count of units of the size of the dispersion.
        size = 1 if self.fixed_dispersion else dispersion
        lumps = np.round(y / size)
        low = np.where(lumps > 0, gammaincc(np.maximum(lumps, 1), mu / size), 0)
        return low, gammaincc(lumps + 1, mu / size)

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        score = w * response.y - (curvature := w * np.exp(eta))
        return Local(w * response.y * (eta - response.log_y) + score, score, curvature)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        return local.curvature

    def normaliser(self, response: Response, w: Array) -> tuple[Any, Any, Any]:
        return w * (response.y * (response.log_y - 1) - gammaln(response.y + 1)), 0.0, 0.0

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "Poisson", {}


@dataclass(frozen=True)
class QuasiPoisson(Poisson):
    """Variances are estimated from Nelder and Pregibon's (1987) extended quasi-likelihood."""

    name, description = "quasipoisson", "a quasi-Poisson model of {response} with a log link"
    support, r_names = Support.NON_NEGATIVE, {"quasipoisson": {"link": "log"}}
    fixed_dispersion, has_likelihood = False, False

    def normaliser(self, response: Response, w: Array) -> tuple[Any, Any, Any]:
        return np.log(w) / 2, -0.5, 0.0
