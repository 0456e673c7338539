"""A quick additive model on the log scale. It sizes faults before the real model is fitted."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Array
from ...roles import FACTOR_ROLES

_MAX_SWEEPS = 40
_TOLERANCE = 1e-3


def year_effects(values: Array, frame: pd.DataFrame, terms: Sequence[str]) -> pd.Series:
    """Least-squares year effects by backfitting. Records without a finite value are left out."""
    slopes = [n for n in terms if frame[n].dtype.kind == "f" and n not in FACTOR_ROLES]
    known = np.isfinite(values)
    for name in slopes:
        known &= np.isfinite(frame[name].to_numpy())
    if not known.any():
        return pd.Series(dtype=float)
    years, year = np.unique(frame["year"].to_numpy()[known], return_inverse=True)
    factors = [pd.factorize(frame[n].array[known])[0] + 1 for n in terms if n not in slopes]
    sizes = [np.maximum(np.bincount(codes), 1) for codes in factors]
    covariates = [x - x.mean() for x in (frame[name].to_numpy()[known] for name in slopes)]
    residuals, effects, records = values[known], np.zeros(len(years)), np.bincount(year)
    for _ in range(_MAX_SWEEPS):
        step = np.bincount(year, residuals) / records
        effects += step
        if np.ptp(step) < _TOLERANCE < np.ptp(effects - step):
            break
        residuals = residuals - step[year]
        for codes, size in zip(factors, sizes, strict=True):
            residuals -= (np.bincount(codes, residuals) / size)[codes]
        for x in covariates:
            residuals -= x * (x @ residuals) / (x @ x or 1)
    return pd.Series(effects, years.astype(int))


def changes(before: pd.Series, after: pd.Series) -> pd.Series:
    """The relative change in each year, when both log indices are scaled to the same mean."""
    difference = (after - before).dropna()
    return np.expm1(difference - difference.mean())


def largest_change(before: pd.Series, after: pd.Series) -> float:
    found = changes(before, after)
    return float(found.abs().max()) if len(found) else math.nan
