"""Link functions, which tie a mean to its linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

from ...arrays import Array


@dataclass(frozen=True)
class Link:
    """`inverse` gives the mean at a linear predictor, and `slope` gives its derivative there."""

    name: str
    statsmodels: str = field(repr=False)  # the name of its class there
    function: Callable[[Array], Array] = field(repr=False)
    inverse: Callable[[Array], Array] = field(repr=False)
    slope: Callable[[Array], Array] = field(repr=False)

    def __call__(self, mu: Array) -> Array:
        return self.function(mu)


LOG = Link("log", "Log", np.log, np.exp, np.exp)
IDENTITY = Link("identity", "Identity", np.asarray, np.asarray, np.ones_like)
LOGIT = Link("logit", "Logit", logit, expit, lambda eta: expit(eta) * expit(-eta))
INVERSE = Link("inverse", "InversePower", np.reciprocal, np.reciprocal, lambda eta: -(eta**-2.0))

# The next are used only to predict, so they have no forward function.
CONSTANT = Link("constant", "", np.asarray, np.ones_like, np.zeros_like)
NOT_LOGIT = Link(
    "not logit", "", np.asarray, lambda eta: expit(-eta), lambda eta: -LOGIT.slope(eta)
)


def lognormal_mean(weight: Array | float) -> Link:
    """From a lognormal's log variance to the ratio of its mean to its median."""

    def ratio(eta: Array) -> Array:
        return np.exp(np.exp(eta) / weight / 2)

    return Link("mean", "", np.asarray, ratio, lambda eta: ratio(eta) * np.exp(eta) / weight / 2)


def conversion(link: Link, natural: Link, eta: Array) -> tuple[Array, Array, Array, Array]:
    """The predictor that the `natural` link has at the same mean, and its three derivatives."""
    if natural is IDENTITY and link is LOG:
        return (mu := np.exp(eta)), mu, mu, mu
    sign = {(IDENTITY, LOG): 1, (INVERSE, LOG): -1}[link, natural]
    return sign * np.log(eta), sign / eta, -sign / eta**2, 2 * sign / eta**3
