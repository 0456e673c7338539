"""Normal errors."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from ...arrays import Array
from .base import Distribution, Family, Local, Response, Support
from .links import IDENTITY, LOG, Link


@dataclass(frozen=True)
class Gaussian(Family):
    link: Link = field(default=IDENTITY, kw_only=True)

    name, description = "gaussian", "a normal model of {response} with {link}"
    support, r_names = Support.REAL, {"gaussian": {"link": "identity"}}
    links: ClassVar[tuple[Link, ...]] = (IDENTITY, LOG)
    canonical, variance_power = IDENTITY, 0

    @property
    def limits(self) -> dict[int, int]:  # type: ignore[override]
        return {0: -1} if self.link is LOG else {}

    def start(self, response: Response) -> Array:
        return response.y if self.link is IDENTITY else super().start(response)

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

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "Gaussian", {}


@dataclass(frozen=True)
class Lognormal(Gaussian):
    """A normal model of log CPUE. Without a dispersion formula, its catch rate is the median."""

    name, description, support = "lognormal", "a normal model of log CPUE", Support.POSITIVE
    r_names = {"lognormal": {"link": "log"}}
    links, is_logged = (IDENTITY,), True

    def with_link(self, name: str) -> Distribution:
        return Distribution.with_link(self, name)

    def response(self, catch: Array, effort: Array, has_offset: bool) -> tuple[Array, None]:
        return np.log(catch / effort), None
