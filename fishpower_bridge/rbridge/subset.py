"""A random subset of the records that R can fit in seconds, where the whole would take minutes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..arrays import Array, encode, group_codes
from ..errors import ModelError
from ..models.design.matrix import Design
from ..models.families.base import Shaped
from ..models.model import Model, fit_model
from ..models.series import LogSeries
from ..models.terms.penalised import PenalisedTerm
from ..models.terms.random import RandomEffects
from ..steps.index.places import IndexOptions, summed_over
from ..steps.index.standardise import year_series

# Measured costs in R, in seconds. They need only be right to a factor of two or three.
_BUDGET = 12.0
_PER_QR_OPERATION = 4e-9
_PER_PREDICTED_CELL = 2e-8
_PER_RECORD = 3e-5
_PER_CUBED_SERIES = {"none": 0, "ar1": 2e-9, "arma11": 2e-8}
_PER_MOVED_RECORD, _PER_PAIR_OF_COLUMNS = 3e-6, 5e-9
_LONGEST_SERIES = 60
_SEED = 1


def is_affordable(model: Model) -> bool:
    return _seconds(model, model.data.frame, model.main.design.width) <= _BUDGET


def fit_subset(model: Model, options: IndexOptions | None) -> tuple[Model, LogSeries | None]:
    """The largest affordable subset that can be fitted, by the same engine as the whole.

    One whose index can be estimated comes first; failing that, the coefficients are compared.
    """
    fallback = None
    for rows in _candidates(model):
        try:
            smaller = fit_model(model.data.take(rows), model.spec)
            fallback = fallback or smaller
            return smaller, year_series(smaller, options) if options else None
        except ModelError:
            continue
    if fallback is None:
        raise ModelError("no subset is small enough for R; set subset = false under [r_check]")
    return fallback, None


def _seconds(model: Model, frame: pd.DataFrame, width: int) -> float:
    spec = model.spec
    moving = "year", *summed_over(model)
    scenarios = np.prod([frame[name].nunique() for name in moving if name in frame])
    fits = len(model.parts) * (3 if isinstance(spec.main_family, Shaped) else 1)
    per_record = (
        fits * (_PER_QR_OPERATION * width**2 + _PER_RECORD)
        + _PER_PREDICTED_CELL * width * scenarios
    )
    for fit in model.laplace_fits.values():
        # Each parameter is moved both ways, and each move factorises the Hessian.
        filled = len(fit.design.blocks) + sum(map(_filled_columns, fit.penalised))
        moves = 2 * fit.mode.laplace.n_parameters + 8
        per_record += moves * (_PER_MOVED_RECORD + _PER_PAIR_OF_COLUMNS * filled**2)
    if not spec.is_linear_mixed:
        return float(len(frame) * per_record)
    # lme keeps a dense matrix for each group, and takes numerical derivatives of everything.
    sizes = frame[spec.formula.random[0].group].value_counts().to_numpy(dtype=float)
    parameters = model.main.n_parameters - model.main.rank
    serial = _PER_CUBED_SERIES[spec.correlation] * np.sum(sizes**3 + 3 * width * sizes**2)
    return float(len(frame) * per_record * parameters + serial * parameters**1.5)


def _filled_columns(term: PenalisedTerm) -> int:
    return term.width if isinstance(term, RandomEffects) else term.size


def _candidates(model: Model) -> Iterator[Array]:
    """Ever fewer whole vessels; then, if the coefficients are too many, fewer years and areas."""
    frame, rng = model.data.frame, np.random.default_rng(_SEED)
    units = encode(frame["vessel"])[0] + 1 if "vessel" in frame else np.arange(len(frame))
    turn = rng.permutation(units.max() + 1)[units]
    shortened = _shortened(model) if model.spec.correlation != "none" else np.ones(len(frame), bool)
    for share in (1, 0.5, 0.25, 0.125):
        inside, offered = shortened.copy(), 0
        for name in ("year", "area"):
            if name in frame:
                codes, levels = encode(frame[name])
                inside &= codes < max(2, share * len(levels))
        rows = np.flatnonzero(inside)
        vessels = np.unique(turn[rows])
        for n in dict.fromkeys(np.ceil(len(vessels) * 0.7 ** np.arange(60)).astype(int)):
            rows = rows[turn[rows] <= vessels[n - 1]]
            if len(rows) * _PER_RECORD > _BUDGET:
                continue
            try:
                width = Design.build(frame.iloc[rows], model.spec.formula).width
            except ModelError:
                break
            if len(rows) < 3 * width or offered == 3:
                break
            if _seconds(model, frame.iloc[rows], width) <= _BUDGET:
                offered += 1
                yield rows


def _shortened(model: Model) -> Array:
    """A run of consecutive hauls from each of a group's years, which keeps the autocorrelation."""
    frame, group = model.data.frame, model.spec.formula.random[0].group
    spells = pd.Series(group_codes(frame, [group, "year"]))
    length = np.ceil(_LONGEST_SERIES / frame.groupby(group)["year"].transform("nunique").to_numpy())
    spare = np.maximum(np.bincount(spells)[spells] - length, 0)
    start = np.floor(np.random.default_rng(_SEED).random(spells.max() + 1)[spells] * (spare + 1))
    position = spells.groupby(spells).cumcount().to_numpy()
    return (position >= start) & (position < start + length)
