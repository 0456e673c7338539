"""The fleet's effort by cell, over all years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, sample_rows
from ..findings import Findings
from ..space.cells import Lattice
from ..space.maps import MIN_VESSELS
from ..space.plane import Plane, is_impossible, is_stray, on_sphere

_SAMPLE = 5_000  # records that determine the extent and the size of a cell
_CELLS_ACROSS = 40
_MOST_ACROSS = 150
_HEIGHTS = np.array([0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10])  # degrees
_REACH = 0.25  # how far beyond the sample's extent a record may lie, as a share of that extent


def effort_map(records: pd.DataFrame, positions: Array, anonymise: bool) -> Findings:
    """`positions` has each record's longitude and latitude, which no check has yet seen."""
    effort = records["effort"].to_numpy()
    rows = np.flatnonzero(
        ~is_impossible(positions) & np.isfinite(np.add(*positions.T)) & (effort > 0)
    )
    if not len(rows) or (anonymise and "vessel" not in records):
        return Findings()
    grid = _Grid.over(positions[rows[sample_rows(len(rows), _SAMPLE)]].astype(float))
    cells = grid.cells(positions[rows])
    table = _by_cell(records, rows[cells >= 0], cells[cells >= 0], anonymise)
    if table.empty:
        return Findings()
    table = grid.centres(table.index).join(table).reset_index(drop=True)
    return Findings(tables={"effort_map": table}, facts={"effort_map_steps": grid.steps.tolist()})


@dataclass(frozen=True, eq=False)
class _Grid:
    """Cells of longitude and latitude, numbered from the south-west."""

    middle: float  # the longitude that is farthest from any jump
    origin: Array  # the centre of the first cell
    steps: Array
    shape: Array

    @classmethod
    def over(cls, points: Array) -> "_Grid":
        middle = float(np.angle(np.exp(1j * np.radians(points[:, 0])).mean(), deg=True))
        points = np.column_stack([_unbroken(points[:, 0], middle), points[:, 1]])
        if not (stray := is_stray(on_sphere(points), (points == 0).any(axis=1))).all():
            points = points[~stray]
        origin, steps = _lattice(points)
        spans = np.ceil(np.ptp(points, axis=0) / steps)
        reach = np.ceil(_REACH * spans) + 1
        origin = origin + steps * (np.floor((points.min(axis=0) - origin) / steps) - reach)
        return cls(middle, origin, steps, (spans + 2 * reach + 2).astype(int))

    def cells(self, points: Array) -> Array:
        """-1 outside. A point on an edge is in the cell that starts there, however rounded."""
        lon, lat = _unbroken(points[:, 0], self.middle), points[:, 1]
        east = np.floor((lon - self.origin[0]) / self.steps[0] + 0.501).astype(int)
        north = np.floor((lat - self.origin[1]) / self.steps[1] + 0.501).astype(int)
        inside = (east >= 0) & (east < self.shape[0]) & (north >= 0) & (north < self.shape[1])
        return np.where(inside, east * self.shape[1] + north, -1)

    def centres(self, cells: pd.Index) -> pd.DataFrame:
        places = np.column_stack(np.divmod(cells.to_numpy(), self.shape[1]))
        return pd.DataFrame((self.origin + self.steps * places).round(6), cells, ["lon", "lat"])


def _unbroken(lon: Array, middle: float) -> Array:
    """With no jump in longitude among the records, if they lie across 180 degrees."""
    return lon - 360 * np.round((lon - middle) / 360)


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


def _by_cell(records: pd.DataFrame, rows: Array, cells: Array, anonymise: bool) -> pd.DataFrame:
    effort = np.bincount(cells, records["effort"].to_numpy()[rows])
    table = pd.DataFrame({"records": np.bincount(cells), "effort": effort}).query("records > 0")
    if anonymise:
        return table[records["vessel"].iloc[rows].groupby(cells).nunique() >= MIN_VESSELS]
    return table
