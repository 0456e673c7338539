"""A random subset of the records that R can fit in seconds, where the whole would take minutes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, code_type, encode, group_codes, occurring
from ..errors import InputError, ModelError
from ..models.design.matrix import Design
from ..models.model import Model, fit_model
from ..models.series import LogSeries
from ..steps.index.places import IndexOptions
from ..steps.index.standardise import year_series
from .costs import refit_seconds, sparse_bytes, sparse_seconds

# In seconds of R's time. Each first figure is the most for all the records, and the second is
# what a subset is sized to if they would take longer.
_REFIT, _REFIT_SUBSET = 2.0, 0.5
_SPARSE, _SPARSE_SUBSET = 90.0, 5.0
_MOST_BYTES = 3.5e9
_LONGEST_SERIES = 60
_FEWEST_VESSELS, _MOST_RECORDS = 3, 500_000
_SHARES = 1, 0.5, 0.25, 0.125  # of the years and of the areas
_SEED = 1


class Subset(NamedTuple):
    """Some of the records, fitted by the same engine as the whole."""

    rows: Array
    model: Model
    series: LogSeries | None

    def described(self, options: IndexOptions | None) -> str:
        lacking = ", without the index" if options and not self.series else ""
        return f"a random sample of {len(self.rows):,} records{lacking}"


def can_refit_all(model: Model) -> bool:
    return refit_seconds(model, model.data.frame, model.main.design.width) <= _REFIT


def can_verify_all(model: Model) -> bool:
    seconds = sparse_seconds(model, model.data.frame, model.main.design.width)
    return seconds <= _SPARSE and sparse_bytes(model) <= _MOST_BYTES


def subset_to_refit(model: Model, options: IndexOptions | None) -> Subset | None:
    """For glm or lme."""
    for seconds in (_REFIT_SUBSET, 4 * _REFIT_SUBSET, 16 * _REFIT_SUBSET):
        if subset := fit_first(model, options, _candidates(model, refit_seconds, seconds)):
            return subset
    return None


def subset_to_verify(model: Model, options: IndexOptions | None) -> Subset:
    """For a model that is too large even for sparse algebra."""
    if subset := fit_first(model, options, _candidates(model, sparse_seconds, _SPARSE_SUBSET)):
        return subset
    raise ModelError("no subset is small enough for R; set subset = false under [r_check]")


def fit_first(
    model: Model, options: IndexOptions | None, candidates: Iterator[Array]
) -> Subset | None:
    """One whose index can be estimated comes first; failing that, the coefficients are compared."""
    fallback = None
    for rows in candidates:
        try:
            smaller = fit_model(model.data.take(rows), model.spec)
            if model.laplace_fits and not smaller.laplace_fits:
                continue
            fallback = fallback or Subset(rows, smaller, None)
            return Subset(rows, smaller, year_series(smaller, options) if options else None)
        except InputError:  # such as a level under `at` that these records lack
            continue
    return fallback


def _candidates(
    model: Model, cost: Callable[[Model, pd.DataFrame, int], float], seconds: float
) -> Iterator[Array]:
    """Ever fewer whole vessels; then, if the coefficients are too many, fewer years and areas."""
    frame, rng = model.data.frame, np.random.default_rng(_SEED)
    units = encode(frame["vessel"], np.int16)[0] + 1 if "vessel" in frame else np.arange(len(frame))
    order = rng.permutation(int(units.max()) + 1)
    turn = order.astype(code_type(len(order)))[units]
    shortened = _shortened(model) if model.spec.correlation != "none" else np.ones(len(frame), bool)
    for share in _SHARES:
        inside, offered = shortened.copy(), 0
        for name in ("year", "area"):
            if name in frame:
                codes, levels = encode(frame[name], np.int8)
                inside &= codes < max(2, share * len(levels))
        vessels = occurring(turn[inside], len(order))
        for n in dict.fromkeys(np.ceil(len(vessels) * 0.7 ** np.arange(60)).astype(int)):
            if n < min(_FEWEST_VESSELS, len(vessels)) and share > _SHARES[-1]:
                break
            inside &= turn <= vessels[n - 1]
            if np.count_nonzero(inside) > _MOST_RECORDS:  # which saves copying millions of records
                continue
            rows = np.flatnonzero(inside)
            if cost(model, records := frame.iloc[rows], 0) > seconds:
                continue
            try:
                width = Design.build(records, model.spec.formula).width
            except ModelError:
                break
            if len(rows) < 3 * width or offered == 3:
                break
            if cost(model, records, width) <= seconds:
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
