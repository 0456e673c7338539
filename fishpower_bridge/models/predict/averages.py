"""The one way to average a model's predictions: over a population, for each group of scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ..model import Model
from .linear import indicators
from .population import Population, Scenarios
from .predictor import Prediction, Predictor
from .reference_grid import marginal_means
from .shape_errors import SHAPE, STEP, with_shape_moved

_BATCH = 200_000  # predictions in memory at once
_MAX_UNDETERMINED = 0.1


@dataclass(frozen=True)
class Averages:
    """A row for each group of scenarios.

    `gradients` are those of the log of the `uncorrected` means, by component, as in TMB.
    """

    means: Array
    gradients: dict[str, Array]
    uncorrected: Array
    densities: Array  # on a grid: groups by cells, uncorrected
    is_negative: Array | bool = False  # whether any prediction is below what the family allows


def average(model: Model, over: Population, by: Scenarios, relative: bool = False) -> Averages:
    """The mean catch rates. If `relative`, only their ratios need be right, which is quicker."""
    found = _at_estimates(model, over, by, relative)
    if moved := with_shape_moved(model):
        above = _at_estimates(moved, replace(over, bias_correction=False), by, relative).uncorrected
        below = np.where(found.uncorrected > 0, found.uncorrected, np.inf)
        found.gradients[SHAPE] = ((above - found.uncorrected) / below / STEP)[:, None]
    return found


def _at_estimates(model: Model, over: Population, by: Scenarios, relative: bool) -> Averages:
    if over.is_marginal:
        return _marginal(model, over, by)
    predictor = Predictor(model, [*over.places, *by.frame], over.is_grid, relative)
    averages, undetermined = _average(predictor, over, by)
    # Separation can leave a level with neither a coefficient nor a limit. Its few records are
    # left out of every scenario alike; if they are many, the means stay NaN.
    if undetermined.any() and predictor.shares[undetermined].sum() < _MAX_UNDETERMINED:
        predictor.shares[undetermined] = 0
        return _average(predictor, over, by)[0]
    return averages


def predictions(
    predictor: Predictor, over: Population, by: Scenarios
) -> Iterator[tuple[Array, Array, Prediction]]:
    """Yield batches of sites: each one's scenario and place, and the prediction."""
    total, most = len(over.places) * len(by.frame), max(_BATCH // len(predictor.shares), 1)
    for start in range(0, total, most):
        place, scenario = np.divmod(np.arange(start, min(start + most, total)), len(by.frame))
        yield scenario, place, predictor.at(over.sites(by.frame, scenario, place))


def _marginal(model: Model, over: Population, by: Scenarios) -> Averages:
    each = np.arange(len(by.frame))
    rates, gradients = marginal_means(model, over.sites(by.frame, each, 0 * each))
    members = indicators(by.groups, by.groups.max() + 1, by.weights).T
    means = members @ rates
    of_logs = {
        n: members @ g / np.where(means > 0, means, 1)[:, None] for n, g in gradients.items()
    }
    return Averages(means, of_logs, means, np.zeros((len(means), 0)))


def _average(predictor: Predictor, over: Population, by: Scenarios) -> tuple[Averages, Array]:
    size, undetermined = by.groups.max() + 1, np.zeros(len(predictor.shares), dtype=bool)
    means, corrections, negative = np.zeros((3, size))
    densities = np.zeros((size, len(over.places) * over.is_grid))
    gradients = {name: np.zeros((size, fit.width)) for name, fit in predictor.model.fits.items()}
    for scenario, place, found in predictions(predictor, over, by):
        present, groups = np.unique(by.groups[scenario], return_inverse=True)
        weights = by.weights[scenario] * over.shares[place]
        means[present] += np.bincount(groups, weights * found.rates)
        negative[present] += np.bincount(groups, weights * found.is_negative)
        undetermined |= np.isnan(found.pairs).any(axis=0)
        for name, gradient in found.gradients(weights, groups).items():
            gradients[name][present] += gradient
        if over.is_grid:
            np.add.at(densities, (present[groups], place), by.weights[scenario] * found.rates)
        if over.bias_correction:
            corrections[present] += found.corrections(weights, groups)
    of_logs = {name: g / np.where(means > 0, means, 1)[:, None] for name, g in gradients.items()}
    return Averages(means + corrections, of_logs, means, densities, negative > 0), undetermined
