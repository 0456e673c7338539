"""What a model with random fields predicts, besides its index."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ..model import Model
from ..solvers.laplace.result import PenalisedFit
from ..terms.fields.term import Fields, FieldTerm
from .averages import Averages, average, predictions
from .population import Population, Scenarios
from .predictor import Predictor


def grid_averages(model: Model, fields: Fields, years: pd.Index) -> Averages:
    """The means are over the grid's area, so a total is a mean times that area."""
    return average(model, Population.of_grid(fields), Scenarios.levels("year", years))


def density_gradients(
    model: Model, fields: Fields, years: pd.Index, slopes: Array
) -> dict[str, Array]:
    """The gradients of functions of each year's densities, one year's below another's.

    `slopes` are years by functions by cells: each function's derivative along each density.
    """
    grid, by = Population.of_grid(fields), Scenarios.levels("year", years)
    totals = {name: np.zeros((*slopes.shape[:2], fit.width)) for name, fit in model.fits.items()}
    for year, cell, found in predictions(Predictor(model, [*grid.places, "year"], True), grid, by):
        present, groups = np.unique(year, return_inverse=True)
        for i, weights in enumerate(slopes[year, :, cell].T):
            for name, gradient in found.gradients(weights, groups).items():
                totals[name][present, i] += gradient
    return {name: np.concatenate(total) for name, total in totals.items()}


def field_terms(model: Model) -> dict[str, tuple[PenalisedFit, FieldTerm]]:
    """By component. One whose records are all completely separated has none."""
    fits = model.laplace_fits.items()
    return {n: (f, t) for n, f in fits for t in f.penalised if isinstance(t, FieldTerm)}


def with_fields_as_offset(model: Model) -> Model:
    """For quick refits of the catch rate, which treat the main component's fields as known."""
    if not model.fields:
        return model
    data, (*_, (fit, term)) = model.data, field_terms(model).values()
    effects = np.exp(term.design(data.frame) @ fit.estimates(term))
    data = replace(data, exposure=data.exposure * effects)
    return replace(model, data=data, spec=replace(model.spec, fields=None))


def mean_logs(
    model: Model, places: pd.DataFrame, groups: Array, weights: Array
) -> tuple[Array, dict[str, Array]]:
    """The mean log prediction over each group's `places`, which have years, and its gradient."""
    found = Predictor(model, list(places), on_grid=True).at(places)
    weights = weights / np.bincount(groups, weights)[groups]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.bincount(groups, weights * np.log(found.rates))
        return logs, found.gradients(weights / found.rates, groups)
