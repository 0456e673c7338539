"""The records that fished where the modelled species lives (Stephens and MacCall 2004)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ...arrays import Array, first_rows, group_codes
from ...errors import InputError, ModelError
from .composition import Composition

# Presence counts as 1 less this, and absence as this. A species that always or never goes with
# the modelled one then has a large coefficient rather than none.
SOFTENING = 1e-6
_FEWEST = 10
_TIED = 1e-7
_ITERATIONS = 200


@dataclass(frozen=True)
class Habitat:
    coefficients: Array  # the intercept first; NaN for a species that the earlier ones determine
    probability: Array  # for each unit
    threshold: float

    @property
    def selected(self) -> Array:
        return self.probability > self.threshold


def find_habitat(composition: Composition, threshold: float | None) -> Habitat:
    known, caught = ~np.isnan(composition.modelled), composition.modelled > 0
    if min(present := int(caught.sum()), absent := int(known.sum()) - present) < _FEWEST:
        raise InputError(
            f"stephens-maccall needs at least {_FEWEST} catches with the modelled species and "
            f"{_FEWEST} without, and there are {present:,} and {absent:,}. Choose method = "
            '"cluster" or "pca".'
        )
    # Units with the same species are one row, so the fit's cost does not grow with the records.
    presence = composition.catches > 0
    packed = pd.DataFrame(np.packbits(presence, axis=1))
    patterns = group_codes(packed, list(packed))
    x = np.column_stack([np.ones(patterns.max() + 1), presence[first_rows(patterns)]])
    n = np.bincount(patterns, known)
    y = np.bincount(patterns, caught) * (1 - 2 * SOFTENING) + n * SOFTENING
    free = _independent(x.T * n @ x)
    coefficients = np.full(x.shape[1], np.nan)
    coefficients[free] = _logistic(x[:, free], y, n)
    probability = expit(x[:, free] @ coefficients[free])
    if threshold is None:
        threshold = _balanced(probability[n > 0], n[n > 0], present)
    elif not (probability > threshold).any():
        raise InputError(
            f"no record is above threshold = {threshold:g}; the highest probability is "
            f"{probability.max():.3g}. Lower it, or remove it."
        )
    return Habitat(coefficients, probability[patterns], threshold)


def _independent(gram: Array) -> list[int]:
    kept: list[int] = []
    for column in range(len(gram)):
        trial = [*kept, column]
        if np.linalg.matrix_rank(gram[np.ix_(trial, trial)], hermitian=True) == len(trial):
            kept = trial
    return kept


def _logistic(x: Array, y: Array, n: Array) -> Array:
    beta = np.zeros(x.shape[1])
    for _ in range(_ITERATIONS):
        p = expit(x @ beta)
        step = np.linalg.lstsq(x.T * (n * p * (1 - p)) @ x, x.T @ (y - n * p))[0]
        beta += step / max(1, np.abs(step).max() / 2)
        if np.abs(step).max() < 1e-8:
            return beta
    raise ModelError(
        "the regression on the other species did not converge. Raise min_occurrence, so that it "
        "has fewer rare ones."
    )


def _balanced(probability: Array, n: Array, present: int) -> float:
    """Selects as many units as had the species, which balances false positives and negatives.

    It lies midway between two probabilities, so that no unit is on it.
    """
    order = np.argsort(-probability)
    falling, above = np.append(probability[order], 0), np.cumsum(n[order])
    cuts = np.flatnonzero(-np.diff(falling) > _TIED)
    best = cuts[np.abs(above[cuts] - present).argmin()]
    return float(falling[best : best + 2].mean())
