"""From a model of log(rate + constant) back to catch rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import ModelError
from ...models.formula.response import KEEP_ZEROS
from ...models.model import Model
from ...models.predict.averages import Averages
from ...models.predict.linear import linear_predictor

# A constant below this share of nearly every record's rate changes almost nothing.
_SLIGHT = 0.1
_FEW = 0.01


def less_constant(model: Model, averages: Averages) -> Averages:
    """The constant comes off the mean of rate + constant, which exp() alone would fall short of."""
    if not model.data.constant:
        return averages
    shifted = averages.means * _smearing(model, _medians(model))
    means = shifted - model.data.constant
    if np.any(means <= 0):
        raise ModelError(
            f"After the constant in {model.spec.formula.left} is subtracted, some predicted catch "
            f"rates are zero or negative, so there is no index. {KEEP_ZEROS}"
        )
    stretch = (shifted / means)[:, None]
    gradients = {name: stretch * g for name, g in averages.gradients.items()}
    return replace(averages, means=means, gradients=gradients)


def notes_on_constant(model: Model) -> Iterator[str]:
    data = model.data
    if not data.constant or np.mean(data.constant > _SLIGHT * data.rate) <= _FEW:
        return
    medians = _medians(model)
    rates = {"fitted": medians * _smearing(model, medians) - data.constant, "seen": data.rate}
    annual = pd.DataFrame(rates).groupby(data.years).mean()
    misses = (annual["fitted"] / annual["seen"].where(annual["seen"] > 0) - 1).dropna()
    worst = misses.abs().idxmax()
    yield (
        f"The index depends on the constant in {model.spec.formula.left}, and its confidence "
        "intervals do not allow for that. The model misses a year's mean rate by up to "
        f"{misses[worst]:+.0%} ({worst}). {KEEP_ZEROS}"
    )


def _medians(model: Model) -> Array:
    """Of rate + constant at each record, from the terms that the index is predicted with."""
    return np.exp(linear_predictor(model.main, model.data.frame))


def _smearing(model: Model, medians: Array) -> float:
    """The one factor that brings the predictions up to the records' mean. Zeros leave the
    residuals far from normal, so exp(variance / 2) would not."""
    return float((model.data.rate.mean() + model.data.constant) / medians.mean())
