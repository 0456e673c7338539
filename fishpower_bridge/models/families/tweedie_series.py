"""The Tweedie density for powers between 1 and 2, as a series summed in logs.

The series is that of Dunn and Smyth (2005). Its terms depend on the data through one number, z,
so a long vector is read off a spline through a short grid of z.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, psi

from ...arrays import Array

_GRID_STEP = 0.01
_HALF_WINDOW = 40
_CHUNK = 20_000


def log_density(y: Array, mu: Array, dispersion: Array, power: float) -> Array:
    density = (y * mu ** (1 - power) / (1 - power) - mu ** (2 - power) / (2 - power)) / dispersion
    positive = y > 0
    z, shape = _argument(y[positive], dispersion[positive], power)
    density[positive] += _log_series(z, shape)[:, 0] - np.log(y[positive])
    return density


def normaliser(y: Array, dispersion: Array, power: float) -> tuple[Array, Array, Array]:
    """The terms of a positive record's log-likelihood that are free of its mean, and their
    derivatives along the log dispersion and the power."""
    z, shape = _argument(y, dispersion, power)
    series, by_z, by_shape = _log_series(z, shape, derivatives=True).T
    by_shape = by_shape + by_z * np.log(y / (dispersion * (power - 1)))
    by_power = by_z * (1 / (2 - power) - shape / (power - 1)) - by_shape / (power - 1) ** 2
    return series - np.log(y), -(1 + shape) * by_z, by_power


def _argument(y: Array, dispersion: Array, power: float) -> tuple[Array, float]:
    shape = (2 - power) / (power - 1)
    z = shape * np.log(y / (power - 1)) - (1 + shape) * np.log(dispersion) - np.log(2 - power)
    return z, shape


def _log_series(z: Array, shape: float, derivatives: bool = False) -> Array:
    nodes = int(np.ptp(z) / _GRID_STEP) + 4 if len(z) else 0
    if nodes >= len(z):
        return _summed(z, shape, derivatives)
    from scipy.interpolate import CubicSpline

    grid = z.min() + _GRID_STEP * (np.arange(nodes + 4) - 2)
    return CubicSpline(grid, _summed(grid, shape, derivatives))(z)


def _summed(z: Array, shape: float, derivatives: bool) -> Array:
    """log of the sum over j of exp(j z) / (j! Gamma(j shape)), around its largest term; and in
    two more columns, its derivatives along z and the shape."""
    result = np.empty((len(z), 3 if derivatives else 1))
    for start in range(0, len(z), _CHUNK):
        part, own = z[start : start + _CHUNK, None], result[start : start + _CHUNK]
        peak = np.maximum(1, np.round(np.exp((part - shape * np.log(shape)) / (1 + shape))))
        # A wide peak is a smooth bell, for which every k-th term times k gives the same sum.
        stride = np.ceil(np.sqrt(peak / (1 + shape)) / 3)
        first = np.maximum(1, peak - _HALF_WINDOW * stride)
        j = first + stride * np.arange(2 * _HALF_WINDOW + 1)
        terms = j * part - _at_integers(lambda j: gammaln(j + 1) + gammaln(j * shape), j)
        largest = terms.max(axis=1)
        terms = np.exp(terms - largest[:, None])
        total = terms.sum(axis=1)
        own[:, 0] = largest + np.log(stride[:, 0] * total)
        if derivatives:
            terms *= j
            own[:, 1] = terms.sum(axis=1) / total
            own[:, 2] = -(terms * _at_integers(lambda j: psi(j * shape), j)).sum(axis=1) / total
    return result


def _at_integers(function: Callable[[Array], Array], j: Array) -> Array:
    """From a table, where that is shorter."""
    if not j.max() < j.size:
        return function(j)
    return function(np.arange(1, j.max() + 1))[j.astype(np.intp) - 1]
