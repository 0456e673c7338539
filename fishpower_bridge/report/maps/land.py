"""The world's land, for the maps.

land.npz holds Natural Earth's 1:10 million land polygons (naturalearthdata.com, public domain),
rounded to 0.01 degrees by scripts/build_coastline.py.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ...arrays import Array

FILE = Path(__file__).with_name("land.npz")
STEP = 0.01  # degrees
CREDIT = "The coastline is from Natural Earth."
_RESOLUTION = 800  # points across a map; finer detail would not be seen


def land_within(low: Array, high: Array) -> list[Array]:
    """The outlines of the land in a box of longitude and latitude, which may cross 180 degrees.

    They run a little beyond the box, so that no cut edge shows as a coast.
    """
    margin = 0.02 * (high - low)
    grain = (high - low) / _RESOLUTION
    rings = _rings_touching(low - margin, high + margin)
    cut = (_cut(ring, low - margin, high + margin, grain) for ring in rings)
    return [ring for ring in cut if len(ring) > 3]


@cache
def _world() -> tuple[Array, Array]:
    """All the points, and the position at which each ring starts."""
    with np.load(FILE) as stored:
        return stored["steps"].cumsum(axis=1).T * STEP, np.append(0, stored["sizes"].cumsum())


def _rings_touching(low: Array, high: Array) -> Iterator[Array]:
    points, starts = _world()
    least, most = (f.reduceat(points, starts[:-1]) for f in (np.minimum, np.maximum))
    for shift in np.array([[-360, 0], [0, 0], [360, 0]]):
        for i in np.flatnonzero(((least + shift < high) & (most + shift > low)).all(axis=1)):
            yield points[starts[i] : starts[i + 1]] + shift


def _cut(ring: Array, low: Array, high: Array, grain: Array) -> Array:
    """Moving the outer points onto the box's edge leaves the land inside it as it was."""
    inside = ring.clip(low, high)
    moves = np.diff(np.floor((inside - low) / grain), axis=0).any(axis=1)
    return inside[np.append(True, moves)]
