"""The Poisson-link delta model (Thorson 2018).

Groups of fish are met at random, n of them on average, and each weighs w. So the probability of a
catch is p = 1 - exp(-n), a positive catch has a mean of n w / p, and the mean catch is n w.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import ModelError
from .base import Distribution, Family, Response, Support
from .coupled import Coupled, Derivatives
from .links import LOG, Link
from .poisson import QuasiPoisson

NUMBER = "number"


@dataclass(frozen=True)
class PoissonLink(Coupled):
    """The main predictor is log w plus the offset. The other is log n, less the offset."""

    name, main_name, support = "delta-gamma-poisson-link", "weight", Support.NON_NEGATIVE
    description = (
        "a Poisson-link delta-Gamma model of catch (Thorson 2018), with log effort as offset"
    )
    r_names = {"delta_poisson_link_gamma": {"link1": "log", "link2": "log"}}
    needs_offset = True

    @property
    def auxiliary(self) -> dict[str, Link]:
        return {NUMBER: LOG}

    def with_dispersion_formula(self) -> Distribution:
        raise ModelError(
            f'dispersion_formula is not available for {self.name}. Choose family = "delta-gamma".'
        )

    def approximation(self, response: Response) -> tuple[Family, Response]:
        return QuasiPoisson(), response

    def intercepts(self, response: Response, mu: Array) -> list[float]:
        groups = -np.log1p(-min(float(np.mean(response.y > 0)), 0.95))
        number = float(np.log(groups) - np.mean(_offset(response)))
        return [-number, number]

    def rough_dispersion(self, response: Response, mu: Array) -> float:
        return super().rough_dispersion(response.take(caught := response.y > 0), mu[caught])

    def _pieces(self, response: Response, etas: Array) -> tuple[Array, Array, Array, Response]:
        """n, p, the log mean of a positive catch, and a response that a Gamma can take."""
        groups = np.exp(etas[1] + _offset(response))
        chance = -np.expm1(-groups)
        positive = replace(response, y=np.where(response.y > 0, response.y, 1))
        return groups, chance, etas[0] + etas[1] - np.log(chance), positive

    def derivatives(self, response: Response, etas: Array) -> Derivatives:
        groups, chance, eta, positive = self._pieces(response, etas)
        size, (score,), ((bend,),) = super().derivatives(positive, eta[None])
        # The first two derivatives of log p along log n.
        first = groups * np.exp(-groups) / chance
        second = first * (1 - groups - first)
        w, share, caught = response.weights, 1 - first, response.y > 0
        none = -w * groups
        value = np.where(caught, w * np.log(chance) + size, none)
        by_number = np.where(caught, w * first + share * score, none)
        twice = np.where(caught, (w - score) * second + share**2 * bend, none)
        score, bend = np.where(caught, score, 0), np.where(caught, bend, 0)
        hessian = [[bend, share * bend], [share * bend, twice]]
        return Derivatives(value, np.array([score, by_number]), np.array(hessian))

    def moments(self, response: Response, etas: Array) -> tuple[Array, Array]:
        _, chance, eta, _ = self._pieces(response, etas)
        mu, variance = super().moments(response, eta[None])
        return chance * mu, chance * (variance + (1 - chance) * mu**2)

    def cdf(self, response: Response, etas: Array) -> tuple[Array, Array]:
        _, chance, eta, _ = self._pieces(response, etas)
        high = 1 - chance + chance * super().cdf(response, eta[None])[1]
        return np.where(response.y > 0, high, 0), high

    def deviance(self, response: Response, etas: Array) -> Array:
        groups, chance, eta, positive = self._pieces(response, etas)
        size = super().deviance(positive, eta[None]) - 2 * response.weights * np.log(chance)
        return np.where(response.y > 0, size, 2 * response.weights * groups)


def _offset(response: Response) -> Array | float:
    return 0.0 if response.offset is None else response.offset
