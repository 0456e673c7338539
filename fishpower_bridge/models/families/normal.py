"""Normal errors."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from ...arrays import Array
from .base import Family, Local, Response, Support
from .links import IDENTITY, LOG, Link


@dataclass(frozen=True)
class Lognormal(Family):
    """A normal model of log CPUE. Its catch rate is the median."""

    link: Link = field(default=IDENTITY, kw_only=True)

    name, description, support = "lognormal", "a normal model of log CPUE", Support.POSITIVE
    r_names = {"lognormal": {"link": "log"}, "gaussian": {"link": "identity"}}
    is_logged, canonical, variance_power = True, IDENTITY, 0

    @property
    def rate_link(self) -> Link:
        return LOG

    def response(self, catch: Array, effort: Array, has_offset: bool) -> tuple[Array, None]:
        return np.log(catch / effort), None

    def start(self, response: Response) -> Array:
        return response.y

    def variance(self, mu: Array) -> Array:
        return np.ones(len(mu))

    def deviance(self, y: Array, mu: Array) -> Array:
        return (y - mu) ** 2

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        return (below := ndtr((y - mu) / np.sqrt(dispersion))), below

    def quantile_residuals(
        self, response: Response, mu: Array, dispersion: Array | float, seed: int = 1
    ) -> Array:
        # The CDF would round the far tails to 0 and 1.
        return (response.y - mu) / np.sqrt(dispersion / response.weights)

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        score = w * (residuals := response.y - eta)
        return Local(score * residuals / -2, score, w)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        return np.zeros(len(eta))

    def normaliser(self, response: Response, w: Array) -> tuple[Array, float, float]:
        return np.log(w / (2 * np.pi)) / 2, -0.5, 0.0

    def beyond_r(self, reml: bool, weighted: bool) -> str:
        # The scale of glmmTMB's normal dispersion differs between its versions.
        return f"weights in a {self.name} model" if weighted and not reml else ""
