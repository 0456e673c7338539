"""Where the stock was: its centre of gravity, the area occupied, and the share far from fishing."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...models.model import Model
from ...models.predict.grid_totals import density_gradients
from ...models.series import Z95, all_years
from ...models.terms.fields.term import AREA, Fields, positions
from ..index.marginal_means import covariance_of
from .domain import Domain
from .plane import coordinates


def distribution(
    model: Model, domain: Domain, densities: Array, years: pd.Index, far: float
) -> tuple[pd.DataFrame, dict[str, list[float]]]:
    """By year; and the change from the first year to the last, each with its 95% interval."""
    fields, plane = domain.fields, domain.lattice.plane
    values, slopes = centre_and_spread(fields, densities)
    covariance, _ = covariance_of(model, density_gradients(model, fields, years, slopes), None)
    se = np.sqrt(np.maximum(np.diag(covariance), 0)).reshape(values.shape)
    table = pd.DataFrame(index=years)
    for i, name in enumerate(plane.axes):
        table[f"centre_{name}"], table[f"centre_{name}_se"] = values[:, i], se[:, i]
    table["area_occupied"], table["area_occupied_se_log"] = np.exp(values[:, 2]), se[:, 2]
    table["far_share"] = _far_shares(model, fields, densities, years, far)

    ends = np.eye(len(covariance))[-3:] - np.eye(len(covariance))[:3]
    errors = np.sqrt(np.maximum(np.diag(ends @ covariance @ ends.T), 0))
    change = (values[-1] - values[0])[:, None] + np.outer(errors, [0, -Z95, Z95])
    east, north = change[:2] * plane.km_per_unit(values[:, 1].mean())[:, None]
    shift = {"east_km": east, "north_km": north, "area_occupied": np.expm1(change[2])}
    return table.reindex(all_years(years)).reset_index(), {k: v.tolist() for k, v in shift.items()}


def centre_and_spread(fields: Fields, densities: Array) -> tuple[Array, Array]:
    """Years by east, north and the log of the area occupied; and their slopes along each cell's
    density."""
    areas, places = fields.grid[AREA].to_numpy(), coordinates(fields.grid)
    totals, squares = (densities @ areas)[:, None], (densities**2 @ areas)[:, None]
    centres = (densities * areas) @ places / totals
    by_centre = (places.T - centres[:, :, None]) * (areas / totals)[:, None]
    by_spread = 2 * areas * (1 / totals - densities / squares)
    values = np.hstack([centres, np.log(totals**2 / squares)])
    return values, np.concatenate([by_centre, by_spread[:, None]], axis=1)


def _far_shares(
    model: Model, fields: Fields, densities: Array, years: pd.Index, far: float
) -> Array:
    from scipy.spatial import KDTree

    records, amounts = model.data.frame, densities * fields.grid[AREA].to_numpy()
    fished = (KDTree(positions(records)[records["year"] == year]) for year in years)
    is_far = np.array([tree.query(positions(fields.grid))[0] > far for tree in fished])
    return (amounts * is_far).sum(axis=1) / amounts.sum(axis=1)
