"""The covariance between a delta model's components that their shared random effects cause.

A trip that finds more fish has both more positive hauls and larger ones. The two components are
fitted separately, but their errors are then correlated, and adding their variances is too little.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from .model import Model
from .solvers.laplace.result import PenalisedFit
from .terms.random import RandomEffects


def cross_covariance(model: Model, contrasts: Mapping[str, Array]) -> Array | float:
    """What to add to the sum of the components' covariances of these contrasts."""
    fits = model.laplace_fits
    if not (model.spec.is_delta and len(fits) == 2) or model.spec.is_coupled:
        return 0.0
    first, second = (_effects(fit, contrasts[name]) for name, fit in fits.items())
    pairs = [(*first[label], *second[label]) for label in first if label in second]
    # Predicted effects are shrunk, each by its reliability, which is its mean square here.
    observed = sum(a @ b for a, _, b, _ in pairs)
    if not (expected := sum((a @ a) * (b @ b) / len(a) for a, _, b, _ in pairs)):
        return 0.0
    cross = np.clip(observed / expected, 0, 1) * sum(p @ q.T for _, p, _, q in pairs)
    return cross + cross.T


def _effects(fit: PenalisedFit, contrasts: Array) -> dict[str, tuple[Array, Array]]:
    """For each term with one independent effect for each level, in standard deviations: the
    predicted effects, and how far each true effect moves each contrast."""
    random = (term for term in fit.penalised if isinstance(term, RandomEffects))
    if not (terms := [term for term in random if term.width == 1 and not term.term.serial]):
        return {}
    directions, found = fit.directions(contrasts), {}
    for term in terms:
        sd = np.sqrt(term.covariance.matrix(fit.parameters[term.label])[0, 0])
        own = directions[:, fit.span(term)]
        own *= fit.uncertainty.inflation / sd  # in place, since there may be millions of trips
        found[term.label] = fit.estimates(term) / sd, own
    return found
