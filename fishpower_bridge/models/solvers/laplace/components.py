"""The random terms' variances, and their predicted effects, as tables."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ....arrays import Array
from ...terms.random import RandomEffects
from .result import PenalisedFit

# A variance on the link scale below this is zero, and a correlation this near 1 is 1.
_ZERO, _PERFECT = 1e-6, 1e-4
_MAX_LISTED = 50_000


def variance_components(fit: PenalisedFit) -> Iterator[pd.DataFrame]:
    """A table for each random term, and one for the dispersion."""
    terms = [term for term in fit.penalised if isinstance(term, RandomEffects)]
    for term in terms:
        names, span = term.slopes.names, fit.parameter_span(term)
        pairs = list(term.correlations.values())
        estimate, se = with_errors(fit, span, term.components)
        variance, correlation = np.split(estimate, [term.width])
        zero = variance * term.slopes.mean_squares < _ZERO * fit.unit**2
        variance[zero] = 0
        correlation[[zero[i] or zero[j] for i, j in pairs]] = np.nan
        boundary = np.append(zero, ~(np.abs(correlation) < 1 - _PERFECT))
        yield pd.DataFrame(
            {
                "parameter": ["variance"] * term.width + ["correlation"] * len(pairs),
                "group": term.term.group,
                "effect": [*names, *term.correlations],
                "estimate": estimate,
                "se": np.where(boundary, np.nan, se),
                "boundary": boundary,
                "sd": np.append(np.sqrt(variance), correlation * np.nan),
                "levels": pd.array([np.count_nonzero(_records_by_level(fit, term))] * len(se)),
                "edf": fit.edf(term),
                "in_index": "at its estimate" if term.in_index else "at zero",
            }
        )
    if terms and not fit.is_auxiliary and fit.mode.laplace.likelihood.dispersed:
        first = fit.mode.laplace.family_span.start
        estimate, se = with_errors(fit, slice(first, first + 1), np.exp)
        is_normal = fit.family.variance_power == 0
        row = {
            "parameter": "variance" if is_normal else "dispersion",
            "group": "",
            "effect": "residual",
        }
        sd = np.sqrt(estimate) if is_normal else np.nan
        yield pd.DataFrame(row | {"estimate": estimate, "se": se, "boundary": False, "sd": sd})


def with_errors(
    fit: PenalisedFit, span: slice, function: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """A function of some outer parameters, and its errors by the delta method."""
    x, step = fit.mode.x[span], 1e-5
    if not fit.maximises_likelihood:
        return function(x), function(x) * np.nan
    slopes = [
        (function(x + step * u) - function(x - step * u)) / (2 * step) for u in np.eye(len(x))
    ]
    return function(x), np.linalg.norm(
        np.transpose(slopes) @ fit.uncertainty.outer_root[span], axis=1
    )


def predicted_effects(fit: PenalisedFit) -> Iterator[pd.DataFrame]:
    """Trips are not listed: they are many, and their names often hold the vessel's."""
    for term in fit.penalised:
        if isinstance(term, RandomEffects) and term.size <= _MAX_LISTED and _is_nameable(term):
            yield pd.DataFrame(
                {
                    "group": term.term.group,
                    "level": np.repeat(term.grouping.names, term.width),
                    "effect": np.tile(term.slopes.names, term.grouping.size),
                    "n": np.repeat(_records_by_level(fit, term), term.width),
                    "estimate": term.by_level(fit.estimates(term)).ravel(),
                    "se": prediction_errors(fit, term, term.slopes.rotation).ravel(),
                }
            )


def _records_by_level(fit: PenalisedFit, term: RandomEffects) -> Array:
    return np.bincount(term.grouping.at(fit.frame), minlength=term.grouping.size)


def _is_nameable(term: RandomEffects) -> bool:
    return "trip" not in term.term.groups and (term.in_index or "year" in term.term.groups)


def prediction_errors(fit: PenalisedFit, term: RandomEffects, combinations: Array) -> Array:
    """Levels by `combinations` of a level's coefficients, given the variances."""
    entries = fit.mode.problem.entries[fit.mode.problem.terms.index(term)]
    inverse = fit.uncertainty.inverse_at_prior[entries] * fit.uncertainty.inflation
    blocks = np.zeros((term.width, term.width, term.grouping.size))
    blocks[term.linked] = inverse[: blocks[term.linked].size].reshape(-1, term.grouping.size)
    return np.sqrt(np.maximum(np.einsum("ci,ijl,cj->lc", combinations, blocks, combinations), 0))
