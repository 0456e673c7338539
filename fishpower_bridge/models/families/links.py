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
