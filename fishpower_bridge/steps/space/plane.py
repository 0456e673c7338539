"""From a logbook's coordinates to kilometres, and the positions that cannot be right."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Array
from ...errors import InputError
from ...models.terms.fields.term import POSITION

EARTH_RADIUS = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
# Working columns: the coordinates as given, but with longitude unbroken at the date line.
COORDINATES = ("(east)", "(north)")
_MAX_DEGREES_FROM_CENTRE = 85
_MAX_KM = 25_000
_BULK, _STRAY_SHARE = 0.9, 0.01
# Wider than an ICES rectangle, so that no neighbour of the grounds is a stray.
_LEAST_GAP_KM = 150


def coordinates(frame: pd.DataFrame) -> Array:
    return frame[list(COORDINATES)].to_numpy(dtype=float)


@dataclass(frozen=True)
class Plane:
    """Lambert's azimuthal equal-area projection about `centre`; without one, columns in km."""

    columns: tuple[str, str]  # east and north
    centre: tuple[float, float] | None = None

    @classmethod
    def of_degrees(cls, degrees: Array) -> "Plane":
        points = on_sphere(degrees)
        x, y, z = points.mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round() + 0.0
        cosines = points @ on_sphere(np.array([lon, lat])) / EARTH_RADIUS**2
        if cosines.min() < np.cos(np.radians(_MAX_DEGREES_FROM_CENTRE)):
            raise InputError(
                "The positions span half the globe, which is too wide for a map projection. Check "
                "lat and lon, and choose one ocean's records with [data] where."
            )
        return cls(("lon", "lat"), (float(lon), float(lat)))

    @classmethod
    def of_km(cls, columns: tuple[str, str], km: Array) -> "Plane":
        if (extent := np.ptp(km, axis=0).max()) > _MAX_KM:
            raise InputError(
                f"{columns[0]} and {columns[1]} span {extent:,.0f}, so they are not in km. If "
                f'they are in metres, add east = "{columns[0]} / 1000" and the same for north '
                "under [derive], and name those as x and y."
            )
        return cls(columns)

    @property
    def axes(self) -> tuple[str, str]:
        """The coordinates' names in the results."""
        return ("lon", "lat") if self.centre else ("x", "y")

    def km(self, given: Array) -> Array:
        if self.centre is None:
            return given
        lon, points = np.radians(self.centre[0]), on_sphere(given)
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        up = on_sphere(np.array(self.centre)) / EARTH_RADIUS
        stretch = np.sqrt(2 / (1 + points @ up / EARTH_RADIUS))
        return points @ np.column_stack([east, np.cross(up, east)]) * stretch[:, None]

    def working_columns(self, given: Array) -> dict[str, Array]:
        east, north = given.T
        if self.centre:
            east = east - 360 * np.round((east - self.centre[0]) / 360)
        return dict(zip([*POSITION, *COORDINATES], [*self.km(given).T, east, north], strict=True))

    def km_per_unit(self, north: Array | float) -> Array:
        """Eastwards and northwards, at these latitudes."""
        ones = np.ones_like(north, dtype=float)
        if self.centre is None:
            return np.stack([ones, ones], axis=-1)
        return KM_PER_DEGREE * np.stack([np.cos(np.radians(north)), ones], axis=-1)


def on_sphere(degrees: Array) -> Array:
    """Longitude and latitude as three coordinates in km, which have no seam."""
    lon, lat = np.radians(degrees).T
    return EARTH_RADIUS * np.stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1
    )


def is_impossible(degrees: Array) -> Array:
    """0, 0 is at sea, but is what a database writes for no position."""
    lon, lat = degrees.T
    return (np.abs(lat) > 90) | (np.abs(lon) > 360) | ((lon == 0) & (lat == 0))


def is_stray(km: Array, has_zero: Array) -> Array:
    """Groups that a gap as wide as the grounds' radius separates from the rest, and that are small
    or all have a coordinate of 0. A lost minus sign makes one, and a second ground does not.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    sound = km if has_zero.all() else km[~has_zero]
    radius = np.quantile(np.linalg.norm(sound - np.median(sound, axis=0), axis=1), _BULK)
    gap = max(radius, _LEAST_GAP_KM)
    boxes, box = np.unique(np.round(km * 8 / gap), axis=0, return_inverse=True)
    pairs = KDTree(boxes).query_pairs(8, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(boxes), len(boxes)))
    group = connected_components(links, directed=False)[1][box.ravel()]
    sizes = np.bincount(group)
    suspect = (sizes <= max(_STRAY_SHARE * len(km), 2)) | (np.bincount(group, has_zero) == sizes)
    return (suspect & (sizes < sizes.max()))[group] | _is_lone_zero(km, has_zero)


def _is_lone_zero(km: Array, has_zero: Array) -> Array:
    """A 0 among other records is on the meridian or the equator. Away from them it is a code."""
    from scipy.spatial import KDTree

    lone = np.zeros(len(km), dtype=bool)
    if has_zero.any() and not has_zero.all():
        tree = KDTree(np.unique(km[~has_zero], axis=0))
        # Positions by 5-degree square are all far apart.
        spacing = np.median(tree.query(tree.data, 2)[0][:, 1])
        lone[has_zero] = tree.query(km[has_zero])[0] > max(_LEAST_GAP_KM, 2 * spacing)
    return lone
