"""A family's log-likelihood for given records, in the form that the Laplace approximation needs."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ...families.base import Family, Local, Response, Shaped


@dataclass(frozen=True)
class Likelihood:
    """The `nuisance` parameters are the log of any dispersion, and then any estimated shape."""

    given: Family
    response: Response
    estimate_shape: bool

    @property
    def dispersed(self) -> bool:
        return not self.given.fixed_dispersion

    def parameters(self, mu: Array) -> list[tuple[float, float, float]]:
        """The start and the bounds of each, given rough means."""
        ranges, response = [], self.response
        if self.dispersed:
            deviance = response.weights @ self.given.deviance(response.y, mu) / len(mu)
            start = float(np.log(max(deviance, 1e-100)))
            ranges.append((start, start - 20, start + 10))
        if self.estimate_shape and isinstance(self.given, Shaped):
            ranges.append(self.given.shape_range(response, mu))
        return ranges

    def family(self, nuisance: Array) -> Family:
        if self.estimate_shape and isinstance(self.given, Shaped):
            return self.given.at_shape(nuisance[-1])
        return self.given

    def precisions(self, nuisance: Array) -> Array:
        return (
            self.response.weights * np.exp(-nuisance[0])
            if self.dispersed
            else self.response.weights
        )

    def local(self, eta: Array, nuisance: Array) -> Local:
        return self.family(nuisance).local(self.response, self.precisions(nuisance), eta)

    def skew(self, eta: Array, nuisance: Array, local: Local, variances: Array) -> Array:
        """The derivative along each linear predictor of the curvatures times the `variances`."""
        w = self.precisions(nuisance)
        return self.family(nuisance).skew(self.response, w, eta, local) * variances

    def declines(self, eta: Array, nuisance: Array, local: Local) -> list[Local]:
        """Minus the derivative of `local` along each parameter. For the dispersion it is itself."""
        declines = [local] if self.dispersed else []
        if self.estimate_shape and isinstance(family := self.family(nuisance), Shaped):
            w = self.precisions(nuisance)
            declines.append(
                Local(*map(np.negative, family.along_shape(self.response, w, eta, local)))
            )
        return declines

    def constant(self, nuisance: Array) -> tuple[float, Array]:
        """What the kernel leaves out of the log-likelihood, and its gradient."""
        terms = self.family(nuisance).normaliser(self.response, self.precisions(nuisance))
        value, *slopes = (np.broadcast_to(term, self.response.y.shape).sum() for term in terms)
        return value, np.array(slopes)[[self.dispersed, self.estimate_shape]]

    def expected_curvature(self, eta: Array, nuisance: Array) -> Array:
        family = self.family(nuisance).simplified()
        if not family.is_glm:  # it has no closed form, so the observed curvature is used
            return self.local(eta, nuisance).curvature
        return self.precisions(nuisance) * family.information(family.mean(eta))
