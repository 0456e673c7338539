"""Zero inflation (Lambert 1992): some records are zero whatever their count would have been."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ...arrays import Array
from .base import Response
from .coupled import Coupled, Derivatives
from .links import NOT_LOGIT, Link

ZERO = "zero"


@dataclass(frozen=True, kw_only=True)
class ZeroInflated(Coupled):
    """The last predictor is the logit of the probability of an extra zero."""

    name: str = ""

    main_name = "count"

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["description"] = self.main.description.replace("a ", "a zero-inflated ", 1)

    @property
    def auxiliary(self) -> dict[str, Link]:
        return super().auxiliary | {ZERO: NOT_LOGIT}

    def intercepts(self, response: Response, mu: Array) -> list[float]:
        share = np.clip(np.mean(response.y == 0) / 2, 0.01, 0.4)
        _, *others = super().intercepts(response, mu)
        return [-np.log1p(-share), *others, logit(share)]

    def derivatives(self, response: Response, etas: Array) -> Derivatives:
        w, odds, is_zero = response.weights, etas[-1], response.y == 0
        count, gradient, hessian = (part / w for part in super().derivatives(response, etas))
        value = np.where(is_zero, np.logaddexp(odds, count), count) - np.logaddexp(0, odds)
        # The probability that a record is an extra zero, before and after its catch is seen.
        before, after = expit(odds), is_zero * expit(odds - count)
        counted = np.where(is_zero, expit(count - odds), 1)
        direction = np.vstack([gradient, -np.ones_like(odds)])
        whole = after * counted * direction[:, None] * direction
        whole[:-1, :-1] += counted * hessian
        whole[-1, -1] -= before * expit(-odds)
        return Derivatives(
            w * value, w * np.vstack([counted * gradient, after - before]), w * whole
        )

    def moments(self, response: Response, etas: Array) -> tuple[Array, Array]:
        (mu, variance), counted = super().moments(response, etas), expit(-etas[-1])
        return counted * mu, counted * (variance + expit(etas[-1]) * mu**2)

    def cdf(self, response: Response, etas: Array) -> tuple[Array, Array]:
        extra = expit(etas[-1])
        low, high = (extra + (1 - extra) * p for p in super().cdf(response, etas))
        return np.where(response.y > 0, low, 0), high

    def deviance(self, response: Response, etas: Array) -> Array:
        counted = super().deviance(response, etas)
        counted += 2 * response.weights * np.logaddexp(0, etas[-1])
        return np.where(response.y > 0, counted, -2 * self.derivatives(response, etas).value)
