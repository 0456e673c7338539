"""Residuals that are standard normal under the model, whatever its family."""

from ..arrays import Array
from .fit import Fit
from .solvers.arma.estimate import MixedFit


def quantile_residuals(fit: Fit, rows: Array, seed: int = 1) -> Array:
    """For `rows` of the finite records."""
    if isinstance(fit, MixedFit):
        return fit.normalised_residuals[rows]
    return fit.family.quantile_residuals(
        fit.response.take(rows), fit.mu[rows], fit.dispersion, seed
    )
