"""A few years, vessels and trips, on which R can search for the variances in a second or so."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...arrays import Array, encode, group_codes
from ...errors import ModelError
from ...models.design.matrix import Design
from ...models.model import Model
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.penalised import PenalisedTerm
from ...models.terms.random import RandomEffects
from ...steps.index.places import IndexOptions
from ..subset import Subset, fit_first

# Measured costs in R, in seconds. They need only be right to a factor of two or three.
_BUDGET = 1.5
_PER_GAM_OPERATION = 2e-8
_PER_ML_RECORD, _PER_ML_EVALUATION = 3e-5, 0.03
_SEED = 1
# The most levels to keep, in turn. With many areas, a few trips could not tell them from years.
_SHAPES = (
    {"year": 3, "vessel": 6},
    {"year": 3, "area": 8, "vessel": 6},
    {"year": 6, "vessel": 12},
    {"year": 3, "area": 4, "month": 4, "vessel": 12},
    {"vessel": 6},
)


def is_quick(model: Model) -> bool:
    seconds = (
        _fit_seconds(fit, fit.design.n, fit.design.width, sum(term.size for term in fit.penalised))
        for fit in model.laplace_fits.values()
    )
    return sum(seconds) <= 2 * _BUDGET


def fit_sample(model: Model, options: IndexOptions | None) -> Subset | None:
    """None if no sample is small enough."""
    return fit_first(model, options, _candidates(model))


def _seconds(model: Model, rows: Array) -> float:
    frame, total = model.data.frame.iloc[rows], 0.0
    for name, fit in model.laplace_fits.items():
        records = frame[model.parts[name].rows[rows]]
        fixed = Design.build(records, model.spec.formulas[name]).width
        random = sum(_size_in(records, term) for term in fit.penalised)
        total += _fit_seconds(fit, len(records), fixed, random)
    return total


def _size_in(records: pd.DataFrame, term: PenalisedTerm) -> int:
    if not isinstance(term, RandomEffects):
        return term.size
    columns = [factor.variable.column for factor in term.grouping.factors]
    return term.width * len(np.unique(group_codes(records, columns)))


def _fit_seconds(fit: PenalisedFit, records: int, fixed: int, random: int) -> float:
    size, parameters = fixed + random, fit.mode.laplace.n_parameters + 1
    if fit.reml:
        return _PER_GAM_OPERATION * (records + size) * size**2 * parameters
    return (_PER_ML_EVALUATION + _PER_ML_RECORD * records) * (fixed + parameters**2 / 2)


def _candidates(model: Model) -> Iterator[Array]:
    """The busiest years and their busiest vessels, and of those ever fewer whole trips."""
    frame, rng = model.data.frame, np.random.default_rng(_SEED)
    trips = [name for name in ("vessel", "trip") if name in frame] * ("trip" in frame)
    units = group_codes(frame, trips) if trips else np.arange(len(frame))
    turn = rng.random(units.max() + 1)[units]
    for shape in _SHAPES:
        rows = np.arange(len(frame))
        for name, most in shape.items():
            rows = _busiest(frame[name], rows, most) if name in frame else rows
        for n in 3000 * 0.8 ** np.arange(15):
            rows = rows[turn[rows] <= np.quantile(turn[rows], min(1, n / len(rows)))]
            try:
                if _seconds(model, rows) <= _BUDGET * (1 if model.spec.reml else 2):
                    yield rows
                    break
            except ModelError:
                break


def _busiest(column: pd.Series, rows: Array, most: int) -> Array:
    codes = encode(column.iloc[rows])[0] + 1
    return rows[np.isin(codes, np.argsort(-np.bincount(codes), kind="stable")[:most])]
