"""A family's log-likelihood for given records, in the form that the Laplace approximation needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ...families.base import Family, Local, Response, Shaped


class Summed(NamedTuple):
    """A `Local` whose value is summed over the records."""

    value: float
    score: Array
    curvature: Array

    @classmethod
    def of(cls, local: Local) -> "Summed":
        return cls(float(local.value.sum()), local.score, local.curvature)


@dataclass(frozen=True)
class Likelihood:
    """Its parameters `own` are the log of any dispersion, and then any estimated shape."""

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

    def family(self, own: Array) -> Family:
        if self.estimate_shape and isinstance(self.given, Shaped):
            return self.given.at_shape(own[-1])
        return self.given

    def precisions(self, own: Array) -> Array:
        return self.response.weights * np.exp(-own[0]) if self.dispersed else self.response.weights

    def local(self, eta: Array, own: Array) -> Summed:
        return Summed.of(self.family(own).kernel(self.response, self.precisions(own), eta))

    def third(self, eta: Array, own: Array, local: Summed) -> Array:
        return self.family(own).third(self.response, self.precisions(own), eta, local)

    def changes(self, eta: Array, own: Array, local: Summed) -> list[Summed]:
        """The derivative of `local` along each parameter."""
        changes = [Summed(-local.value, -local.score, -local.curvature)] if self.dispersed else []
        if self.estimate_shape and isinstance(family := self.family(own), Shaped):
            along = family.along_shape(self.response, self.precisions(own), eta, local)
            changes.append(Summed.of(along))
        return changes

    def constant(self, own: Array) -> tuple[float, Array]:
        """What the kernel leaves out of the log-likelihood, and its gradient."""
        terms = self.family(own).normaliser(self.response, self.precisions(own))
        value, *slopes = (np.broadcast_to(term, self.response.y.shape).sum() for term in terms)
        return value, np.array(slopes)[[self.dispersed, self.estimate_shape]]

    def expected_curvature(self, eta: Array, own: Array) -> Array:
        family = self.family(own).simplified()
        if not family.is_glm:  # it has no closed form, so the observed curvature stands in
            return self.local(eta, own).curvature
        return self.precisions(own) * family.information(family.mean(eta))
