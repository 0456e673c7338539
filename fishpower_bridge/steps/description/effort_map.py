"""The fleet's effort by cell, over all years."""

import numpy as np
import pandas as pd

from ...arrays import Array, sample_rows
from ..findings import Findings
from ..space.cells import Lattice
from ..space.maps import MIN_VESSELS
from ..space.plane import Plane, is_impossible, is_stray, on_sphere

_SAMPLE = 5_000  # records that settle the extent and the size of a cell
_CELLS_ACROSS = 40
_MOST_ACROSS = 150
_HEIGHTS = np.array([0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10])  # degrees
_REACH = 0.25  # how far beyond the sample's extent a record may lie, as a share of that extent


def effort_map(records: pd.DataFrame, positions: Array, anonymise: bool) -> Findings:
    """`positions` has each record's longitude and latitude, which no check has yet seen."""
    is_known = np.isfinite(positions).all(axis=1) & ~is_impossible(positions)
    is_known &= records["effort"].to_numpy() > 0
    if not is_known.any() or (anonymise and "vessel" not in records):
        return Findings()
    points = _unbroken(positions[is_known].astype(float))
    grounds = points[sample_rows(len(points), _SAMPLE)]
    grounds = grounds[~is_stray(on_sphere(grounds), (grounds == 0).any(axis=1))]
    if not len(grounds):
        return Findings()
    origin, steps = _lattice(grounds)
    reach = _REACH * np.ptp(grounds, axis=0) + steps
    near = ((points > grounds.min(axis=0) - reach) & (points < grounds.max(axis=0) + reach)).all(1)
    shown = records[records.columns.intersection(["effort", "vessel"])][is_known][near]
    # A position on a cell's edge belongs to the cell that starts there, however it was rounded.
    table = _by_cell(shown, np.floor((points[near] - origin) / steps + 0.501), anonymise)
    if table.empty:
        return Findings()
    table[["lon", "lat"]] = (origin + steps * table[["lon", "lat"]]).round(6)
    return Findings(tables={"effort_map": table}, facts={"effort_map_steps": steps.tolist()})


def _unbroken(points: Array) -> Array:
    """With no jump in longitude among the records, if they lie across 180 degrees."""
    angles = np.radians(points[sample_rows(len(points), _SAMPLE), 0])
    middle = np.degrees(np.arctan2(np.sin(angles).mean(), np.cos(angles).mean()))
    points[:, 0] -= 360 * np.round((points[:, 0] - middle) / 360)
    return points


def _lattice(points: Array) -> tuple[Array, Array]:
    """The centre of one cell, and the sides. Positions given by rectangle keep their rectangles."""
    spans = np.ptp(points, axis=0)
    given = Lattice.underlying(Plane(("lon", "lat")), points.round(4))
    if given and (spans / given.steps).max() < _MOST_ACROSS:
        return given.origin, given.steps.round(4)
    # Beyond 45 degrees, a cell twice as wide as it is high is the nearer to a square.
    shape = np.array([1 + (abs(points[:, 1].mean()) > 45), 1])
    steps = shape * _HEIGHTS[_HEIGHTS.searchsorted((spans / shape).max() / _CELLS_ACROSS)]
    return steps / 2, steps


def _by_cell(records: pd.DataFrame, cells: Array, anonymise: bool) -> pd.DataFrame:
    groups = records.assign(lon=cells[:, 0], lat=cells[:, 1]).groupby(["lon", "lat"])
    table = groups["effort"].agg(records="size", effort="sum")
    return (table[groups["vessel"].nunique() >= MIN_VESSELS] if anonymise else table).reset_index()
