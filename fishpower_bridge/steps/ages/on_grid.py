"""What random fields change in the level of an age's index."""

import numpy as np

from ...arrays import Array
from ...models.model import Model
from ...models.predict.averages import average_predictions
from ...models.predict.grid_totals import Surface, grid_averages
from ...models.predict.scenarios import Groups
from ...models.terms.fields.term import AREA, Fields, positions

_PLACES = 100


def mean_over_grid(model: Model, fields: Fields, years: Groups) -> float:
    """The geometric mean over the years of the mean prediction for every record in every cell.

    The grid's own sum holds presence at its mean log odds, which miss the mean chance of a catch
    by a factor that differs between ages. So every record is predicted at places that are evenly
    spaced through the stock, and the sum is scaled by the mean ratio.
    """
    held = grid_averages(model, fields, years)
    amounts = held.densities * fields.grid[AREA].to_numpy()
    order = np.argsort(held.densities, axis=None)
    passed = (amounts / amounts.sum(axis=1, keepdims=True)).ravel()[order].cumsum() / len(years)
    chosen = order[passed.searchsorted((np.arange(_PLACES) + 0.5) / _PLACES)]
    year, cell = np.unravel_index(chosen, amounts.shape)
    cells = fields.grid.iloc[cell].to_dict("records")
    places = [[(1.0, {**years[i][0][1], **own})] for i, own in zip(year, cells, strict=True)]
    ratios = average_predictions(model, places).means / held.densities[year, cell]
    return float(np.exp(np.log(held.means).mean()) * ratios.mean())


def correction_at_records(model: Model, fields: Fields, weights: Array) -> float:
    """The factor by which the correction for bias raises a weighted sum at the records' places."""
    if not fields.bias_correction:
        return 1.0
    frame, weights = model.data.frame[weights > 0], weights[weights > 0]
    annual = [v.column for term in model.predictive_terms for v in term if v.follows_year]
    places = frame[list(frame.columns.intersection(["year", *annual, *fields.grid]))]
    surface = Surface(model, places, fields.mesh.interpolation(positions(places)))
    found = surface.predict({})
    mass = weights[surface.cell] * surface.shares * found.rates
    return 1 + surface.correction(found, mass) / mass.sum()
