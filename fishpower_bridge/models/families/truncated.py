"""Counts without their zeros: the positive component of a hurdle model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...arrays import Array
from ...errors import ModelError
from .base import Distribution, Family, Local, Response, Shaped, Support
from .links import Link
from .negative_binomial import NegativeBinomial
from .poisson import Poisson

# A mean this near 1 has no more digits to invert.
_LEAST_EXCESS = 1e-9
_ETA_RANGE = (-40.0, 80.0)


@dataclass(frozen=True)
class TruncatedPoisson(Family):
    """The linear predictor is the log mean of the `whole` family, zeros included.

    The truncated mean is not in proportion to effort, so catch rates are predicted at `effort`.
    """

    whole: Any = Poisson()  # noqa: RUF009 (it is frozen)
    effort: Array | float = 1.0

    name, description, support = "truncated-poisson", "a zero-truncated model", Support.COUNTS
    fixed_dispersion, is_glm, extra_parameters, limits = True, False, 0, {1: -1}

    def __post_init__(self) -> None:
        object.__setattr__(self, "link", Link("log", "", self._eta, self.mean, self._mean_slope))

    @property
    def rate_link(self) -> Link:
        shift = np.log(self.effort)
        return Link(
            "log",
            "",
            lambda rate: self._eta(rate * self.effort) - shift,
            lambda eta: self.mean(eta + shift) / self.effort,
            lambda eta: self._mean_slope(eta + shift) / self.effort,
        )

    def predicting_at(self, effort: Array | float, weight: Array | float) -> Self:
        return replace(self, effort=effort)

    def with_dispersion_formula(self) -> Distribution:
        raise ModelError(
            'dispersion_formula is not available for a hurdle model. Choose family = "zinb".'
        )

    def approximation(self, response: Response) -> tuple[Family, Response]:
        # Where every count is 1, this has the same infinite coefficient.
        return Poisson(), replace(response, y=response.y - 1)

    def _zero(self, eta: Array) -> tuple[Response, Array, Local, Array]:
        """A response of zeros, unit weights, the log probability of a zero, and its odds."""
        zeros, ones = Response(np.zeros(1), np.ones(1)), np.ones(1)
        with np.errstate(invalid="ignore"):  # a level without a catch has no prediction
            zero = self.whole.kernel(zeros, ones, eta)
        return zeros, ones, zero, np.exp(zero.value) / -np.expm1(zero.value)

    def mean(self, eta: Array) -> Array:
        eta = np.clip(eta, *_ETA_RANGE)
        return np.exp(eta) * (1 + self._zero(eta)[3])

    def _mean_slope(self, eta: Array) -> Array:
        _, _, zero, odds = self._zero(np.clip(eta, *_ETA_RANGE))
        return self.mean(eta) * np.maximum(1 + odds * zero.score, 0)

    def _eta(self, mu: Array) -> Array:
        """Newton's method on log(mu - 1), which is nearly a straight line in the predictor."""
        target = np.log(np.maximum(mu - 1, _LEAST_EXCESS))
        eta = target
        for _ in range(50):
            excess = self.mean(eta) - 1
            step = (target - np.log(excess)) * excess / self._mean_slope(eta)
            eta = eta + step
            if np.abs(step * np.minimum(excess, 1)).max(initial=0) < 1e-12:
                break
        return eta

    def variance(self, mu: Array) -> Array:
        whole = np.exp(eta := self._eta(mu))
        return self._mean_slope(eta) * self.whole.variance(whole) / whole

    def deviance(self, y: Array, mu: Array) -> Array:
        best, found = (self.log_density(Response.of(y), self._eta(m), 1.0) for m in (y, mu))
        return 2 * np.maximum(best - found, 0)

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        odds = self._zero(eta := self._eta(mu))[3]
        low, high = (1 - (1 - p) * (1 + odds) for p in self.whole.cdf(y, np.exp(eta), dispersion))
        return low, high

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        local, (_, _, zero, odds) = self.whole.kernel(response, w, eta), self._zero(eta)
        return Local(
            local.value + w * np.log1p(odds),
            local.score + w * odds * zero.score,
            local.curvature + w * odds * (zero.curvature - (1 + odds) * zero.score**2),
        )

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        zeros, ones, zero, odds = self._zero(eta)
        along = Local(zero.score, -zero.curvature, self.whole.third(zeros, ones, eta, zero))
        whole = self.whole.third(response, w, eta, self.whole.kernel(response, w, eta))
        return whole + w * _truncation_along(zero, odds, along).curvature

    def normaliser(self, response: Response, w: Array) -> tuple[Any, Any, Any]:
        return self.whole.normaliser(response, w)


@dataclass(frozen=True)
class TruncatedNegativeBinomial(TruncatedPoisson, Shaped):
    whole: Any = NegativeBinomial()  # noqa: RUF009 (it is frozen)

    name, extra_parameters = "truncated-negbin", 1

    @property
    def shape(self) -> float:
        return self.whole.shape

    def summary(self) -> dict[str, float]:
        return self.whole.summary()

    def shape_range(self, response: Response, mu: Array) -> tuple[float, float, float]:
        return self.whole.shape_range(response, mu)

    def at_shape(self, x: Array | float) -> Self:
        return replace(self, whole=self.whole.at_shape(x))

    def along_shape(self, response: Response, w: Array, eta: Array, local: Local) -> Local:
        zeros, ones, zero, odds = self._zero(eta)
        added = _truncation_along(zero, odds, self.whole.along_shape(zeros, ones, eta, zero))
        whole = self.whole.along_shape(response, w, eta, self.whole.kernel(response, w, eta))
        return Local(*(a + w * b for a, b in zip(whole, added, strict=True)))

    def notes_on(self, fitted: Family) -> Iterator[str]:
        if isinstance(fitted, TruncatedNegativeBinomial):
            yield from self.whole.notes_on(fitted.whole.simplified())


def _truncation_along(zero: Local, odds: Array, along: Local) -> Local:
    """How -log(1 - P(0)) and its derivatives change, given how those of log P(0) do."""
    second = odds * (1 + odds)
    curvature = (
        odds * along.curvature
        + second * (along.value * zero.curvature - 2 * zero.score * along.score)
        - second * (1 + 2 * odds) * along.value * zero.score**2
    )
    return Local(
        odds * along.value, odds * along.score + second * along.value * zero.score, curvature
    )
