"""The level of an index: what turns a series of geometric mean 1 into a mean catch rate."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...models.fit import Fit
from ...models.formula.terms import involves
from ...models.model import Model
from ...models.part import Part
from ...models.predict.averages import average
from ...models.predict.grid_totals import grid_averages
from ...models.predict.linear import linear_predictions
from ...models.predict.population import Population, Scenarios
from ...models.predict.predictor import Predictor
from ...models.series import LogSeries
from ...models.terms.fields.term import AREA, Fields, FieldTerm
from ...models.terms.smooths.term import SmoothTerm
from ..index.marginal_means import predicted_means
from ..index.places import moves_with_year, population
from ..index.standardise import Standardisation

_PLACES = 100


def mean_level(result: Standardisation) -> float:
    """The geometric mean over the years of the mean rate over the fitted records."""
    model, series = result.model, result.require_series()
    years = series.labels
    if model.fields:
        level = mean_over_grid(model, model.fields, years)
    else:
        over, by = population(model, result.options), Scenarios.levels("year", years)
        level = np.exp(predicted_means(model, "year", years, over, by).log.mean())
    return float(level * calibration(model, series) / _share_informed(result, series.labels))


def calibration(model: Model, series: LogSeries) -> float:
    """Observed over predicted rates, for a model whose predictions are not means.

    A lognormal model predicts a median, and so does a random effect at zero. Each falls short by a
    factor that grows with the variance, and so differs between ages. A ratio needs no normal
    errors, as exp(variance / 2) does. Dividing by the index gives every year the same weight.
    """
    if all(map(_predicts_means, model.fits.values())):
        return 1.0
    data = model.data
    index = pd.Series(np.exp(series.log), series.labels).reindex(data.frame["year"]).to_numpy()
    weights = np.nan_to_num((1 if data.weights is None else data.weights) / index)
    predicted = np.prod([_predicted(part, data.frame) for part in model.parts.values()], axis=0)
    # The grid's sum has made up for the fields' shrinkage already.
    made_up = correction_at_records(model, model.fields, weights) if model.fields else 1
    return float(weights @ data.rate / (weights @ predicted) / made_up)


def _predicts_means(fit: Fit) -> bool:
    if fit.family.is_logged or fit.boundary.joint.any():
        return False
    if not fit.penalised:
        return not fit.allows_for_groups
    return all(
        term.fields.bias_correction if isinstance(term, FieldTerm) else isinstance(term, SmoothTerm)
        for term in fit.penalised
    )


def _predicted(part: Part, frame: pd.DataFrame) -> Array:
    """As the index has each record: at a limit if separated, and left out if jointly so."""
    fit, rows = part.fit, np.flatnonzero(part.rows)
    eta = linear_predictions(fit, frame)
    means = np.nan_to_num(fit.family.rate_link.inverse(eta))
    means[rows[~fit.boundary.finite]] = part.limit_factors
    means[rows[fit.boundary.joint]] = 0
    return means


def _share_informed(result: Standardisation, years: pd.Index) -> float:
    """A vessel that fished only when nobody caught the age is predicted to catch none of it.

    Nothing shows that, so its records are taken to be like the rest.
    """
    model = result.model
    frame, moving = model.data.frame, moves_with_year(model, result.options)
    in_years, informed = frame["year"].isin(years), np.ones(len(frame), dtype=bool)
    for variable in {v for term in model.terms for v in term}:
        if variable.is_factor and not involves((variable,), moving):
            levels = frame[variable.column]
            informed &= levels.isin(levels[in_years].unique()).to_numpy()
    return float(informed.mean())


def mean_over_grid(model: Model, fields: Fields, years: pd.Index) -> float:
    """The geometric mean over the years of the mean prediction for every record in every cell.

    The grid's own sum holds presence at its mean log odds, which miss the mean probability of a
    catch by a factor that differs between ages. So every record is predicted at places that are
    evenly spaced through the stock, and the sum is scaled by the mean ratio.
    """
    held = grid_averages(model, fields, years)
    amounts = held.densities * fields.grid[AREA].to_numpy()
    order = np.argsort(held.densities, axis=None)
    passed = (amounts / amounts.sum(axis=1, keepdims=True)).ravel()[order].cumsum() / len(years)
    chosen = order[passed.searchsorted((np.arange(_PLACES) + 0.5) / _PLACES)]
    year, cell = np.unravel_index(chosen, amounts.shape)
    sites = Scenarios.each(
        Population.of_grid(fields).sites(pd.DataFrame({"year": years}), year, cell)
    )
    ratios = average(model, Population(), sites).means / held.densities[year, cell]
    return float(np.exp(np.log(held.means).mean()) * ratios.mean())


def correction_at_records(model: Model, fields: Fields, weights: Array) -> float:
    """The factor by which the correction for bias raises a weighted sum at the records' places."""
    if not fields.bias_correction:
        return 1.0
    frame, weights = model.data.frame[weights > 0], weights[weights > 0]
    places = frame[list(frame.columns.intersection(["year", *fields.grid]))]
    found = Predictor(model, list(places), on_grid=True).at(places)
    correction = found.corrections(weights, np.zeros(len(places), dtype=int))[0]
    return float(1 + correction / (weights @ found.rates))
