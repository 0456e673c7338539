"""The one way to average a model's predictions: over a population, for each group of scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..model import Model
from .population import Population, Scenarios
from .predictor import Prediction, Predictor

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


def average(model: Model, over: Population, by: Scenarios, relative: bool = False) -> Averages:
    """The mean catch rates. If `relative`, only their ratios need be right, which is quicker."""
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
    for scenario, place, sites in over.sites(by, max(_BATCH // len(predictor.shares), 1)):
        yield scenario, place, predictor.at(sites)


def _average(predictor: Predictor, over: Population, by: Scenarios) -> tuple[Averages, Array]:
    size, undetermined = by.groups.max() + 1, np.zeros(len(predictor.shares), dtype=bool)
    means, corrections = np.zeros((2, size))
    densities = np.zeros((size, len(over.places) * over.is_grid))
    gradients = {name: np.zeros((size, fit.width)) for name, fit in predictor.model.fits.items()}
    for scenario, place, found in predictions(predictor, over, by):
        present, groups = np.unique(by.groups[scenario], return_inverse=True)
        weights = by.weights[scenario] * over.shares[place]
        means[present] += np.bincount(groups, weights * found.rates)
        undetermined |= np.isnan(found.pairs).any(axis=0)
        for name, gradient in found.gradients(weights, groups).items():
            gradients[name][present] += gradient
        if over.is_grid:
            np.add.at(densities, (present[groups], place), by.weights[scenario] * found.rates)
        if over.bias_correction:
            corrections[present] += found.corrections(weights, groups)
    of_logs = {name: g / np.where(means > 0, means, 1)[:, None] for name, g in gradients.items()}
    return Averages(means + corrections, of_logs, means, densities), undetermined
