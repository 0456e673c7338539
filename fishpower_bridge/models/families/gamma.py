"""Gamma errors: positive catches with a constant coefficient of variation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaln, psi

from ...arrays import Array
from .base import Family, Local, Response, Support
from .links import IDENTITY, INVERSE, LOG


@dataclass(frozen=True)
class Gamma(Family):
    name, description = "gamma", "a Gamma model of {response} with {link}"
    support, r_names = Support.POSITIVE, {"Gamma": {"link": "inverse"}}
    links, variance_power = (LOG, IDENTITY, INVERSE), 2

    def start(self, response: Response) -> Array:
        return response.y

    def variance(self, mu: Array) -> Array:
        return mu * mu

    def score(self, y: Array, mu: Array) -> Array:
        if self.link is not LOG:
            return super().score(y, mu)
        score = y / mu
        score -= 1
        return score

    def information(self, mu: Array) -> Array:
        return np.ones(len(mu)) if self.link is LOG else super().information(mu)

    def deviance(self, y: Array, mu: Array) -> Array:
        # In place, since this is the inner loop of the commonest model.
        ratio = y / mu
        deviance = np.log(ratio)
        ratio -= 1
        deviance -= ratio
        deviance *= -2
        return deviance

    def loglik(self, y: Array, mu: Array, weights: Array) -> float:
        """As in R, the dispersion here is the mean deviance and the weights count as cases."""
        cases = weights.sum()
        k = cases / (weights @ self.deviance(y, mu))
        return float(cases * (k * np.log(k) - k - gammaln(k) - 0.5) - weights @ np.log(y))

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        return (below := gammainc(1 / dispersion, y / mu / dispersion)), below

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        curvature = w * np.exp(log_ratio := response.log_y - eta)
        score = curvature - w
        return Local(w * log_ratio - score, score, curvature)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        return -local.curvature

    def normaliser(self, response: Response, w: Array) -> tuple[Array, Array, float]:
        k = w[:1] if len(w) and w.min() == w.max() else w  # the special functions are slow
        return k * np.log(k) - k - gammaln(k) - response.log_y, k * (psi(k) - np.log(k)), 0.0

    def beyond_r(self, reml: bool, weighted: bool) -> str:
        # glmmTMB measures its Hessian by steps that can be larger than these coefficients.
        return "the inverse link" if self.link is INVERSE and not reml else ""

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "Gamma", {}
