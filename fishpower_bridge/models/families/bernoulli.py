"""Whether there was a catch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from .base import Family, Local, Response, Support
from .links import LOGIT, Link

_LARGEST_LOG = 700  # of a number that a float can hold


@dataclass(frozen=True)
class Bernoulli(Family):
    link: Link = field(default=LOGIT, kw_only=True)

    name, description = "binomial", "a logistic model of whether there was a catch"
    support, r_names = Support.BINARY, {"binomial": {"link": "logit"}}
    canonical, fixed_dispersion, extra_parameters, limits = LOGIT, True, 0, {0: -1, 1: 1}
    links = (LOGIT,)

    @property
    def likelihoods(self) -> Mapping[str, Family]:
        return {"presence": self}

    def response(self, catch: Array, effort: Array, has_offset: bool) -> tuple[Array, None]:
        return (catch > 0).astype(float), None

    def mean(self, eta: Array) -> Array:
        # Beyond this the probability rounds to 1, and its variance to 0.
        return 1 / (1 + np.exp(-np.clip(eta, -36, 36)))

    def start(self, response: Response) -> Array:
        return (response.y + 0.5) / 2

    def variance(self, mu: Array) -> Array:
        return mu * (1 - mu)

    def deviance(self, y: Array, mu: Array) -> Array:
        return -2 * np.log(np.abs((y <= 0) - mu))

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        return np.where(y > 0, 1 - mu, 0), np.where(y > 0, 1, 1 - mu)

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        # With signs and one exponential, since `np.where` and `expit` take several times as long.
        sign = 2.0 * (response.y > 0) - 1
        odds = np.exp(np.minimum(-sign * eta, _LARGEST_LOG))  # against what was observed
        chance = 1 / (1 + odds)
        miss = w * (odds * chance)
        return Local(-w * np.log1p(odds), sign * miss, chance * miss)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        return -local.curvature * np.tanh(eta / 2)

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "Binomial", {}
