"""The Tweedie family: a Poisson number of Gamma variables, so that a catch can be exactly zero."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammainc, gammaincc, logit

from ...arrays import Array
from . import tweedie_series
from .base import Family, Local, Response, Shaped, Support

POWER_RANGE = (1.05, 1.95)


@dataclass(frozen=True)
class Tweedie(Shaped):
    """The variance is in proportion to mu^power. The search is along logit(power - 1)."""

    power: float = 1.5

    name, description = "tweedie", "a Tweedie model of {response} with a log link"
    support, limits = Support.NON_NEGATIVE, {0: -1}
    r_names = {
        "Tweedie": {"p": "", "link": "log"},
        "tw": {"theta": "", "link": "log", "a": "1.01", "b": "1.99"},
        "tweedie": {"link": "log"},
    }

    @property
    def shape(self) -> float:
        return self.power

    variance_power = shape

    def summary(self) -> dict[str, float]:
        return {"tweedie_power": self.power}

    def variance(self, mu: Array) -> Array:
        return mu**self.power

    def deviance(self, y: Array, mu: Array) -> Array:
        a, b = 1 - self.power, 2 - self.power
        return 2 * (y**b / (a * b) - mu**a * (y / a - mu / b))

    def loglik(self, y: Array, mu: Array, weights: Array) -> float:
        return self._best_dispersion(y, mu, weights)[1]

    def _best_dispersion(self, y: Array, mu: Array, weights: Array) -> tuple[float, float]:
        """The dispersion that maximises the likelihood, and that maximum."""
        from scipy.optimize import minimize_scalar

        least = 1e-10 * np.mean(mu**2 / mu**self.power)
        guess = max(weights @ self.deviance(y, mu) / len(y), least)

        def loss(shift: float) -> float:
            dispersion = guess * np.exp(shift) / weights
            return -tweedie_series.log_density(y, mu, dispersion, self.power).sum()

        best = minimize_scalar(loss, bounds=(-4, 6), method="bounded", options={"xatol": 1e-6})
        return float(guess * np.exp(best.x)), -float(best.fun)

    def cdf(self, y: Array, mu: Array, dispersion: Array) -> tuple[Array, Array]:
        """Summed over the numbers of Gamma variables that contribute."""
        power = self.power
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
        return np.where(y > 0, total, 0), total

    def quantile_residuals(
        self, response: Response, mu: Array, dispersion: Array | float, seed: int = 1
    ) -> Array:
        # The share of zeros depends on the dispersion, so Pearson's estimate is too rough.
        best, _ = self._best_dispersion(response.y, mu, response.weights)
        return super().quantile_residuals(response, mu, best, seed)

    def _pieces(self, y: Array, w: Array, eta: Array) -> tuple[Array, Array, float, float]:
        """The kernel is u / a - v / b, where u grows with eta at the rate a, and v at b."""
        a, b = 1 - self.power, 2 - self.power
        shared = w * np.exp(a * eta)
        return shared * y, shared * np.exp(eta), a, b

    def kernel(self, response: Response, w: Array, eta: Array) -> Local:
        u, v, a, b = self._pieces(response.y, w, eta)
        return Local(u / a - v / b, u - v, b * v - a * u)

    def third(self, response: Response, w: Array, eta: Array, local: Local) -> Array:
        u, v, a, b = self._pieces(response.y, w, eta)
        return b * b * v - a * a * u

    def along_shape(self, response: Response, w: Array, eta: Array, local: Local) -> Local:
        u, v, a, b = self._pieces(response.y, w, eta)
        value = u * (1 / a - eta) / a - v * (1 / b - eta) / b
        score, curvature = -eta * local.score, u - v - eta * local.curvature
        return Local(-a * b * value, -a * b * score, -a * b * curvature)

    def normaliser(self, response: Response, w: Array) -> tuple[Array, Array, Array]:
        positive, terms = response.y > 0, np.zeros((3, len(w)))
        y, dispersion = response.y[positive], 1 / w[positive]
        terms[:, positive] = tweedie_series.normaliser(y, dispersion, self.power)
        return terms[0], terms[1], terms[2] * (self.power - 1) * (2 - self.power)

    def shape_range(self, response: Response, mu: Array) -> tuple[float, float, float]:
        start, low, high = logit(np.array([self.power, *POWER_RANGE]) - 1)
        return start, low, high

    def at_shape(self, x: Array | float) -> "Tweedie":
        return replace(self, power=1 + float(expit(x)))

    def profiled(self, response: Response, means: Callable[[Family], Array]) -> Family:
        from scipy.optimize import minimize_scalar

        def loss(power: float) -> float:
            family = replace(self, power=power)
            return -family.loglik(response.y, means(family), response.weights)

        best = minimize_scalar(loss, bounds=POWER_RANGE, method="bounded", options={"xatol": 1e-4})
        return replace(self, power=round(float(best.x), 4))

    def notes_on(self, fitted: Family) -> Iterator[str]:
        if (power := fitted.variance_power) and min(abs(power - np.array(POWER_RANGE))) < 1e-3:
            yield (
                f"The Tweedie power, {power:.2f}, is at the edge of its range, so this family may "
                "not suit the catches. Try another family."
            )

    def beyond_r(self, reml: bool, weighted: bool) -> str:
        return "weights that divide a Tweedie dispersion" if reml and weighted else ""

    def for_statsmodels(self) -> tuple[str, dict[str, float]]:
        return "Tweedie", {"var_power": self.power}
